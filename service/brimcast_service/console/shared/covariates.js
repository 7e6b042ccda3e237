// Typing or pasting a covariate's future values.

import { element } from "./dom.js";
import { field } from "./forms.js";
import { readNumber, writeNumber } from "./numbers.js";

export function writeValues(values) {
  return values.map((value) => (typeof value === "string" ? value : writeNumber(value))).join("\n");
}

export function valuesField(label, values, properties = {}) {
  const defaultValue = writeValues(values);
  return field(label, element("textarea", { rows: 3, defaultValue, spellcheck: false, ...properties }));
}

// A value for each of `horizon` steps, from lines or from a row of a spreadsheet. One value stands for every step.
// `hasLabels` is true for a covariate of words. An empty line gives null.
export function readValues(name, text, horizon, hasLabels) {
  const cells = text
    .trimEnd()
    .split(/[\n\t;]/)
    .map((cell) => cell.trim());
  const values = cells.map((cell) => {
    if (cell === "") return null;
    if (hasLabels) return cell;
    try {
      return readNumber(cell);
    } catch (error) {
      throw new Error(`${error.message} Give ${name} one number on each line.`);
    }
  });
  return values.length === 1 ? Array(horizon).fill(values[0]) : values;
}

export function hasLabels(column) {
  return column.some((cell) => typeof cell === "string");
}
