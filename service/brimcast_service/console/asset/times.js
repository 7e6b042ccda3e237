// The times of an asset's readings: as its table prints them, and back from what a person types.

import { isMidnight, showsHour, stepFitting, stepTime, wallClock, zoneWords } from "../shared/format.js";
import { daysIn, monthNamed, twoDigits } from "../shared/months.js";

const ISO_DATE = /^(?<year>\d{4})-(?<month>\d\d?)(-(?<day>\d\d?))?$/;
const CLOCK = /(?:^|[\s,T]+)(?<hour>\d\d?)[:.](?<minute>\d\d)(?<second>:\d\d)?\s*(?<offset>Z|[+-]\d\d:\d\d)?$/;
const ZONE = /\s*\(UTC([+-]\d\d:\d\d)?\)$/;

// The year, the month and any day. The month must be a word, or follow the year, since 01/02 can be read in two ways.
function readDate(text) {
  const iso = text.match(ISO_DATE)?.groups;
  if (iso) return { year: Number(iso.year), month: Number(iso.month), day: iso.day && Number(iso.day) };
  const words = text.replace(/[.,]/g, "").split(/\s+/);
  const numbers = words.filter((word) => /^\d+$/.test(word));
  const month = words.map(monthNamed).find(Boolean);
  const years = numbers.filter((number) => number.length === 4);
  const days = numbers.filter((number) => number.length <= 2);
  if (!month || years.length !== 1 || numbers.length > 1 + Math.min(1, days.length)) return null;
  return { year: Number(years[0]), month, day: days[0] && Number(days[0]) };
}

export class Times {
  #timestamps;
  // The steps that show each time on the clock.
  #byClock;
  #frequency;
  // The frequency, or a stand-in to write times with until it is known.
  #step;
  #hasZone;

  // `timestamps` are the asset's recent and coming steps, in order.
  constructor(timestamps, frequency, timezone) {
    this.#timestamps = timestamps;
    this.#byClock = Map.groupBy(timestamps, wallClock);
    this.#frequency = frequency;
    this.#step = frequency ?? stepFitting(timestamps);
    this.#hasZone = Boolean(timezone);
  }

  // The step after this one, if it is known.
  after(timestamp) {
    return this.#timestamps.includes(timestamp) ? this.#timestamps[this.#timestamps.indexOf(timestamp) + 1] : undefined;
  }

  // An hour that comes twice as the clocks go back has its offset too.
  write(timestamp) {
    const isRepeated = this.#showing(wallClock(timestamp)).length > 1;
    return stepTime(timestamp, this.#step) + (isRepeated ? zoneWords(timestamp) : "");
  }

  // Whether a time is written with no hour.
  isWholeDay(timestamp) {
    return !showsHour(timestamp, this.#step);
  }

  // The timestamp of a typed time, which is on the asset's clock. Throws if it is none, or might be two.
  read(typed, { takesWholeDay = false } = {}) {
    const text = typed.trim();
    const known = this.#timestamps.find((timestamp) => this.write(timestamp) === text);
    if (known) return takesWholeDay && this.isWholeDay(known) ? known.slice(0, 10) : known;

    const unzoned = text.replace(ZONE, (_, offset) => offset ?? "Z");
    const clock = unzoned.match(CLOCK)?.groups;
    const date = this.#isoDate(readDate(unzoned.replace(CLOCK, "")));
    const last = this.#timestamps.at(-1);
    if (!date || (!clock && !takesWholeDay && last && !this.isWholeDay(last))) {
      throw new Error(`“${text}” is not a time of this asset. Write it like ${this.write(last ?? "2026-03-01")}.`);
    }
    if (!clock) return !takesWholeDay && last && isMidnight(last) ? this.#onOwnClock(`${date}T00:00:00`) : date;
    const local = `${date}T${twoDigits(clock.hour)}:${clock.minute}${clock.second ?? ":00"}`;
    return clock.offset ? local + clock.offset : this.#onOwnClock(local);
  }

  // Whether a date is that of a monthly asset's step.
  isUsualDay(date) {
    const [year, month, day] = date.split("-").map(Number);
    return day === this.#usualDay(year, month);
  }

  #showing(local) {
    return this.#byClock.get(local) ?? [];
  }

  #isoDate(date) {
    if (!date || date.month < 1 || date.month > 12) return null;
    const { year, month, day = this.#usualDay(year, month) } = date;
    return day >= 1 && day <= daysIn(year, month) ? `${year}-${twoDigits(month)}-${twoDigits(day)}` : null;
  }

  // The day on which a monthly asset is read, which may be the month's last. Other assets need the day typed.
  #usualDay(year, month) {
    if (this.#timestamps.length === 0) return 1;
    const days = this.#timestamps.map((timestamp) => Number(timestamp.slice(8, 10)));
    const isMonthly = this.#frequency ? this.#frequency === "P1M" : new Set(days).size === 1;
    if (!isMonthly) return null;
    return Math.min(Math.max(...days), daysIn(year, month));
  }

  #onOwnClock(local) {
    const steps = this.#showing(local);
    if (steps.length > 1) {
      throw new Error(`That time comes twice. Write ${steps.map((step) => this.write(step)).join(" or ")}.`);
    }
    if (steps.length === 1) return steps[0];
    // The service places a local time in the asset's zone. An asset without one may still have an offset.
    const last = this.#timestamps.at(-1) ?? "";
    return this.#hasZone ? local : local + last.slice(wallClock(last).length);
  }
}
