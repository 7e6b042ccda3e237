// An asset's own clock, on which its restrictions are shown and compared.

import { wallClock } from "./format.js";

// The ISO forms that the service takes, with or without separators, seconds and an offset.
const TIME =
  /^(?<date>.{10})(?:.(?<hour>\d\d):?(?<minute>\d\d)?:?(?<second>\d\d)?(?:[.,]\d+)?\s*(?<offset>[Zz]|[+-]\d\d:?(?:\d\d)?)?)?/;
const MINUTE = 60_000;

function minutesOf(offset) {
  const [, sign, hours = 0, minutes = 0] = offset.match(/([+-])(\d\d):?(\d\d)?/) ?? [];
  return (sign === "-" ? -1 : 1) * (60 * Number(hours) + Number(minutes));
}

// `local` is what the time shows on its clock, and `instant` is there only if it has an offset. Both are in
// milliseconds. As an end, a date means the last second of its day.
export function readMoment(time, { isEnd = false } = {}) {
  const { date, hour, minute = "00", second = "00", offset } = time.trim().match(TIME).groups;
  const clock = hour ? `${hour}:${minute}:${second}` : isEnd ? "23:59:59" : "00:00:00";
  const local = Date.parse(`${date}T${clock}Z`);
  return { local, instant: offset ? local - MINUTE * minutesOf(offset) : null, isDate: !hour };
}

// How many milliseconds one moment lies after another. One with no offset is on the other's clock.
export function timeBetween(later, earlier) {
  const areInstants = later.instant !== null && earlier.instant !== null;
  return areInstants ? later.instant - earlier.instant : later.local - earlier.local;
}

// Such as 2027-03-02T06:00:00.
export function localText(local) {
  return new Date(local).toISOString().slice(0, 19);
}

// Null for a zone that the browser does not know.
function offsetFormat(timeZone) {
  try {
    return new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  } catch {
    return null;
  }
}

export class Clock {
  #zone;
  #offset;

  // With no zone, the clock keeps the offset of the asset's `last` timestamp. With none of those, it is the browser's.
  constructor(timezone, last = "") {
    this.#zone = timezone ? offsetFormat(timezone) : null;
    this.#offset = last.slice(wallClock(last).length);
  }

  get now() {
    const instant = Date.now();
    return { local: this.#localAt(instant) ?? instant - MINUTE * new Date().getTimezoneOffset(), instant };
  }

  // A date as it is, and any other time as this clock shows it.
  show(time) {
    const { local, instant, isDate } = readMoment(time);
    if (isDate) return time.trim();
    return localText((instant === null ? null : this.#localAt(instant)) ?? local);
  }

  #localAt(instant) {
    const offset = this.#zone?.formatToParts(instant).find(({ type }) => type === "timeZoneName").value ?? this.#offset;
    return offset ? instant + MINUTE * minutesOf(offset) : null;
  }
}
