// The service's messages, without the advice that only a program could follow.

const SENTENCE_END = /(?<=[.?]) (?=[A-Z])/;
// A JSON field, a null, a query option or a route.
const FOR_PROGRAMS = /"[a-z_]+"|\bnull\b|\b[a-z_]+=|\/v1\//;
// What to do in the console instead, by the message's code.
const ADVICE = {
  out_of_bounds: "Check the number, and the floor and the ceiling in the settings.",
  future_covariates_missing: "Add a file with a newer weather forecast to narrow them.",
};

export function inPlainWords({ code, message }) {
  const [cause, ...others] = message.split(SENTENCE_END);
  const kept = others.filter((sentence) => !FOR_PROGRAMS.test(sentence));
  const advice = kept.length < others.length ? ADVICE[code] : undefined;
  return [cause, ...kept, advice].filter(Boolean).join(" ");
}
