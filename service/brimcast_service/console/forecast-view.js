// A forecast: the risk in words, the fan chart and the table.

import { fetchJson } from "./api.js";
import { element, fill, warningList } from "./dom.js";
import { downloadButton, plotImage } from "./downloads.js";
import { percent } from "./format.js";
import { table } from "./table.js";

// The horizon and the threshold of a form, as fields of a request.
export function forecastOptions(form) {
  const { horizon, threshold } = form.elements;
  const thresholds = threshold.value === "" ? [] : [Number(threshold.value)];
  return { horizon: Number(horizon.value), thresholds };
}

// Posts `request` to `path`, and shows the forecast in `container`, with any `buttons` under the chart.
export async function showForecast(container, path, request, ...buttons) {
  container.hidden = true;
  const { forecast, warnings } = await fetchJson(path, request);
  const description = "Fan chart of the forecast. The table below holds its numbers.";
  const chart = await plotImage(description, `${path}?format=svg`, request);
  const times = forecast.timestamps ?? forecast.median.map((_, index) => `step ${index + 1}`);
  fill(
    container,
    ...forecast.risk.map((risk) => riskSentence(risk, times.at(-1))),
    warningList(warnings),
    chart,
    ...buttons,
    downloadButton("forecast.csv", `${path}?format=csv`, request),
    forecastTable(forecast, times),
  );
  container.scrollIntoView({ block: "nearest" });
}

// A paragraph with the chance of crossing the threshold by `lastTime`.
function riskSentence(risk, lastTime) {
  // The risk is in the side that the series is not on already.
  const startsAbove = risk.below[0] <= 0.5;
  const side = startsAbove ? "below" : "above";
  const chances = startsAbove ? risk.ever_below : risk.ever_above;
  const sentence = `The chance of going ${side} ${risk.threshold} by ${lastTime} is ${percent(chances.at(-1))}.`;
  return element("p", { className: "risk" }, sentence);
}

function forecastTable(forecast, times) {
  const columns = { Time: times, Median: forecast.median };
  for (const interval of forecast.intervals) {
    columns[`Lower ${interval.level}%`] = interval.lower;
    columns[`Upper ${interval.level}%`] = interval.upper;
  }
  for (const risk of forecast.risk) {
    columns[`Below ${risk.threshold}`] = risk.below.map(percent);
    columns[`Ever below ${risk.threshold}`] = risk.ever_below.map(percent);
  }
  return table("Forecast", columns);
}
