// Forecasting one series of a file, without making it an asset.

import { fetchJson, isSame, queryOf } from "../shared/api.js";
import { button, element, fill } from "../shared/dom.js";
import { forecastFields, forecastOptions, showForecast } from "../shared/forecast-view.js";
import { inUnit } from "../shared/format.js";
import { field, fields, form, long, select, submitButton, suggest, textField, textOrNull } from "../shared/forms.js";
import { writeNumber } from "../shared/numbers.js";
import { Outcome } from "../shared/outcome.js";
import { actions, card } from "../shared/parts.js";
import { modelSelect } from "../shared/specs.js";

const USUAL_HORIZON = 12;
// A larger file is most likely a fleet's, and its series are fetched only when asked for.
const MOST_ROWS_UNASKED = 100_000;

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

// A fifth of the way from the floor to the ceiling.
function usualThreshold({ bounds }) {
  return bounds && Number((bounds[0] + (bounds[1] - bounds[0]) / 5).toPrecision(4));
}

// The reader gives a series whose capacity changes as percentages of that.
function isConverted({ bounds }, { warnings }) {
  return isSame(bounds, [0, 100]) && warnings.some(({ code }) => code === "converted_to_percent");
}

// Stores this very series and model.
function storingForm(visit, { series, model }, usualName) {
  const outcome = new Outcome();
  const store = async ({ title }) => {
    const stored = await fetchJson("models", { series, model, name: textOrNull(title) });
    visit.leaveFor(`#models/${stored.id}`);
  };
  const name = long(
    textField("Name for the model", "title", usualName.slice(0, 200), { required: true, maxLength: 200 }),
  );
  const storing = form(
    (inputs) => outcome.report(() => store(inputs)),
    fields(name, submitButton("Store the model", "")),
  );
  return element("div", {}, outcome.watch(storing), outcome.element);
}

export class ForecastingCard {
  #visit;
  #draft;
  // The reader's options that `#parsed` is for, or is being fetched for.
  #options = null;
  #parsed = null;
  #reading;
  #parsing = new Outcome();
  #result = new Outcome();
  #series = select([], { onchange: () => this.#suggest() });
  #unit = textField("Unit", "", "", { maxLength: 200, oninput: () => this.#labelThreshold() });
  #form = form(
    (inputs) => this.#forecast(inputs),
    fields(
      field("Series", this.#series),
      field("Model", modelSelect()),
      ...forecastFields(USUAL_HORIZON),
      this.#unit,
      submitButton("Forecast", ""),
    ),
  );
  element = card("Forecast it once, and store nothing", this.#parsing.element, this.#result.element);

  constructor(visit, draft) {
    this.#visit = visit;
    this.#draft = draft;
    this.#result.watch(this.#form);
    this.element.hidden = true;
  }

  // For when the file is about to be read in another way. The fields keep what was typed in them.
  clear() {
    this.#options = null;
    this.#parsing.clear();
    this.#result.clear();
  }

  draw(reading) {
    const { preview, options } = reading;
    this.#reading = reading;
    this.element.hidden = !preview.can_forecast;
    if (isSame(options, this.#options)) return;
    this.clear();
    if (!preview.can_forecast) return;
    this.#options = options;
    if (preview.rows <= MOST_ROWS_UNASKED) this.#parse();
    else fill(this.#parsing.element, actions(button("Choose a series", () => this.#parse())));
  }

  #parse() {
    const ask = () => fetchJson(`series/parse?${queryOf(this.#options)}`, this.#draft.file);
    const draw = (parsed) => {
      const chosen = this.#series.value;
      this.#parsed = parsed;
      this.#series.replaceChildren(...parsed.series.map(({ id }) => element("option", { value: id }, id)));
      if (parsed.series.some(({ id }) => id === chosen)) this.#series.value = chosen;
      this.#suggest();
      return this.#form;
    };
    return this.#parsing.show(ask, draw, actions(button("Try again", () => this.#parse())));
  }

  get #chosen() {
    const index = this.#series.selectedIndex;
    return { series: this.#parsed.series[index], future: this.#parsed.futures[index] };
  }

  // The defaults are those of the chosen series, in the unit that it is forecast in.
  #suggest() {
    const { series, future } = this.#chosen;
    const { horizon, threshold } = this.#form.elements;
    const ownUnit = this.#reading.key === null ? "" : (this.#reading.asset?.unit ?? "");
    suggest(horizon, writeNumber(future?.horizon ?? USUAL_HORIZON));
    suggest(threshold, writeNumber(usualThreshold(series)));
    suggest(this.#unit.control, isConverted(series, this.#parsed) ? "% of capacity" : ownUnit);
    this.#labelThreshold();
  }

  #labelThreshold() {
    this.#form.elements.threshold.previousSibling.textContent = inUnit("Threshold", textOrNull(this.#unit.control));
  }

  async #forecast(inputs) {
    const { future } = this.#chosen;
    const series = upToLastReading(this.#chosen.series);
    const request = { series, model: JSON.parse(inputs.model.value), ...forecastOptions(inputs) };
    request.future_covariates = shortened(future?.covariates ?? {}, request.horizon);
    // A file's one series has only its column's name, such as "y".
    const name = this.#reading.key ?? series.id;
    const more = storingForm(this.#visit, request, name);
    const unit = textOrNull(this.#unit.control);
    await showForecast(this.#visit, this.#result, {
      path: "forecasts",
      request: () => request,
      name,
      unit,
      readings: series,
      more,
    });
    this.#result.element.scrollIntoView({ block: "nearest" });
  }
}
