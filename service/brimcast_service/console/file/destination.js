// Choosing the asset that a file's one series goes to: a new key, or an asset that exists.

import { nameOf } from "../fleet/status.js";
import { fetchJson } from "../shared/api.js";
import { element, handler, showError } from "../shared/dom.js";
import { field, fields, long, select, textField } from "../shared/forms.js";
import { LONGEST_KEY } from "./reading.js";

// The most that the service lists at once. Any other can be typed.
const ASSETS_OFFERED = 1000;
const TYPING_PAUSE_MS = 400;

export class Destination {
  #page;
  #timer = null;
  #key = textField("Asset key", "key", "", { maxLength: LONGEST_KEY, required: true });
  #assets = select([["", "Choose"]]);
  #existing = long(field("Or an asset that you have", this.#assets));
  element = Object.assign(fields(long(this.#key), this.#existing), { hidden: true });

  constructor(page) {
    this.#page = page;
    this.#existing.hidden = true;
    this.#key.control.value = page.draft.key ?? "";
    this.#key.control.oninput = () => this.#choose(this.#key.control.value.trim());
    this.#assets.onchange = handler(() => {
      if (this.#assets.value === "") return;
      this.#key.control.value = this.#assets.value;
      this.#choose(this.#assets.value);
      return this.settle();
    });
    this.#offerAssets().catch(showError);
  }

  draw({ key, preview }) {
    this.element.hidden = key === null || (!preview.can_store && preview.can_forecast && !this.#page.draft.key);
    const isSuggested = this.#page.draft.key === null && !this.#isEmptied;
    if (isSuggested) this.#key.control.value = key ?? "";
    this.#showInList();
  }

  // Reads the file at once for a key that has just been typed.
  async settle() {
    if (this.#timer === null) return;
    clearTimeout(this.#timer);
    this.#timer = null;
    await this.#page.read();
  }

  get #isEmptied() {
    return this.#key.control.value.trim() === "" && document.activeElement === this.#key.control;
  }

  #choose(key) {
    this.#page.draft.key = key || null;
    this.#showInList();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.settle(), TYPING_PAUSE_MS);
  }

  #showInList() {
    this.#assets.value = this.#key.control.value.trim();
    if (this.#assets.selectedIndex < 0) this.#assets.value = "";
  }

  async #offerAssets() {
    const page = await fetchJson(`assets?limit=${ASSETS_OFFERED}`);
    const items = page.items.filter((asset) => !asset.is_portfolio);
    const words = (asset) => (asset.name ? `${nameOf(asset)} (${asset.key})` : asset.key);
    this.#assets.append(...items.map((asset) => element("option", { value: asset.key }, words(asset))));
    this.#existing.hidden = items.length === 0;
    this.#showInList();
  }
}
