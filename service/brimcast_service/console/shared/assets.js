// Reading an asset, and changing its settings without undoing a colleague's change.

import { fetchJson, isSame, queryOf, send } from "./api.js";

// The most that the service lists at once.
const PAGE_SIZE = 1000;

// An asset's path, both in the API and after the # of its page.
export function assetPath(key) {
  return `assets/${encodeURIComponent(key)}`;
}

// The address of an asset's page, at one of its tabs or else at the first.
export function assetAddress(key, tab) {
  return `#${assetPath(key)}${tab ? `?${queryOf({ tab })}` : ""}`;
}

async function withEtag(response) {
  return { ...(await response.json()), etag: response.headers.get("ETag") };
}

// The asset, with the `etag` of its settings.
export async function fetchAsset(key) {
  return withEtag(await send(assetPath(key)));
}

// The same, or null if there is none.
export async function findAsset(key) {
  try {
    return await fetchAsset(key);
  } catch (error) {
    if (error.code === "asset_not_found") return null;
    throw error;
  }
}

// The status of every asset that matches the query.
export async function fetchAssets(query = {}) {
  const found = [];
  let cursor = null;
  do {
    const page = await fetchJson(`assets?${queryOf({ ...query, cursor, limit: PAGE_SIZE })}`);
    found.push(...page.items);
    cursor = page.next_cursor;
  } while (cursor);
  return found;
}

function isObject(value) {
  return value !== null && typeof value === "object" && !Array.isArray(value);
}

// The merge patch that turns one value into another. The service replaces a model of another type whole.
function patchBetween(before, after) {
  if (!isObject(before) || !isObject(after) || (typeof after.type === "string" && before.type !== after.type))
    return after;
  const names = Object.keys({ ...before, ...after }).filter((name) => !isSame(before[name], after[name]));
  return Object.fromEntries(names.map((name) => [name, patchBetween(before[name], after[name] ?? null)]));
}

// Replaces some settings of the asset as the user saw it, and resolves to the saved asset.
// If its settings have changed since, nothing is stored, and the refusal's code is "settings_changed".
export async function changeSettings(asset, changes) {
  const patch = Object.entries(changes).map(([name, value]) => [name, patchBetween(asset[name], value)]);
  const options = { method: "PATCH", headers: { "If-Match": asset.etag } };
  return withEtag(await send(assetPath(asset.key), Object.fromEntries(patch), options));
}
