// The forecast under other weather, drawn over the issued one.

import { sideOf } from "../fleet/status.js";
import { assetPath, fetchJson } from "../shared/api.js";
import { hasLabels, readValues, valuesField } from "../shared/covariates.js";
import { button, element, fill } from "../shared/dom.js";
import { chanceOf } from "../shared/forecast-view.js";
import { amount, chance, exact } from "../shared/format.js";
import { fields, form, numberField, submitButton } from "../shared/forms.js";
import { actions, card, folded, hint, verdict, warningList } from "../shared/parts.js";

function mean(values) {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

function comparison(asset, issued, changed) {
  const [before, after] = [issued, changed].map((forecast) => amount(mean(forecast.mean), asset.unit));
  const mainChange = before === after ? `stay at ${after}` : `be ${after}, not ${before}`;
  const risks = asset.alerts.map((alert) => {
    const side = sideOf(alert);
    const [was, is] = [issued, changed].map((forecast) =>
      forecast.risk.find(({ threshold }) => threshold === alert[side]),
    );
    if (!was || !is) return "";
    return `The chance of being ${side} ${exact(alert[side], asset.unit)} goes from ${chance(chanceOf(was, side))} to ${chance(chanceOf(is, side))}.`;
  });
  return verdict("plain", `The mean over the horizon would ${mainChange}.`, ...risks, "The chart shows both.");
}

// One covariate's fields. `read()` gives its changed values.
function editorOf(name, column, start, horizon) {
  const stored = column.slice(start, start + horizon);
  const canScale = !hasLabels(column) && stored.some((value) => value !== null);
  const scale = canScale && numberField(`Change ${name} by (%)`, "", 0, { min: -100 });
  const typed = valuesField(`${name}, a line for each step`, stored);
  const read = () => {
    const factor = canScale ? 1 + Number(scale.control.value) / 100 : 1;
    const values = readValues(name, typed.control.value, horizon, hasLabels(column));
    return values.map((value) => (typeof value === "number" ? factor * value : value));
  };
  return { name, scale, typed, read };
}

// Null for an asset whose model has no covariates. `draw(forecast)` puts a what-if on the chart, or null takes it off.
export function whatIfCard({ asset, model, rows, readings, latest }, draw) {
  const columns = { ...rows.covariates, ...rows.past_covariates };
  const names = model
    ? [...model.series.covariates, ...model.series.past_covariates].filter((name) => name in columns)
    : [];
  if (names.length === 0 || !latest) return null;
  const editors = names.map((name) => editorOf(name, columns[name], readings.values.length, asset.horizon));
  const result = element("div", { role: "status" });

  async function run() {
    const request = { future_covariates: Object.fromEntries(editors.map(({ name, read }) => [name, read()])) };
    const { forecast, warnings } = await fetchJson(`${assetPath(asset.key)}/what-if`, request);
    const isNew = (warning) => !latest.warnings.some(({ message }) => message === warning.message);
    fill(result, comparison(asset, latest.forecast, forecast), warningList(warnings.filter(isNew)));
    draw(forecast);
  }

  function clear() {
    for (const { scale } of editors) if (scale) scale.control.value = 0;
    fill(result);
    draw(null);
  }

  const scales = editors.map(({ scale }) => scale).filter(Boolean);
  const typedValues = folded(
    "Type or paste the values",
    hint("One value stands for every step."),
    fields(...editors.map(({ typed }) => typed)),
  );
  typedValues.open = scales.length < editors.length;
  const buttons = actions(submitButton("Compare"), button("Clear", clear));
  return card("What if", form(run, scales.length > 0 && fields(...scales), typedValues, buttons), result);
}
