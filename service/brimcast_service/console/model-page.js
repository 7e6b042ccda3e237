// One stored model: its fit, its forecast, its diagnostics and the jobs that start from it.

import { json, send } from "./api.js";
import { button, byId, download, element, fill, guarded, plot, table, warnings, when } from "./dom.js";
import { forecastOptions, showForecast } from "./forecast-view.js";

const ARMA = ["barma", "karma", "uwarma"];

function estimates({ parameters, members }) {
  const pick = (rows, field) => rows.map((row) => row[field]);
  if (members) {
    const describe = ({ type, link, unit_root }) => `${type}, ${link} scale${unit_root ? ", wandering level" : ""}`;
    return table("Members", { Member: pick(members, "spec").map(describe), Weight: pick(members, "weight") });
  }
  const fields = { Parameter: "name", Estimate: "estimate", "Std. error": "std_error", "p-value": "p_value" };
  return table("Parameters", Object.fromEntries(Object.entries(fields).map(([heading, field]) => [heading, pick(parameters, field)])));
}

function jobRequest(kind, model) {
  const { replications, order } = byId("model-jobs").elements;
  const bootstrap = { replications: Number(replications.value) };
  const template = ARMA.includes(model.spec.type) ? model.spec : { type: "barma", harmonics: model.members?.[0]?.spec.harmonics ?? 0 };
  const name = model.name && `${model.name.slice(0, 180)} (selected)`;
  const options = {
    portmanteau: bootstrap,
    selection: { ...bootstrap, model: template, max_ar: Number(order.value), max_ma: Number(order.value), name },
    backtest: { horizon: Number(byId("model-request").elements.horizon.value), origins: 24 },
  };
  return { kind, model_id: model.id, ...options[kind] };
}

export async function showModel(page, id, isCurrent) {
  const path = `models/${id}`;
  const model = await json(path);
  if (!isCurrent()) return;
  const remove = async () => {
    if (!confirm("Delete this model and all its versions?")) return;
    await send(path, undefined, "DELETE");
    location.hash = "models";
  };
  const readings = `${model.n_observations} readings${model.series.end ? ` up to ${model.series.end}` : ""}`;
  const facts = element("p", {}, `${model.spec.type} on ${readings}. Version ${model.version}, changed ${when(model.updated_at)}.`);
  page.querySelector("h2").textContent = model.name ?? model.id;
  fill(byId("model-summary"), facts, warnings(model.warnings), estimates(model), button("Delete", remove));
  byId("model-forecast").hidden = byId("model-diagnostics").hidden = true;
  byId("model-request").onsubmit = guarded((event) => showForecast(byId("model-forecast"), `${path}/forecasts`, forecastOptions(event.target)));
  byId("model-jobs").onsubmit = guarded(async (event) => {
    location.hash = `jobs/${(await json("jobs", jobRequest(event.submitter.value, model))).id}`;
  });
  page.hidden = false;

  const plots = [await plot("Residuals, their autocorrelations and the portmanteau p-values", `${path}/plots/diagnostics`)];
  if (model.spec.varying_precision) plots.push(await plot("The precision at each step", `${path}/plots/precision`));
  if (isCurrent()) fill(byId("model-diagnostics"), element("h3", {}, "Diagnostics"), ...plots, download("diagnostics.csv", `${path}/diagnostics?format=csv`));
}
