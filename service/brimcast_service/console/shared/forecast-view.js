// A forecast in words and as a table, and whole for a series that is no asset.

import { FanChart } from "../charts/fan-chart.js";
import { fetchJson } from "./api.js";
import { fill } from "./dom.js";
import { downloadButton } from "./downloads.js";
import { amount, chance, exact, stepTime } from "./format.js";
import { countField, numberField } from "./forms.js";
import { actions, foldedUntilOpened, verdict, warningList } from "./parts.js";
import { table } from "./table.js";

// From this chance on, a threshold that is no alert's is shown as a worry.
const WORRYING_CHANCE = 0.25;

// The sides of a threshold to show. The service chooses the side, and where it does not, both are shown.
export function sidesOf(risk) {
  return risk.side ? [risk.side] : ["below", "above"];
}

// Of being on that side at any step.
export function chanceOf(risk, side) {
  return risk[`ever_${side}`].at(-1);
}

export function forecastTable(forecast, times = forecast.timestamps) {
  const columns = { Time: times.map((time) => stepTime(time, forecast.frequency)), Median: forecast.median };
  for (const interval of forecast.intervals) {
    columns[`Lower ${interval.level}%`] = interval.lower;
    columns[`Upper ${interval.level}%`] = interval.upper;
  }
  for (const risk of forecast.risk) {
    for (const side of sidesOf(risk))
      columns[`Ever ${side} ${exact(risk.threshold)}`] = risk[`ever_${side}`].map(chance);
  }
  return table("Forecast", columns);
}

export function forecastFields(horizon = 12, threshold = "") {
  return [countField("Steps ahead", "horizon", horizon), numberField("Threshold", "threshold", threshold)];
}

// What `forecastFields` hold, as fields of a request.
export function forecastOptions({ horizon, threshold }) {
  return { horizon: Number(horizon.value), thresholds: threshold.value === "" ? [] : [Number(threshold.value)] };
}

function riskVerdict(risk, side, present, until) {
  const level = exact(risk.threshold);
  const share = chanceOf(risk, side);
  const headline = `The chance of going ${side} ${level} by ${until} is ${chance(share)}.`;
  const where = side === "below" ? "at or above that" : "already below that";
  return verdict(
    share >= WORRYING_CHANCE ? "warn" : "plain",
    headline,
    `The last reading, ${amount(present)}, is ${where}.`,
  );
}

// Posts `request` to `path`, and shows the forecast after the `readings`, with any `buttons` under the chart.
export async function showForecast(visit, container, { path, request, name, readings, buttons = [] }) {
  const { forecast, warnings, model } = await fetchJson(`${path}?detail=brief`, request);
  if (!visit.isCurrent) return;
  const numbered = (values, first) => values.map((_, index) => first + index);
  const past = readings.timestamps ?? numbered(readings.values, model.series.length - readings.values.length + 1);
  const ahead = forecast.timestamps ?? numbered(forecast.median, model.series.length + 1);
  const present = readings.values.findLast((value) => value !== null);
  const until = stepTime(ahead.at(-1), forecast.frequency);
  const chart = new FanChart(visit, {
    name,
    bounds: model.series.bounds,
    readings: { ...readings, timestamps: past },
    forecast: { ...forecast, timestamps: ahead },
  });
  fill(
    container,
    ...forecast.risk.flatMap((risk) => sidesOf(risk).map((side) => riskVerdict(risk, side, present, until))),
    chart.element,
    warningList(warnings),
    foldedUntilOpened("The forecast as a table", () => forecastTable(forecast, ahead)),
    actions(...buttons, downloadButton("forecast.csv", `${path}?format=csv`, request)),
  );
}
