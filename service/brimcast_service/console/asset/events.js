// The tab of what has happened to an asset, newest first.

import { fetchJson, queryOf } from "../shared/api.js";
import { element, fill } from "../shared/dom.js";
import { faultWords } from "../shared/faults.js";
import { amount, chance, localTime, stepTime } from "../shared/format.js";
import { inPlainWords } from "../shared/messages.js";
import { card, hint, pill } from "../shared/parts.js";
import { alertWords } from "../shared/risks.js";
import { fetchFrequency } from "./records.js";

const EVENTS_SHOWN = 30;
const SUSPICIONS = {
  improbable: "is very improbable",
  out_of_bounds: "is far outside the bounds",
  stuck: "has not changed for unusually long",
};

function suspectWords({ timestamp, value, covariate }, { unit, write }) {
  if (covariate != null) return `That rests on suspect values of “${covariate}” from ${write(timestamp)} on.`;
  return `That rests on the suspect reading of ${write(timestamp)}, ${amount(value, unit)}.`;
}

// An episode's event has a message, and that of a single reading has none.
function readingWords(data, { unit, write }) {
  if (data.message) return faultWords(data).explanation;
  const suspicion = SUSPICIONS[data.reason] ?? "is suspect";
  return `The reading of ${write(data.timestamp)}, ${amount(data.value, unit)}, ${suspicion}.`;
}

function judgedWords({ alert, risk, crossing, origin, suspect }, { unit, write }) {
  const level = alertWords(alert, unit);
  if (risk === undefined) return `The alert for ${level} was removed.`;
  const when = crossing?.p10 ? `: ${crossing.text}` : "";
  const words = `From ${write(origin)}, the chance of being ${level} was ${chance(risk)}${when}.`;
  return suspect ? `${words} ${suspectWords(suspect, { unit, write })}` : words;
}

// For each type of event: its name, its tone, and a function from its data to a sentence. That also gets the
// `unit`, and a way to `write` a step's time.
const TYPES = {
  "alert.raised": ["Alert raised", "bad", judgedWords],
  "alert.cleared": ["Alert cleared", "good", judgedWords],
  "reading.suspect": ["Suspect reading", "warn", readingWords],
  "covariate.suspect": ["Suspect covariate", "warn", (data) => faultWords(data).explanation],
  "asset.stale": [
    "Stale",
    "warn",
    ({ last }, { write }) => `No reading has come since that of ${write(last.timestamp)}.`,
  ],
  "asset.failed": ["Failed", "bad", ({ error }) => inPlainWords(error)],
  "delivery.at_risk": ["Delivery at risk", "warn", ({ reason, message }) => inPlainWords({ code: reason, message })],
  "portfolio.changed": ["Members changed", "plain", ({ message }) => inPlainWords({ message })],
};

function eventsCard({ unit }, events, frequency) {
  if (events.length === 0) return card("Events", hint("No alert, suspect reading or failure so far."));
  const write = (time) => stepTime(time, frequency);
  const items = events.toReversed().map(({ type, timestamp, data }) => {
    const [name, tone, describe] = TYPES[type];
    const time = element("time", { dateTime: timestamp }, localTime(timestamp));
    const label = type === "reading.suspect" && data.message ? faultWords(data).name : name;
    return element("li", {}, pill(label, tone), element("span", {}, describe(data, { unit, write })), time);
  });
  return card("Events", element("ol", { className: "events", ariaLabel: "Events, newest first" }, ...items));
}

export class EventsTab {
  element = element("div");

  load(asset) {
    const query = queryOf({ asset: asset.key, type: Object.keys(TYPES), latest: true, limit: EVENTS_SHOWN });
    return Promise.all([fetchJson(`events?${query}`), fetchFrequency(asset)]);
  }

  draw(asset, [{ items }, frequency]) {
    fill(this.element, eventsCard(asset, items, frequency));
  }
}
