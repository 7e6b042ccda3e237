// The tab of an asset's settings.

import { keptOptions, optionWords } from "../file/options.js";
import { nameOf } from "../fleet/status.js";
import { isSame, send } from "../shared/api.js";
import { assetPath, changeSettings, fetchAsset } from "../shared/assets.js";
import { curveWords, isCurve } from "../shared/curves.js";
import { button, element, fill, refill } from "../shared/dom.js";
import { counted, deliveryWords, duration, exact, modelName, percent } from "../shared/format.js";
import { form, submitButton } from "../shared/forms.js";
import { confirmation, Outcome } from "../shared/outcome.js";
import { actions, callout, card, hint, warningList } from "../shared/parts.js";
import { alertWords, levelOf } from "../shared/risks.js";
import { fetchFrequency } from "./records.js";
import { SettingsFields } from "./settings-fields.js";

const MOST_NAMED = 10;
const STEP_QUESTION =
  "Not saved yet. With a finer step, the readings so far are mostly gaps, and forecasts are poor until new ones fill in.";

function alertSummary(alert) {
  const points = isCurve(levelOf(alert)) ? ` (${curveWords(levelOf(alert))})` : "";
  return `${alertWords(alert)}${points} with a chance of ${percent(alert.probability)}`;
}

function membersSummary({ assets, tag, weights }) {
  const named = (words) =>
    words.slice(0, MOST_NAMED).join(", ") +
    (words.length > MOST_NAMED ? ` and ${counted(words.length - MOST_NAMED, "other")}` : "");
  const weighted = Object.entries(weights).map(([key, weight]) => `${key} times ${exact(weight)}`);
  return (
    (assets ? named(assets) : `all with the tag “${tag}”`) + (weighted.length > 0 ? `, with ${named(weighted)}` : "")
  );
}

// For each setting in the form: its name, and its value in words.
const SETTING_WORDS = {
  name: ["Name", String],
  tags: ["Tags", (tags) => tags.join(", ")],
  bounds: ["Floor and ceiling", (bounds) => bounds.map((bound) => exact(bound)).join(" to ")],
  unit: ["Unit", String],
  horizon: ["Steps ahead", String],
  alerts: ["Alerts", (alerts) => alerts.map(alertSummary).join("; ")],
  members: ["Members", membersSummary],
  delivery: ["Delivery", (delivery) => `${deliveryWords(delivery)} by ${delivery.gate}`],
  model: ["Model", modelName],
  frequency: ["Step", duration],
  stale_after: ["Stale after", duration],
  timezone: ["Time zone", String],
};

// What a colleague has changed, and where the user's own `changes` would replace that.
function differences(before, now, changes) {
  const changed = Object.entries(SETTING_WORDS).filter(([name]) => !isSame(before[name], now[name]));
  return changed.map(([name, [label, describe]]) => {
    const words = (value) => (value !== null && describe(value)) || "none";
    const yours = name in changes ? ` With your change: ${words(changes[name])}.` : "";
    return element("li", {}, `${label} now: ${words(now[name])}.${yours}`);
  });
}

export class SettingsTab {
  #page;
  #fields = null;
  // The step that the asset has now, whether it was set or found from the readings.
  #step;
  #warnings = element("div");
  #fieldsSlot = element("div");
  #outcome = new Outcome();
  #files = element("div");
  #filesOutcome = new Outcome();
  #filesCard = card("How its files are read", this.#files, this.#filesOutcome.element);
  #form = form(
    () => this.#outcome.report(() => this.#submit()),
    this.#fieldsSlot,
    actions(
      submitButton("Save settings"),
      button("Delete the asset", () => this.#delete(), { className: "danger" }),
    ),
  );
  element = element(
    "div",
    {},
    card("Settings", this.#warnings, this.#outcome.watch(this.#form), this.#outcome.element),
    this.#filesCard,
  );

  constructor(page) {
    this.#page = page;
  }

  load(asset) {
    return fetchFrequency(asset);
  }

  // Once the user has touched the form, it stays with the settings that they saw, so that saving can tell of newer ones.
  draw(asset, step) {
    this.#step = step;
    if (!this.#fields) this.#startFrom(asset);
    else if (!this.#fields.isTouched) this.#fields.rebase(asset);
    fill(
      this.#warnings,
      warningList(asset.warnings.filter(({ code }) => /^(alert|curve|gate|delivery|weight)_/.test(code))),
    );
    this.#filesCard.hidden = asset.is_portfolio;
    this.#drawFileOptions(asset);
  }

  #startFrom(asset) {
    const wasUnfolded = this.#fieldsSlot.querySelector("details")?.open;
    this.#fields = new SettingsFields(asset);
    this.#fields.element.querySelector("details").open = wasUnfolded;
    refill(this.#fieldsSlot, this.#fields.element);
  }

  async #submit() {
    const { asset } = this.#fields;
    const changes = this.#fields.changes();
    if (Object.keys(changes).length === 0) return callout("plain", element("p", {}, "No setting was changed."));
    const save = () => this.#save(asset, changes);
    return changes.frequency && changes.frequency !== this.#step && asset.last
      ? this.#outcome.question(STEP_QUESTION, [], { "Set this step": save })
      : save();
  }

  async #save(asset, changes) {
    // What is typed while the request is under way would be neither saved nor kept.
    const focused = document.activeElement;
    this.#fieldsSlot.inert = true;
    try {
      const saved = await changeSettings(asset, changes);
      this.#startFrom(saved);
      this.#page.follow(saved.job_id);
      return confirmation("The settings are saved.");
    } catch (error) {
      if (error.code !== "settings_changed") throw error;
      return await this.#askAgain(asset, error);
    } finally {
      this.#fieldsSlot.inert = false;
      if (this.#fieldsSlot.contains(focused)) focused.focus();
    }
  }

  // Brings the colleague's changes into the form, and offers to save the user's own on top of them.
  async #askAgain(before, error) {
    const now = await fetchAsset(before.key);
    this.#fields.rebase(now);
    this.#page.follow(null);
    const changes = this.#fields.changes();
    const details = [element("ul", {}, ...differences(before, now, changes))];
    return this.#outcome.question(error.message, details, { "Save my changes too": () => this.#save(now, changes) });
  }

  #drawFileOptions(asset) {
    const kept = optionWords(keptOptions(asset));
    const forget = async () => {
      const saved = await changeSettings(asset, { file_options: null });
      if (this.#fields.asset.etag === asset.etag) this.#fields.rebase(saved);
      this.#page.follow(saved.job_id);
      return confirmation("Its next file is read afresh.");
    };
    if (kept.length === 0)
      return fill(this.#files, hint("Nothing is kept. Your answers about a file can be kept here."));
    refill(
      this.#files,
      element("ul", {}, ...kept.map(({ words }) => element("li", {}, words))),
      actions(button("Forget these", () => this.#filesOutcome.report(forget))),
    );
  }

  async #delete() {
    const { asset } = this.#fields;
    if (
      !confirm(
        `Delete ${nameOf(asset)} with all its readings and forecasts?${asset.is_portfolio ? " Its members stay." : ""}`,
      )
    )
      return;
    await send(assetPath(asset.key), undefined, { method: "DELETE" });
    this.#page.visit.leaveFor("#fleet");
  }
}
