// The result of a job, as plots and a table.

import { element, link, warningList } from "./dom.js";
import { downloadButton, plotImage } from "./downloads.js";
import { percent } from "./format.js";
import { columnsOf, table } from "./table.js";

const KINDS_WITH_ONE_PLOT = ["portmanteau", "selection", "backtest"];

// For each kind of job that has a table, a function from its result to the columns.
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
  backtest: (result) =>
    columnsOf(result.models, {
      Model: (row) => row.name,
      MAE: (row) => row.overall.mae,
      CRPS: (row) => row.overall.crps,
      Coverage: (row) => percent(row.overall.coverage[0]?.share),
    }),
  fit: fleetColumns,
  forecast: fleetColumns,
};

function fleetColumns(result) {
  return columnsOf(result.outcomes, {
    Series: seriesCell,
    Status: (outcome) => outcome.status,
    Error: (outcome) => outcome.error?.message,
  });
}

// The series' id or position, as a link if a model of it was stored.
function seriesCell(outcome) {
  const name = outcome.id ?? outcome.index;
  if (outcome.model?.id) return link(String(name), `#models/${outcome.model.id}`);
  return name;
}

function plotNames({ kind, result }) {
  if (kind === "exploration") {
    // Each tool that ran has a field in the result, and a plot of the same name.
    return Object.keys(result).filter((name) => name !== "warnings" && result[name]);
  }
  return KINDS_WITH_ONE_PLOT.includes(kind) ? [kind] : [];
}

// The elements that show a finished job's result, from top to bottom.
export async function resultElements(job) {
  const { id, kind, result } = job;
  const elements = [];
  if (result.selected) {
    elements.push(element("p", {}, link("Open the selected model", `#models/${result.selected.model_id}`)));
  }
  elements.push(warningList(result.warnings ?? []));

  const plots = await Promise.all(
    plotNames(job).map((name) => plotImage(`Plot: ${name.replace("_", " ")}`, `jobs/${id}/plots/${name}`)),
  );
  elements.push(...plots);

  const makeColumns = COLUMNS_BY_KIND[kind];
  if (makeColumns) {
    elements.push(downloadButton(`${kind}.csv`, `jobs/${id}/result?format=csv`));
    elements.push(table("Result", makeColumns(result)));
  }
  return elements;
}
