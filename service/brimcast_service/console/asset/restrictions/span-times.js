// The ends of a restriction in words, and back. Unlike a reading's time, they may be whole days or lie between steps.

import { Clock, localText } from "../../shared/clock.js";
import { stepTime, wallClock, zoneWords } from "../../shared/format.js";

export class SpanTimes {
  #times;
  #last;

  // `times` are those of the asset's readings, of which `last` is the latest.
  constructor(times, timezone, last = "") {
    this.#times = times;
    this.#last = last;
    this.clock = new Clock(timezone, last);
    this.zoneWords = timezone ? ` (${timezone})` : zoneWords(last);
  }

  // The present minute, or the present day for an asset whose steps are dates.
  get now() {
    const local = localText(this.clock.now.local);
    return this.#times.isWholeDay(this.#last) ? local.slice(0, 10) : `${local.slice(0, 16)}:00`;
  }

  write(time) {
    const shown = this.clock.show(time);
    // Its offset tells the two apart, where an hour comes twice.
    if (!this.#times.isWholeDay(shown)) return this.#times.write(wallClock(time) === shown ? time : shown);
    // A month's name stands only for the day of its step.
    const day = shown.slice(0, 10);
    return this.#times.isUsualDay(day) ? this.#times.write(day) : stepTime(day);
  }

  read(typed) {
    return this.#times.read(typed, { takesWholeDay: true });
  }
}
