// One stay on a page. An answer may arrive after the user has moved on, so a page draws and polls only through this.

import { byId, element, showError } from "./dom.js";

export class Visit {
  #ending = new AbortController();
  #movesFocus;

  // `query` holds the parameters of the address.
  constructor(query, { movesFocus }) {
    this.query = query;
    this.#movesFocus = movesFocus;
  }

  // For `addEventListener`, which then stops listening when the visit ends.
  get signal() {
    return this.#ending.signal;
  }

  get isCurrent() {
    return !this.signal.aborted;
  }

  end() {
    this.#ending.abort();
  }

  // Replaces the page. `above` and `below` stand by the heading, and `actions` across from it.
  show(title, { above, below, actions = [] }, ...content) {
    if (!this.isCurrent) return;
    const heading = element("h1", { tabIndex: -1 });
    const titles = element("div", {}, above && element("p", { className: "crumb" }, above), heading, below);
    const head = element(
      "div",
      { className: "page-head" },
      titles,
      element("div", { className: "actions" }, ...actions),
    );
    byId("page").replaceChildren(head, ...content.filter(Boolean));
    byId("page").inert = false;
    this.rename(title);
    if (this.#movesFocus) {
      // The link that was followed is gone, so the keyboard needs a new place to go on from.
      heading.focus({ preventScroll: true });
      scrollTo(0, history.state?.scrollY ?? 0);
    }
    this.#movesFocus = false;
  }

  rename(title) {
    byId("page").querySelector("h1").textContent = title;
    document.title = `${title} · Brimcast`;
  }

  // Resolves after so many seconds, or later if the tab is hidden. It is true if the visit still lasts.
  async pause(seconds) {
    do await new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
    while (document.hidden && this.isCurrent);
    return this.isCurrent;
  }

  // Calls `update` again and again, `seconds()` apart. While it fails, the page says that it is out of date.
  async keepUpToDate(seconds, update) {
    let takeBack = null;
    while (await this.pause(seconds())) {
      try {
        await update();
        takeBack?.();
        takeBack = null;
      } catch (error) {
        if (this.isCurrent) takeBack = showError(new Error(`This page is no longer up to date. ${error.message}`));
      }
    }
  }
}
