// The days of an asset's own calendar that its forecast speaks of. A day is text such as 2027-03-28.

import { Clock, localText, readMoment } from "../../shared/clock.js";
import { wallClock } from "../../shared/format.js";

const DAY = 86_400_000;
const STEP_MS = { H: 3_600_000, M: 60_000, S: 1000 };

function dayAt(local) {
  return localText(local).slice(0, 10);
}

export function daysAfter(day, count) {
  return dayAt(Date.parse(day) + count * DAY);
}

// The length of a step in milliseconds, or null for one that is longer than a day.
export function stepLength(frequency) {
  if (["P1D", "business_day"].includes(frequency)) return DAY;
  const [, count, letter] = frequency.match(/^PT(\d+)([HMS])$/) ?? [];
  return count * STEP_MS[letter] <= DAY ? count * STEP_MS[letter] : null;
}

// The service keeps the gate of readings that have no zone in UTC.
export function todayOf({ timezone, delivery, last }) {
  const stamp = last?.timestamp ?? "";
  const isInUtc = delivery && stamp === wallClock(stamp);
  return dayAt(new Clock(timezone ?? (isInUtc ? "UTC" : null), stamp).now.local);
}

// From today to the end of the delivery, or the forecast's last whole day if later. The `usual` one is tomorrow.
// A forecast that is over has its own days, since tomorrow may lie years past its readings.
export function daysAhead({ delivery }, { timestamps, frequency }, today) {
  const [start, end] = [timestamps[0], timestamps.at(-1)].map((time) => readMoment(time).local);
  const isOver = dayAt(end) < today;
  const first = isOver ? dayAt(start) : [dayAt(start), today].sort().at(-1);
  const ends = [first, daysAfter(dayAt(end + stepLength(frequency)), -1)];
  if (!isOver) ends.push(daysAfter(today, delivery?.days ?? 1));
  const count = 1 + (Date.parse(ends.sort().at(-1)) - Date.parse(first)) / DAY;
  const days = Array.from({ length: count }, (_, index) => daysAfter(first, index));
  return { days, usual: days.find((day) => day > today) ?? days[1] ?? first, isOver };
}
