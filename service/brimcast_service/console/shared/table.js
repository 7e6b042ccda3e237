// Tables that scroll within the page.

import { element } from "./dom.js";

const SIGNIFICANT_DIGITS = 4;

// A table from `columns`, which maps each heading to its cells. `label` names it for screen readers.
// Empty columns are left out, but for the first.
export function table(label, columns) {
  const hasContent = ([, cells], index) => index === 0 || cells.some((cell) => cell != null && cell !== "");
  const formatted = Object.entries(columns)
    .filter(hasContent)
    .map(([heading, cells]) => formatColumn(heading, cells));
  const headings = formatted.map(({ heading, className }) => element("th", { scope: "col", className }, heading));
  const body = element("tbody");
  for (let row = 0; row < formatted[0].cells.length; row++) {
    const cells = formatted.map((column) => element("td", { className: column.className }, column.cells[row]));
    body.append(element("tr", {}, ...cells));
  }
  const head = element("thead", {}, element("tr", {}, ...headings));
  // The tab stop lets a keyboard scroll the table.
  const region = { className: "scroll", tabIndex: 0, role: "region", ariaLabel: label };
  return element("div", region, element("table", {}, head, body));
}

// The `columns` of a table with a row for each record. `cellMakers` maps each heading to a function of a record.
export function columnsOf(records, cellMakers) {
  const columns = {};
  for (const [heading, makeCell] of Object.entries(cellMakers)) {
    columns[heading] = records.map(makeCell);
  }
  return columns;
}

function formatColumn(heading, cells) {
  const numbers = cells.filter(isNumber);
  const decimals = decimalsFor(numbers);
  const format = new Intl.NumberFormat(undefined, { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  const holdsPercentages = /^[<>-]?\d+%$/.test(cells[0]);
  return {
    heading,
    className: numbers.length > 0 || holdsPercentages ? "number" : "",
    cells: cells.map((cell) => (isNumber(cell) ? format.format(cell) : cell)),
  };
}

function isNumber(cell) {
  return typeof cell === "number";
}

// How many decimals show the largest of the numbers to four digits. Whole numbers get none.
function decimalsFor(numbers) {
  if (numbers.every(Number.isInteger)) return 0;
  let largest = 1;
  for (const number of numbers) largest = Math.max(largest, Math.abs(number));
  const wholeDigits = Math.floor(Math.log10(largest)) + 1;
  return Math.max(0, SIGNIFICANT_DIGITS - wholeDigits);
}
