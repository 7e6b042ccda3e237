// A file that was brought: see how it is read, settle any doubt, and then store it or forecast it.

import { nameOf } from "../fleet/status.js";
import { isSame } from "../shared/api.js";
import { button, element, fill, refill } from "../shared/dom.js";
import { counted } from "../shared/format.js";
import { Latest, Superseded } from "../shared/latest.js";
import { failure } from "../shared/outcome.js";
import { actions, card, hint, verdict, warningList } from "../shared/parts.js";
import { chooseButton, dropArea, findDraft } from "./bringing.js";
import { columnsTable } from "./columns.js";
import { answerList, doubtList, otherOptions } from "./doubts.js";
import { ForecastingCard } from "./forecasting.js";
import { readDraft } from "./reading.js";
import { StoringCard } from "./storing.js";

const COVARIATE_HINT =
  "If an unused column holds the weather, mark it as known ahead or up to now, and the forecasts will use it.";

export async function showFile(visit) {
  const draft = findDraft(visit.query.get("draft"));
  if (draft) return new FilePage(visit, draft).show();
  const isLost = visit.query.has("draft");
  const note = isLost && verdict("plain", "The browser no longer has that file.", "Bring it again to go on.");
  visit.show("Add a file", {}, note, dropArea());
}

function summaryOf({ rows, series_count: count, doubts }, isStored) {
  const size = [rows > 0 && counted(rows, "row"), count > 0 && counted(count, "series", "series")].filter(Boolean);
  const hasError = doubts.some((doubt) => doubt.is_error);
  const state = hasError ? "There is a question below." : !isStored && "Nothing is stored yet.";
  return [size.length > 0 && `${size.join(", ")}.`, state].filter(Boolean).join(" ");
}

function howRead({ preview, options, asset }) {
  return [preview.doubts, preview.columns, options, asset?.key];
}

class FilePage {
  #visit;
  #latest = new Latest();
  // The reading that is in view, and the promise of the one for the draft as it is now.
  #shown = null;
  #pending = null;
  #summary = element("p", { className: "hint", role: "status" });
  #fault = element("div");
  #preview = element("div");
  #storing;
  #forecasting;

  constructor(visit, draft) {
    this.#visit = visit;
    this.draft = draft;
    this.#storing = new StoringCard(this);
    this.#forecasting = new ForecastingCard(visit, draft);
  }

  async show() {
    const others = otherOptions(
      () => ({ ...this.#shown?.options, ...this.draft.answers }),
      (changes) => this.#answer(changes),
    );
    const head = { above: "Add a file", below: this.#summary, actions: [chooseButton("Choose another file")] };
    const how = card("How it is read", this.#fault, this.#preview, others);
    this.#visit.show(this.draft.file.name, head, how, this.#storing.element, this.#forecasting.element);
    await this.read();
  }

  // The reading of the draft as it is now, once it has come.
  current() {
    return this.#pending;
  }

  // Reads the draft again. It leaves alone what the storing card has said.
  async read() {
    this.#pending = readDraft({ ...this.draft });
    this.#summary.textContent = "Reading the file…";
    this.#preview.ariaBusy = "true";
    try {
      this.#draw(await this.#latest.only(this.#visit.only(this.#pending)));
    } catch (error) {
      if (!(error instanceof Superseded)) this.#drawFailure(error);
    }
  }

  #answer(changes) {
    this.draft.answers = { ...this.draft.answers, ...changes };
    this.#storing.clear();
    this.#forecasting.clear();
    return this.read();
  }

  #draw(reading) {
    const { preview, options, asset } = reading;
    const change = (changes) => this.#answer(changes);
    this.#summary.textContent = summaryOf(preview, this.draft.isStored);
    this.#preview.ariaBusy = null;
    fill(this.#fault);
    // The lists over the columns stay, unless they are out of date, since the user may be choosing in one.
    const isNew = !this.#shown || !isSame(howRead(reading), howRead(this.#shown));
    this.#shown = reading;
    if (isNew) {
      refill(
        this.#preview,
        ...doubtList(preview, options, change),
        asset?.file_options && hint(`It is read as the earlier files of ${nameOf(asset)} were.`),
        warningList(reading.doubts),
        answerList(options, change),
        preview.columns.length > 0 && columnsTable(preview.columns, options, change),
        preview.can_store && preview.columns.some(({ role }) => role === null) && hint(COVARIATE_HINT),
      );
    }
    this.#storing.draw(reading);
    this.#forecasting.draw(reading);
  }

  // The earlier preview goes, since it is not of these answers. Any of them can be taken back.
  #drawFailure(error) {
    this.#shown = null;
    this.#summary.textContent = "The file could not be read.";
    this.#preview.ariaBusy = null;
    fill(this.#fault, failure(error.message, actions(button("Try again", () => this.read()))));
    fill(
      this.#preview,
      answerList(this.draft.answers, (changes) => this.#answer(changes)),
    );
    this.#forecasting.element.hidden = true;
  }
}
