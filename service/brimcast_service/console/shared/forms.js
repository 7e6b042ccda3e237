// Labelled fields, and reading them.

import { element, handler } from "./dom.js";
import { readNumber, writeNumber } from "./numbers.js";

// `onSubmit` gets the form's controls, once every number in them can be read.
export function form(onSubmit, ...content) {
  const onsubmit = handler(({ target }) => isValid(target) && onSubmit(target.elements));
  return element("form", { onsubmit, noValidate: true }, ...content);
}

// Points out the first field in the container that is wrong, if any, and unfolds it.
export function isValid(container) {
  for (const input of container.querySelectorAll("input, select, textarea")) {
    if (input.closest("[hidden]")) continue;
    input.setCustomValidity(input.findFault?.() ?? "");
    if (input.checkValidity()) continue;
    input.closest("details")?.setAttribute("open", "");
    input.addEventListener("input", () => input.setCustomValidity(""), { once: true });
    return input.reportValidity();
  }
  return true;
}

export function fields(...content) {
  return element("div", { className: "fields" }, ...content);
}

export function field(label, control) {
  return element("label", { className: "field" }, element("span", {}, label), control);
}

// The field, twice as wide.
export function long(labelled) {
  labelled.classList.add("long");
  return labelled;
}

export function textField(label, name, value = "", properties = {}) {
  return field(label, element("input", { name, defaultValue: value ?? "", autocomplete: "off", ...properties }));
}

function numberFault(text, { min = -Infinity, max = Infinity, isWhole = false }) {
  try {
    const value = readNumber(text);
    if (value === null) return "";
    if (isWhole && !Number.isInteger(value)) return "Give a whole number.";
    if (value < min) return `Give at least ${writeNumber(min)}.`;
    return value > max ? `Give at most ${writeNumber(max)}.` : "";
  } catch (error) {
    return error.message;
  }
}

export function numberInput(value, { min, max, isWhole, ...properties } = {}) {
  // A phone's keypad for decimals has no minus sign.
  const inputMode = min >= 0 ? "decimal" : "text";
  const input = element("input", { defaultValue: writeNumber(value), autocomplete: "off", inputMode, ...properties });
  input.findFault = () => numberFault(input.value, { min, max, isWhole });
  return input;
}

export function numberField(label, name, value, properties = {}) {
  return field(label, numberInput(value, { name, ...properties }));
}

export function countField(label, name, value, properties = {}) {
  return numberField(label, name, value, { min: 1, isWhole: true, required: true, ...properties });
}

// `choices` are pairs of a value and its words.
export function select(choices, properties = {}) {
  return element("select", properties, ...choices.map(([value, words]) => element("option", { value }, words)));
}

// Gives a list other choices, of which the first is then chosen.
export function offer(list, choices) {
  list.replaceChildren(...select(choices).children);
  list.selectedIndex = 0;
}

export function submitButton(label, className = "primary") {
  return element("button", { className }, label);
}

// Whether a text field holds other than what the console put there.
export function isTouched(input) {
  return input.value !== input.defaultValue;
}

// Puts a value into a text field, unless the user has typed another there.
export function suggest(input, text) {
  const wasTouched = isTouched(input);
  input.defaultValue = text;
  if (!wasTouched && input.value !== text) input.value = text;
}

export function textOrNull(input) {
  return input.value.trim() === "" ? null : input.value.trim();
}

export function numberOrNull(input) {
  return readNumber(input.value);
}

export function commaSeparated(input) {
  return input.value
    .split(",")
    .map((part) => part.trim())
    .filter(Boolean);
}
