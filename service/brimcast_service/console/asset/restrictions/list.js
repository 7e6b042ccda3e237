// An asset's restrictions in three groups, each a page at a time.

import { timeBetween } from "../../shared/clock.js";
import { button, element, fill, refill } from "../../shared/dom.js";
import { textField } from "../../shared/forms.js";
import { actions, hint } from "../../shared/parts.js";
import { effectWords, kindOf, restrictionWords, spanOf } from "../../shared/restrictions.js";

const PAGE_SIZE = 10;

function groupOf(restriction, now) {
  const { start, end } = spanOf(restriction);
  if (timeBetween(start, now) > 0) return "Coming";
  return end && timeBetween(now, end) > 0 ? "Past" : "Current";
}

export class RestrictionList {
  #handlers;
  #rows = [];
  // For each group, the first row that is shown.
  #starts = {};
  #search = textField("Find by reason, kind or time", "search", "", {
    type: "search",
    oninput: () => {
      this.#starts = {};
      this.#fill();
    },
  });
  #groups = element("div");
  element = element("div", { className: "restrictions" }, this.#search, this.#groups);

  // `handlers` has `edit`, `end` and `remove`. Each gets the restriction as it was shown.
  constructor(handlers) {
    this.#handlers = handlers;
  }

  draw(restrictions, unit, times) {
    const now = times.clock.now;
    this.#rows = restrictions.map((restriction) => {
      const [from, to] = [restriction.from, restriction.to].map((time) => time && times.write(time));
      return {
        restriction,
        group: groupOf(restriction, now),
        effect: effectWords(restriction, unit),
        span: to ? `${from} to ${to}` : `From ${from}, with no end`,
        name: restrictionWords(restriction, unit, (time) => (time === restriction.from ? from : to)),
      };
    });
    this.#search.hidden = restrictions.length <= PAGE_SIZE && this.#search.control.value === "";
    this.#fill();
  }

  #fill() {
    const wanted = this.#search.control.value.trim().toLowerCase();
    const isWanted = ({ name, restriction: { reason, id } }) =>
      [name, reason, id].some((text) => text?.toLowerCase().includes(wanted));
    const { Current = [], Coming = [], Past = [] } = Object.groupBy(this.#rows.filter(isWanted), ({ group }) => group);
    const groups = Object.entries({ Current, Coming, Past: Past.toReversed() }).filter(([, rows]) => rows.length > 0);
    if (groups.length === 0) fill(this.#groups, hint(wanted ? "None matches." : "None is recorded."));
    else refill(this.#groups, ...groups.flatMap(([name, rows]) => this.#group(name, rows)));
  }

  #group(name, rows) {
    const lastStart = PAGE_SIZE * Math.floor((rows.length - 1) / PAGE_SIZE);
    const start = Math.min(this.#starts[name] ?? 0, lastStart);
    const shown = rows.slice(start, start + PAGE_SIZE);
    const turn = (label, to) => {
      const show = () => {
        this.#starts[name] = to;
        this.#fill();
      };
      return button(label, show, { ariaLabel: `${label} of the ${name.toLowerCase()} ones` });
    };
    const [first, last, count] = [start + 1, start + shown.length, rows.length].map((one) => one.toLocaleString());
    return [
      element("h3", {}, name, lastStart > 0 && element("small", {}, ` ${first} to ${last} of ${count}`)),
      element("ul", { ariaLabel: name }, ...shown.map((row) => this.#item(row))),
      actions(start > 0 && turn("Previous", start - PAGE_SIZE), start < lastStart && turn("Next", start + PAGE_SIZE)),
    ];
  }

  #item({ restriction, effect, span, name }) {
    const action = (label, handle) => button(label, () => handle(restriction), { ariaLabel: `${label}: ${name}` });
    const { edit, end, remove } = this.#handlers;
    return element(
      "li",
      {},
      element("strong", {}, element("span", { className: `swatch shade ${kindOf(restriction)}` }), effect),
      element("div", {}, span, restriction.reason && element("small", {}, restriction.reason)),
      actions(!restriction.to && action("End", end), action("Edit", edit), action("Remove", remove)),
    );
  }
}
