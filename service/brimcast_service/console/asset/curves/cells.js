// Text from a spreadsheet as rows of a day and a level, which are still text.

import { cellsOf, linesOf, NUMBER, sureSeparator } from "../../shared/sheets.js";
import { readDay } from "./days.js";
import { namesWeeks } from "./weeks.js";

const MONTHS = 12;

function atLastSpace(line) {
  return line.trim().split(/\s+(?=\S+$)/);
}

// With no tab or semicolon, a comma may part the columns or be a decimal comma.
function splitterOf(lines) {
  const separator = sureSeparator(lines);
  if (separator) return (line) => cellsOf(line, separator);
  const atCommas = (line) => cellsOf(line, ",");
  const body = lines.map((line) => line.trim()).slice(/^\s*\d/.test(lines[0]) ? 0 : 1);
  const isCounted = body.length >= MONTHS && body.every((line, row) => line.match(/^\d+(?=[,\s])/)?.[0] == row + 1);
  const hasDays = isCounted || namesWeeks(atCommas(lines[0])[0]);
  const isOneNumber = (line) => NUMBER.test(line) && !/,.*[,\s]|\.\d{1,2}\.?[,\s]/.test(line);
  if (!hasDays && lines.slice(-MONTHS + 1).every((line) => isOneNumber(line.trim()))) return (line) => [line.trim()];
  const last = atCommas(lines.at(-1));
  return last.length > 2 || (last.length === 2 && readDay(last[0])) ? atCommas : atLastSpace;
}

// Whether two short rows are days over their levels, and not two points with a decimal comma or a column too many.
function areDaysOverLevels([top, bottom], hasSureSeparator) {
  if (!bottom || top.length !== bottom.length) return false;
  const hasLabels = !readDay(top[0]) && !readDay(bottom[0]) && !NUMBER.test(bottom[0]);
  const [days, levels] = [top, bottom].map((cells) => cells.slice(hasLabels ? 1 : 0));
  if (days.length < 2 || !levels.every((cell) => NUMBER.test(cell))) return false;
  if (hasLabels || !days.some((cell) => NUMBER.test(cell))) return true;
  const areRising = days.every((cell, column) => /^\d+$/.test(cell) && !(Number(cell) <= Number(days[column - 1])));
  const areDotted = days.every((cell) => readDay(cell)?.isEitherOrder);
  return hasSureSeparator && days.length > 2 && (areRising || areDotted);
}

// Rows that run across the sheet are turned into columns.
function upright(rows, hasSureSeparator) {
  if (rows.length > 2 || (rows.at(-1).length <= 3 && !areDaysOverLevels(rows, hasSureSeparator))) return rows;
  const width = Math.max(...rows.map((cells) => cells.length));
  return Array.from({ length: width }, (_, column) => rows.map((cells) => cells[column] ?? ""));
}

function isHeading(cells) {
  return !NUMBER.test(cells.at(-1)) && !readDay(cells[0]);
}

// `rows` are pairs of a day and a level, `heading` is any line that was left out, and `dayHeading` is its part over
// the days. Throws for any other shape.
export function readCells(text) {
  const lines = linesOf(text);
  if (lines.length === 0) throw new Error("Paste the curve: a day and its level on each line.");
  const rows = upright(lines.map(splitterOf(lines)), Boolean(sureSeparator(lines)));
  const headings = rows.length > 1 && isHeading(rows[0]) ? rows.shift() : null;
  const heading = headings && headings.join(" ").trim();
  if (rows.every((cells) => cells.length === 1 && NUMBER.test(cells[0]))) {
    if (rows.length !== MONTHS) {
      throw new Error(`With no days, a curve needs 12 levels, from January on, and this has ${rows.length}.`);
    }
    return { heading, dayHeading: "", rows: rows.map(([level], row) => [String(row + 1), level]) };
  }
  const odd = rows.find((cells) => cells.length !== 2 || cells.includes(""));
  if (odd?.length > 2) {
    const advice = "Paste only the days and the levels. With decimal commas, part them by tabs or semicolons.";
    throw new Error(`The line of “${odd[0]}” has ${odd.length} columns. ${advice}`);
  }
  if (odd) throw new Error(`The line “${odd.join(" ").trim()}” needs both a day and a level.`);
  return { heading, dayHeading: headings?.[0] ?? "", rows };
}
