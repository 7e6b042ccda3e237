// Giving a model another spec, or an earlier version's estimates. A `subject` is the `model` as the user saw it, with
// its `asset` if it has one. If a colleague has changed that since, nothing is stored.

import { fetchJson } from "../shared/api.js";
import { changeSettings, findAsset } from "../shared/assets.js";

// The asset whose model this is, or null.
export async function ownerOf(model) {
  const asset = model.series.id && (await findAsset(model.series.id).catch(unlessInvalid));
  return asset?.model_id === model.id ? asset : null;
}

// A series' id need not be fit for a key.
function unlessInvalid(error) {
  if (error.code !== "invalid_request") throw error;
}

// An asset's model follows its settings, which may be ahead of it.
export function presentSpec({ model, asset }) {
  return asset ? asset.model : model.spec;
}

function newVersion(model, verb, request) {
  return fetchJson(`models/${model.id}/${verb}?detail=brief`, request, {
    headers: { "If-Match": `"${model.version}"` },
  });
}

// Resolves to the id of the asset's refresh, if there is one.
export async function adoptSpec({ model, asset }, spec) {
  if (asset) return (await changeSettings(asset, { model: spec })).job_id;
  await newVersion(model, "refit", { model: spec });
  return null;
}

export function restoreVersion({ model }, version) {
  return newVersion(model, "restore", { version });
}
