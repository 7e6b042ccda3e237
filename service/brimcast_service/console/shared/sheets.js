// Text that was copied from a spreadsheet.

import { readNumber } from "./numbers.js";

export const NUMBER = /^[+−-]?[\d.,'’\s]*\d\s*%?$/;

// Those that hold something.
export function linesOf(text) {
  return text.split(/\r?\n/).filter((line) => /[^\s;,"]/.test(line));
}

// A tab or a semicolon, if the lines have one. A comma may part columns or be a decimal comma.
export function sureSeparator(lines) {
  return ["\t", ";"].find((mark) => lines.some((line) => line.includes(mark)));
}

// A cell in quotes may hold the separator.
export function cellsOf(line, separator) {
  const cells = line.split(new RegExp(`${separator}(?=(?:[^"]*"[^"]*")*[^"]*$)`));
  const texts = cells.map((cell) => cell.trim().replace(/^"(.*)"$/, "$1"));
  return texts.slice(0, 1 + texts.findLastIndex(Boolean));
}

// A column's numbers, or null for a blank. One such as 120,5 shows what the comma in 1,250 means.
export function readColumn(texts) {
  const marks = new Set(texts.map((text) => text.match(/([.,])(\d\d?|\d{4,})$/)?.[1]).filter(Boolean));
  const [mark] = marks;
  const settled = (text) => (text.includes(mark) ? `${text}0` : `${text}${mark}0`);
  return texts.map((text) =>
    readNumber(marks.size === 1 && /^-?[1-9]\d{0,2}[.,]\d{3}$/.test(text) ? settled(text) : text),
  );
}
