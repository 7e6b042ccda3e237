// A forecast in words and as a table, and whole for a series that is no asset.

import { FanChart } from "../charts/fan-chart.js";
import { fetchJson, queryOf } from "./api.js";
import { csvName, downloadButton } from "./downloads.js";
import { amount, chance, exact, inUnit, stepTime } from "./format.js";
import { countField, numberField, numberOrNull } from "./forms.js";
import { actions, foldedUntilOpened, verdict, warningList } from "./parts.js";
import { chanceOf, riskWords, sidesOf } from "./risks.js";
import { table } from "./table.js";

// From this chance on, a threshold that is no alert's is shown as a worry.
const WORRYING_CHANCE = 0.25;

// The chances come first, since a phone shows only the first columns.
export function forecastTable(forecast, unit) {
  const columns = { Time: forecast.timestamps.map((time) => stepTime(time, forecast.frequency)) };
  for (const risk of forecast.risk) {
    for (const side of sidesOf(risk)) columns[`Ever ${riskWords(risk, side, unit)}`] = risk[`ever_${side}`].map(chance);
  }
  columns[inUnit("Median", unit)] = forecast.median;
  for (const interval of forecast.intervals) {
    columns[inUnit(`Lower ${interval.level}%`, unit)] = interval.lower;
    columns[inUnit(`Upper ${interval.level}%`, unit)] = interval.upper;
  }
  for (const { name, levels } of forecast.risk)
    if (levels) columns[inUnit(`Level of ${name ?? "the curve"}`, unit)] = levels;
  return table("Forecast", columns);
}

export function forecastFields(horizon) {
  return [countField("Steps ahead", "horizon", horizon), numberField("Threshold", "threshold")];
}

// What `forecastFields` hold, as fields of a request.
export function forecastOptions({ horizon, threshold }) {
  return { horizon: numberOrNull(horizon), thresholds: [numberOrNull(threshold)].filter((level) => level !== null) };
}

function riskVerdict(risk, side, present, until, unit) {
  const share = chanceOf(risk, side);
  const headline = `The chance of going ${side} ${exact(risk.threshold, unit)} by ${until} is ${chance(share)}.`;
  const where = side === "below" ? "at or above that" : "already below that";
  return verdict(
    share >= WORRYING_CHANCE ? "warn" : "plain",
    headline,
    `The last reading, ${amount(present, unit)}, is ${where}.`,
  );
}

// Posts `request()` to `path`, and shows the forecast in `outcome`, after the `readings` and above `more`.
export function showForecast(visit, outcome, { path, query = {}, request, name, unit, readings, more }) {
  const ask = async () => {
    const sent = request();
    return { sent, ...(await visit.only(fetchJson(`${path}?${queryOf({ ...query, detail: "brief" })}`, sent))) };
  };
  const draw = ({ sent, forecast, warnings, model }) => {
    const numbered = (values, first) => values.map((_, index) => first + index);
    const past = readings.timestamps ?? numbered(readings.values, model.series.length - readings.values.length + 1);
    const ahead = {
      ...forecast,
      timestamps: forecast.timestamps ?? numbered(forecast.median, model.series.length + 1),
    };
    const present = readings.values.findLast((value) => value !== null);
    const until = stepTime(ahead.timestamps.at(-1), forecast.frequency);
    const { bounds, id: column } = model.series;
    const chart = new FanChart(visit, {
      name,
      unit,
      column,
      bounds,
      readings: { ...readings, timestamps: past },
      forecast: ahead,
    });
    const csvPath = `${path}?${queryOf({ ...query, format: "csv", unit })}`;
    return [
      ...forecast.risk.flatMap((risk) => sidesOf(risk).map((side) => riskVerdict(risk, side, present, until, unit))),
      chart.element,
      warningList(warnings),
      foldedUntilOpened("The forecast as a table", () => forecastTable(ahead, unit)),
      actions(downloadButton(csvName(`${name} forecast`, unit), csvPath, sent)),
      more,
    ];
  };
  return outcome.show(ask, draw);
}
