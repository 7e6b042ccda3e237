// Typing a new reading, and correcting recent ones.

import { fetchJson } from "../shared/api.js";
import { element, fill, refill } from "../shared/dom.js";
import { counted, stepTime } from "../shared/format.js";
import { fields, form, long, numberField, numberOrNull, submitButton, textField } from "../shared/forms.js";
import { inPlainWords } from "../shared/messages.js";
import { actions, callout, card, hint, warningList } from "../shared/parts.js";
import { table } from "../shared/table.js";

const ROWS_TO_CORRECT = 6;
const CONFLICT = "conflicting_observation";

export class ReadingsCard {
  #key;
  #follow;
  #suggestedTime = "";
  #entry = form(
    (inputs) => this.#add(inputs),
    fields(
      long(textField("Time", "timestamp", "", { required: true, placeholder: "2026-03-01" })),
      numberField("Reading", "reading", "", { required: true }),
      submitButton("Add"),
    ),
  );
  #outcome = element("div", { role: "status" });
  #recent = element("div");
  element = card("Readings", this.#entry, this.#outcome, this.#recent);

  // `follow(jobId)` shows the asset once that refresh has ended.
  constructor(key, follow) {
    this.#key = key;
    this.#follow = follow;
  }

  show({ asset, readings, latest }) {
    const time = this.#entry.elements.timestamp;
    const isNextKnown = latest && latest.origin === readings.timestamps.at(-1);
    const next = isNextKnown ? latest.forecast.timestamps[0] : "";
    if (time.value === this.#suggestedTime) time.value = next;
    this.#suggestedTime = next;
    const isEdited = [...this.#recent.querySelectorAll("input")].some((input) => input.value !== input.defaultValue);
    if (!isEdited)
      refill(
        this.#recent,
        readings.values.length > 0 && this.#corrections(readings, asset, latest?.forecast.frequency),
      );
  }

  #corrections({ timestamps, values }, { unit }, frequency) {
    const steps = [...timestamps.keys()].slice(-ROWS_TO_CORRECT).reverse();
    const times = steps.map((step) => stepTime(timestamps[step], frequency));
    const inputs = steps.map((step, row) =>
      element("input", {
        type: "number",
        step: "any",
        defaultValue: values[step] ?? "",
        ariaLabel: `Reading of ${times[row]}`,
      }),
    );
    const save = async () => {
      const changed = [...inputs.keys()].filter((row) => inputs[row].value !== inputs[row].defaultValue);
      if (changed.length === 0) return this.#say("plain", "No reading was changed.");
      const jobId = await this.#store(
        changed.map((row) => timestamps[steps[row]]),
        changed.map((row) => numberOrNull(inputs[row])),
        true,
      );
      if (jobId === undefined) return;
      for (const input of inputs) input.defaultValue = input.value;
      await this.#follow(jobId);
    };
    return form(
      save,
      table("Recent readings", { Time: times, [unit ? `Reading (${unit})` : "Reading"]: inputs }),
      actions(submitButton("Save corrections", "")),
      hint("An emptied reading is withdrawn. To correct an older one, add it with its time."),
    );
  }

  async #add({ timestamp, reading }, correction = false) {
    const jobId = await this.#store([timestamp.value.trim()], [Number(reading.value)], correction);
    if (jobId === undefined) return;
    reading.value = "";
    timestamp.value = this.#suggestedTime;
    await this.#follow(jobId);
  }

  // Resolves to the id of the refresh, to null if nothing changed, or to undefined if the readings were refused.
  async #store(timestamps, values, correction) {
    const answer = await fetchJson("readings", { readings: [{ asset: this.#key, timestamps, values }], correction });
    const [{ error, added, corrected, warnings }] = answer.outcomes;
    if (error?.code === CONFLICT) {
      const replace = form(() => this.#add(this.#entry.elements, true), actions(submitButton("Replace it", "")));
      this.#say("warn", inPlainWords(error), replace);
    } else if (error) {
      this.#say("bad", inPlainWords(error));
    } else {
      const changes = [
        added > 0 && `${counted(added, "reading")} added`,
        corrected > 0 && `${counted(corrected, "reading")} corrected`,
      ];
      this.#say("good", `${changes.filter(Boolean).join(", ") || "That was stored already"}.`, warningList(warnings));
    }
    return error ? undefined : answer.job_id;
  }

  #say(tone, words, ...more) {
    fill(this.#outcome, callout(tone, element("p", {}, words), ...more));
  }
}
