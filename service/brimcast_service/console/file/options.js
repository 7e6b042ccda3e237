// The reader's options in an operator's words.

import { capitalise, duration } from "../shared/format.js";

// For each role of a column: its option, and its words.
export const ROLES = {
  time: ["time_column", "Time"],
  value: ["value_column", "Readings"],
  id: ["id_column", "Asset key"],
  capacity: ["capacity_column", "Capacity"],
  covariate: ["covariate_column", "Known ahead"],
  past_covariate: ["past_covariate_column", "Known up to now"],
};
export const REPEATABLE = ["time_column", "value_column", "covariate_column", "past_covariate_column", "missing"];

const STEPS = {
  PT15M: "15-minute",
  PT30M: "half-hourly",
  PT1H: "hourly",
  P1D: "daily",
  P1W: "weekly",
  P1M: "monthly",
  business_day: "working-day",
};

function stepWords(step) {
  return STEPS[step] ?? duration(step);
}

function resamplingWords(value) {
  const [, step, isLast] = value.match(/^(.*?)(?:(_last)|_mean)?$/);
  return isLast ? `Take the last reading of each ${stepWords(step)} step` : `Take ${stepWords(step)} means`;
}

const column =
  (purpose, special = {}) =>
  (name) =>
    special[name] ?? `“${name}” holds ${purpose}`;
const oneOf = (words) => (value) => words[value] ?? value;

// For each option: the `label` of its field, what a value `means`, and any `usual` values.
export const OPTIONS = {
  time_column: { label: "the time", means: column("the time", { none: "The rows have no time" }) },
  value_column: { label: "the readings", means: column("readings", { "*": "Every column of numbers is a series" }) },
  id_column: { label: "the assets' keys", means: column("the assets' keys", { none: "It is all one series" }) },
  capacity_column: { label: "the capacity", means: column("the capacity") },
  covariate_column: { label: "a covariate", means: column("a covariate that is known ahead") },
  past_covariate_column: { label: "a covariate", means: column("a covariate that is known up to now") },
  lower: { label: "Floor", isNumber: true, means: (value) => `The floor is ${value}` },
  upper: { label: "Ceiling", isNumber: true, means: (value) => `The ceiling is ${value}` },
  missing: { label: "Marker of a missing reading", means: (value) => `“${value}” marks a missing reading` },
  timezone: { label: "Time zone", placeholder: "Europe/Oslo", means: (value) => `Times are in ${value}` },
  sheet: { label: "Sheet", means: (value) => `Read “${value}”` },
  encoding: { label: "Encoding", placeholder: "cp1250", means: (value) => `The text is ${value}` },
  frequency: { label: "Steps", usual: Object.keys(STEPS), means: (value) => `${capitalise(stepWords(value))} steps` },
  resample: {
    label: "Resample",
    usual: ["PT15M", "hourly", "daily", "weekly", "dekad", "monthly", "weekly_last", "monthly_last"],
    means: resamplingWords,
  },
  day_first: {
    label: "Dates",
    usual: ["true", "false"],
    means: oneOf({ true: "The day comes first", false: "The month comes first" }),
  },
  decimal: {
    label: "Decimals",
    usual: ["point", "comma"],
    means: oneOf({ point: "Decimal point: 1.5", comma: "Decimal comma: 1,5" }),
  },
  duplicates: {
    label: "Repeated times",
    usual: ["last", "first", "mean"],
    means: oneOf({ last: "Keep the last of each", first: "Keep the first of each", mean: "Take their mean" }),
  },
  mixed_units: {
    label: "Mixed units",
    usual: ["percent", "fraction", "keep"],
    means: oneOf({
      percent: "Make them all percentages",
      fraction: "Make them all fractions",
      keep: "Keep them as they are",
    }),
  },
  clock: {
    label: "Daily cycle",
    usual: ["elapsed", "wall"],
    means: oneOf({ elapsed: "It follows the sun", wall: "It follows the wall clock" }),
  },
};

// The console holds options as a list of texts for each name. These are the ones that an asset keeps.
export function keptOptions(asset) {
  return Object.fromEntries(
    Object.entries(asset?.file_options ?? {}).map(([name, kept]) => [name, [kept].flat().map(String)]),
  );
}

// The reverse, for the asset's settings. Its bounds are a setting of their own.
export function optionsToKeep(options) {
  const asSetting = (name, values) => {
    if (REPEATABLE.includes(name)) return values;
    return name === "day_first" ? values[0] === "true" : values[0];
  };
  const names = Object.keys(options).filter((name) => options[name].length > 0 && !["lower", "upper"].includes(name));
  return names.length > 0
    ? Object.fromEntries(names.sort().map((name) => [name, asSetting(name, options[name])]))
    : null;
}

// Each value of each option, with its `words`.
export function optionWords(options) {
  const wordsOf = (option, value) =>
    OPTIONS[option]?.means(value) ?? `${capitalise(option.replaceAll("_", " "))}: ${value}`;
  return Object.entries(options).flatMap(([option, values]) =>
    values.map((value) => ({ option, value, words: wordsOf(option, value) })),
  );
}

export function isColumnOption(option) {
  return option.endsWith("_column");
}
