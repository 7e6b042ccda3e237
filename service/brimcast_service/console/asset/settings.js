// An asset's settings, for a new asset and for one that exists.

import { nameOf, sideOf } from "../fleet/status.js";
import { assetPath, fetchJson, send } from "../shared/api.js";
import { button, element, fill, link } from "../shared/dom.js";
import {
  commaSeparated,
  countField,
  field,
  fields,
  form,
  long,
  numberField,
  numberOrNull,
  select,
  submitButton,
  textField,
  textOrNull,
} from "../shared/forms.js";
import { actions, callout, card, folded, hint } from "../shared/parts.js";
import { modelSelect } from "../shared/specs.js";

// A PUT replaces them all, so each is sent back, whether the form has it or not.
const SETTINGS = [
  "name",
  "unit",
  "bounds",
  "frequency",
  "timezone",
  "clock",
  "period",
  "out_of_bounds",
  "horizon",
  "model",
  "levels",
  "tags",
  "alerts",
  "ignored_covariates",
  "refit_every",
  "stale_after",
];
const DEFAULTS = { bounds: [0, 100], horizon: 12, tags: [], alerts: [] };
const USUAL_PROBABILITY = 0.25;
const STEP_QUESTION =
  "With a finer step, the readings so far are mostly gaps, and forecasts are poor until new ones fill in. Set this step?";
const FREQUENCIES = [
  ["", "As the readings show"],
  ["PT15M", "15 minutes"],
  ["PT1H", "Hour"],
  ["P1D", "Day"],
  ["P1W", "Week"],
  ["P1M", "Month"],
];
const SILENCES = [
  ["", "Three steps"],
  ["PT6H", "6 hours"],
  ["P2D", "2 days"],
  ["P7D", "7 days"],
  ["P30D", "30 days"],
  ["P3M", "3 months"],
];

// Changes some of an asset's settings, and resolves to the saved asset.
export async function changeSettings(key, changes) {
  const asset = await fetchJson(assetPath(key));
  const settings = Object.fromEntries(SETTINGS.map((name) => [name, asset[name]]));
  return fetchJson(assetPath(key), { ...settings, ...changes }, { method: "PUT" });
}

// A list that also has the present value, if that is none of the usual ones.
function choiceField(label, name, choices, value) {
  const isUsual = choices.some(([choice]) => choice === (value ?? ""));
  return field(label, select(isUsual ? choices : [...choices, [value, value]], { name, value: value ?? "" }));
}

function alertRow(alert, afterRemoval) {
  const side = sideOf(alert);
  const remove = () => {
    row.remove();
    afterRemoval();
  };
  const row = fields(
    field(
      "When it may be",
      select(
        [
          ["below", "below"],
          ["above", "above"],
        ],
        { value: side },
      ),
    ),
    numberField("Level", "", alert[side], { required: true }),
    numberField("With a chance of (%)", "", Number((100 * alert.probability).toPrecision(12)), {
      required: true,
      min: 0.001,
      max: 100,
    }),
    button("Remove", remove),
  );
  return row;
}

function readAlert(row) {
  const [side, level, probability] = row.querySelectorAll("select, input");
  return { [side.value]: Number(level.value), probability: Number((probability.value / 100).toPrecision(12)) };
}

function readBounds({ floor, ceiling }) {
  return ceiling.value === "" ? null : [Number(floor.value), Number(ceiling.value)];
}

// An alert outside the bounds would be raised always or never.
function checked(settings) {
  const [floor, ceiling] = settings.bounds ?? [-Infinity, Infinity];
  const stray = settings.alerts.map((alert) => alert[sideOf(alert)]).find((level) => level < floor || level > ceiling);
  if (stray === undefined) return settings;
  throw new Error(
    `An alert is at ${stray}, which is not between the floor and the ceiling. Give it in the asset's unit.`,
  );
}

// The fields of a form, and `read(inputs)`, which gives the settings in them.
function settingsFields(asset) {
  const alerts = element("div");
  const addButton = button("Add an alert", () => {
    alerts.append(alertRow({ below: "", probability: USUAL_PROBABILITY }, () => addButton.focus()));
    alerts.lastChild.querySelector("input").focus();
  });
  alerts.append(...asset.alerts.map((alert) => alertRow(alert, () => addButton.focus())));
  const content = [
    fields(
      long(textField("Name", "title", asset.name, { maxLength: 200 })),
      long(textField("Tags, with commas", "tags", asset.tags.join(", "))),
    ),
    fields(
      numberField("Floor", "floor", asset.bounds?.[0]),
      numberField("Ceiling", "ceiling", asset.bounds?.[1], { required: Boolean(asset.bounds) }),
      textField("Unit", "unit", asset.unit, { maxLength: 200 }),
      countField("Steps ahead", "horizon", asset.horizon),
    ),
    element("fieldset", {}, element("legend", {}, "Alerts"), alerts, actions(addButton)),
    folded(
      "Model, steps and time zone",
      fields(
        long(field("Model", modelSelect(asset.model))),
        choiceField("Step", "frequency", FREQUENCIES, asset.frequency),
        choiceField("Stale after", "stale_after", SILENCES, asset.stale_after),
        textField("Time zone", "timezone", asset.timezone, { placeholder: "Europe/Oslo" }),
      ),
    ),
  ];
  const read = (inputs) => ({
    name: textOrNull(inputs.title),
    unit: textOrNull(inputs.unit),
    bounds: readBounds(inputs),
    horizon: numberOrNull(inputs.horizon),
    tags: commaSeparated(inputs.tags),
    alerts: [...alerts.children].map(readAlert),
    model: JSON.parse(inputs.model.value),
    frequency: textOrNull(inputs.frequency),
    stale_after: textOrNull(inputs.stale_after),
    timezone: textOrNull(inputs.timezone),
  });
  return { content, read };
}

async function deleteAsset(asset) {
  if (!confirm(`Delete ${nameOf(asset)} with all its readings and forecasts?`)) return;
  await send(assetPath(asset.key), undefined, { method: "DELETE" });
  location.hash = "fleet";
}

// `follow(jobId)` shows the asset once that refresh has ended.
export function settingsCard(asset, follow) {
  const { content, read } = settingsFields(asset);
  const outcome = element("div", { role: "status" });

  // Only what was edited is sent, so that a colleague's change to another setting stays.
  async function save(inputs) {
    fill(outcome);
    const now = checked(read(inputs));
    const changesStep = now.frequency !== null && now.frequency !== saved.frequency;
    if (changesStep && !confirm(STEP_QUESTION)) return;
    const edited = Object.entries(now).filter(([name, value]) => JSON.stringify(value) !== JSON.stringify(saved[name]));
    const answer = await changeSettings(asset.key, Object.fromEntries(edited));
    saved = now;
    await follow(answer.job_id);
    fill(outcome, callout("good", element("p", {}, "The settings are saved.")));
  }

  const deleteButton = button("Delete the asset", () => deleteAsset(asset), { className: "danger" });
  const settingsForm = form(save, ...content, actions(submitButton("Save settings"), deleteButton));
  let saved = read(settingsForm.elements);
  return card("Settings", settingsForm, outcome);
}

async function isTaken(key) {
  try {
    await send(assetPath(key));
    return true;
  } catch (error) {
    if (error.code === "asset_not_found") return false;
    throw error;
  }
}

export function showNewAsset(visit) {
  const { content, read } = settingsFields(DEFAULTS);

  async function create(inputs) {
    const key = inputs.key.value.trim();
    if (await isTaken(key)) throw new Error(`There is an asset with the key “${key}” already. Choose another key.`);
    await send(assetPath(key), checked(read(inputs)), { method: "PUT" });
    location.hash = assetPath(key);
  }

  const key = fields(textField("Key", "key", "", { required: true, maxLength: 200, placeholder: "upper-lake" }));
  const keyHint = hint("Your files and systems name the asset by its key, which cannot be changed later.");
  visit.show(
    "New asset",
    { above: link("Fleet", "#fleet") },
    card("Settings", form(create, key, keyHint, ...content, actions(submitButton("Create the asset")))),
  );
}
