// Sending readings, typed or in a file. They are tried first, and whatever looks wrong is asked about.

import { element } from "./dom.js";
import { counted } from "./format.js";
import { inPlainWords } from "./messages.js";
import { confirmation, failure } from "./outcome.js";
import { callout, needsLook, warningList } from "./parts.js";

const CONFLICT = "conflicting_observation";
// The user has asked for this by emptying a field.
const INTENDED = "readings_withdrawn";

function doubtsOf({ warnings }) {
  return warnings.filter((warning) => needsLook(warning) && warning.code !== INTENDED);
}

function isChanged({ added, corrected }) {
  return added + corrected > 0;
}

// The service counts these among the corrected ones, and gives their number only at the start of its warning.
function withdrawnOf({ warnings }) {
  return parseInt(warnings.find(({ code }) => code === INTENDED)?.message ?? "0");
}

// What is wrong with each entry: in sentences for one, and as a list for several.
function troubles(outcomes) {
  const notices = (outcome) => (outcome.error ? [outcome.error] : doubtsOf(outcome));
  const words = (outcome) => notices(outcome).map(inPlainWords).join(" ");
  const troubled = outcomes.filter((outcome) => notices(outcome).length > 0);
  if (troubled.length === 0) return null;
  if (outcomes.length === 1) return element("p", {}, words(troubled[0]));
  const item = (outcome) =>
    element("li", {}, element("strong", {}, outcome.asset, outcome.error ? " is refused. " : ". "), words(outcome));
  return element("ul", { className: "troubles", tabIndex: 0, ariaLabel: "What is wrong" }, ...troubled.map(item));
}

// Such as "12 readings added, 1 reading corrected, in 2 assets. 54 series were stored already."
function summary({ outcomes, job_id: jobId }, noun) {
  const total = (countOf) => outcomes.reduce((sum, outcome) => sum + countOf(outcome), 0);
  const withdrawn = total(withdrawnOf);
  const counts = { added: total((one) => one.added), corrected: total((one) => one.corrected) - withdrawn, withdrawn };
  const changed = outcomes.filter(isChanged).length;
  const refused = outcomes.filter(({ error }) => error).length;
  const same = outcomes.length - changed - refused;
  const changes = [
    ...Object.entries(counts).map(([verb, count]) => count > 0 && `${counted(count, noun)} ${verb}`),
    changed > 0 && outcomes.length > 1 && `in ${counted(changed, "asset")}`,
  ].filter(Boolean);
  const noChange = jobId ? "No reading is new, but the covariates or capacities are" : "Nothing has changed";
  return [
    `${changes.join(", ") || noChange}.`,
    same > 0 && `The readings${outcomes.length > 1 ? ` of ${counted(same, "asset")}` : ""} were stored already.`,
    refused > 0 && `${counted(refused, "series was", "series were")} refused.`,
  ]
    .filter(Boolean)
    .join(" ");
}

// Resolves to the callout that `outcome` should report. The delivery has:
//   `subject`, which names the readings, and `isOneReading` if that is all there is;
//   `hasCovariates` if rows may hold only those, since the service counts them with the readings;
//   any `doubts` of its own, as warnings;
//   `post({dryRun, correction})`, which sends the same readings each time;
//   `onStored(answer)`, which may resolve to more for the callout.
export async function deliver(outcome, delivery, correction = false) {
  const trial = await delivery.post({ dryRun: true, correction });
  const { outcomes } = trial;
  const lacking = [...trial.warnings.filter(({ code }) => code === "kept_column_missing"), ...(delivery.doubts ?? [])];
  const refused = outcomes.filter(({ error }) => error);
  const isDoubtful = lacking.length > 0 || outcomes.some((one) => doubtsOf(one).length > 0);
  if (refused.length === 0 && !isDoubtful) return store(delivery, correction);

  const answers = {};
  if (refused.some(({ error }) => error.code === CONFLICT)) {
    answers[delivery.isOneReading ? "Replace it" : "Replace the stored readings"] = () =>
      deliver(outcome, delivery, true);
  }
  if (refused.length === 0) answers["Store it anyway"] = () => store(delivery, correction);
  else if (refused.length < outcomes.length) answers["Store the others"] = () => store(delivery, correction);
  const details = [troubles(outcomes), warningList(lacking)];
  if (Object.keys(answers).length === 0) return failure(`Not stored: ${delivery.subject}.`, ...details);
  return outcome.question(`Not stored yet: ${delivery.subject}.`, details, answers);
}

async function store(delivery, correction) {
  const answer = await delivery.post({ dryRun: false, correction });
  const { outcomes } = answer;
  if (outcomes.every(({ error }) => error)) return failure(`Not stored: ${delivery.subject}.`, troubles(outcomes));
  const more = await delivery.onStored(answer);
  const details = troubles(outcomes);
  const words = `${delivery.subject}: ${summary(answer, delivery.hasCovariates ? "row" : "reading")}`;
  return details ? callout("warn", element("p", {}, words), details, more) : confirmation(words, more);
}
