// The models that forms offer.

import { modelName } from "./format.js";
import { select } from "./forms.js";

const USUAL_SPECS = [
  { type: "auto" },
  { type: "barma", ar: 1, ma: 1 },
  { type: "barma", ar: 2, harmonics: 2, varying_precision: {} },
  { type: "barma", ar: 1, ma: 1, seasonal_ar: 1, seasonal_ma: 1 },
  { type: "barma", ar: 1, long_memory: {} },
  { type: "ibarma", ar: 1, ma: 1 },
  { type: "karma", ar: 1, ma: 1 },
  { type: "uwarma", ar: 1, ma: 1 },
  { type: "quantile_net" },
];

// A list whose value is a spec as JSON. The `present` one, which may have options of its own, comes first.
export function modelSelect(present) {
  const isAutomatic = (spec) => spec.type === "auto" && present?.type === "auto";
  const choices = USUAL_SPECS.filter((spec) => !isAutomatic(spec)).map((spec) => [
    JSON.stringify(spec),
    modelName(spec),
  ]);
  if (present)
    choices.unshift([JSON.stringify(present), `${modelName(present)}${isAutomatic(present) ? "" : ", as now"}`]);
  return select(choices, { name: "model" });
}
