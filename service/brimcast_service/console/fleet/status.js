// An asset's status in words, for its row and its page.

import { faultWords } from "../shared/faults.js";
import { pill } from "../shared/parts.js";
import { sideOf } from "../shared/risks.js";

// The units whose energy the service names, as MWh for MW.
const POWER = /^[kMGT]?(W|VA|var)[ _]?(p|e|el|ac|dc|AC|DC|med)?$/;

export function nameOf(asset) {
  return asset.name ?? asset.key;
}

// An asset that was given no bounds has those of a fraction, unless its readings show that its model has none.
export function boundsOf(asset) {
  return asset.bounds ?? (asset.last && Math.abs(asset.last.value - 0.5) > 0.75 ? null : [0, 1]);
}

// How far the last reading is from the floor to the ceiling, or null.
export function fullness(asset) {
  const bounds = boundsOf(asset);
  return asset.last && bounds ? (asset.last.value - bounds[0]) / (bounds[1] - bounds[0]) : null;
}

// Whether it measures power, which has an energy and cannot be held back.
export function isPlant({ unit }) {
  return POWER.test(unit?.trim() ?? "");
}

// Whether the service still has work to do on it.
export function isBusy(asset) {
  return !asset.up_to_date || Boolean(asset.refit_due);
}

export function statusPills(asset) {
  const sides = new Set(asset.raised_alerts.map(sideOf));
  const faults = new Set(asset.episodes.filter(({ ongoing }) => ongoing).map((episode) => faultWords(episode).name));
  const pills = [
    sides.has("below") && pill("Low alert", "bad"),
    sides.has("above") && pill("High alert", "bad"),
    asset.error && pill(asset.state === "failed" ? "Failed" : "Refit failed", "bad"),
    ...[...faults].map((name) => pill(name, "warn")),
    asset.stale && pill("Stale", "warn"),
    !asset.up_to_date && pill("Updating"),
    asset.up_to_date && asset.state === "waiting" && pill(asset.is_portfolio ? "Needs its members" : "Needs readings"),
  ].filter(Boolean);
  return [...(asset.is_portfolio ? [pill("Portfolio")] : []), ...(pills.length > 0 ? pills : [pill("OK", "good")])];
}
