// The stored models, a page at a time.

import { fetchJson, queryOf } from "../shared/api.js";
import { link } from "../shared/dom.js";
import { localTime, modelName, stepTime } from "../shared/format.js";
import { listCard } from "../shared/lists.js";
import { hint } from "../shared/parts.js";

const CELL_MAKERS = {
  Name: (model) => link(model.name ?? model.id, `#models/${model.id}`),
  Model: (model) => modelName(model.spec),
  Readings: (model) => model.n_observations,
  "Last reading": (model) => model.series.end && stepTime(model.series.end, model.series.frequency),
  Changed: (model) => localTime(model.updated_at),
};

export async function showModels(visit) {
  const page = await fetchJson(`models?${queryOf({ detail: "brief", cursor: visit.query.get("cursor") })}`);
  const below = hint("Each asset has a model here, beside those that were stored on their own.");
  visit.show(
    "Models",
    { below },
    listCard("models", page, CELL_MAKERS, "There are no models yet. Add a file to make some."),
  );
}
