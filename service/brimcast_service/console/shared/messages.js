// The service's errors and warnings in a person's words. Its own messages also advise programs, of fields and routes.

import { duration, stepFitting, stepTime } from "./format.js";

// The whole of what to say, by code.
const WORDS = {
  key_required: "This service needs an API key.",
  invalid_key: "The service no longer knows your key. Give another.",
  read_only_key: "Your key can read and forecast, but not change anything. This needs a key that may write.",
  settings_changed: "Someone else has changed this asset's settings meanwhile, so nothing was stored.",
  model_changed: "Someone else has changed this model meanwhile, so nothing was stored.",
  job_not_found: "There is no such job. Finished jobs are removed after a while.",
  model_not_found: "There is no such model. It may have been deleted.",
  invalid_cursor: "This page of the list is no longer there.",
  internal_error: "The service failed. Its log has the details.",
  none_passed: "Every candidate leaves a pattern in its errors, so the one with the best score was taken.",
};
const SIZE_ADVICE = "Give each one's size as its weight, such as 9 for a lake of 900 hm³, and the unit of their sum.";
// What to do in the console, in place of the advice for programs.
const ADVICE = {
  out_of_bounds: "Check the number, and the floor and the ceiling in the settings.",
  outside_bounds: "Check the number, and the floor and the ceiling in the settings.",
  maybe_fractions: "Check the unit, and the floor and the ceiling.",
  future_covariates_missing: "Add a file with a newer weather forecast to narrow them.",
  irregular_timestamps: "Correct the time, or choose a finer step in the settings.",
  frequency_needed: "Choose the step in the settings.",
  improbable_reading: "If it is faulty, correct or withdraw it.",
  recent_jump: "If a reading is faulty, correct or withdraw it.",
  unit_changed: "If so, mend the feed, and add those readings again to replace them.",
  dated_in_future: "Correct its date, or choose the time zone in the settings.",
  maybe_older_run: "If so, add the newer run again.",
  rows_between_steps: "To keep them, choose a finer step in the settings.",
  restriction_on_store: "If it is a store, remove them, or exclude those readings instead.",
  delivery_out_of_reach: "Add newer readings.",
  gate_in_utc: "Choose the time zone in the settings.",
  weights_needed: SIZE_ADVICE,
  sum_of_percentages: SIZE_ADVICE,
  member_missing: "Make it, or take it out of the members in the settings.",
  too_few_replications: "Run it again with more replications.",
};
// The console's names for the API's fields.
const FIELDS = {
  bounds: "floor and ceiling",
  horizon: "steps ahead",
  extra_inflow: "hold back",
  gate: "daily gate",
  days: "days due",
  points: "curve",
  frequency: "step",
  timezone: "time zone",
  timestamps: "time",
  values: "reading",
  thresholds: "threshold",
  issued_at: "time of issue",
  tag: "tags",
  max_ar: "largest order",
  max_ma: "largest order",
};

const SENTENCE_END = /(?<=[.?]) (?=[A-Z])/;
// The service quotes users' names so.
const QUOTED_NAME = /((?<!\w)'[^']*'(?!\w))/;
// A JSON field, a null, a query option, a route, a header or a setting of the server.
const FOR_PROGRAMS = /"[a-z_]+"|\bnull\b|\b[a-z_]+=|\/v1\/|\/docs\b|\b(JSON|curl|PATCH|PUT|If-Match)\b/;
const ISO_DURATION = /\bPT?\d+[YMWDHS]\b/g;
const ISO_TIME = /\b\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d)?(Z|[+-]\d\d:\d\d)?/g;

function fieldWords(name) {
  return FIELDS[name] ?? name.replaceAll("_", " ");
}

// A restriction's reason is quoted in messages, and may only look like a time.
function timeWords(text, step) {
  return Number.isNaN(Date.parse(text)) ? text : stepTime(text, step);
}

function reworded(sentence) {
  const step = stepFitting(sentence.match(ISO_TIME) ?? []);
  const reword = (text) =>
    text
      .replace(ISO_DURATION, duration)
      .replace(ISO_TIME, (time) => timeWords(time, step))
      .replace(/"([a-z_]+)"/g, (_, name) => `“${fieldWords(name)}”`);
  return sentence
    .split(QUOTED_NAME)
    .map((part, index) => (index % 2 === 1 ? part : reword(part)))
    .join("");
}

function faultWords({ pointer, detail }) {
  const name = pointer.split("/").findLast((part) => /^[a-z]/.test(part));
  return `${name ? `Check “${fieldWords(name)}”. ` : ""}${inPlainWords({ message: detail })}`;
}

// `errors` are the faults in a request's fields.
export function inPlainWords({ code, message = "The service refused this.", errors = [] }) {
  if (Object.hasOwn(WORDS, code)) return WORDS[code];
  if (code === "invalid_request" && errors.length > 0) return [...new Set(errors.map(faultWords))].join(" ");
  const [cause, ...others] = message.split(SENTENCE_END);
  const kept = others.filter((sentence) => !FOR_PROGRAMS.test(sentence));
  const advice = kept.length < others.length ? ADVICE[code] : undefined;
  return [...[cause, ...kept].map(reworded), advice].filter(Boolean).join(" ");
}
