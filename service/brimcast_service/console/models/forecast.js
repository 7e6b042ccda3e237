// The forecast on a stored model's page.

import { hasLabels, readValues, valuesField, writeValues } from "../shared/covariates.js";
import { element, fill } from "../shared/dom.js";
import { forecastFields, forecastOptions, showForecast } from "../shared/forecast-view.js";
import { inUnit } from "../shared/format.js";
import { fields, form, numberOrNull, submitButton, suggest } from "../shared/forms.js";
import { Outcome } from "../shared/outcome.js";
import { card, hint } from "../shared/parts.js";

const USUAL_HORIZON = 12;

export class ForecastCard {
  #visit;
  #shown = null;
  // The field of each covariate's future, by its name.
  #futures = new Map();
  #futureFields = fields();
  #future = element(
    "fieldset",
    {},
    element("legend", {}, "Future covariates"),
    hint("Each is held at its last value until you change it. Give one value for all steps, or a line for each."),
    this.#futureFields,
  );
  #outcome = new Outcome();
  #form = form(
    () => this.#forecast(),
    this.#future,
    fields(...forecastFields(USUAL_HORIZON), submitButton("Forecast")),
  );
  element = card("Forecast", this.#outcome.watch(this.#form), this.#outcome.element);

  constructor(visit) {
    this.#visit = visit;
  }

  horizon() {
    return numberOrNull(this.#form.elements.horizon) ?? USUAL_HORIZON;
  }

  // `shown` has the `model`, its `readings`, its `name` and any `unit`. A forecast of its earlier state is replaced.
  draw(shown) {
    this.#shown = shown;
    const columns = Object.entries(shown.readings.covariates);
    const fieldOf = (name) => this.#futures.get(name) ?? valuesField(name, [], { rows: 2, required: true });
    this.#futures = new Map(columns.map(([name]) => [name, fieldOf(name)]));
    for (const [name, column] of columns) {
      suggest(this.#futures.get(name).control, writeValues([column.findLast((cell) => cell !== null)]));
    }
    const wanted = [...this.#futures.values()];
    const isInPlace = wanted.length === this.#futureFields.children.length && wanted.every((one) => one.parentNode);
    if (!isInPlace) fill(this.#futureFields, ...wanted);
    this.#future.hidden = columns.length === 0;
    this.#form.elements.threshold.previousSibling.textContent = inUnit("Threshold", shown.unit);
    this.#forecast();
  }

  #request() {
    const request = forecastOptions(this.#form.elements);
    const futures = [...this.#futures].map(([name, { control }]) => [
      name,
      readValues(name, control.value, request.horizon, hasLabels(this.#shown.readings.covariates[name])),
    ]);
    return { ...request, future_covariates: Object.fromEntries(futures) };
  }

  #forecast() {
    const { model, readings, name, unit } = this.#shown;
    const source = { path: `models/${model.id}/forecasts`, query: { version: model.version } };
    return showForecast(this.#visit, this.#outcome, {
      ...source,
      request: () => this.#request(),
      name,
      unit,
      readings,
    });
  }
}
