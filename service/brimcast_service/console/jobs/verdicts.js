// What a finished job found, in plain words.

import { amount, counted, modelName, percent } from "../shared/format.js";
import { verdict } from "../shared/parts.js";
import { criterionWords } from "./terms.js";

const SIGNIFICANCE = 0.05;
const BASELINES = { naive: "repeating the last reading", seasonal_naive: "repeating the last season" };

function pValue(value) {
  return value < 0.001 ? "p < 0.001" : `p = ${value.toFixed(3)}`;
}

function byError(models) {
  return models
    .filter(({ overall }) => overall.crps !== null)
    .toSorted((one, other) => one.overall.crps - other.overall.crps);
}

// The best of a backtest's models, and the better of its two baselines.
export function bestOf({ models }) {
  return {
    best: byError(models.filter(({ spec }) => spec))[0],
    baseline: byError(models.filter(({ spec }) => !spec))[0],
  };
}

function backtest(result, unit) {
  const { best, baseline } = bestOf(result);
  if (!best) return verdict("bad", "No model could forecast from these origins.");
  const coverage = best.overall.coverage[0];
  const basis = `That is over ${counted(result.origins.length, "forecast")} made afresh from past points, so it may differ from the scores of those that were issued.`;
  const intervals = coverage && `Its ${coverage.level}% interval held ${percent(coverage.share)} of the readings.`;
  const name =
    result.models.filter(({ spec }) => spec).length > 1 ? `The best model, ${modelName(best.spec)},` : "The model";
  if (!baseline)
    return verdict("plain", `${name} has an error of ${amount(best.overall.crps, unit)}.`, basis, intervals);
  if (best.overall.crps >= baseline.overall.crps)
    return verdict("warn", `${name} did no better than ${BASELINES[baseline.name]}.`, basis, intervals);
  const gain = percent(1 - best.overall.crps / baseline.overall.crps);
  return verdict("good", `${name} had ${gain} less error than ${BASELINES[baseline.name]}.`, basis, intervals);
}

// A test with too few replications cannot reject, so it gives no all-clear.
function tooFewReplications({ warnings, replications }) {
  if (!warnings.some(({ code }) => code === "too_few_replications")) return null;
  const headline = `With ${counted(replications, "replication")}, this test could not have found anything.`;
  return verdict("warn", headline, "Run it again with more, or with the usual number.");
}

export function pValueOf(test) {
  return test.bootstrap_p_value ?? test.p_value;
}

// One test, chosen beforehand. The smallest of many p-values would cry wolf.
export function decidingTest({ tests }) {
  const usable = tests.filter((test) => pValueOf(test) !== null);
  return usable.findLast((one) => one.test === "q4") ?? usable.at(-1);
}

function portmanteau(result) {
  const test = decidingTest(result);
  if (!test) return verdict("plain", "No test could be worked out at these lags.");
  const basis = `The test compared each error with the ${test.lags} before it (${pValue(pValueOf(test))}).`;
  if (pValueOf(test) < SIGNIFICANCE)
    return verdict(
      "warn",
      "A pattern is left: each error says something of the next ones.",
      basis,
      "A model with more lags or a season may do better.",
    );
  return tooFewReplications(result) ?? verdict("good", "No pattern is left that the test can find.", basis);
}

function selection({ selected, candidates, criterion }) {
  if (!selected) return verdict("bad", `None of the ${counted(candidates.length, "candidate")} could be fitted.`);
  const isFirst = JSON.stringify(selected.spec) === JSON.stringify(candidates[0].spec);
  const among = isFirst ? "" : ", among those that leave no pattern in their errors";
  const why = `It has the best ${criterionWords(criterion)}${among}.`;
  return verdict(
    "plain",
    `${modelName(selected.spec)} is the best of ${counted(candidates.length, "candidate")}.`,
    why,
  );
}

function nonlinearity(result) {
  const { tests, replications } = result;
  const chances = tests
    .filter(({ test, p_value: value }) => test === "delta_lin" && value !== null)
    .map((test) => test.p_value);
  if (chances.length === 0) return verdict("plain", "The test of linearity could not be worked out.");
  const smallest = Math.min(...chances);
  const basis = `The smallest of ${counted(chances.length, "p-value")} is ${smallest.toFixed(3)}, from ${counted(replications, "replication")}.`;
  if (smallest < SIGNIFICANCE / chances.length)
    return verdict("warn", "A linear model does not explain these readings.", basis);
  const tooFew = tooFewReplications(result);
  if (tooFew) return tooFew;
  if (smallest < SIGNIFICANCE)
    return verdict(
      "plain",
      "There is a hint of nonlinearity, but no more than so many tests may give by chance.",
      basis,
    );
  return verdict("good", "There is no sign that a linear model falls short.", basis);
}

function elimination({ kept, removed }) {
  const headline = `${kept.length} of ${counted(kept.length + removed.length, "covariate")} help to explain the readings.`;
  return verdict("plain", headline, kept.length > 0 && `They are ${kept.join(", ")}.`);
}

function exploration({ summary, correlogram }, unit) {
  const memory =
    correlogram && `The correlation of each reading with the one before is ${correlogram.acf[0].toFixed(2)}.`;
  if (!summary) return verdict("plain", "The plots are ready.", memory);
  const headline = `Half of the readings lie between ${amount(summary.lower_quartile)} and ${amount(summary.upper_quartile, unit)}.`;
  return verdict(
    "plain",
    headline,
    `All ${summary.count.toLocaleString()} lie between ${amount(summary.minimum)} and ${amount(summary.maximum, unit)}.`,
    memory,
  );
}

function fleet({ total, succeeded, failed }) {
  if (total === 0) return verdict("good", "There was nothing to do.");
  if (failed === 0) return verdict("good", total === 1 ? "It succeeded." : `All ${total.toLocaleString()} succeeded.`);
  return verdict(
    "bad",
    `${failed.toLocaleString()} of ${total.toLocaleString()} failed.`,
    succeeded > 0 && "The others succeeded.",
  );
}

const VERDICTS = { backtest, portmanteau, selection, nonlinearity, elimination, exploration };

export function verdictOf({ kind, result }, unit) {
  return "outcomes" in result ? fleet(result) : VERDICTS[kind](result, unit);
}
