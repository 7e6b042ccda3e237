// A page of the models or of the jobs.

import { queryOf } from "./api.js";
import { element, link } from "./dom.js";
import { capitalise } from "./format.js";
import { actions, hint } from "./parts.js";
import { columnsOf, table } from "./table.js";

// `query` holds what narrows the list.
export function listCard(subject, page, cellMakers, wordsIfEmpty, query = {}) {
  const rows =
    page.items.length > 0 ? table(capitalise(subject), columnsOf(page.items, cellMakers)) : hint(wordsIfEmpty);
  const older =
    page.next_cursor &&
    actions(link("Older", `#${subject}?${queryOf({ ...query, cursor: page.next_cursor })}`, "button"));
  return element("div", {}, element("div", { className: "card flush" }, rows), older);
}
