// Keeping a page up to date in the background.

import { showError } from "./dom.js";
import { Latest, Superseded } from "./latest.js";

const RETRY_SECONDS = { first: 1, longest: 15 };

// A run of failed requests. While it lasts, the page says that it is out of date.
export class Outage {
  #failures = 0;
  #takeBack = null;

  // Returns the seconds until the next try.
  note(error) {
    this.#takeBack = showError(new Error(`This page is out of date, and keeps trying. ${error.message}`));
    return Math.min(RETRY_SECONDS.longest, RETRY_SECONDS.first * 1.5 ** this.#failures++);
  }

  end() {
    this.#takeBack?.();
    this.#takeBack = null;
    this.#failures = 0;
  }
}

export class Updates {
  #visit;
  #page;
  #latest = new Latest();
  #outage = new Outage();
  #timer;

  // `page.load()` fetches and changes nothing, `page.draw(loaded)` shows that, and `page.seconds()` is the pause.
  constructor(visit, page) {
    this.#visit = visit;
    this.#page = page;
  }

  // The first update. Its failure is thrown, since there is no page yet to keep.
  async start() {
    await this.#update();
    const { signal } = this.#visit;
    document.addEventListener("visibilitychange", () => this.#whenInView(), { signal });
    signal.addEventListener("abort", () => clearTimeout(this.#timer));
  }

  // An update in place of any that is under way. If it fails, it is tried again.
  async now() {
    if (!this.#visit.isCurrent) return;
    clearTimeout(this.#timer);
    try {
      await this.#update();
      this.#outage.end();
    } catch (error) {
      if (!(error instanceof Superseded)) this.#schedule(this.#outage.note(error));
    }
  }

  async #update() {
    this.#page.draw(await this.#latest.only(this.#visit.only(this.#page.load())));
    this.#schedule(this.#page.seconds());
  }

  #schedule(seconds) {
    this.#timer = setTimeout(() => this.#whenInView(), 1000 * seconds);
  }

  #whenInView() {
    if (!document.hidden) this.now();
  }
}
