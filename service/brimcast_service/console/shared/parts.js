// The small pieces that pages are made of.

import { element } from "./dom.js";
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

export function warningList(warnings) {
  if (warnings.length === 0) return null;
  return element(
    "ul",
    { className: "warnings" },
    ...warnings.map((warning) => element("li", {}, inPlainWords(warning))),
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
