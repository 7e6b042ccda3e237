// One asset: its status, and a tab for each side of it.

import { isBusy, nameOf, statusPills } from "../fleet/status.js";
import { finishedJob } from "../jobs/waiting.js";
import { isSame, queryOf } from "../shared/api.js";
import { assetAddress, fetchAsset } from "../shared/assets.js";
import { element, link, refill, showError } from "../shared/dom.js";
import { Superseded } from "../shared/latest.js";
import { inPlainWords } from "../shared/messages.js";
import { Updates } from "../shared/updates.js";
import { EventsTab } from "./events.js";
import { ModelTab } from "./model.js";
import { OutlookTab } from "./outlook.js";
import { ReadingsTab } from "./readings.js";
import { RestrictionsTab } from "./restrictions/tab.js";
import { ScoresTab } from "./scores.js";
import { SettingsTab } from "./settings.js";

// Each tab's name in the address, its words and its class. One is made with the page when it is first opened, and
// keeps what was typed in it. It has an `element`, `load(asset)`, which only fetches, and `draw(asset, loaded)`.
// It loads when the asset has changed, or at each update if it has `loadsEveryTime`.
const TABS = [
  ["", "Outlook", OutlookTab],
  ["readings", "Readings", ReadingsTab],
  ["restrictions", "Restrictions", RestrictionsTab],
  ["scores", "Scores", ScoresTab],
  ["events", "Events", EventsTab],
  ["model", "Model", ModelTab],
  ["settings", "Settings", SettingsTab],
];
const POLL_SECONDS = { quiet: 15, refreshing: 1 };

export async function showAsset(visit, key) {
  await new AssetPage(visit, key).show();
}

class AssetPage {
  #updates;
  #tabs = new Map();
  #tab;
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
    this.visit.assetKey = this.key;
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
    const chosen = TABS.find(([name]) => name === query.get("tab")) ?? TABS[0];
    const [name, , Tab] = chosen;
    if (!this.#tabs.has(name)) this.#tabs.set(name, new Tab(this));
    this.#tab = this.#tabs.get(name);
    this.#isOutdated = true;
    // The last tab stays in view until this one has loaded, and must not be taken for it.
    this.#panel.inert = true;
    for (const [index, tab] of TABS.entries()) this.#links[index].ariaCurrent = tab === chosen ? "page" : null;
  }

  // Null if there is nothing new.
  async #load() {
    const tab = this.#tab;
    const asset = await fetchAsset(this.key);
    if (!this.#isOutdated && !tab.loadsEveryTime && isSame(asset, this.#asset)) return null;
    return { asset, loaded: await tab.load(asset) };
  }

  #draw(news) {
    if (!news) return;
    const { asset, loaded } = news;
    const tags = asset.tags.map((tag) => link(tag, `#fleet?${queryOf({ tag })}`, "chip"));
    refill(this.#status, ...statusPills(asset), ...tags, asset.name && element("code", {}, asset.key));
    if (this.#asset) this.visit.rename(nameOf(asset));
    this.#tab.draw(asset, loaded);
    if (this.#panel.firstChild !== this.#tab.element) this.#panel.replaceChildren(this.#tab.element);
    this.#panel.inert = false;
    this.#asset = asset;
    this.#isOutdated = false;
  }
}
