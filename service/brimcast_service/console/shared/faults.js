// The faults that the service finds in a feed, in words.

import { inPlainWords } from "./messages.js";

// For each fault of the readings: its name on a pill, its headline, and the code of its warning.
const OF_READINGS = {
  outage: ["No output", "There is no output where there should be.", "outage"],
  shortfall: ["Low output", "Output is lower than the weather implies.", "shortfall"],
  unit: ["Unit changed", "The readings may be in another unit.", "unit_changed"],
  counter: ["Counter", "The readings look like a counter.", "maybe_counter"],
  future: ["Dated ahead", "A reading is dated in the future.", "dated_in_future"],
};

// `fault` is an episode, or the data of its event.
export function faultWords({ reason, covariate, message }) {
  const [name, headline, code] =
    covariate == null
      ? (OF_READINGS[reason] ?? ["Suspect readings", "The readings are suspect."])
      : ["Suspect covariate", `The values of “${covariate}” are suspect.`, "covariate_suspect"];
  return { name, headline, explanation: inPlainWords({ code, message }) };
}
