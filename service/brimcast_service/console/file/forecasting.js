// Forecasting one series of a file, without making it an asset.

import { fetchJson, queryOf } from "../shared/api.js";
import { button, element, fill } from "../shared/dom.js";
import { forecastFields, forecastOptions, showForecast } from "../shared/forecast-view.js";
import { field, fields, form, select, submitButton } from "../shared/forms.js";
import { card } from "../shared/parts.js";
import { modelSelect } from "../shared/specs.js";

const USUAL_HORIZON = 12;

// The first `length` values of each column.
function shortened(columns, length) {
  return Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values.slice(0, length)]));
}

// Empty rows at the end of a file are dates still to come.
function upToLastReading(series) {
  const length = series.values.findLastIndex((value) => value !== null) + 1;
  return {
    ...series,
    values: series.values.slice(0, length),
    timestamps: series.timestamps?.slice(0, length),
    covariates: shortened(series.covariates, length),
    past_covariates: shortened(series.past_covariates, length),
  };
}

async function storeModel(series, model) {
  const stored = await fetchJson("models", { series, model, name: series.id });
  location.hash = `models/${stored.id}`;
}

// `reading` has the `file` and the reader's `options`.
export function forecastingCard(visit, { file, options }, preview) {
  const result = element("div", { hidden: true });
  let parsing = null;

  async function forecast(inputs) {
    parsing ??= await fetchJson(`series/parse?${queryOf(options)}`, file);
    const index = Math.max(
      0,
      parsing.series.findIndex(({ id }) => id === inputs.series.value),
    );
    const series = upToLastReading(parsing.series[index]);
    const future = parsing.futures[index];
    if (inputs.horizon.value === "") inputs.horizon.value = future?.horizon ?? USUAL_HORIZON;
    const model = JSON.parse(inputs.model.value);
    const request = { series, model, ...forecastOptions(inputs) };
    request.future_covariates = shortened(future?.covariates ?? {}, request.horizon);
    fill(result);
    const buttons = [button("Store the model", () => storeModel(series, model))];
    await showForecast(visit, result, { path: "forecasts", request, name: series.id, readings: series, buttons });
    result.scrollIntoView({ block: "nearest" });
  }

  const [lower, upper] = preview.series[0].bounds ?? [];
  const hasFuture = preview.columns.some(({ role }) => role === "covariate");
  const [horizon, threshold] = forecastFields(
    hasFuture ? "" : USUAL_HORIZON,
    upper === undefined ? "" : lower + (upper - lower) / 5,
  );
  Object.assign(horizon.control, { required: false, placeholder: hasFuture ? "As the file has" : "" });
  const series = field(
    "Series",
    select(
      preview.series.map(({ id }) => [id, id]),
      { name: "series" },
    ),
  );
  const request = fields(series, field("Model", modelSelect()), horizon, threshold, submitButton("Forecast", ""));
  return card("Forecast it once, and store nothing", form(forecast, request), result);
}
