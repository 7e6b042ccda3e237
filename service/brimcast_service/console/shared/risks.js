// Alerts and the risks in a forecast: which belongs to which, and both in words.

import { isCurve, levelsAt } from "./curves.js";
import { exact, stepTime } from "./format.js";

// A forecast's levels may be rounded, by at most this share of the largest.
const ROUNDING = 1e-4;

export function sideOf(alert) {
  return "below" in alert ? "below" : "above";
}

// A number or a curve.
export function levelOf(alert) {
  return alert[sideOf(alert)];
}

function curveName({ name }) {
  return name ?? "the curve";
}

// Such as "below 20 hm³" or "below Rule curve".
export function alertWords(alert, unit) {
  const level = levelOf(alert);
  return `${sideOf(alert)} ${isCurve(level) ? curveName(level) : exact(level, unit)}`;
}

// The same for one side of a risk.
export function riskWords(risk, side, unit) {
  return `${side} ${risk.levels ? curveName(risk) : exact(risk.threshold, unit)}`;
}

// The sides of a threshold to show. The service chooses the side, and where it does not, both are shown.
export function sidesOf(risk) {
  return risk.side ? [risk.side] : ["below", "above"];
}

// Of being on that side at any step.
export function chanceOf(risk, side) {
  return risk[`ever_${side}`].at(-1);
}

// Undefined if the forecast was made for other alerts. A curve is known by its levels, since an edit keeps its place.
export function riskOf(alert, forecast) {
  const level = levelOf(alert);
  if (!isCurve(level)) return forecast.risk.find((risk) => !risk.levels && risk.threshold === level);
  const own = levelsAt(level, forecast.timestamps, forecast.frequency);
  const margin = ROUNDING * Math.max(...Object.values(level.points).map(Math.abs));
  const isNear = (one, other) => (one === null || other === null ? one === other : Math.abs(one - other) <= margin);
  return forecast.risk.find((risk) => risk.levels?.every((theirs, step) => isNear(theirs, own[step])));
}

// The times by which the chance of having crossed reaches 10% and 50%, in words. Each is null if it never does.
export function crossingOf(risk, side, { timestamps, frequency }) {
  const reaching = (share) => timestamps[risk[`ever_${side}`].findIndex((chance) => chance >= share)];
  const { p10, p50 } = (risk.side === side && risk.crossing) || { p10: reaching(0.1), p50: reaching(0.5) };
  const [possible, probable] = [p10, p50].map((time) => (time ? stepTime(time, frequency) : null));
  return { possible, probable };
}

// Such as "Probably from 12 Aug 2027; 1 in 10 by 28 Jul 2027", or null where the chance stays under that.
export function crossingWords({ possible, probable }) {
  if (!probable) return possible && `1 in 10 by ${possible}`;
  return `Probably from ${probable}${possible === probable ? "" : `; 1 in 10 by ${possible}`}`;
}
