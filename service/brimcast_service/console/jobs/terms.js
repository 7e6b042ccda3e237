// The statisticians' terms in a result, in plain words.

import { capitalise } from "../shared/format.js";

const TESTS = { delta_lin: "More than linear", delta: "Any dependence" };
// A criterion that is not here weighs the fit against the number of parameters.
const CRITERIA = {
  in_sample_mape: "fit to the readings",
  mae: "forecasts of past readings",
  rmse: "forecasts of past readings",
  rhwe: "forecasts of past readings",
  mda: "forecasts of rises and falls",
  mdv: "forecasts of rises and falls",
};

// "ljung_box" is "Ljung-Box".
export function testName(test) {
  return TESTS[test] ?? test.split("_").map(capitalise).join("-");
}

// What the best candidate has the best of.
export function criterionWords(criterion) {
  return CRITERIA[criterion] ?? "balance of fit and simplicity";
}

// How to read a job's table, with the names that its CSV uses.
export function explanationOf({ kind, result }) {
  if (kind === "backtest")
    return "The error counts both the misses and how well the intervals fitted. The CSV calls it CRPS.";
  if (kind === "portmanteau")
    return "A p-value under 0.05 means that a pattern is left. The plot and the CSV call the verdict's test Q4.";
  if (kind !== "selection") return null;
  return `The score measures each candidate's ${criterionWords(result.criterion)}.`;
}
