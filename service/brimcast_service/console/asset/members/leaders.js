// The members that bring the most of something, each with a bar.

import { nameOf } from "../../fleet/status.js";
import { assetAddress } from "../../shared/assets.js";
import { element, link } from "../../shared/dom.js";
import { counted } from "../../shared/format.js";
import { card, hint, levelBar } from "../../shared/parts.js";

const LEADERS = 5;

// The members with the greatest `measure` come first, whatever its sign. Those with none come last.
export function bySize(members, measure) {
  const size = (member) => (member[measure] === null ? -1 : Math.abs(member[measure]));
  return members.toSorted((one, other) => size(other) - size(one));
}

// `write` puts a value of the `measure` into words. Null while no member has one.
export function leadersCard(title, members, measure, write, explanation) {
  const ranked = bySize(members, measure).filter((member) => member[measure] !== null);
  if (ranked.length === 0) return null;
  const rows = ranked
    .slice(0, LEADERS)
    .map((member) => [link(nameOf(member), assetAddress(member.key)), member[measure]]);
  const others = ranked.slice(LEADERS).map((member) => member[measure]);
  if (others.length > 0) rows.push([counted(others.length, "other"), others.reduce((sum, value) => sum + value)]);
  const largest = Math.max(...rows.map(([, value]) => Math.abs(value))) || 1;
  const items = rows.map(([name, value]) =>
    element(
      "li",
      { className: value < 0 ? "negative" : "" },
      element("div", { className: "spread" }, element("span", {}, name), element("strong", {}, write(value))),
      levelBar(Math.abs(value) / largest),
    ),
  );
  return card(title, element("ol", { className: "leaders" }, ...items), hint(explanation));
}
