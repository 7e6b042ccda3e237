// One stored model: its fit, its forecast, its diagnostics and the jobs that start from it.

import { fetchJson, send } from "./api.js";
import { button, byId, element, fill, handler, warningList } from "./dom.js";
import { downloadButton, plotImage } from "./downloads.js";
import { forecastOptions, showForecast } from "./forecast-view.js";
import { localTime } from "./format.js";
import { columnsOf, table } from "./table.js";

const ARMA_TYPES = ["barma", "karma", "uwarma"];
const BACKTEST_ORIGINS = 24;
// This leaves room for " (selected)" within the limit on a model's name.
const LONGEST_NAME_KEPT = 180;

// `isCurrent()` is false once the user has left the page.
export async function showModel(page, id, isCurrent) {
  const path = `models/${id}`;
  const model = await fetchJson(path);
  if (!isCurrent()) return;

  page.querySelector("h2").textContent = model.name ?? model.id;
  const deleteButton = button("Delete", () => deleteModel(path));
  fill(byId("model-summary"), summary(model), warningList(model.warnings), estimatesTable(model), deleteButton);
  byId("model-forecast").hidden = true;
  byId("model-diagnostics").hidden = true;
  byId("model-request").onsubmit = handler(async (event) => {
    await showForecast(byId("model-forecast"), `${path}/forecasts`, forecastOptions(event.target));
  });
  // Each button of this form has a kind of job as its value.
  byId("model-jobs").onsubmit = handler((event) => startJob(event.submitter.value, model));
  page.hidden = false;

  const diagnostics = await diagnosticElements(path, model);
  if (isCurrent()) fill(byId("model-diagnostics"), ...diagnostics);
}

function summary(model) {
  let readings = `${model.n_observations} readings`;
  if (model.series.end) readings += ` up to ${model.series.end}`;
  const changed = localTime(model.updated_at);
  return element("p", {}, `${model.spec.type} on ${readings}. Version ${model.version}, changed ${changed}.`);
}

// The members of an ensemble with their weights, or else the model's parameters.
function estimatesTable(model) {
  if (model.members) {
    const columns = columnsOf(model.members, {
      Member: (member) => describeMember(member.spec),
      Weight: (member) => member.weight,
    });
    return table("Members", columns);
  }
  const columns = columnsOf(model.parameters, {
    Parameter: (parameter) => parameter.name,
    Estimate: (parameter) => parameter.estimate,
    "Std. error": (parameter) => parameter.std_error,
    "p-value": (parameter) => parameter.p_value,
  });
  return table("Parameters", columns);
}

function describeMember(spec) {
  if (spec.type === "quantile_net") {
    return "quantile_net, a network on the covariates and the calendar";
  }
  const description = `${spec.type}, ${spec.link} scale`;
  return spec.unit_root ? `${description}, wandering level` : description;
}

async function diagnosticElements(path, model) {
  const elements = [element("h3", {}, "Diagnostics")];
  const description = "Residuals, their autocorrelations and the portmanteau p-values";
  elements.push(await plotImage(description, `${path}/plots/diagnostics`));
  if (model.spec.varying_precision) {
    elements.push(await plotImage("The precision at each step", `${path}/plots/precision`));
  }
  elements.push(downloadButton("diagnostics.csv", `${path}/diagnostics?format=csv`));
  return elements;
}

async function deleteModel(path) {
  if (!confirm("Delete this model and all its versions?")) return;
  await send(path, undefined, "DELETE");
  location.hash = "models";
}

// Submits a job on the model, and goes to its page.
async function startJob(kind, model) {
  const job = await fetchJson("jobs", { kind, model_id: model.id, ...jobOptions(kind, model) });
  location.hash = `jobs/${job.id}`;
}

// The fields that this kind of job takes from the page's forms.
function jobOptions(kind, model) {
  const fields = byId("model-jobs").elements;
  const replications = Number(fields.replications.value);
  if (kind === "portmanteau") return { replications };
  if (kind === "selection") {
    const order = Number(fields.order.value);
    const name = model.name ? `${model.name.slice(0, LONGEST_NAME_KEPT)} (selected)` : model.name;
    return { replications, model: specToSelectFrom(model), max_ar: order, max_ma: order, name };
  }
  if (kind === "backtest") {
    return { horizon: Number(byId("model-request").elements.horizon.value), origins: BACKTEST_ORIGINS };
  }
  return {};
}

// The spec whose orders a selection varies: the model's own if it is an ARMA, or else a βARMA with its harmonics.
function specToSelectFrom(model) {
  if (ARMA_TYPES.includes(model.spec.type)) return model.spec;
  const firstMember = model.members?.[0];
  return { type: "barma", harmonics: firstMember?.spec.harmonics ?? 0 };
}
