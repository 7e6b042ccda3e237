// One stay on a page. An answer may arrive after the user has moved on, so a page draws and waits only through this.

import { byId, element } from "./dom.js";
import { ifWanted } from "./latest.js";

export class Visit {
  // A page with tabs sets this. It is then called with the new query, in place of a new visit to the same page.
  onQuery = null;
  // The key of the asset that a file dropped on this page is for.
  assetKey = null;
  #ending = new AbortController();
  #movesFocus;

  // `path` and `query` are the parts of the address.
  constructor(path, query, { movesFocus }) {
    this.path = path;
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

  // The promise's answer, unless the user has left by then.
  only(promise) {
    return ifWanted(promise, () => this.isCurrent);
  }

  // Goes to another page, unless the user has gone elsewhere already.
  leaveFor(address) {
    if (this.isCurrent) location.hash = address;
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
    if (!this.isCurrent) return;
    byId("page").querySelector("h1").textContent = title;
    document.title = `${title} · Brimcast`;
  }

  // Resolves after so many seconds, or later if the tab is hidden.
  async pause(seconds) {
    do await this.only(new Promise((resolve) => setTimeout(resolve, 1000 * seconds)));
    while (document.hidden);
  }
}
