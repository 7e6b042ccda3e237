// The day of a curve's point, as a spreadsheet may write it.

import { LEAP_YEAR } from "../../shared/curves.js";
import { daysIn, monthNamed, twoDigits } from "../../shared/months.js";

const MIDNIGHT = /[\sT]+00?:00(:00)?$/;
const YEAR_FIRST = /^(\d{4})[-/.](\d\d?)(?:[-/.](\d\d?))?$/;
const MONTH_AND_YEAR = /^(\d\d?)(?:[-/.](\d{4}))?$/;
const EITHER_ORDER = /^(\d\d?)[-/.](\d\d?)(?:\.|[-/.](\d{4}|\d\d))?$/;
// Spreadsheets write both 27 January and January 2027 so.
const DAY_OR_YEAR = /^\p{L}+\.?-\d\d$/u;
const FILLER = /^(de|of)$/i;

function yearOf(digits) {
  return digits && Number(digits) + (digits.length === 2 ? 2000 : 0);
}

function withMonthName(text) {
  const words = text.split(/[\s,./-]+/).filter((word) => word && !FILLER.test(word));
  const numbers = words.map((word) => word.match(/^(\d+)(st|nd|rd|th)?$/)?.[1]).filter(Boolean);
  const month = words.map(monthNamed).find(Boolean);
  if (!month || numbers.length !== words.length - 1) return null;
  const longYear = numbers.find((number) => number.length === 4);
  const [day, year = longYear, ...others] = numbers.filter((number) => number !== longYear);
  if (others.length > 0 || ![undefined, 2, 4].includes(year?.length)) return null;
  return { year: yearOf(year), month, day: day && Number(day) };
}

// The month with any `year` and `day`, or null for text that is no day. With `isEitherOrder`, the month may be the day.
export function readDay(cell) {
  const text = cell.replace(MIDNIGHT, "");
  let found;
  if ((found = text.match(YEAR_FIRST))) {
    return { year: yearOf(found[1]), month: Number(found[2]), day: found[3] && Number(found[3]) };
  }
  if ((found = text.match(MONTH_AND_YEAR))) return { year: yearOf(found[2]), month: Number(found[1]) };
  if ((found = text.match(EITHER_ORDER))) {
    return { year: yearOf(found[3]), month: Number(found[2]), day: Number(found[1]), isEitherOrder: true };
  }
  const named = withMonthName(text);
  return named && { ...named, isDayOrYear: DAY_OR_YEAR.test(text) };
}

// The key of its point, or null if the calendar has no such day. A month with no day gets `dayOfMonth`, or its last.
export function keyOf(read, order, dayOfMonth) {
  const isTurned = read.isEitherOrder && order === "month";
  const [month, given] = isTurned ? [read.day, read.month] : [read.month, read.day];
  const last = daysIn(read.year ?? LEAP_YEAR, month);
  const day = given ?? Math.min(dayOfMonth, last);
  if (month < 1 || month > 12 || day < 1 || day > last) return null;
  return `${read.year ? `${read.year}-` : ""}${twoDigits(month)}-${twoDigits(day)}`;
}
