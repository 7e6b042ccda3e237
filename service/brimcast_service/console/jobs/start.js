// The jobs that start from a stored model.

import { fetchJson } from "../shared/api.js";
import { button, element } from "../shared/dom.js";
import { countField, fields, isValid, numberOrNull } from "../shared/forms.js";
import { card, folded, hint } from "../shared/parts.js";

const ARMA_TYPES = ["barma", "karma", "uwarma", "ibarma"];
const MOST_ORIGINS = 24;
// For each kind of job: its button, and the question that it answers.
const STUDIES = {
  backtest: ["Backtest", "How well would it have forecast the past?"],
  selection: ["Select a model", "Would another model do better?"],
  portmanteau: ["Bootstrap test", "Has it missed a pattern in the readings?"],
  nonlinearity: ["Nonlinearity test", "Do the readings need more than a linear model?"],
  exploration: ["Explore", "What do the readings look like?"],
};

// The options of a backtest that fits into the last third of the model's series.
export function backtestOptions(model, wantedHorizon) {
  const room = Math.max(2, Math.floor(model.series.length / 3));
  const horizon = Math.max(1, Math.min(wantedHorizon, Math.floor(room / 2)));
  const origins = Math.min(MOST_ORIGINS, room - horizon + 1);
  // Origins further apart tell more, since their forecasts overlap less.
  const step = Math.max(1, Math.min(horizon, Math.floor((room - horizon) / origins)));
  return { horizon, origins, step };
}

// The spec whose orders a selection varies: the model's own if it is an ARMA, or else a βARMA with its harmonics.
function specToSelectFrom(model) {
  if (ARMA_TYPES.includes(model.spec.type)) return model.spec;
  return { type: "barma", harmonics: model.members?.[0]?.spec.harmonics ?? 0 };
}

export class StudiesCard {
  #visit;
  #model;
  #horizon;
  #replications = countField("Replications", "", null, { required: false, placeholder: "The usual" });
  #order = countField("Largest order", "", 3);

  constructor(visit) {
    this.#visit = visit;
    const studies = Object.entries(STUDIES).map(([kind, [label, question]]) =>
      element(
        "div",
        {},
        hint(question),
        button(label, () => this.#start(kind)),
      ),
    );
    this.element = card(
      "Study the model",
      element("div", { className: "studies" }, ...studies),
      folded("Options", fields(this.#replications, this.#order)),
    );
  }

  // `horizon()` gives the steps that a backtest should forecast.
  draw(model, horizon) {
    this.#model = model;
    this.#horizon = horizon;
  }

  #optionsOf(kind) {
    if (kind === "backtest") return backtestOptions(this.#model, this.#horizon());
    if (kind === "exploration") return {};
    const replications = numberOrNull(this.#replications.control) ?? undefined;
    if (kind !== "selection") return { replications };
    const largest = numberOrNull(this.#order.control);
    // The winner is kept only if it is adopted.
    return { replications, model: specToSelectFrom(this.#model), max_ar: largest, max_ma: largest, store: false };
  }

  async #start(kind) {
    if (!isValid(this.element)) return;
    const job = await fetchJson("jobs", { kind, model_id: this.#model.id, ...this.#optionsOf(kind) });
    this.#visit.leaveFor(`#jobs/${job.id}`);
  }
}
