// What a fan chart draws, as Plotly's traces and shapes. Each function takes the chart's data.

import { levelsAt } from "../shared/curves.js";
import { amount, wallClock } from "../shared/format.js";
import { asChartText, colour } from "./plotly.js";

const LONGEST_NAME = 28;
const MOST_EARLIER_LINES = 12;

export function onAxis(timestamp) {
  return typeof timestamp === "number" ? timestamp : wallClock(timestamp);
}

// `name` and `unit` may be the user's text.
function line(name, timestamps, values, style, unit) {
  return {
    name: asChartText(name),
    x: timestamps.map(onAxis),
    y: values,
    mode: values.length === 1 ? "markers" : "lines",
    line: style,
    marker: { color: style.color },
    text: values.map((value) => (value === null ? "" : asChartText(amount(value, unit)))),
    hovertemplate: "%{text}",
  };
}

// The area between two lines. Steps where they have no value are left out.
function band(name, timestamps, lower, upper, fillcolor) {
  const known = [...timestamps.keys()].filter((step) => lower[step] !== null);
  const edge = (values) => ({
    x: known.map((step) => onAxis(timestamps[step])),
    y: known.map((step) => values[step]),
    mode: "lines",
    line: { width: 0 },
    hoverinfo: "skip",
  });
  const text = known.map((step) => `${amount(lower[step])} to ${amount(upper[step])}`);
  return [
    edge(lower),
    { ...edge(upper), name, fill: "tonexty", fillcolor, text, hoverinfo: "all", hovertemplate: "%{text}" },
  ];
}

// A forecast's traces, drawn once more from its origin so that they grow out of the readings. The origin has no hover.
function openingFrom(origin, traces) {
  if (origin?.value == null) return traces;
  return traces.map((trace) => ({
    ...trace,
    mode: "lines",
    x: [onAxis(origin.timestamp), ...trace.x],
    y: [origin.value, ...trace.y],
    text: trace.text && ["as read", ...trace.text],
  }));
}

function intervalOf(forecast, level) {
  return forecast.intervals.find((interval) => interval.level === level);
}

// The 80% interval. An issued forecast has it among its deciles, whatever levels were asked for.
export function interval80(forecast) {
  return intervalOf(forecast, 80) ?? { lower: forecast.quantiles[0].values, upper: forecast.quantiles.at(-1).values };
}

export function originOf(issued) {
  return { timestamp: issued.origin, value: issued.last_value };
}

function shortened(name) {
  return name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME)}…` : name;
}

export function readingTraces({ name, unit, readings }) {
  const { timestamps, values } = readings;
  const trace = line(shortened(name), timestamps, values, { color: colour("ink"), width: 1.6 }, unit);
  // A reading between two gaps has no line to show it.
  const isAlone = (step) => values[step] !== null && values[step - 1] == null && values[step + 1] == null;
  const size = values.map((_, step) => (isAlone(step) ? 4 : 0));
  if (!size.includes(4)) return [trace];
  return [{ ...trace, mode: "lines+markers", marker: { ...trace.marker, size, opacity: 1, line: { width: 0 } } }];
}

export function forecastTraces({ unit, readings, forecast, origin }) {
  if (!forecast) return [];
  const { timestamps, intervals, median } = forecast;
  const bands = intervals
    .toSorted((one, other) => other.level - one.level)
    .flatMap(({ level, lower, upper }) => band(`${level}% interval`, timestamps, lower, upper, colour("accent", 0.17)));
  const start = origin ?? { timestamp: readings.timestamps.at(-1), value: readings.values.at(-1) };
  return openingFrom(start, [
    ...bands,
    line("Median", timestamps, median, { color: colour("accent"), width: 2.4 }, unit),
  ]);
}

export function usualTraces({ usual }) {
  return usual?.cycle ? band("Usual range", usual.timestamps, usual.lower, usual.upper, colour("usual", 0.2)) : [];
}

// Either the one earlier forecast that is chosen, with its interval, or the medians of the latest ones.
export function earlierTraces({ unit, earlier = [], chosen }) {
  if (chosen) {
    const { timestamps, median } = chosen.forecast;
    const { lower, upper } = interval80(chosen.forecast);
    return openingFrom(originOf(chosen), [
      ...band("Earlier 80% interval", timestamps, lower, upper, colour("earlier", 0.2)),
      line("Earlier median", timestamps, median, { color: colour("earlier"), width: 2 }, unit),
    ]);
  }
  return earlier.slice(0, MOST_EARLIER_LINES).flatMap((issued) => {
    const trace = line("", issued.forecast.timestamps, issued.forecast.median, {
      color: colour("earlier", 0.45),
      width: 1,
    });
    return openingFrom(originOf(issued), [{ ...trace, hovertemplate: undefined, hoverinfo: "skip" }]);
  });
}

export function whatIfTraces({ unit, whatIf, origin }) {
  if (!whatIf) return [];
  const { lower, upper } = interval80(whatIf);
  return openingFrom(origin, [
    ...band("What-if 80% interval", whatIf.timestamps, lower, upper, colour("what-if", 0.15)),
    line(
      "What-if median",
      whatIf.timestamps,
      whatIf.median,
      { color: colour("what-if"), width: 2.4, dash: "dot" },
      unit,
    ),
  ]);
}

function thresholdStyle() {
  return { color: colour("bad"), width: 1.2, dash: "dash" };
}

// The alerts' curves, beside the readings too.
export function curveTraces({ unit, readings, forecast, curves = [] }) {
  const timestamps = [...new Set([...readings.timestamps, ...(forecast?.timestamps ?? [])])];
  return curves.map((curve) => {
    const levels = levelsAt(curve, timestamps, forecast?.frequency);
    return line(shortened(curve.name ?? "Curve"), timestamps, levels, thresholdStyle(), unit);
  });
}

function level(y, style) {
  return { type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: style, layer: "between" };
}

// The bounds and the flat thresholds. The legend names those, since labels on lines that lie close would overlap.
export function levelLines({ bounds, forecast }) {
  return [
    ...(bounds ?? []).map((bound) => level(bound, { color: colour("muted"), width: 1 })),
    ...(forecast?.risk ?? []).filter((risk) => !risk.levels).map((risk) => level(risk.threshold, thresholdStyle())),
  ];
}
