// The tab of an asset's outages, limits and excluded stretches.

import { isSame } from "../../shared/api.js";
import { element } from "../../shared/dom.js";
import { Outcome, confirmation } from "../../shared/outcome.js";
import { card } from "../../shared/parts.js";
import { deleteRestriction, fetchRestrictions, restrictionWords } from "../../shared/restrictions.js";
import { fetchTimes } from "../records.js";
import { RestrictionForm } from "./form.js";
import { RestrictionList } from "./list.js";
import { SpanTimes } from "./span-times.js";

export class RestrictionsTab {
  // A colleague's change need not show in the asset's status.
  loadsEveryTime = true;
  #page;
  #unit;
  #times;
  #shown = null;
  #form;
  #outcome = new Outcome();
  #list = new RestrictionList({
    edit: (restriction) => this.#form.edit(restriction),
    end: (restriction) => this.#form.end(restriction),
    remove: (restriction) => this.#askToRemove(restriction),
  });

  constructor(page) {
    this.#page = page;
    this.#form = new RestrictionForm(page);
    const listCard = card("Restrictions", this.#outcome.element, this.#list.element);
    this.element = element("div", {}, this.#form.element, listCard);
  }

  load(asset) {
    return Promise.all([fetchRestrictions(asset.key), fetchTimes(asset)]);
  }

  draw(asset, [restrictions, { times, readings }]) {
    const last = readings.timestamps.at(-1);
    this.#unit = asset.unit;
    this.#times = new SpanTimes(times, asset.timezone, last);
    this.#form.draw(asset, this.#times);
    // What is current changes with the time too.
    const subject = [restrictions, asset.unit, asset.timezone, last, new Date().getMinutes()];
    if (!isSame(subject, this.#shown)) this.#list.draw(restrictions, asset.unit, this.#times);
    this.#shown = subject;
  }

  async #askToRemove(restriction) {
    const words = restrictionWords(restriction, this.#unit, (time) => this.#times.write(time));
    const remove = async () => {
      try {
        await deleteRestriction(this.#page.key, restriction.id);
      } catch (error) {
        if (error.code !== "restriction_not_found") throw error;
      }
      this.#form.forget(restriction);
      this.#page.follow();
      return confirmation(`Removed: ${words}.`);
    };
    const question = `Remove this restriction? ${words}. Any readings under it then count as ordinary ones.`;
    await this.#outcome.report(async () => this.#outcome.question(question, [], { "Remove it": remove }));
    this.#outcome.element.querySelector("button")?.focus();
  }
}
