// The forecast under other weather, drawn over the issued one.

import { sideOf } from "../fleet/status.js";
import { fetchJson, isSame } from "../shared/api.js";
import { assetPath } from "../shared/assets.js";
import { hasLabels, readValues, valuesField, writeValues } from "../shared/covariates.js";
import { button, element, fill } from "../shared/dom.js";
import { chanceOf } from "../shared/forecast-view.js";
import { amount, chance, exact } from "../shared/format.js";
import { fields, form, isTouched, numberField, numberOrNull, submitButton, suggest } from "../shared/forms.js";
import { Outcome } from "../shared/outcome.js";
import { actions, callout, card, folded, hint, verdict, warningList } from "../shared/parts.js";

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

// One covariate's fields. `stored` has its values over the horizon.
class Editor {
  #hasLabels;

  constructor(name, { stored, isOfLabels, canScale }) {
    this.name = name;
    this.#hasLabels = isOfLabels;
    this.scale = canScale && numberField(`Change ${name} by (%)`, "", 0, { min: -100 });
    this.typed = valuesField(`${name}, a line for each step`, stored);
  }

  read(horizon) {
    const factor = this.scale ? 1 + numberOrNull(this.scale.control) / 100 : 1;
    const values = readValues(this.name, this.typed.control.value, horizon, this.#hasLabels);
    return values.map((value) => (typeof value === "number" ? factor * value : value));
  }
}

// The future of each covariate that the model uses, by name.
function futuresOf({ horizon }, { model, rows, readings }) {
  const columns = { ...rows.covariates, ...rows.past_covariates };
  const names = model ? [...model.series.covariates, ...model.series.past_covariates] : [];
  const futureOf = (column) => {
    const stored = column.slice(readings.values.length, readings.values.length + horizon);
    const isOfLabels = hasLabels(column);
    return { stored, isOfLabels, canScale: !isOfLabels && stored.some((value) => value !== null) };
  };
  return new Map(names.filter((name) => name in columns).map((name) => [name, futureOf(columns[name])]));
}

// It is hidden for an asset whose model has no covariates.
export class WhatIfCard {
  #drawOnChart;
  #asset;
  #latest = null;
  #editors = [];
  // What the editors were made for.
  #kinds = null;
  #fields = element("div");
  #outcome = new Outcome(() => this.#drawOnChart(null));
  #form = form(
    () => this.#compare(),
    this.#fields,
    actions(
      submitButton("Compare"),
      button("Clear", () => this.#form.reset()),
    ),
  );
  element = card("What if", this.#outcome.watch(this.#form), this.#outcome.element);

  // `drawOnChart(forecast)` puts a what-if on the chart, or null takes it off.
  constructor(drawOnChart) {
    this.#drawOnChart = drawOnChart;
  }

  draw(asset, loaded) {
    const futures = futuresOf(asset, loaded);
    const kinds = [...futures].map(([name, { isOfLabels, canScale }]) => [name, isOfLabels, canScale]);
    if (!isSame(kinds, this.#kinds)) this.#makeEditors(futures);
    for (const { name, typed } of this.#editors) suggest(typed.control, writeValues(futures.get(name).stored));
    if (this.#latest && this.#latest.id !== loaded.latest?.id) this.#outdate();
    this.#kinds = kinds;
    this.#asset = asset;
    this.#latest = loaded.latest;
    this.element.hidden = futures.size === 0 || !loaded.latest;
  }

  // A new editor takes over what was typed in the one before it.
  #makeEditors(futures) {
    const earlier = new Map(this.#editors.map((editor) => [editor.name, editor]));
    this.#editors = [...futures].map(([name, future]) => new Editor(name, future));
    for (const editor of this.#editors) {
      const before = earlier.get(editor.name);
      if (before) Object.assign(editor, { typed: before.typed, scale: editor.scale && (before.scale || editor.scale) });
    }
    const scales = this.#editors.map(({ scale }) => scale).filter(Boolean);
    const typedValues = folded(
      "Type or paste the values",
      hint("One value stands for every step."),
      fields(...this.#editors.map(({ typed }) => typed)),
    );
    typedValues.open = scales.length < this.#editors.length;
    fill(this.#fields, scales.length > 0 && fields(...scales), typedValues);
  }

  // A comparison is with one issued forecast, and goes with it.
  #outdate() {
    this.#outcome.clear();
    if (![...this.#fields.querySelectorAll("input, textarea")].some(isTouched)) return;
    const words = "A new forecast has been issued. Check that your values fit its steps, and compare again.";
    fill(this.#outcome.element, callout("plain", element("p", {}, words)));
  }

  #compare() {
    const [asset, latest] = [this.#asset, this.#latest];
    const ask = async () => {
      const futures = this.#editors.map((editor) => [editor.name, editor.read(asset.horizon)]);
      return fetchJson(`${assetPath(asset.key)}/what-if`, { future_covariates: Object.fromEntries(futures) });
    };
    return this.#outcome.show(ask, ({ origin, forecast, warnings }) => {
      if (origin !== latest.origin) throw new Error("A newer reading has come. Compare again once its forecast shows.");
      this.#drawOnChart(forecast);
      const isNew = (warning) => !latest.warnings.some(({ message }) => message === warning.message);
      return [comparison(asset, latest.forecast, forecast), warningList(warnings.filter(isNew))];
    });
  }
}
