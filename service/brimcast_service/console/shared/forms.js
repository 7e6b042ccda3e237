// Labelled fields, and reading them.

import { element, handler } from "./dom.js";

export function form(onSubmit, ...content) {
  return element("form", { onsubmit: handler((event) => onSubmit(event.target.elements)) }, ...content);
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
  return field(label, element("input", { name, value: value ?? "", autocomplete: "off", ...properties }));
}

export function numberField(label, name, value = "", properties = {}) {
  return textField(label, name, value, { type: "number", step: "any", ...properties });
}

export function countField(label, name, value, properties = {}) {
  return numberField(label, name, value, { min: 1, step: 1, required: true, ...properties });
}

// `choices` are pairs of a value and its words.
export function select(choices, properties = {}) {
  return element("select", properties, ...choices.map(([value, words]) => element("option", { value }, words)));
}

export function submitButton(label, className = "primary") {
  return element("button", { className }, label);
}

export function textOrNull(input) {
  return input.value.trim() === "" ? null : input.value.trim();
}

export function numberOrNull(input) {
  return input.value === "" ? null : Number(input.value);
}

export function commaSeparated(input) {
  return input.value
    .split(",")
    .map((part) => part.trim())
    .filter(Boolean);
}
