// A curve's points from pasted text, and back.

import { isSame } from "../../shared/api.js";
import { dayWords, isYearly, LEAP_YEAR } from "../../shared/curves.js";
import { writeNumber } from "../../shared/numbers.js";
import { readColumn } from "../../shared/sheets.js";
import { readCells } from "./cells.js";
import { keyOf, readDay } from "./days.js";
import { readWeeks } from "./weeks.js";

const MOST_POINTS = 2000;
const ORDERS = ["day", "month"];
const IN_ENGLISH = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", timeZone: "UTC" });

// As `readPoints` reads them back, with no question.
export function writePoints(curve) {
  const write = (key) => (isYearly(curve) ? IN_ENGLISH.format(new Date(`${LEAP_YEAR}-${key}`)) : key);
  const keys = Object.keys(curve.points).sort();
  return keys.map((key) => `${write(key)}\t${writeNumber(curve.points[key])}`).join("\n");
}

function readLevels(cells) {
  const levels = readColumn(cells.map((cell) => cell.replace(/\s*%$/, "")));
  if (levels.includes(null)) throw new Error("A level is missing.");
  return levels;
}

function readDays(cells) {
  const days = cells.map((cell) => {
    const day = readDay(cell);
    if (!day) throw new Error(`“${cell}” is not a day. Write it like 1 Jun, or 2027-06-01.`);
    if (day.isDayOrYear) throw new Error(`“${cell}” may name a day or a year. Write it like 27 Jan, or Jan 2027.`);
    return day;
  });
  if (new Set(days.map(({ year }) => Boolean(year))).size > 1) {
    throw new Error("Some days have a year and some have none. Give all of them one, or none.");
  }
  return days;
}

// The keys in each order that makes every cell a day.
function keysByOrder(cells, days, dayOfMonth) {
  const tried = ORDERS.map((order) => [order, days.map((day) => keyOf(day, order, dayOfMonth))]);
  const possible = tried.filter(([, keys]) => !keys.includes(null));
  if (possible.length > 0) return Object.fromEntries(possible);
  const impossible = cells.find((_, row) => tried.every(([, keys]) => keys[row] === null));
  if (impossible) throw new Error(`“${impossible}” is not a day of the calendar.`);
  throw new Error("Some dates have the day first and some the month. Write them all in one way.");
}

// `answers` has the `order`, "day" or "month", the `dayOfMonth` for a month alone, and whether full dates `repeat`.
// The result says which of those matter. Its `points` are null while the order is in doubt and has no answer.
export function readPoints(text, answers) {
  const { heading, dayHeading, rows } = readCells(text);
  if (rows.length > MOST_POINTS) throw new Error(`A curve has at most ${MOST_POINTS.toLocaleString()} points.`);
  const [dayCells, levelCells] = [0, 1].map((column) => rows.map((cells) => cells[column]));
  const weeks = readWeeks(dayCells, dayHeading);
  const [days, levels] = [weeks ?? readDays(dayCells), readLevels(levelCells)];
  const byOrder = keysByOrder(dayCells, days, answers.dayOfMonth);
  const doubted = byOrder.day && byOrder.month ? byOrder.day.findIndex((key, row) => key !== byOrder.month[row]) : -1;
  const found = {
    heading,
    hasPercentSigns: levelCells.some((cell) => cell.endsWith("%")),
    hasWeeks: Boolean(weeks),
    hasBareMonths: days.some(({ day }) => day === undefined),
    doubt: doubted < 0 ? null : { cell: dayCells[doubted], day: byOrder.day[doubted], month: byOrder.month[doubted] },
    onlyOrder: Object.keys(byOrder).length === 1 ? Object.keys(byOrder)[0] : null,
  };
  const keys = found.doubt ? byOrder[answers.order] : Object.values(byOrder)[0];
  if (!keys) return { ...found, canRepeat: false, points: null };
  const twice = keys.find((key, row) => keys.indexOf(key) < row);
  if (twice) throw new Error(`${dayWords(twice)} comes twice. Give each day one level.`);
  const yearless = keys.map((key) => key.slice(-"06-01".length));
  const canRepeat = !isSame(keys, yearless) && new Set(yearless).size === keys.length;
  const points = (canRepeat && answers.repeat ? yearless : keys).map((key, row) => [key, levels[row]]);
  return { ...found, canRepeat, points: Object.fromEntries(points.sort(([one], [other]) => (one < other ? -1 : 1))) };
}
