// The result of a job, as plots and a table.

import { assetAddress } from "../shared/assets.js";
import { element, link } from "../shared/dom.js";
import { csvName, downloadButton, plotImage } from "../shared/downloads.js";
import { chance, inUnit, modelName, percent } from "../shared/format.js";
import { inPlainWords } from "../shared/messages.js";
import { actions, card, hint, needsLook, pill, warningList } from "../shared/parts.js";
import { chanceOf, riskWords, sidesOf } from "../shared/risks.js";
import { columnsOf, table } from "../shared/table.js";
import { KIND_NAMES } from "./names.js";
import { explanationOf, testName } from "./terms.js";
import { bestOf, decidingTest, pValueOf } from "./verdicts.js";

const KINDS_WITH_ONE_PLOT = ["portmanteau", "selection", "backtest"];
const BASELINE_NAMES = { naive: "The last reading", seasonal_naive: "The last season" };

// `names` are those of the first models.
export function backtestTable({ models }, { names = [], unit }) {
  // Several models need the service's labels, which tell every option apart.
  const isOne = models.filter(({ spec }) => spec).length === 1;
  const nameOf = ({ spec, name }) => (spec ? (isOne && modelName(spec)) || name : BASELINE_NAMES[name]);
  const level = models[0].overall.coverage[0]?.level;
  return table(
    "Scores",
    columnsOf(models, {
      Model: (row, index) => names[index] ?? nameOf(row),
      [inUnit("Error", unit)]: (row) => row.overall.crps,
      [inUnit("Mean miss", unit)]: (row) => row.overall.mae,
      [`In ${level}%`]: (row) => percent(row.overall.coverage[0]?.share),
    }),
  );
}

// The rows that a verdict quotes come first, as do their numbers, since a phone shows no more than that.
function quotedFirst(rows, isQuoted) {
  return [...rows.filter(isQuoted), ...rows.filter((row) => !isQuoted(row))];
}

// For each kind of job that has another table, a function from its result to the columns.
const COLUMNS_BY_KIND = {
  portmanteau: (result) =>
    columnsOf(
      quotedFirst(result.tests, (row) => row === decidingTest(result)),
      {
        Test: (row) => (row === decidingTest(result) ? "The verdict's test" : testName(row.test)),
        "p-value": pValueOf,
        Lags: (row) => row.lags,
        Statistic: (row) => row.statistic,
        "Without bootstrap": (row) => (row.bootstrap_p_value === null ? null : row.p_value),
      },
    ),
  nonlinearity: (result) =>
    columnsOf(
      quotedFirst(
        result.tests.toSorted((one, other) => (one.p_value ?? 1) - (other.p_value ?? 1)),
        (row) => row.test === "delta_lin",
      ),
      {
        Test: (row) => testName(row.test),
        "p-value": (row) => row.p_value,
        Dimension: (row) => row.dimension,
        Radius: (row) => row.radius,
      },
    ),
  selection: (result) =>
    columnsOf(result.candidates, {
      Model: (row) => row.label,
      Score: (row) => row.score,
      "Leaves a pattern": ({ q4 }) => q4 && (q4.passed ? "No" : "Yes"),
      Note: (row) => row.error && inPlainWords(row.error),
    }),
  elimination: (result) => ({ "Kept covariates": result.kept }),
};

// The series' name, as a link where it is an asset or a stored model.
function seriesCell(kind, outcome) {
  const name = outcome.name ?? outcome.id ?? `Series ${outcome.index + 1}`;
  if (kind === "refresh" || kind === "demo") return link(name, assetAddress(outcome.id));
  return outcome.model?.id ? link(name, `#models/${outcome.model.id}`) : name;
}

function chancesOf({ forecast }) {
  const words = (risk) => sidesOf(risk).map((side) => `${riskWords(risk, side)}: ${chance(chanceOf(risk, side))}`);
  return forecast?.risk.flatMap(words).join(", ");
}

function fleetTable({ kind, result }) {
  const best = ({ backtest }) => backtest && bestOf(backtest).best;
  const notes = ({ error, warnings }) => (error ? [error] : warnings.filter(needsLook)).map(inPlainWords).join(" ");
  return table(
    "Outcomes",
    columnsOf(result.outcomes, {
      Series: (outcome) => seriesCell(kind, outcome),
      Status: ({ error }) => (error ? pill("Failed", "bad") : pill("Succeeded", "good")),
      Risk: chancesOf,
      "Best model": (outcome) => best(outcome) && modelName(best(outcome).spec),
      Error: (outcome) => best(outcome)?.overall.crps,
      "Error by repeating": ({ backtest }) => backtest && bestOf(backtest).baseline?.overall.crps,
      Note: (outcome) => notes(outcome) && element("span", { className: "prose" }, notes(outcome)),
    }),
  );
}

function tableOf(job, unit) {
  if ("outcomes" in job.result) return job.result.outcomes.length > 0 && fleetTable(job);
  if (job.kind === "backtest") return backtestTable(job.result, { unit });
  return job.kind in COLUMNS_BY_KIND && table("Result", COLUMNS_BY_KIND[job.kind](job.result));
}

function plotNames({ kind, result }) {
  // Each tool that ran has a field in the result, and a plot of the same name.
  if (kind === "exploration") return Object.keys(result).filter((name) => name !== "warnings" && result[name]);
  return KINDS_WITH_ONE_PLOT.includes(kind) && !("outcomes" in result) ? [kind] : [];
}

export function resultCard(job, unit) {
  const { id, kind, result } = job;
  const rows = tableOf(job, unit);
  const modelId = result.selected?.model_id;
  const fileName = csvName(KIND_NAMES[kind], kind === "backtest" ? unit : null);
  return card(
    "Details",
    warningList(result.warnings ?? []),
    rows,
    result.next_offset && hint(`These are the first ${result.outcomes.length}. The CSV has them all.`),
    explanationOf(job) && hint(explanationOf(job)),
    ...plotNames(job).map((name) => plotImage(`Plot: ${name.replace("_", " ")}`, `jobs/${id}/plots/${name}`)),
    actions(
      modelId && link("Open the selected model", `#models/${modelId}`, "button"),
      rows && downloadButton(fileName, `jobs/${id}/result?format=csv`),
    ),
  );
}
