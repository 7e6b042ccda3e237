// One stored model: its forecast, the jobs that start from it, its versions and its diagnostics.

import { isBusy, nameOf } from "../fleet/status.js";
import { StudiesCard } from "../jobs/start.js";
import { fetchJson, isSame, send } from "../shared/api.js";
import { assetAddress } from "../shared/assets.js";
import { button, element, link, refill } from "../shared/dom.js";
import { fields, form, long, submitButton, suggest, textField, textOrNull } from "../shared/forms.js";
import { confirmation, Outcome } from "../shared/outcome.js";
import { card, hint } from "../shared/parts.js";
import { Updates } from "../shared/updates.js";
import { ownerOf } from "./changing.js";
import { describeModel, diagnosticsCard } from "./diagnostics.js";
import { ForecastCard } from "./forecast.js";
import { fetchVersions, VersionsCard } from "./versions.js";

const STEPS_SHOWN = 3000;
const POLL_SECONDS = { quiet: 15, refreshing: 1 };

function titleOf({ model, asset }) {
  return asset ? `The model of ${nameOf(asset)}` : (model.name ?? model.series.id ?? "Unnamed model");
}

function deletionQuestion({ asset }) {
  if (!asset) return "Delete this model and all its versions?";
  return `This is the model that ${nameOf(asset)} forecasts with. All its versions would be lost, and the asset would be fitted anew. Its readings and forecasts stay. Delete the model?`;
}

export async function showModel(visit, id) {
  await new ModelPage(visit, id).show();
}

class ModelPage {
  #visit;
  #path;
  #updates;
  // The `model`, and any `asset` that it belongs to.
  #subject = null;
  #description = hint();
  #forecast;
  #studies;
  #versions = new VersionsCard(() => this.#updates.now());
  #diagnostics = element("div");
  #name = long(textField("Name", "title", "", { maxLength: 200 }));
  #renaming = new Outcome();
  #nameCard = card(
    "Its name",
    this.#renaming.watch(
      form(() => this.#renaming.report(() => this.#rename()), fields(this.#name, submitButton("Rename", ""))),
    ),
    this.#renaming.element,
  );

  constructor(visit, id) {
    this.#visit = visit;
    this.#path = `models/${encodeURIComponent(id)}`;
    this.#forecast = new ForecastCard(visit);
    this.#studies = new StudiesCard(visit);
    this.#updates = new Updates(visit, {
      load: () => this.#load(),
      draw: (loaded) => loaded && this.#draw(loaded),
      seconds: () =>
        this.#subject.asset && isBusy(this.#subject.asset) ? POLL_SECONDS.refreshing : POLL_SECONDS.quiet,
    });
  }

  async show() {
    await this.#updates.start();
    const { asset } = this.#subject;
    const buttons = [
      asset && link("Open the asset", assetAddress(asset.key), "button"),
      button("Delete", () => this.#delete(), { className: "danger" }),
    ];
    this.#visit.show(
      titleOf(this.#subject),
      { above: link("Models", "#models"), below: this.#description, actions: buttons },
      this.#forecast.element,
      this.#studies.element,
      this.#versions.element,
      !asset && this.#nameCard,
      this.#diagnostics,
    );
  }

  // Null if there is nothing new.
  async #load() {
    const model = await fetchJson(this.#path);
    const subject = { model, asset: await ownerOf(model) };
    if (isSame(subject, this.#subject)) return null;
    const readingsPath = `${this.#path}/readings?last=${STEPS_SHOWN}&version=${model.version}`;
    const [readings, versions] = await Promise.all([fetchJson(readingsPath), fetchVersions(model)]);
    return { subject, readings, versions };
  }

  #draw({ subject, readings, versions }) {
    const { model, asset } = subject;
    if (this.#subject) this.#visit.rename(titleOf(subject));
    this.#subject = subject;
    this.#description.textContent = describeModel(model);
    suggest(this.#name.control, model.name ?? "");
    this.#forecast.draw({ model, readings, name: asset ? nameOf(asset) : titleOf(subject), unit: asset?.unit });
    this.#studies.draw(model, () => this.#forecast.horizon());
    this.#versions.draw(subject, versions);
    refill(this.#diagnostics, diagnosticsCard(model, asset?.unit));
  }

  async #rename() {
    const name = textOrNull(this.#name.control);
    await send(this.#path, { name }, { method: "PATCH" });
    await this.#updates.now();
    return confirmation(name ? `The model is now called ${name}.` : "The model has no name now.");
  }

  async #delete() {
    if (!confirm(deletionQuestion(this.#subject))) return;
    await send(this.#path, undefined, { method: "DELETE" });
    this.#visit.leaveFor("#models");
  }
}
