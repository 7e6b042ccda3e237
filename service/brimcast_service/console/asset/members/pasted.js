// Members' weights from two columns of a spreadsheet.

import { cellsOf, linesOf, NUMBER, readColumn, sureSeparator } from "../../shared/sheets.js";

// The `weights` by key, and any `heading` that was left out. Throws for anything else.
export function readWeights(text) {
  const lines = linesOf(text);
  if (lines.length === 0) throw new Error("Paste a key and its weight on each line.");
  const separator = sureSeparator(lines) ?? ",";
  const rows = lines.map((line) => cellsOf(line, separator));
  const heading = rows.length > 1 && rows[0].length === 2 && !NUMBER.test(rows[0][1]) ? rows.shift().join(" ") : null;
  const odd = rows.find((cells) => cells.length !== 2 || cells.includes(""));
  if (odd) throw new Error(`The line “${odd.join(" ").trim()}” needs a key and a weight, and nothing else.`);
  const numbers = readColumn(rows.map(([, weight]) => weight));
  const weights = new Map();
  for (const [row, [key]] of rows.entries()) {
    if (weights.has(key)) throw new Error(`“${key}” comes twice. Give each member one weight.`);
    if (numbers[row] <= 0) throw new Error(`Give “${key}” a weight above 0.`);
    weights.set(key, numbers[row]);
  }
  return { heading, weights };
}
