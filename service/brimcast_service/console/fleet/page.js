// The home page: every asset, at first with the worst on top.

import { fetchJson, isSame, queryOf } from "../shared/api.js";
import { button, element, handler, link, refill } from "../shared/dom.js";
import { downloadButton } from "../shared/downloads.js";
import { counted } from "../shared/format.js";
import { select } from "../shared/forms.js";
import { actions, hint } from "../shared/parts.js";
import { Updates } from "../shared/updates.js";
import { fleetRows } from "./rows.js";
import { showWelcome } from "./welcome.js";

const PAGE_SIZE = 50;
const TAGS_AS_BUTTONS = 8;
const TYPING_PAUSE_MS = 150;
const POLL_SECONDS = { quiet: 15, refreshing: 1 };
const ORDERS = [
  ["worst", "Worst first"],
  ["risk", "Highest risk first"],
  ["key", "By key, A to Z"],
];
// The counts at the top, each of which narrows the list: its `only`, its words, its count and its tone.
const CONDITIONS = [
  ["", "Assets", "total", ""],
  ["alerting", "Alerting", "alerting", "bad"],
  ["stale", "Stale", "stale", "warn"],
  ["failed", "Failed", "failed", "bad"],
];

export async function showFleet(visit) {
  const counts = await fetchJson("fleet");
  if (counts.total === 0) return showWelcome(visit, () => showFleet(visit));
  await new FleetPage(visit).show();
}

class FleetPage {
  #visit;
  #updates;
  // What the address holds: the search, the order, and the cursor of each page that led to this one.
  #choice;
  #shown = null;
  #conditions = element("div", { className: "tiles", role: "group", ariaLabel: "Show only" });
  #tags = element("div", { className: "chips", role: "group", ariaLabel: "Tags" });
  #list = element("div", { className: "card flush" });
  #count = element("p", { className: "hint", role: "status" });
  #paging = actions();

  constructor(visit) {
    this.#visit = visit;
    this.#choice = {
      q: visit.query.get("q") ?? "",
      only: visit.query.get("only") ?? "",
      tag: visit.query.getAll("tag"),
      sort: visit.query.get("sort") ?? "worst",
      cursor: visit.query.getAll("cursor"),
    };
    this.#updates = new Updates(visit, {
      load: () => this.#load(),
      draw: (loaded) => this.#draw(loaded),
      seconds: () => (this.#shown.counts.refreshing > 0 ? POLL_SECONDS.refreshing : POLL_SECONDS.quiet),
    });
  }

  async show() {
    await this.#updates.start();
    const buttons = [
      downloadButton("assets.csv", () => `assets?${queryOf({ ...this.#choice, cursor: null, format: "csv" })}`),
      link("New portfolio", "#portfolios", "button"),
      link("New asset", "#assets", "button"),
      link("Add a file", "#file", "button primary"),
    ];
    const onchange = handler((event) => this.#choose({ sort: event.target.value }));
    const order = select(ORDERS, { value: this.#choice.sort, ariaLabel: "Order", onchange });
    const filters = element("div", { className: "filters" }, this.#searchBox(), order, this.#tags);
    const foot = element("div", { className: "spread" }, this.#count, this.#paging);
    this.#visit.show("Fleet", { actions: buttons }, this.#conditions, filters, this.#list, foot);
  }

  #searchBox() {
    let timer;
    const oninput = (event) => {
      clearTimeout(timer);
      timer = setTimeout(
        handler(() => this.#choose({ q: event.target.value })),
        TYPING_PAUSE_MS,
      );
    };
    const placeholder = "Search by name or key";
    return element("input", {
      type: "search",
      ariaLabel: "Search",
      placeholder,
      maxLength: 200,
      value: this.#choice.q,
      oninput,
    });
  }

  // The choice is kept in the address, so that a link or the Back button brings it back.
  async #choose(change) {
    if (!this.#visit.isCurrent) return;
    this.#choice = { ...this.#choice, cursor: [], ...change };
    history.replaceState(null, "", `#fleet?${queryOf(this.#choice)}`);
    this.#list.ariaBusy = "true";
    await this.#updates.now();
  }

  async #turnTo(cursor) {
    await this.#choose({ cursor });
    this.#list.querySelector("a")?.focus();
  }

  async #load() {
    const choice = this.#choice;
    const query = queryOf({ ...choice, cursor: choice.cursor.at(-1), trend: true, limit: PAGE_SIZE });
    const [counts, page] = await Promise.all([fetchJson("fleet"), fetchJson(`assets?${query}`)]);
    return { choice, counts, page };
  }

  #draw(loaded) {
    this.#list.ariaBusy = null;
    if (isSame(loaded, this.#shown)) return;
    this.#shown = loaded;
    const { counts, page } = loaded;
    refill(this.#conditions, ...CONDITIONS.map((condition) => this.#tile(condition, counts)));
    refill(this.#tags, ...this.#tagControls(counts.tags));
    refill(this.#list, page.items.length > 0 ? fleetRows(page.items) : hint("No asset matches."));
    this.#showPaging(page);
  }

  #tile([only, words, countName, tone], counts) {
    const count = counts[countName];
    const tile = button("", () => this.#choose({ only }), {
      className: `tile ${count > 0 ? tone : ""}`,
      ariaPressed: String(this.#choice.only === only),
    });
    tile.append(element("strong", {}, count.toLocaleString()), " ", element("span", {}, words));
    return tile;
  }

  // Buttons for the commonest tags and the chosen ones, and a list for the rest.
  #tagControls(counts) {
    const chosen = this.#choice.tag;
    const toggle = (tag) =>
      this.#choose({ tag: chosen.includes(tag) ? chosen.filter((other) => other !== tag) : [...chosen, tag] });
    const tags = Object.keys(counts);
    const asButtons = [...new Set([...tags.slice(0, TAGS_AS_BUTTONS), ...chosen])];
    const others = tags.filter((tag) => !asButtons.includes(tag)).sort();
    const onchange = handler((event) => toggle(event.target.value));
    return [
      ...asButtons.map((tag) =>
        button(tag, () => toggle(tag), { className: "chip", ariaPressed: String(chosen.includes(tag)) }),
      ),
      others.length > 0 &&
        select([["", "More tags"], ...others.map((tag) => [tag, tag])], { ariaLabel: "More tags", onchange }),
      chosen.length === 1 && link("Make a portfolio of this tag", `#portfolios?${queryOf({ tag: chosen })}`, "button"),
    ];
  }

  #showPaging({ items, total, next_cursor: next }) {
    const cursors = this.#choice.cursor;
    const before = PAGE_SIZE * cursors.length;
    const range = items.length < total ? `${before + 1} to ${before + items.length} of ` : "";
    this.#count.textContent = `${range}${counted(total, "asset")}. Risk is the greatest chance among an asset's alerts.`;
    refill(
      this.#paging,
      before > 0 && button("Previous", () => this.#turnTo(cursors.slice(0, -1))),
      next && button("Next", () => this.#turnTo([...cursors, next])),
    );
  }
}
