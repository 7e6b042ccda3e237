// Levels that change with the date, such as a rule curve. A key such as 06-01 repeats each year.

import { counted, stepTime, wallClock } from "./format.js";
import { daysIn } from "./months.js";

export const LEAP_YEAR = 2000;
const DAY = 86_400_000;
const DAY_OF_YEAR = new Intl.DateTimeFormat(undefined, { day: "numeric", month: "short", timeZone: "UTC" });

export function isCurve(level) {
  return typeof level === "object" && level !== null;
}

export function isYearly({ points }) {
  return Object.keys(points)[0].length === "06-01".length;
}

// A point's key in words.
export function dayWords(key) {
  return key.length === "06-01".length ? DAY_OF_YEAR.format(new Date(`${LEAP_YEAR}-${key}`)) : stepTime(key);
}

// Such as "12 points from 1 Jan to 1 Dec, repeated each year".
export function curveWords(curve) {
  const days = Object.keys(curve.points).sort().map(dayWords);
  const span = days.length > 1 ? `from ${days[0]} to ${days.at(-1)}` : `on ${days[0]}`;
  return `${counted(days.length, "point")} ${span}${isYearly(curve) ? ", repeated each year" : ""}`;
}

// Pairs of a time and a level, in order. Yearly points are repeated over these years, and one either side.
function datedPoints(curve, firstYear, lastYear) {
  const points = Object.keys(curve.points)
    .sort()
    .map((key) => [key, curve.points[key]]);
  if (!isYearly(curve)) return points.map(([key, level]) => [Date.parse(key), level]);
  const byTime = new Map();
  for (let year = firstYear - 1; year <= lastYear + 1; year++) {
    for (const [key, level] of points) {
      const [month, day] = key.split("-").map(Number);
      const time = Date.UTC(year, month - 1, Math.min(day, daysIn(year, month)));
      if (!byTime.has(time)) byTime.set(time, level);
    }
  }
  return [...byTime];
}

// The level at each of a series' steps as the service finds it, or null where a dated curve has none.
export function levelsAt(curve, timestamps, frequency) {
  const points = datedPoints(curve, parseInt(timestamps[0]), parseInt(timestamps.at(-1)));
  return timestamps.map((timestamp) => {
    const day = Date.parse(timestamp.slice(0, 10));
    if (day < points[0][0] || day >= points.at(-1)[0] + DAY) return null;
    const time = frequency?.startsWith("PT") ? Date.parse(`${wallClock(timestamp)}Z`) : day;
    const next = points.findIndex(([at]) => at > time);
    if (next < 0) return points.at(-1)[1];
    const [[start, from], [end, to]] = [points[next - 1], points[next]];
    return from + ((to - from) * (time - start)) / (end - start);
  });
}
