// One job: its progress, and then its result.

import { json, send } from "./api.js";
import { byId, download, element, fill, guarded, link, percent, plot, table, warnings } from "./dom.js";

const columnsOf = (rows, cells) => Object.fromEntries(Object.entries(cells).map(([heading, cell]) => [heading, rows.map(cell)]));

const outcomes = ({ outcomes }) =>
  columnsOf(outcomes, {
    Series: (row) => (row.model?.id ? link(row.id ?? `${row.index}`, `#models/${row.model.id}`) : (row.id ?? row.index)),
    Status: (row) => row.status,
    Error: (row) => row.error?.message,
  });

const TABLES = {
  portmanteau: ({ tests }) =>
    columnsOf(tests, { Test: (row) => row.test, Lags: (row) => row.lags, Statistic: (row) => row.statistic, "p-value": (row) => row.p_value, "Bootstrap p-value": (row) => row.bootstrap_p_value }),
  nonlinearity: ({ tests }) => columnsOf(tests, { Test: (row) => row.test, Dimension: (row) => row.dimension, Radius: (row) => row.radius, "p-value": (row) => row.p_value }),
  selection: ({ candidates, criterion }) =>
    columnsOf(candidates, { Model: (row) => row.label, [criterion.toUpperCase()]: (row) => row.score, "Q4 p-value": (row) => row.q4?.p_value, Note: (row) => row.error?.message }),
  elimination: ({ kept }) => ({ "Kept covariates": kept }),
  backtest: ({ models }) =>
    columnsOf(models, { Model: (row) => row.name, MAE: (row) => row.overall.mae, CRPS: (row) => row.overall.crps, Coverage: (row) => percent(row.overall.coverage[0]?.share) }),
  fit: outcomes,
  forecast: outcomes,
};

async function resultOf({ id, kind, result }) {
  const tools = Object.keys(result).filter((name) => name !== "warnings" && result[name]);
  const names = kind === "exploration" ? tools : ["portmanteau", "selection", "backtest"].filter((name) => name === kind);
  return [
    result.selected && element("p", {}, link("Open the selected model", `#models/${result.selected.model_id}`)),
    warnings(result.warnings ?? []),
    ...(await Promise.all(names.map((name) => plot(`Plot: ${name.replace("_", " ")}`, `jobs/${id}/plots/${name}`)))),
    TABLES[kind] && download(`${kind}.csv`, `jobs/${id}/result?format=csv`),
    TABLES[kind] && table("Result", TABLES[kind](result)),
  ];
}

export async function showJob(page, id, isCurrent) {
  const response = await send(`jobs/${id}`);
  const job = await response.json();
  if (!isCurrent()) return;
  const { done, total } = job.progress;
  const wait = response.headers.get("Retry-After");
  page.querySelector("h2").textContent = `${job.kind[0].toUpperCase()}${job.kind.slice(1)} job`;
  byId("job-status").textContent = `${job.status}: ${done.toLocaleString()} of ${total.toLocaleString()}. ${job.error?.message ?? ""}`;
  Object.assign(page.querySelector("progress"), { max: total, value: done });
  Object.assign(byId("cancel"), { hidden: !wait, onclick: guarded(() => send(`jobs/${id}/cancel`, {})) });
  byId("job-result").hidden = true;
  page.hidden = false;
  if (wait) {
    setTimeout(() => isCurrent() && showJob(page, id, isCurrent).catch((failure) => fill(byId("error"), failure.message)), 1000 * wait);
  } else if (job.result) {
    const parts = await resultOf(job);
    if (isCurrent()) fill(byId("job-result"), ...parts);
  }
}
