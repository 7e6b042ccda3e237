// A model's estimates and residuals, for the statistician.

import { queryOf } from "../shared/api.js";
import { csvName, downloadButton, plotImage } from "../shared/downloads.js";
import { counted, localTime, modelName, percent } from "../shared/format.js";
import { actions, card, folded, hint } from "../shared/parts.js";
import { columnsOf, table } from "../shared/table.js";

function describeMember(spec) {
  if (spec.type === "quantile_net") return "Quantile network on the covariates and the calendar";
  const description = `${spec.type === "linear" ? "Linear" : modelName(spec)}, ${spec.link} scale`;
  return spec.unit_root ? `${description}, wandering level` : description;
}

function estimates(model) {
  if (model.members) {
    const columns = columnsOf(model.members, {
      Member: ({ spec }) => describeMember(spec),
      Weight: ({ weight }) => percent(weight),
    });
    return folded("The members of the ensemble", table("Members", columns));
  }
  const columns = columnsOf(model.parameters, {
    Parameter: (parameter) => parameter.name,
    Estimate: (parameter) => parameter.estimate,
    "Std. error": (parameter) => parameter.std_error,
    "p-value": (parameter) => parameter.p_value,
  });
  return folded("The parameters", table("Parameters", columns));
}

export function describeModel(model) {
  return `${modelName(model.spec)}, on ${counted(model.n_observations, "reading")}. Version ${model.version}, changed ${localTime(model.updated_at)}.`;
}

export function diagnosticsCard(model, unit) {
  const pathOf = (part, format) => `models/${model.id}/${part}?${queryOf({ version: model.version, format })}`;
  return card(
    "Diagnostics",
    hint(describeModel(model)),
    plotImage("The readings and their one-step predictions", pathOf("plots/fitted")),
    plotImage("Residuals, their autocorrelations and the tests for a pattern in them", pathOf("plots/diagnostics")),
    model.spec.varying_precision && plotImage("The precision at each step", pathOf("plots/precision")),
    model.spec.type === "aar" && plotImage("The smooth term of each lag", pathOf("plots/smooths")),
    estimates(model),
    actions(downloadButton(csvName("diagnostics", unit), pathOf("diagnostics", "csv"))),
  );
}
