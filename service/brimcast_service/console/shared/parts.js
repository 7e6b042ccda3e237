// The small pieces that pages are made of.

import { element } from "./dom.js";
import { counted } from "./format.js";
import { inPlainWords } from "./messages.js";

export function card(title, ...content) {
  return element("section", { className: "card", ariaLabel: title }, element("h2", {}, title), ...content);
}

export function hint(...content) {
  return element("p", { className: "hint" }, ...content);
}

export function actions(...buttons) {
  return element("div", { className: "actions" }, ...buttons);
}

export function folded(summary, ...content) {
  return element("details", {}, element("summary", {}, summary), ...content);
}

// Content that is made only once it is unfolded.
export function foldedUntilOpened(summary, makeContent) {
  const details = folded(summary);
  details.addEventListener("toggle", () => details.append(makeContent()), { once: true });
  return details;
}

// `tone` is "bad", "warn", "good" or "plain".
export function pill(text, tone = "plain") {
  return element("span", { className: `pill ${tone}` }, text);
}

export function callout(tone, ...content) {
  return element("div", { className: `callout ${tone}` }, ...content);
}

// The answer of a page or a card in plain words, with what it rests on.
export function verdict(tone, headline, ...details) {
  const sentences = details.filter(Boolean).join(" ");
  return callout(tone, element("p", { className: "verdict" }, headline), sentences && element("p", {}, sentences));
}

// Whether a warning is more than a note of something routine.
export function needsLook(warning) {
  return warning.severity !== "note";
}

// Those that need a look stand out, and the routine ones are folded away.
export function warningList(warnings) {
  if (warnings.length === 0) return null;
  const list = (className, listed) =>
    element("ul", { className }, ...listed.map((warning) => element("li", {}, inPlainWords(warning))));
  const urgent = warnings.filter(needsLook);
  const notes = warnings.filter((warning) => !needsLook(warning));
  return element(
    "div",
    {},
    urgent.length > 0 && list("warnings", urgent),
    notes.length > 0 && folded(counted(notes.length, "routine note"), list("warnings notes", notes)),
  );
}

export function figure(label, value, detail, tone = "") {
  return element(
    "div",
    { className: `figure ${tone}` },
    element("dt", {}, label),
    element("dd", { className: "value" }, value),
    detail && element("dd", { className: "detail" }, detail),
  );
}

// How full something is, as a bar. It repeats what the text beside it says.
export function levelBar(share) {
  const filling = element("span");
  filling.style.width = `${100 * Math.min(1, Math.max(0, share))}%`;
  return element("span", { className: "level-bar", ariaHidden: "true" }, filling);
}
