// The result of a job, as plots and a table.

import { assetPath } from "../shared/api.js";
import { element, link } from "../shared/dom.js";
import { downloadButton, plotImage } from "../shared/downloads.js";
import { chanceOf, sidesOf } from "../shared/forecast-view.js";
import { chance, exact, modelName, percent } from "../shared/format.js";
import { actions, card, hint, pill, warningList } from "../shared/parts.js";
import { columnsOf, table } from "../shared/table.js";
import { bestOf } from "./verdicts.js";

const KINDS_WITH_ONE_PLOT = ["portmanteau", "selection", "backtest"];
const BASELINE_NAMES = { naive: "The last reading", seasonal_naive: "The last season" };

// `names` are those of the first models.
export function backtestTable({ models }, names = []) {
  const level = models[0].overall.coverage[0]?.level;
  return table(
    "Scores",
    columnsOf(models, {
      Model: (row, index) => names[index] ?? (row.spec ? row.name : BASELINE_NAMES[row.name]),
      CRPS: (row) => row.overall.crps,
      "Mean miss": (row) => row.overall.mae,
      [`In ${level}%`]: (row) => percent(row.overall.coverage[0]?.share),
    }),
  );
}

// For each kind of job that has another table, a function from its result to the columns.
const COLUMNS_BY_KIND = {
  portmanteau: (result) =>
    columnsOf(result.tests, {
      Test: (row) => row.test,
      Lags: (row) => row.lags,
      Statistic: (row) => row.statistic,
      "p-value": (row) => row.p_value,
      "Bootstrap p-value": (row) => row.bootstrap_p_value,
    }),
  nonlinearity: (result) =>
    columnsOf(result.tests, {
      Test: (row) => row.test,
      Dimension: (row) => row.dimension,
      Radius: (row) => row.radius,
      "p-value": (row) => row.p_value,
    }),
  selection: (result) =>
    columnsOf(result.candidates, {
      Model: (row) => row.label,
      [result.criterion.toUpperCase()]: (row) => row.score,
      "Q4 p-value": (row) => row.q4?.p_value,
      Note: (row) => row.error?.message,
    }),
  elimination: (result) => ({ "Kept covariates": result.kept }),
};

// The series' name, as a link where it is an asset or a stored model.
function seriesCell(kind, outcome) {
  const name = outcome.name ?? outcome.id ?? `Series ${outcome.index + 1}`;
  if (kind === "refresh" || kind === "demo") return link(name, `#${assetPath(outcome.id)}`);
  return outcome.model?.id ? link(name, `#models/${outcome.model.id}`) : name;
}

function riskWords({ forecast }) {
  const words = (risk) =>
    sidesOf(risk).map((side) => `${side} ${exact(risk.threshold)}: ${chance(chanceOf(risk, side))}`);
  return forecast?.risk.flatMap(words).join(", ");
}

function fleetTable({ kind, result }) {
  const best = ({ backtest }) => backtest && bestOf(backtest).best;
  const notes = ({ error, warnings }) => error?.message ?? warnings.map(({ message }) => message).join(" ");
  return table(
    "Outcomes",
    columnsOf(result.outcomes, {
      Series: (outcome) => seriesCell(kind, outcome),
      Status: ({ error }) => (error ? pill("Failed", "bad") : pill("Succeeded", "good")),
      Risk: riskWords,
      "Best model": (outcome) => best(outcome) && modelName(best(outcome).spec),
      CRPS: (outcome) => best(outcome)?.overall.crps,
      "Baseline CRPS": ({ backtest }) => backtest && bestOf(backtest).baseline?.overall.crps,
      Note: (outcome) => notes(outcome) && element("span", { className: "prose" }, notes(outcome)),
    }),
  );
}

function tableOf(job) {
  if ("outcomes" in job.result) return job.result.outcomes.length > 0 && fleetTable(job);
  if (job.kind === "backtest") return backtestTable(job.result);
  return job.kind in COLUMNS_BY_KIND && table("Result", COLUMNS_BY_KIND[job.kind](job.result));
}

function plotNames({ kind, result }) {
  // Each tool that ran has a field in the result, and a plot of the same name.
  if (kind === "exploration") return Object.keys(result).filter((name) => name !== "warnings" && result[name]);
  return KINDS_WITH_ONE_PLOT.includes(kind) && !("outcomes" in result) ? [kind] : [];
}

export function resultCard(job) {
  const { id, kind, result } = job;
  const rows = tableOf(job);
  return card(
    "Details",
    warningList(result.warnings ?? []),
    ...plotNames(job).map((name) => plotImage(`Plot: ${name.replace("_", " ")}`, `jobs/${id}/plots/${name}`)),
    rows,
    result.next_offset && hint(`These are the first ${result.outcomes.length}. The CSV has them all.`),
    actions(
      result.selected && link("Open the selected model", `#models/${result.selected.model_id}`, "button"),
      rows && downloadButton(`${kind}.csv`, `jobs/${id}/result?format=csv`),
    ),
  );
}
