// Making a file a fleet, or adding it to one.

import { nameOf } from "../fleet/status.js";
import { fetchJson, isSame, queryOf } from "../shared/api.js";
import { assetAddress, changeSettings } from "../shared/assets.js";
import { deliver } from "../shared/delivery.js";
import { element, fill, link } from "../shared/dom.js";
import { counted, exact, stepFitting, stepTime } from "../shared/format.js";
import {
  commaSeparated,
  countField,
  fields,
  form,
  numberField,
  numberOrNull,
  submitButton,
  textField,
} from "../shared/forms.js";
import { Outcome } from "../shared/outcome.js";
import { actions, card, hint, pill } from "../shared/parts.js";
import { columnsOf, table } from "../shared/table.js";
import { Destination } from "./destination.js";
import { keptOptions, optionsToKeep } from "./options.js";

const USUAL_ALERT_PERCENT = 20;

function seriesTable(series) {
  const write = (time, { start, end }) => time && stepTime(time, stepFitting([start, end].map(String)));
  const columns = columnsOf(series, {
    Asset: (one) => one.id,
    Status: (one) => pill(one.is_asset ? "In the fleet" : "New", one.is_asset ? "good" : "plain"),
    Readings: (one) => one.readings,
    From: (one) => write(one.start, one),
    To: (one) => write(one.end, one),
    Last: (one) => one.last_value,
    Bounds: (one) => (one.is_asset ? "Its own" : (one.bounds?.map((bound) => exact(bound)).join(" to ") ?? "Unknown")),
  });
  return table("The series in the file", columns);
}

// The asset that the file's one series would be added to, if it exists.
function targetOf({ key, asset }) {
  return key === null ? null : asset;
}

// Why the file cannot be stored yet, if it cannot.
function obstacleOf({ preview }) {
  if (!preview.can_store) return "First answer the question above";
  return preview.series.every((one) => !one.is_asset && one.bounds === null) ? "First give the ceiling above" : null;
}

function buttonWords(reading) {
  const { series_count: count, asset_count: known } = reading.preview;
  if (targetOf(reading)) return `Add the readings to ${nameOf(reading.asset)}`;
  if (known === count) return `Add the readings to ${counted(known, "asset")}`;
  if (known > 0) return `Add to ${counted(known, "asset")}, and make ${count - known} new`;
  return count === 1 ? "Make it an asset" : `Make a fleet of ${counted(count, "asset")}`;
}

function hasOwnOptions(reading) {
  const asset = targetOf(reading);
  // A file that lacks a kept column may be an exception, and must not make the asset forget that column.
  if (!asset || reading.doubts.length > 0) return false;
  return !isSame(optionsToKeep(reading.options), optionsToKeep(keptOptions(asset)));
}

export class StoringCard {
  #page;
  #destination;
  #series = element("div");
  #forNewAssets = element(
    "fieldset",
    {},
    element("legend", {}, "For new assets"),
    fields(
      textField("Unit", "unit"),
      textField("Tags, with commas", "tags"),
      countField("Steps ahead", "horizon", 12),
      numberField("Alert below (% full)", "below", USUAL_ALERT_PERCENT, { min: 0, max: 100 }),
      numberField("Alert above (% full)", "above", null, { min: 0, max: 100 }),
    ),
  );
  #keep = element(
    "label",
    { className: "check" },
    element("input", { type: "checkbox", name: "keep", checked: true }),
    "Read this asset's next files in the same way",
  );
  #submit = submitButton("");
  #outcome = new Outcome();
  #form;

  constructor(page) {
    this.#page = page;
    this.#destination = new Destination(page);
    this.#form = form(
      (inputs) => this.#outcome.report(() => this.#submitted(inputs)),
      this.#destination.element,
      this.#series,
      this.#forNewAssets,
      this.#keep,
      actions(this.#submit),
    );
    // The draft keeps what was typed, for the Back button.
    const { typed } = page.draft;
    for (const [name, text] of Object.entries(typed)) this.#form.elements[name].value = text;
    this.#forNewAssets.oninput = ({ target }) => (typed[target.name] = target.value);
    this.element = card("Add it to the fleet", this.#outcome.watch(this.#form), this.#outcome.element);
    this.element.hidden = true;
  }

  clear() {
    this.#outcome.clear();
  }

  draw(reading) {
    const { series, series_count: count, asset_count: known, can_store: canStore } = reading.preview;
    this.#destination.draw(reading);
    this.element.hidden = !canStore && this.#destination.element.hidden;
    const more = count > series.length && hint(`And ${count - series.length} more.`);
    fill(this.#series, ...(canStore ? [seriesTable(series), more] : []));
    this.#forNewAssets.hidden = !canStore || known === count;
    this.#keep.hidden = !canStore || !hasOwnOptions(reading);
    this.#submit.ariaDisabled = obstacleOf(reading) && "true";
    this.#submit.textContent = obstacleOf(reading) ?? buttonWords(reading);
  }

  async #submitted(inputs) {
    const promised = this.#submit.textContent;
    const keepsOptions = !this.#keep.hidden && inputs.keep.checked;
    const forNewAssets = !this.#forNewAssets.hidden && {
      unit: inputs.unit.value.trim(),
      tag: commaSeparated(inputs.tags),
      horizon: numberOrNull(inputs.horizon),
      alert_below_percent: numberOrNull(inputs.below),
      alert_above_percent: numberOrNull(inputs.above),
    };
    this.#destination.settle();
    const reading = await this.#page.current();
    if (obstacleOf(reading)) throw new Error(`Not stored. ${obstacleOf(reading)}.`);
    const delivery = this.#delivery(reading, forNewAssets, keepsOptions);
    const store = () => deliver(this.#outcome, delivery);
    if (buttonWords(reading) === promised) return store();
    // The button was pressed before the preview had caught up with the key or the answers.
    if (reading.preview.asset_count < reading.preview.series_count) {
      throw new Error("Not stored, since the preview has changed. Look it over, and press the button again.");
    }
    const words = `Not stored yet: ${delivery.subject}. It would join the readings that are in the fleet already.`;
    return this.#outcome.question(words, [], { "Add them": store });
  }

  #delivery(reading, forNewAssets, keepsOptions) {
    const { file, key, asset, options, preview, doubts } = reading;
    // The preview has shown the file under the asset's kept options, less any that the user took back.
    const query = { ...options, asset: key, use_file_options: !asset?.file_options };
    const creation = forNewAssets && { create: true, ...forNewAssets };
    const post = ({ dryRun, correction }) =>
      fetchJson(`readings/file?${queryOf({ ...query, ...creation, correction, dry_run: dryRun })}`, file);
    const onStored = async ({ outcomes }) => {
      const fault = keepsOptions && hasOwnOptions(reading) && (await keepOptions(reading));
      this.#page.draft.isStored = true;
      this.#page.read();
      const [words, address] =
        outcomes.length === 1 ? ["Open the asset", assetAddress(outcomes[0].asset)] : ["Open the fleet", "#fleet"];
      return element("div", {}, fault, actions(link(words, address, "button primary")));
    };
    return {
      subject: key === null ? file.name : `${file.name} for ${asset ? nameOf(asset) : key}`,
      hasCovariates: preview.columns.some(({ role }) => role?.endsWith("covariate")),
      doubts,
      post,
      onStored,
    };
  }
}

// Resolves to a note if they could not be kept. The readings are stored by then, which must still be told.
async function keepOptions({ asset, options }) {
  try {
    await changeSettings(asset, { file_options: optionsToKeep(options) });
    return null;
  } catch (error) {
    return element("p", { role: "alert" }, `The way to read its next files could not be kept. ${error.message}`);
  }
}
