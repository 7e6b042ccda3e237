// A what-if beside the issued forecast, in words and figures.

import { amount, capitalise, chance, exact, stepTime } from "../shared/format.js";
import { inPlainWords } from "../shared/messages.js";
import { hint, verdict, warningList } from "../shared/parts.js";
import { alertWords, chanceOf, crossingOf, riskOf, sideOf } from "../shared/risks.js";
import { table } from "../shared/table.js";

// It says what the answer means, so it is not folded away with the routine notes.
const LEARNT_FROM_PAST = "learnt_from_past";

function mean(values) {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

function changeWords(before, after) {
  return before === after ? `stay at ${after}` : `be ${after}, not ${before}`;
}

function headline({ unit }, forecasts, held) {
  if (!held) {
    const means = forecasts.map((forecast) => amount(mean(forecast.mean), unit));
    return verdict("plain", `The mean over the horizon would ${changeWords(...means)}.`, "The chart shows both.");
  }
  const end = stepTime(forecasts[0].timestamps.at(-1), forecasts[0].frequency);
  const medians = forecasts.map((forecast) => amount(forecast.median.at(-1), unit));
  const [eachDay, total] = [exact(Math.abs(held.eachDay), unit), amount(Math.abs(held.total), unit)];
  const action = held.eachDay > 0 ? `Holding back ${eachDay}` : `Releasing ${eachDay} more`;
  return verdict(
    "plain",
    `The median for ${end} would ${changeWords(...medians)}.`,
    `${action} a day comes to ${total} by then. It spills at the ceiling, and stops at the floor.`,
    "The chart shows both.",
  );
}

// For each alert: its chance, and its dates of first crossing where either forecast has them.
function alertRows({ alerts, unit }, forecasts) {
  return alerts.flatMap((alert) => {
    const [side, risks] = [sideOf(alert), forecasts.map((forecast) => riskOf(alert, forecast))];
    if (!risks.every(Boolean)) return [];
    const crossings = risks.map((risk, index) => crossingOf(risk, side, forecasts[index]));
    const dates = (words, name) =>
      crossings.some((crossing) => crossing[name]) && [
        words,
        ...crossings.map((crossing) => crossing[name] ?? "Not in this forecast"),
      ];
    const words = alertWords(alert, unit);
    const chances = [`Chance of being ${words}`, ...risks.map((risk) => chance(chanceOf(risk, side)))];
    return [
      chances,
      dates(`Probably ${words} from`, "probable"),
      dates(`${capitalise(words)}: 1 in 10 by`, "possible"),
    ].filter(Boolean);
  });
}

// `held` is what was held back, if anything.
export function comparison(asset, issued, whatIf, held) {
  const forecasts = [issued.forecast, whatIf.forecast];
  const rows = alertRows(asset, forecasts);
  const columns = ["Alert", "As forecast", "What if"].map((heading, column) => [
    heading,
    rows.map((row) => row[column]),
  ]);
  const caveat = whatIf.warnings.find(({ code }) => code === LEARNT_FROM_PAST);
  const isNew = (warning) => warning !== caveat && !issued.warnings.some(({ message }) => message === warning.message);
  const risks = rows.length > 0 && table("The alerts with and without the change", Object.fromEntries(columns));
  if (risks) risks.classList.add("wrapping");
  return [
    headline(asset, forecasts, held),
    caveat && hint(inPlainWords(caveat)),
    risks,
    warningList(whatIf.warnings.filter(isNew)),
  ];
}
