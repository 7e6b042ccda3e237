// The tab of a portfolio's readings, which are sums and cannot be edited.

import { element, fill } from "../../shared/dom.js";
import { inUnit } from "../../shared/format.js";
import { card, hint } from "../../shared/parts.js";
import { table } from "../../shared/table.js";
import { fetchTimes } from "../records.js";

const ROWS_SHOWN = 48;
const EXPLANATION =
  "Each is the weighted sum of the members' readings, so add or correct those. A step that a member lacks has none.";

export class SumsTab {
  element = element("div");

  load(asset) {
    return fetchTimes(asset);
  }

  draw({ unit }, { times, readings }) {
    const [timestamps, values] = [readings.timestamps, readings.values].map((column) =>
      column.slice(-ROWS_SHOWN).reverse(),
    );
    const columns = { Time: timestamps.map((timestamp) => times.write(timestamp)), [inUnit("Sum", unit)]: values };
    fill(
      this.element,
      card("Recent readings", hint(EXPLANATION), values.length > 0 && table("Recent readings", columns)),
    );
  }
}
