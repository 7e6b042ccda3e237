// One asset: its status, and a tab for each side of it.

import { isBusy, isPlant, nameOf, statusPills } from "../fleet/status.js";
import { finishedJob } from "../jobs/waiting.js";
import { isSame, queryOf } from "../shared/api.js";
import { assetAddress, fetchAsset } from "../shared/assets.js";
import { element, link, refill, showError } from "../shared/dom.js";
import { Superseded } from "../shared/latest.js";
import { inPlainWords } from "../shared/messages.js";
import { Updates } from "../shared/updates.js";
import { DaysTab } from "./days/tab.js";
import { EventsTab } from "./events.js";
import { SumsTab } from "./members/sums.js";
import { MembersTab } from "./members/tab.js";
import { ModelTab } from "./model.js";
import { OutlookTab } from "./outlook.js";
import { ReadingsTab } from "./readings.js";
import { RestrictionsTab } from "./restrictions/tab.js";
import { ScoresTab } from "./scores.js";
import { SettingsTab } from "./settings.js";

// Each tab's name in the address, its words, its class, and which assets have it if not all. One is made with the page
// when it is first opened, and keeps what was typed in it. It has an `element`, `load(asset)`, which only fetches, and
// `draw(asset, loaded)`. It loads when the asset has changed, or at each update if it has `loadsEveryTime`.
const TABS = [
  ["", "Outlook", OutlookTab],
  ["members", "Members", MembersTab, (asset) => asset.is_portfolio],
  ["days", "Days ahead", DaysTab, (asset) => isPlant(asset) || asset.delivery],
  ["readings", "Readings", ReadingsTab, (asset) => !asset.is_portfolio],
  ["readings", "Readings", SumsTab, (asset) => asset.is_portfolio],
  ["restrictions", "Restrictions", RestrictionsTab],
  ["scores", "Scores", ScoresTab],
  ["events", "Events", EventsTab],
  ["model", "Model", ModelTab, (asset) => !asset.is_portfolio],
  ["settings", "Settings", SettingsTab],
];
const POLL_SECONDS = { quiet: 15, refreshing: 1 };

function tabsOf(asset) {
  return TABS.filter(([, , , isFor]) => !isFor || isFor(asset));
}

export async function showAsset(visit, key) {
  await new AssetPage(visit, key).show();
}

class AssetPage {
  #updates;
  #tabs = new Map();
  // The name of the tab that the address asks for.
  #wanted;
  #asset = null;
  // Whether the open tab must load again, even if the asset looks the same.
  #isOutdated = true;
  #status = element("div", { className: "pills" });
  #links;
  #panel = element("div");

  constructor(visit, key) {
    this.visit = visit;
    this.key = key;
    this.#links = TABS.map(([name, words]) => link(words, assetAddress(key, name)));
    this.#updates = new Updates(visit, {
      load: () => this.#load(),
      draw: (loaded) => this.#draw(loaded),
      seconds: () => (isBusy(this.#asset) ? POLL_SECONDS.refreshing : POLL_SECONDS.quiet),
    });
  }

  async show() {
    this.#open(this.visit.query);
    await this.#updates.start();
    const tabs = element("nav", { className: "tabs", ariaLabel: "This asset" }, ...this.#links);
    this.visit.show(nameOf(this.#asset), { above: link("Fleet", "#fleet"), below: this.#status }, tabs, this.#panel);
    this.visit.assetKey = this.#asset.is_portfolio ? null : this.key;
    this.visit.onQuery = (query) => {
      this.#open(query);
      this.#updates.now();
    };
  }

  // For a tab that has stored something: shows the asset now, and again once the refresh `jobId` has ended.
  async follow(jobId) {
    try {
      await this.#reload();
      if (!jobId) return;
      const { error } = await finishedJob(this.visit, jobId);
      await this.#reload();
      if (error) throw new Error(`The change is stored, but its refresh failed. ${inPlainWords(error)}`);
    } catch (error) {
      if (!(error instanceof Superseded)) showError(error);
    }
  }

  #reload() {
    this.#isOutdated = true;
    return this.#updates.now();
  }

  #open(query) {
    this.#wanted = query.get("tab");
    this.#isOutdated = true;
    // The last tab stays in view until this one has loaded, and must not be taken for it.
    this.#panel.inert = true;
    if (this.#asset) this.#drawLinks(this.#asset);
  }

  // The wanted tab's entry, or the first if the asset has no such tab.
  #chosenFor(asset) {
    return tabsOf(asset).find(([name]) => name === this.#wanted) ?? TABS[0];
  }

  #drawLinks(asset) {
    const [offered, chosen] = [tabsOf(asset), this.#chosenFor(asset)];
    for (const [index, tab] of TABS.entries()) {
      Object.assign(this.#links[index], {
        hidden: !offered.includes(tab),
        ariaCurrent: tab === chosen ? "page" : null,
      });
    }
  }

  // Null if there is nothing new.
  async #load() {
    const asset = await fetchAsset(this.key);
    const [, , Tab] = this.#chosenFor(asset);
    if (!this.#tabs.has(Tab)) this.#tabs.set(Tab, new Tab(this));
    const tab = this.#tabs.get(Tab);
    if (!this.#isOutdated && !tab.loadsEveryTime && isSame(asset, this.#asset)) return null;
    return { asset, tab, loaded: await tab.load(asset) };
  }

  #draw(news) {
    if (!news) return;
    const { asset, tab, loaded } = news;
    const tags = asset.tags.map((tag) => link(tag, `#fleet?${queryOf({ tag })}`, "chip"));
    refill(this.#status, ...statusPills(asset), ...tags, asset.name && element("code", {}, asset.key));
    if (this.#asset) this.visit.rename(nameOf(asset));
    this.#drawLinks(asset);
    tab.draw(asset, loaded);
    if (this.#panel.firstChild !== tab.element) this.#panel.replaceChildren(tab.element);
    this.#panel.inert = false;
    this.#asset = asset;
    this.#isOutdated = false;
  }
}
