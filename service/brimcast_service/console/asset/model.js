// The tab of an asset's model: the jobs that study it, its versions and its diagnostics.

import { StudiesCard } from "../jobs/start.js";
import { diagnosticsCard } from "../models/diagnostics.js";
import { fetchVersions, VersionsCard } from "../models/versions.js";
import { isSame } from "../shared/api.js";
import { element, fill, refill } from "../shared/dom.js";
import { verdict } from "../shared/parts.js";
import { fetchModel } from "./records.js";
import { refitNotice } from "./refit.js";

export class ModelTab {
  #model = null;
  #studies;
  #versions;
  #diagnostics = element("div");
  #cards;
  #refit = element("div");
  #none = verdict("plain", "There is no model yet.", "One is fitted once the asset has enough readings.");

  constructor(page) {
    this.#studies = new StudiesCard(page.visit);
    this.#versions = new VersionsCard((jobId) => page.follow(jobId));
    this.#cards = element("div", {}, this.#studies.element, this.#versions.element, this.#diagnostics);
    this.element = element("div", {}, this.#refit, this.#none, this.#cards);
  }

  async load(asset) {
    const model = await fetchModel(asset);
    return { model, versions: model && (await fetchVersions(model)) };
  }

  draw(asset, { model, versions }) {
    refill(this.#refit, refitNotice(asset));
    this.#none.hidden = Boolean(model || asset.refit_due);
    this.#cards.hidden = !model;
    if (!model) return;
    this.#studies.draw(model, () => asset.horizon);
    this.#versions.draw({ model, asset }, versions);
    if (!isSame([model, asset.unit], this.#model)) fill(this.#diagnostics, diagnosticsCard(model, asset.unit));
    this.#model = [model, asset.unit];
  }
}
