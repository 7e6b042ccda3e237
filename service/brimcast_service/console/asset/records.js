// What several tabs fetch of an asset.

import { fetchJson } from "../shared/api.js";
import { assetPath } from "../shared/assets.js";
import { Times } from "./times.js";

// Enough to know an hour that has lately come twice.
const RECENT_STEPS = 200;

// Its last `count` steps as `readings`, and as `rows` with those after the last reading, which hold only covariates.
export async function fetchReadings(asset, count) {
  const rows = await fetchJson(`${assetPath(asset.key)}/readings?last=${count}`);
  const length = rows.values.findLastIndex((value) => value !== null) + 1;
  return { rows, readings: { timestamps: rows.timestamps.slice(0, length), values: rows.values.slice(0, length) } };
}

// Its issued forecasts, newest first.
export async function fetchForecasts(asset, count) {
  const { items } = await fetchJson(`${assetPath(asset.key)}/forecasts?limit=${count}`);
  return items;
}

// Its recent `readings`, and the `times` of its recent and coming steps.
export async function fetchTimes(asset) {
  const [{ rows, readings }, [latest]] = await Promise.all([
    fetchReadings(asset, RECENT_STEPS),
    fetchForecasts(asset, 1),
  ]);
  const known = new Set([...rows.timestamps, ...(latest?.forecast.timestamps ?? [])]);
  const steps = [...known].sort((one, other) => new Date(one) - new Date(other));
  return { readings, times: new Times(steps, asset.frequency ?? latest?.forecast.frequency, asset.timezone) };
}

// Null while it has none.
export async function fetchModel(asset) {
  return asset.model_id && fetchJson(`models/${asset.model_id}`);
}

// Its step, where that is known.
export async function fetchFrequency(asset) {
  const [latest] = await fetchForecasts(asset, 1);
  return asset.frequency ?? latest?.forecast.frequency;
}
