// The jobs that start from a stored model.

import { fetchJson } from "../shared/api.js";
import { button, element } from "../shared/dom.js";
import { countField, fields } from "../shared/forms.js";
import { card, folded, hint } from "../shared/parts.js";

const ARMA_TYPES = ["barma", "karma", "uwarma", "ibarma"];
const MOST_ORIGINS = 24;
// This leaves room for " (selected)" within the limit on a model's name.
const LONGEST_NAME_KEPT = 180;
// For each kind of job: its button, and the question that it answers.
const STUDIES = {
  backtest: ["Backtest", "How well would it have forecast the past?"],
  selection: ["Select a model", "Would another model do better?"],
  portmanteau: ["Bootstrap test", "Has it missed a pattern in the readings?"],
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

// `horizon()` gives the steps that a backtest should forecast.
export function studiesCard(model, horizon) {
  const replications = countField("Replications", "", "", { required: false, placeholder: "The usual" });
  const order = countField("Largest order", "", 3);

  function optionsOf(kind) {
    const resampling = replications.control.value === "" ? {} : { replications: Number(replications.control.value) };
    if (kind === "portmanteau") return resampling;
    if (kind === "backtest") return backtestOptions(model, horizon());
    if (kind === "exploration") return {};
    const largest = Number(order.control.value);
    const name = model.name && `${model.name.slice(0, LONGEST_NAME_KEPT)} (selected)`;
    return { ...resampling, model: specToSelectFrom(model), max_ar: largest, max_ma: largest, name };
  }

  async function start(kind) {
    const job = await fetchJson("jobs", { kind, model_id: model.id, ...optionsOf(kind) });
    location.hash = `jobs/${job.id}`;
  }

  const studies = Object.entries(STUDIES).map(([kind, [label, question]]) =>
    element(
      "div",
      {},
      hint(question),
      button(label, () => start(kind)),
    ),
  );
  return card(
    "Study the model",
    element("div", { className: "studies" }, ...studies),
    folded("Options", fields(replications, order)),
  );
}
