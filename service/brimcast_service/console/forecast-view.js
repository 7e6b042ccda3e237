// A forecast: the risk in words, the fan chart and the table.

import { json } from "./api.js";
import { download, element, fill, percent, plot, table, warnings } from "./dom.js";

export function forecastOptions(form) {
  const { horizon, threshold } = form.elements;
  return { horizon: Number(horizon.value), thresholds: threshold.value === "" ? [] : [Number(threshold.value)] };
}

export async function showForecast(container, path, body, ...actions) {
  container.hidden = true;
  const answer = await json(path, body);
  const { timestamps, median, intervals, risk } = answer.forecast;
  const times = timestamps ?? median.map((_, step) => `step ${step + 1}`);
  const columns = { Time: times, Median: median };
  for (const { level, lower, upper } of intervals) {
    Object.assign(columns, { [`Lower ${level}%`]: lower, [`Upper ${level}%`]: upper });
  }
  const sentences = risk.map(({ threshold, below, ever_below, ever_above }) => {
    columns[`Below ${threshold}`] = below.map(percent);
    columns[`Ever below ${threshold}`] = ever_below.map(percent);
    // The side that the series is not on already is the one that is a risk.
    const [side, chances] = below[0] <= 0.5 ? ["below", ever_below] : ["above", ever_above];
    const sentence = `The chance of going ${side} ${threshold} by ${times.at(-1)} is ${percent(chances.at(-1))}.`;
    return element("p", { className: "risk" }, sentence);
  });
  const chart = await plot("Fan chart of the forecast. The table below holds its numbers.", `${path}?format=svg`, body);
  const csv = download("forecast.csv", `${path}?format=csv`, body);
  fill(container, ...sentences, warnings(answer.warnings), chart, ...actions, csv, table("Forecast", columns));
  container.scrollIntoView({ block: "nearest" });
}
