// An asset's restrictions: reading and writing them, and their kinds in words.

import { fetchJson, send } from "./api.js";
import { assetPath } from "./assets.js";
import { readMoment } from "./clock.js";
import { exact } from "./format.js";

// Each kind's name is also that of its colour.
export const KINDS = { outage: "Outage", derated: "Partly available", limited: "Limit", excluded: "Excluded" };

function pathOf(key, id) {
  return `${assetPath(key)}/restrictions/${encodeURIComponent(id)}`;
}

// Oldest first.
export async function fetchRestrictions(key) {
  const { items } = await fetchJson(`${assetPath(key)}/restrictions`);
  return items;
}

// Resolves to the stored restriction, with its `warnings` and the `job_id` of the refresh.
export function putRestriction(key, { id, ...fields }) {
  return fetchJson(pathOf(key, id), fields, { method: "PUT" });
}

export function deleteRestriction(key, id) {
  return send(pathOf(key, id), undefined, { method: "DELETE" });
}

export function kindOf({ available, limit }) {
  if (available != null) return available === 0 ? "outage" : "derated";
  return limit == null ? "excluded" : "limited";
}

// 0.575 is 57.5, and not 57.49999999999999.
export function asPercent(share) {
  return Number((100 * share).toPrecision(12));
}

// Such as "50% available" or "Limit of 30 MW".
export function effectWords(restriction, unit) {
  const kind = kindOf(restriction);
  if (kind === "derated") return `${exact(asPercent(restriction.available), "%")} available`;
  return kind === "limited" ? `Limit of ${exact(restriction.limit, unit)}` : KINDS[kind];
}

// Its first and last moments. The last is null while it has no end.
export function spanOf({ from, to }) {
  return { start: readMoment(from), end: to ? readMoment(to, { isEnd: true }) : null };
}

// Such as "Outage from 2 Mar 2027, 06:00, with no end". `write` puts a time into words.
export function restrictionWords(restriction, unit, write) {
  const until = restriction.to ? ` to ${write(restriction.to)}` : ", with no end";
  return `${effectWords(restriction, unit)} from ${write(restriction.from)}${until}`;
}
