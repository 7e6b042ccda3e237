// The restricted steps of a fan chart.

import { localText, readMoment, timeBetween } from "../shared/clock.js";
import { KINDS, effectWords, kindOf, spanOf } from "../shared/restrictions.js";
import { onAxis } from "./layers.js";
import { asChartText, colour } from "./plotly.js";

const OPACITY = 0.2;
const LONGEST_REASON = 40;

// The first index whose item passes a test that all later ones pass too.
function firstIndex(items, passes) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(items[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}

// Stretches that are in order, with those that touch or overlap made one, so that no step is shaded twice.
function joined(stretches) {
  const runs = [];
  for (const { first, stop } of stretches) {
    const last = runs.at(-1);
    if (last && first <= last.stop) last.stop = Math.max(last.stop, stop);
    else runs.push({ first, stop });
  }
  return runs;
}

export class Shading {
  #timestamps = [];
  #moments = [];
  // Each restriction that covers a step of the chart, with its steps from `first` up to `stop`.
  #stretches = [];
  #unit;
  #floor;

  constructor({ restrictions = [], readings, gaps = [], forecast, unit, bounds }) {
    if (restrictions.length === 0) return;
    this.#unit = unit;
    this.#floor = bounds?.[0] ?? readings.values.at(-1);
    const known = new Set([...readings.timestamps, ...gaps, ...(forecast?.timestamps ?? [])]);
    this.#timestamps = [...known].sort((one, other) => new Date(one) - new Date(other));
    this.#moments = this.#timestamps.map((timestamp) => readMoment(timestamp));
    this.#stretches = restrictions
      .filter(({ available }) => available !== 1)
      .map((restriction) => ({ restriction, kind: kindOf(restriction), ...this.#stepsOf(restriction) }))
      .filter(({ first, stop }) => first < stop)
      .sort((one, other) => one.first - other.first);
  }

  get kinds() {
    return Object.keys(KINDS).filter((kind) => this.#stretches.some((stretch) => stretch.kind === kind));
  }

  // One shape for each kind and one for the limits' levels, since Plotly is slow to draw a thousand.
  get shapes() {
    const areas = this.kinds.map((kind) => {
      const runs = joined(this.#stretches.filter((stretch) => stretch.kind === kind));
      const boxes = runs.map(({ first, stop }) => `M${this.#edge(first)},0V1H${this.#edge(stop)}V0Z`);
      const style = { fillcolor: colour(kind, OPACITY), line: { width: 0 }, layer: "below" };
      return { type: "path", name: kind, yref: "paper", path: boxes.join(""), ...style };
    });
    const levels = this.#stretches
      .filter(({ kind }) => kind === "limited")
      .map(({ first, stop, restriction }) => `M${this.#edge(first)},${restriction.limit}H${this.#edge(stop)}`);
    if (levels.length === 0) return areas;
    return [...areas, { type: "path", path: levels.join(""), line: { color: colour("limited"), width: 1.5 } }];
  }

  // A line that is not seen, and names each step's restrictions on hover.
  get traces() {
    if (this.#stretches.length === 0) return [];
    const words = this.#timestamps.map(() => []);
    for (const { restriction, first, stop } of this.#stretches) {
      const parts = [effectWords(restriction, this.#unit), restriction.reason?.slice(0, LONGEST_REASON)];
      const text = asChartText(parts.filter(Boolean).join(": "));
      for (let step = first; step < stop; step++) if (words[step].length < 3) words[step].push(text);
    }
    const trace = {
      name: "Restriction",
      x: this.#timestamps.map(onAxis),
      y: words.map((own) => (own.length > 0 ? this.#floor : null)),
      text: words.map((own) => own.join("<br>")),
      mode: "lines",
      line: { width: 0 },
      hovertemplate: "%{text}",
    };
    return [trace];
  }

  #stepsOf(restriction) {
    const { start, end } = spanOf(restriction);
    return {
      first: firstIndex(this.#moments, (moment) => timeBetween(moment, start) >= 0),
      stop: firstIndex(this.#moments, (moment) => end !== null && timeBetween(moment, end) > 0),
    };
  }

  // Halfway from the step before, so that a single step has a width. Plotly's paths want _ before the hour.
  #edge(step) {
    const [before, after] = [this.#moments[step - 1], this.#moments[step]];
    return localText(((before ?? after).local + (after ?? before).local) / 2).replace("T", "_");
  }
}
