// What a person is told once a restriction is stored.

import { element } from "../../shared/dom.js";
import { confirmation } from "../../shared/outcome.js";
import { callout, warningList } from "../../shared/parts.js";

// `saved` is the service's answer, and `words` describe it.
export function recordedCallout(saved, words, ...more) {
  const meanwhile = saved.exclude ? "no new reading teaches the model" : "it holds the forecast down";
  const reminder = !saved.to && element("p", {}, `Give it its end once you know it. Until then ${meanwhile}.`);
  if (saved.warnings.length === 0) return confirmation(`Recorded: ${words}.`, reminder, ...more);
  return callout("warn", element("p", {}, `Recorded: ${words}.`), warningList(saved.warnings), reminder, ...more);
}
