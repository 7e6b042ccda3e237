// One stored model: its forecast, the jobs that start from it, and its diagnostics.

import { studiesCard } from "../jobs/start.js";
import { fetchJson, send } from "../shared/api.js";
import { hasLabels, readValues, valuesField } from "../shared/covariates.js";
import { button, element, handler, link } from "../shared/dom.js";
import { forecastFields, forecastOptions, showForecast } from "../shared/forecast-view.js";
import { fields, form, submitButton } from "../shared/forms.js";
import { card, hint } from "../shared/parts.js";
import { describeModel, diagnosticsCard } from "./diagnostics.js";

const STEPS_SHOWN = 3000;

async function deleteModel(path) {
  if (!confirm("Delete this model and all its versions?")) return;
  await send(path, undefined, { method: "DELETE" });
  location.hash = "models";
}

export async function showModel(visit, id) {
  const path = `models/${encodeURIComponent(id)}`;
  const [model, readings] = await Promise.all([fetchJson(path), fetchJson(`${path}/readings?last=${STEPS_SHOWN}`)]);
  const name = model.name ?? model.series.id ?? "Unnamed model";
  const covariates = Object.entries(readings.covariates).map(([covariate, column]) => ({
    covariate,
    column,
    typed: valuesField(covariate, [column.findLast((cell) => cell !== null)], { rows: 2, required: true }),
  }));
  const result = element("div");

  async function forecast(inputs) {
    const request = forecastOptions(inputs);
    request.future_covariates = Object.fromEntries(
      covariates.map(({ covariate, column, typed }) => [
        covariate,
        readValues(covariate, typed.control.value, request.horizon, hasLabels(column)),
      ]),
    );
    await showForecast(visit, result, { path: `${path}/forecasts`, request, name, readings });
  }

  const future =
    covariates.length > 0 &&
    element(
      "fieldset",
      {},
      element("legend", {}, "Future covariates"),
      hint("Each is held at its last value until you change it. Give one value for all steps, or a line for each."),
      fields(...covariates.map(({ typed }) => typed)),
    );
  const request = form(forecast, future, fields(...forecastFields(), submitButton("Forecast")));
  const deleteButton = button("Delete", () => deleteModel(path), { className: "danger" });
  visit.show(
    name,
    { above: link("Models", "#models"), below: hint(describeModel(model)), actions: [deleteButton] },
    card("Forecast", request, result),
    studiesCard(model, () => Number(request.elements.horizon.value)),
    diagnosticsCard(model),
  );
  await handler(() => forecast(request.elements))();
}
