// Making a file a fleet, or adding it to one.

import { assetPath, fetchJson, finishedJob, queryOf } from "../shared/api.js";
import { button, element, fill, handler, link } from "../shared/dom.js";
import { counted, exact, stepTime } from "../shared/format.js";
import { commaSeparated, countField, fields, form, numberField, submitButton, textField } from "../shared/forms.js";
import { inPlainWords } from "../shared/messages.js";
import { actions, card, hint, pill, verdict } from "../shared/parts.js";
import { columnsOf, table } from "../shared/table.js";

const CONFLICT = "conflicting_observation";
const LONGEST_KEY = 200;
const USUAL_ALERT_PERCENT = 20;

function seriesTable(series) {
  const columns = columnsOf(series, {
    Asset: (one) => one.id,
    Status: (one) => pill(one.is_asset ? "In the fleet" : "New", one.is_asset ? "good" : "plain"),
    Readings: (one) => one.readings,
    From: (one) => one.start && stepTime(one.start),
    To: (one) => one.end && stepTime(one.end),
    Last: (one) => one.last_value,
    Bounds: (one) => (one.is_asset ? "Its own" : (one.bounds?.map((bound) => exact(bound)).join(" to ") ?? "Unknown")),
  });
  return table("The series in the file", columns);
}

function buttonWords({ series_count: count, asset_count: known }) {
  if (known === count) return `Add the readings to ${counted(known, "asset")}`;
  if (known > 0) return `Add to ${counted(known, "asset")}, and make ${count - known} new`;
  return count === 1 ? "Make it an asset" : `Make a fleet of ${counted(count, "asset")}`;
}

function outcomesTable(outcomes) {
  const words = ({ error, warnings }) => (error ? [error] : warnings).map(inPlainWords).join(" ");
  return table(
    "Outcomes",
    columnsOf(outcomes, {
      Asset: ({ asset, error }) => (error ? asset : link(asset, `#${assetPath(asset)}`)),
      Outcome: ({ error }) => (error ? pill("Refused", "bad") : pill("Stored", "good")),
      Note: (outcome) => element("span", { className: "prose" }, words(outcome)),
    }),
  );
}

export class StoringCard {
  #visit;
  #reading;
  #hasSuggestedKey = false;
  #series = element("div");
  #key = textField("Asset key", "key", "", { maxLength: LONGEST_KEY });
  #forNewAssets = element(
    "fieldset",
    {},
    element("legend", {}, "For new assets"),
    fields(
      textField("Unit", "unit"),
      textField("Tags, with commas", "tags"),
      countField("Steps ahead", "horizon", 12),
      numberField("Alert below (% full)", "below", USUAL_ALERT_PERCENT, { min: 0, max: 100 }),
      numberField("Alert above (% full)", "above", "", { min: 0, max: 100 }),
    ),
  );
  #submit = submitButton("");
  #outcome = element("div", { role: "status" });
  #form = form(() => this.#store(false), fields(this.#key), this.#forNewAssets, actions(this.#submit));
  element = card("Add it to the fleet", this.#series, this.#form, this.#outcome);

  // `reading` has the `file` and the reader's `options`. `readAgain` brings a new preview.
  constructor(visit, reading, readAgain) {
    this.#visit = visit;
    this.#reading = reading;
    this.#key.control.onchange = handler(readAgain);
  }

  // What the user calls the file's one series.
  get key() {
    return this.#key.parentElement.hidden ? "" : this.#key.control.value.trim();
  }

  // A column's name, such as "level", would send the next lake's file to this asset. So the file's name is suggested.
  // Returns true if the key has changed.
  suggestKey({ series, series_count: count, columns }) {
    const isNamedByColumn = count === 1 && !series[0].is_asset && !columns.some(({ role }) => role === "id");
    if (!isNamedByColumn || this.#hasSuggestedKey) return false;
    this.#hasSuggestedKey = true;
    this.#key.parentElement.hidden = false;
    this.#key.control.value = this.#reading.file.name.replace(/(\.\w+)+$/, "").slice(0, LONGEST_KEY);
    return true;
  }

  show(preview) {
    this.element.hidden = !preview.can_store;
    const { series, series_count: count } = preview;
    if (!preview.can_store) return;
    fill(this.#series, seriesTable(series), count > series.length && hint(`And ${count - series.length} more.`));
    fill(this.#outcome);
    this.#key.parentElement.hidden = count > 1 || preview.columns.some(({ role }) => role === "id");
    this.#key.control.placeholder = series[0].id;
    this.#forNewAssets.hidden = preview.asset_count === count;
    const lacksCeiling = series.every((one) => !one.is_asset && one.bounds === null);
    this.#submit.disabled = lacksCeiling;
    this.#submit.textContent = lacksCeiling ? "First give the ceiling above" : buttonWords(preview);
  }

  async #store(correction) {
    const inputs = this.#form.elements;
    const { file, options } = this.#reading;
    const query = queryOf({
      ...options,
      asset: this.key,
      create: true,
      correction,
      unit: inputs.unit.value.trim(),
      tag: commaSeparated(inputs.tags),
      horizon: inputs.horizon.value,
      alert_below_percent: inputs.below.value,
      alert_above_percent: inputs.above.value,
    });
    const { outcomes, job_id: jobId } = await fetchJson(`readings/file?${query}`, file);
    const destination = outcomes.length === 1 ? `#${assetPath(outcomes[0].asset)}` : "#fleet";
    const noteworthy = outcomes.filter(({ error, warnings }) => error || warnings.length > 0);
    if (noteworthy.length > 0 || !jobId) return this.#report(outcomes, noteworthy, jobId, destination);
    // The fleet's page shows its assets as they are refreshed, but one asset is better seen whole.
    if (outcomes.length === 1) await finishedJob(this.#visit, jobId);
    if (this.#visit.isCurrent) location.hash = destination;
  }

  #report(outcomes, noteworthy, jobId, destination) {
    const stored = outcomes.filter(({ error }) => !error).length;
    const isWhole = stored === outcomes.length;
    const headline =
      isWhole && !jobId
        ? "All of these readings were stored already."
        : `${stored} of ${counted(outcomes.length, "series", "series")} stored.`;
    const hasConflicts = outcomes.some(({ error }) => error?.code === CONFLICT);
    fill(
      this.#outcome,
      verdict(isWhole ? "good" : "bad", headline),
      noteworthy.length > 0 && outcomesTable(noteworthy),
      actions(
        hasConflicts && button("Replace the stored readings", () => this.#store(true)),
        stored > 0 && link(outcomes.length === 1 ? "Open the asset" : "Open the fleet", destination, "button primary"),
      ),
    );
    this.#outcome.scrollIntoView({ block: "nearest" });
  }
}
