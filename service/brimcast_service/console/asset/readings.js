// The tab for typing a new reading, and correcting recent ones.

import { chooseButton } from "../file/bringing.js";
import { fetchJson, isSame, queryOf } from "../shared/api.js";
import { deliver } from "../shared/delivery.js";
import { button, element, fill } from "../shared/dom.js";
import { counted, exact, inUnit, zoneWords } from "../shared/format.js";
import {
  fields,
  form,
  isTouched,
  long,
  numberField,
  numberInput,
  numberOrNull,
  submitButton,
  suggest,
  textField,
} from "../shared/forms.js";
import { writeNumber } from "../shared/numbers.js";
import { Outcome } from "../shared/outcome.js";
import { actions, callout, card, hint } from "../shared/parts.js";
import { table } from "../shared/table.js";
import { fetchTimes } from "./records.js";

const ROWS_TO_CORRECT = 8;

export class ReadingsTab {
  #entry;
  #corrections;

  constructor(page) {
    this.#entry = new Entry(page);
    this.#corrections = new Corrections(page);
    const file = card(
      "A file of readings",
      hint("Drop one anywhere on this asset's page. You see a preview first."),
      actions(chooseButton("Choose a file", { assetKey: page.key })),
    );
    const adding = element("div", { className: "stack" }, this.#entry.element, file);
    this.element = element("div", { className: "pair" }, adding, this.#corrections.element);
  }

  load(asset) {
    return fetchTimes(asset);
  }

  draw(asset, { times, readings }) {
    this.#entry.draw(asset, times, readings.timestamps.at(-1));
    this.#corrections.draw(asset, times, readings);
  }
}

// Sends these very readings, whatever the fields hold by then.
function poster(key, timestamps, values) {
  const readings = [{ asset: key, timestamps, values }];
  return ({ dryRun, correction }) => fetchJson(`readings?${queryOf({ dry_run: dryRun })}`, { readings, correction });
}

class Entry {
  #page;
  #unit;
  #times;
  #next = "";
  #time = textField("Time", "timestamp", "", { required: true, placeholder: "1 Mar 2026" });
  #reading = numberField("Reading", "reading", null, { required: true });
  #zone = hint();
  #outcome = new Outcome();
  #form = form(
    () => this.#outcome.report(() => this.#add()),
    fields(long(this.#time), this.#reading, submitButton("Add")),
  );
  element = card("Add a reading", this.#outcome.watch(this.#form), this.#zone, this.#outcome.element);

  constructor(page) {
    this.#page = page;
  }

  draw(asset, times, last) {
    this.#unit = asset.unit;
    this.#times = times;
    this.#reading.firstChild.textContent = inUnit("Reading", asset.unit);
    this.#reading.control.inputMode = asset.bounds?.[0] < 0 ? "text" : "decimal";
    const zone = asset.timezone ? ` (${asset.timezone})` : zoneWords(last ?? "");
    this.#zone.textContent = zone && `Times are on the asset's own clock${zone}.`;
    this.#next = times.after(last) ? times.write(times.after(last)) : "";
    // A typed reading belongs to the time that stood beside it, so that stays too.
    if (!isTouched(this.#reading.control)) suggest(this.#time.control, this.#next);
  }

  async #add() {
    const [time, reading] = [this.#time.control, this.#reading.control];
    const typed = [time.value, reading.value];
    const timestamp = this.#times.read(time.value);
    const value = numberOrNull(reading);
    const isNext = time.value === this.#next;
    const onStored = ({ job_id: jobId }) => {
      const following = this.#times.after(timestamp);
      if (isNext) this.#next = following ? this.#times.write(following) : "";
      if (isSame(typed, [time.value, reading.value])) {
        reading.value = "";
        time.value = time.defaultValue = this.#next;
      }
      this.#page.follow(jobId);
    };
    return deliver(this.#outcome, {
      subject: `${exact(value, this.#unit)} for ${this.#times.write(timestamp)}`,
      isOneReading: true,
      post: poster(this.#page.key, [timestamp], [value]),
      onStored,
    });
  }
}

class Corrections {
  #page;
  #times;
  // The field of each row, by its timestamp, newest first.
  #inputs = new Map();
  #shownRows = null;
  #rows = element("div");
  #outcome = new Outcome();
  #form = form(
    () => this.#outcome.report(() => this.#save()),
    this.#rows,
    actions(
      submitButton("Save corrections", ""),
      button("Undo my changes", () => this.#form.reset()),
    ),
    hint("An emptied reading is withdrawn. To correct an older one, add it with its time."),
  );
  element = card("Recent readings", this.#outcome.watch(this.#form), this.#outcome.element);

  constructor(page) {
    this.#page = page;
  }

  // A row that the user has changed keeps what they typed, and stays in the table however old it gets.
  draw({ unit }, times, { timestamps, values }) {
    this.#times = times;
    const isShown = (timestamp, step) =>
      step >= timestamps.length - ROWS_TO_CORRECT || this.#edited.includes(timestamp);
    const shown = timestamps.filter(isShown).reverse();
    const inputOf = (timestamp) => this.#inputs.get(timestamp) ?? numberInput(null);
    this.#inputs = new Map(shown.map((timestamp) => [timestamp, inputOf(timestamp)]));
    for (const [timestamp, input] of this.#inputs) {
      input.ariaLabel = `Reading of ${times.write(timestamp)}`;
      suggest(input, writeNumber(values[timestamps.indexOf(timestamp)]));
    }
    this.element.hidden = shown.length === 0 && !this.#outcome.element.hasChildNodes();
    const labels = shown.map((timestamp) => times.write(timestamp));
    if (isSame([unit, shown, labels], this.#shownRows)) return;
    this.#shownRows = [unit, shown, labels];
    // The fields move into the new table, which takes the focus from one that is being typed in.
    const inputs = [...this.#inputs.values()];
    const focused = inputs.find((input) => input === document.activeElement);
    fill(this.#rows, table("Recent readings", { Time: labels, [inUnit("Reading", unit)]: inputs }));
    focused?.focus({ preventScroll: true });
  }

  get #edited() {
    return [...this.#inputs.keys()].filter((timestamp) => isTouched(this.#inputs.get(timestamp)));
  }

  async #save() {
    const timestamps = this.#edited;
    if (timestamps.length === 0) return callout("plain", element("p", {}, "No reading was changed."));
    const inputs = timestamps.map((timestamp) => this.#inputs.get(timestamp));
    const typed = inputs.map((input) => input.value);
    const onStored = ({ job_id: jobId }) => {
      for (const [row, input] of inputs.entries()) input.defaultValue = typed[row];
      this.#page.follow(jobId);
    };
    const subject =
      timestamps.length === 1 ? this.#times.write(timestamps[0]) : counted(timestamps.length, "correction");
    const post = poster(this.#page.key, timestamps, inputs.map(numberOrNull));
    return deliver(this.#outcome, { subject, post, onStored }, true);
  }
}
