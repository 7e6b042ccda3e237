// The place under a form for what came of it. What it shows belongs to the inputs, and goes when they change.

import { button, element, fill, showError } from "./dom.js";
import { Latest, Superseded } from "./latest.js";
import { actions, callout } from "./parts.js";

// Says that a change was stored. It lasts until the next action or failure anywhere on the page.
export function confirmation(words, ...more) {
  return callout("good confirmation", element("p", {}, words), ...more);
}

export function failure(words, ...more) {
  return callout("bad", element("p", { role: "alert" }, words), ...more);
}

export class Outcome {
  element = element("div", { className: "outcome", role: "status" });
  #latest = new Latest();
  #onClear;

  // `onClear` takes away whatever else shows the outcome.
  constructor(onClear = () => {}) {
    this.#onClear = onClear;
  }

  // Ties the outcome to a form, and returns the form.
  watch(form) {
    form.addEventListener("input", () => this.clear());
    form.addEventListener("reset", () => this.clear());
    return form;
  }

  clear() {
    this.#latest.drop();
    this.element.replaceChildren();
    this.#onClear();
  }

  // For a request that stores nothing. Shows `draw(answer)`, unless the inputs change before `ask()` answers.
  // `afterFailure` goes under the reason for a failure.
  async show(ask, draw, afterFailure) {
    this.clear();
    try {
      fill(this.element, ...[draw(await this.#latest.only(ask()))].flat());
    } catch (error) {
      if (!(error instanceof Superseded)) fill(this.element, failure(error.message, afterFailure));
    }
  }

  // For a request that stores. `write()` resolves to a callout, which is shown whatever has changed meanwhile, since
  // the user must learn what was stored. So it names what it is about, and joins any newer one without replacing it.
  async report(write) {
    this.clear();
    const place = [document.querySelector("h1")?.textContent, this.element.closest("section")?.ariaLabel];
    const said = await write().catch((error) => (error instanceof Superseded ? null : failure(error.message)));
    if (!said) return;
    this.element.hidden = false;
    this.element.append(said);
    if (said.isConnected) said.scrollIntoView({ block: "nearest" });
    else if (!said.matches(".confirmation")) {
      const where = place.filter(Boolean).join(", ");
      showError(new Error(`On the page that you left (${where}): ${said.firstChild.textContent}`));
    }
  }

  // A callout that asks before a write. `answers` maps each button's words to the very write that it makes.
  question(words, details, answers) {
    const buttons = Object.entries(answers).map(([label, write]) => button(label, () => this.report(write)));
    const decline = button("Cancel", () => this.clear());
    return callout("warn", element("p", {}, words), ...details, actions(...buttons, decline));
  }
}
