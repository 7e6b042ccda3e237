// The forecast under other weather or with something held back, drawn over the issued one.

import { isPlant } from "../fleet/status.js";
import { fetchJson, isSame } from "../shared/api.js";
import { assetPath } from "../shared/assets.js";
import { hasLabels, readValues, valuesField, writeValues } from "../shared/covariates.js";
import { button, element, fill } from "../shared/dom.js";
import { inUnit } from "../shared/format.js";
import { fields, form, isTouched, long, numberField, numberOrNull, submitButton, suggest } from "../shared/forms.js";
import { Outcome } from "../shared/outcome.js";
import { actions, callout, card, folded, hint } from "../shared/parts.js";
import { comparison } from "./comparison.js";
import { heldBack } from "./holding-back.js";

// One covariate's fields. `stored` has its values over the horizon.
class Editor {
  #hasLabels;

  constructor(name, { stored, isOfLabels, canScale }) {
    this.name = name;
    this.#hasLabels = isOfLabels;
    this.scale = canScale && numberField(`Change ${name} by (%)`, "", 0, { min: -100 });
    this.typed = valuesField(`${name}, a line for each step`, stored);
  }

  get isTouched() {
    return isTouched(this.typed.control) || (this.scale && isTouched(this.scale.control));
  }

  read(horizon) {
    const factor = this.scale ? 1 + numberOrNull(this.scale.control) / 100 : 1;
    const values = readValues(this.name, this.typed.control.value, horizon, this.#hasLabels);
    return values.map((value) => (typeof value === "number" ? factor * value : value));
  }
}

// The future of each covariate that the model uses, by name. A delivery makes the forecast longer than the horizon.
function futuresOf({ model, rows, readings, latest }) {
  const horizon = latest?.forecast.median.length ?? 0;
  const columns = { ...rows.covariates, ...rows.past_covariates };
  const names = model ? [...model.series.covariates, ...model.series.past_covariates] : [];
  const futureOf = (column) => {
    const stored = column.slice(readings.values.length, readings.values.length + horizon);
    const isOfLabels = hasLabels(column);
    return { stored, isOfLabels, canScale: !isOfLabels && stored.some((value) => value !== null) };
  };
  return new Map(names.filter((name) => name in columns).map((name) => [name, futureOf(columns[name])]));
}

// It is hidden for a plant whose model has no covariates.
export class WhatIfCard {
  #drawOnChart;
  #asset;
  #latest = null;
  #editors = [];
  // What the editors were made for.
  #kinds = null;
  #eachDay = numberField("Hold back each day", "", null);
  #holding = element(
    "div",
    {},
    fields(long(this.#eachDay)),
    hint("It stays in the store, and builds up. A negative amount releases more."),
  );
  #fields = element("div");
  #outcome = new Outcome(() => this.#drawOnChart(null));
  #form = form(
    () => this.#compare(),
    this.#holding,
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
    const futures = futuresOf(loaded);
    const kinds = [...futures].map(([name, { isOfLabels, canScale }]) => [name, isOfLabels, canScale]);
    if (!isSame(kinds, this.#kinds)) this.#makeEditors(futures);
    for (const { name, typed } of this.#editors) suggest(typed.control, writeValues(futures.get(name).stored));
    if (this.#latest && this.#latest.id !== loaded.latest?.id) this.#outdate();
    this.#kinds = kinds;
    this.#asset = asset;
    this.#latest = loaded.latest;
    this.#eachDay.firstChild.textContent = inUnit("Hold back each day", asset.unit);
    this.#holding.hidden = isPlant(asset);
    this.element.hidden = (futures.size === 0 && isPlant(asset)) || !loaded.latest;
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
    fill(this.#fields, scales.length > 0 && fields(...scales), futures.size > 0 && typedValues);
  }

  // A comparison is with one issued forecast, and goes with it.
  #outdate() {
    this.#outcome.clear();
    if (![...this.#form.querySelectorAll("input, textarea")].some(isTouched)) return;
    const words = "A new forecast has been issued. Check that your values fit its steps, and compare again.";
    fill(this.#outcome.element, callout("plain", element("p", {}, words)));
  }

  #compare() {
    const [asset, latest] = [this.#asset, this.#latest];
    const horizon = latest.forecast.median.length;
    const eachDay = this.#holding.hidden ? null : numberOrNull(this.#eachDay.control);
    const held = eachDay ? heldBack(eachDay, latest) : null;
    const ask = async () => {
      const futures = this.#editors
        .filter((editor) => editor.isTouched)
        .map((editor) => [editor.name, editor.read(horizon)]);
      const request = { horizon, extra_inflow: held?.inflow, future_covariates: Object.fromEntries(futures) };
      return fetchJson(`${assetPath(asset.key)}/what-if`, request);
    };
    return this.#outcome.show(ask, (whatIf) => {
      if (whatIf.origin !== latest.origin)
        throw new Error("A newer reading has come. Compare again once its forecast shows.");
      this.#drawOnChart(whatIf.forecast);
      return comparison(asset, latest, whatIf, held);
    });
  }
}
