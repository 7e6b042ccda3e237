// The fields of an asset's settings, for a new asset and for one that exists. They know which the user has touched.

import { isSame } from "../shared/api.js";
import { isCurve } from "../shared/curves.js";
import { element } from "../shared/dom.js";
import { duration, exact } from "../shared/format.js";
import {
  commaSeparated,
  countField,
  field,
  fields,
  long,
  numberField,
  numberOrNull,
  select,
  textField,
  textOrNull,
} from "../shared/forms.js";
import { folded, hint } from "../shared/parts.js";
import { levelOf } from "../shared/risks.js";
import { modelSelect } from "../shared/specs.js";
import { AlertFields } from "./alert-fields.js";
import { MemberFields } from "./members/fields.js";

const DELIVERY_ADVICE =
  "With a gate such as 12:00, a forecast of the next whole days is ready by that local time each day.";

function durationField(label, wordsForNone, usual, value) {
  const choices = [...new Set([...usual, value].filter(Boolean))].map((iso) => [iso, duration(iso)]);
  return field(label, select([["", wordsForNone], ...choices], { value: value ?? "" }));
}

function readBounds(floor, ceiling) {
  if (floor.value.trim() === "" && ceiling.value.trim() === "") return null;
  if (ceiling.value.trim() === "") throw new Error("Give the ceiling as well as the floor.");
  return [numberOrNull(floor) ?? 0, numberOrNull(ceiling)];
}

function readDelivery(gate, days) {
  if (gate.value.trim() === "") return null;
  const [, hour, minute = "00"] = gate.value.trim().match(/^([01]?\d|2[0-3])(?:[:.]([0-5]\d))?$/) ?? [];
  if (!hour) throw new Error(`“${gate.value.trim()}” is not a time of day. Write the gate like 12:00 or 09:30.`);
  return { gate: `${hour.padStart(2, "0")}:${minute}`, days: numberOrNull(days) ?? 1 };
}

// For each setting: `make(value)` gives its fields, and `read(...controls)` gives its value back.
const SETTINGS = {
  name: { make: (name) => [long(textField("Name", "", name, { maxLength: 200 }))], read: textOrNull },
  tags: { make: (tags) => [long(textField("Tags, with commas", "", tags.join(", ")))], read: commaSeparated },
  bounds: {
    make: (bounds) => [
      numberField("Floor", "", bounds?.[0]),
      numberField("Ceiling", "", bounds?.[1], { required: Boolean(bounds) }),
    ],
    read: readBounds,
  },
  unit: { make: (unit) => [textField("Unit", "", unit, { maxLength: 200 })], read: textOrNull },
  horizon: { make: (horizon) => [countField("Steps ahead", "", horizon)], read: numberOrNull },
  delivery: {
    make: (delivery) => [
      textField("Daily gate", "", delivery?.gate, { placeholder: "None" }),
      countField("Days due", "", delivery?.days ?? 1, { max: 366, required: false }),
    ],
    read: readDelivery,
  },
  model: { make: (spec) => [long(field("Model", modelSelect(spec)))], read: (list) => JSON.parse(list.value) },
  frequency: {
    make: (step) => [durationField("Step", "As the readings show", ["PT15M", "PT1H", "P1D", "P1W", "P1M"], step)],
    read: textOrNull,
  },
  stale_after: {
    make: (age) => [durationField("Stale after", "Three steps", ["PT6H", "P2D", "P7D", "P30D", "P3M"], age)],
    read: textOrNull,
  },
  timezone: { make: (zone) => [textField("Time zone", "", zone, { placeholder: "Europe/Oslo" })], read: textOrNull },
};

const FROM_MEMBERS = ["bounds", "model", "frequency"];

class Setting {
  #kind;
  #fields = [];
  #shownTexts = [];
  element = element("div", { className: "setting" });

  constructor(kind, value) {
    this.#kind = kind;
    this.rebase(value);
  }

  get #texts() {
    return this.#fields.map(({ control }) => control.value);
  }

  get isTouched() {
    return !isSame(this.#texts, this.#shownTexts);
  }

  read() {
    return this.#kind.read(...this.#fields.map(({ control }) => control));
  }

  // Shows this stored value, unless the user has given another.
  rebase(value) {
    const made = this.#kind.make(value);
    const texts = made.map(({ control }) => control.value);
    if (!this.isTouched && !isSame(texts, this.#texts)) {
      this.#fields = made;
      this.element.replaceChildren(...made);
    }
    this.#shownTexts = texts;
  }
}

// An alert outside the bounds would be raised always or never.
function checkAlerts({ bounds, alerts, unit }) {
  const [floor, ceiling] = bounds ?? [-Infinity, Infinity];
  const stray = alerts
    .map(levelOf)
    .flatMap((level) => (isCurve(level) ? Object.values(level.points) : level))
    .find((level) => level < floor || level > ceiling);
  if (stray === undefined) return;
  const range = `${exact(floor)} and ${exact(ceiling, unit)}`;
  throw new Error(`An alert is at ${exact(stray)}, which is not between ${range}. Give it in the asset's unit.`);
}

export class SettingsFields {
  #settings;

  // `asset` is the one whose settings the user's changes are changes of.
  constructor(asset) {
    this.asset = asset;
    const own = Object.entries(SETTINGS).filter(([name]) => !asset.members || !FROM_MEMBERS.includes(name));
    const made = own.map(([name, kind]) => [name, new Setting(kind, asset[name])]);
    this.#settings = { ...Object.fromEntries(made), alerts: new AlertFields(asset.alerts) };
    if (asset.members) this.#settings.members = new MemberFields(asset.members, asset.key);
    const row = (...names) => fields(...names.map((name) => this.#settings[name]?.element));
    this.element = element(
      "div",
      {},
      row("name", "tags"),
      this.#settings.members?.element,
      row("bounds", "unit", "horizon"),
      this.#settings.alerts.element,
      element("fieldset", {}, element("legend", {}, "Delivery"), hint(DELIVERY_ADVICE), row("delivery")),
      folded(
        asset.members ? "Staleness and time zone" : "Model, steps and time zone",
        row("model", "frequency", "stale_after", "timezone"),
      ),
    );
  }

  get isTouched() {
    return Object.values(this.#settings).some((setting) => setting.isTouched);
  }

  // The settings that the user has changed.
  changes() {
    const touched = Object.entries(this.#settings).filter(([, setting]) => setting.isTouched);
    const changes = Object.fromEntries(touched.map(([name, setting]) => [name, setting.read()]));
    // Other members bring other bounds.
    if (("alerts" in changes || "bounds" in changes) && !changes.members) checkAlerts({ ...this.asset, ...changes });
    return changes;
  }

  // Shows a newer state of the asset in every field that the user has not touched.
  rebase(asset) {
    for (const [name, setting] of Object.entries(this.#settings)) {
      if (!isSame(asset[name], this.asset[name])) setting.rebase(asset[name]);
    }
    this.asset = asset;
  }
}
