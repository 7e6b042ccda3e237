// Text from a spreadsheet as rows of a day and a level, which are still text.

import { readDay } from "./days.js";

const NUMBER = /^[+−-]?[\d.,'’\s]*\d\s*%?$/;
const MONTHS = 12;

// A cell in quotes may hold the separator.
function cellsOf(line, separator) {
  const cells = line.split(new RegExp(`${separator}(?=(?:[^"]*"[^"]*")*[^"]*$)`));
  const texts = cells.map((cell) => cell.trim().replace(/^"(.*)"$/, "$1"));
  return texts.slice(0, 1 + texts.findLastIndex(Boolean));
}

function atLastSpace(line) {
  return line.trim().split(/\s+(?=\S+$)/);
}

// With no tab or semicolon, a comma may part the columns or be a decimal comma.
function splitterOf(lines) {
  const separator = ["\t", ";"].find((mark) => lines.some((line) => line.includes(mark)));
  if (separator) return (line) => cellsOf(line, separator);
  const atCommas = (line) => cellsOf(line, ",");
  const year = lines.slice(-MONTHS).map((line) => line.trim());
  const countsMonths = year.length === MONTHS && year.every((line, row) => line.match(/^\d+(?=[,\s])/)?.[0] == row + 1);
  const isOneNumber = (line) => NUMBER.test(line) && !/,.*[,\s]|\.\d{1,2}\.?[,\s]/.test(line);
  if (!countsMonths && year.slice(-MONTHS + 1).every(isOneNumber)) return (line) => [line.trim()];
  const last = atCommas(lines.at(-1));
  return last.length > 2 || (last.length === 2 && readDay(last[0])) ? atCommas : atLastSpace;
}

// Rows that run across the sheet are turned into columns.
function upright(rows) {
  if (rows.length > 2 || rows.at(-1).length <= 3) return rows;
  const width = Math.max(...rows.map((cells) => cells.length));
  return Array.from({ length: width }, (_, column) => rows.map((cells) => cells[column] ?? ""));
}

function isHeading(cells) {
  return !NUMBER.test(cells.at(-1)) && !readDay(cells[0]);
}

// `rows` are pairs of a day and a level, and `heading` is any line that was left out. Throws for any other shape.
export function readCells(text) {
  const lines = text.split(/\r?\n/).filter((line) => /[^\s;,"]/.test(line));
  if (lines.length === 0) throw new Error("Paste the curve: a day and its level on each line.");
  const rows = upright(lines.map(splitterOf(lines)));
  const heading = rows.length > 1 && isHeading(rows[0]) ? rows.shift().join(" ").trim() : null;
  if (rows.every((cells) => cells.length === 1 && NUMBER.test(cells[0]))) {
    if (rows.length !== MONTHS) {
      throw new Error(`With no days, a curve needs 12 levels, from January on, and this has ${rows.length}.`);
    }
    return { heading, rows: rows.map(([level], row) => [String(row + 1), level]) };
  }
  const odd = rows.find((cells) => cells.length !== 2 || cells.includes(""));
  if (odd?.length > 2) {
    const advice = "Paste only the days and the levels. With decimal commas, part them by tabs or semicolons.";
    throw new Error(`The line of “${odd[0]}” has ${odd.length} columns. ${advice}`);
  }
  if (odd) throw new Error(`The line “${odd.join(" ").trim()}” needs both a day and a level.`);
  return { heading, rows };
}
