// Bringing a file: see how it is read, settle any doubt, and then make it a fleet or forecast it.

import { fetchJson, queryOf } from "../shared/api.js";
import { button, element, fill, handler, refill } from "../shared/dom.js";
import { counted } from "../shared/format.js";
import { actions, card, hint } from "../shared/parts.js";
import { columnsTable } from "./columns.js";
import { answerList, doubtList, otherOptions } from "./doubts.js";
import { forecastingCard } from "./forecasting.js";
import { StoringCard } from "./storing.js";

const COVARIATE_HINT =
  "If an unused column holds the weather, mark it as known ahead or up to now, and the forecasts will use it.";

// The file that the next visit to this page opens.
let broughtFile = null;

function openFile(file) {
  if (!file) return;
  broughtFile = file;
  if (location.hash === "#file") dispatchEvent(new HashChangeEvent("hashchange"));
  else location.hash = "file";
}

async function openExample() {
  const response = await fetch("console/example.csv");
  openFile(new File([await response.blob()], "simulated-reservoir.csv"));
}

function chooseButton(label, className = "") {
  const input = element("input", { type: "file", hidden: true, onchange: () => openFile(input.files[0]) });
  return element(
    "span",
    {},
    button(label, () => input.click(), { className }),
    input,
  );
}

export function dropArea() {
  return element(
    "section",
    { className: "drop", ariaLabel: "Bring a file" },
    element("h2", {}, "Drop a file of readings anywhere on this page"),
    hint("A CSV, a spreadsheet or another system's export, with one asset or a thousand. You see a preview first."),
    actions(chooseButton("Choose a file", "primary"), button("Use a simulated example", openExample)),
  );
}

// Lets a file be dropped on any page.
export function acceptDrops() {
  const hasFile = (event) => event.dataTransfer.types.includes("Files");
  const mark = (isOver) => document.body.classList.toggle("dragging", isOver);
  document.ondragover = (event) => {
    // Without this the browser allows no drop.
    if (hasFile(event)) event.preventDefault();
    mark(hasFile(event));
  };
  document.ondragleave = () => mark(false);
  document.ondrop = (event) => {
    if (!hasFile(event)) return;
    event.preventDefault();
    mark(false);
    openFile(event.dataTransfer.files[0]);
  };
}

export async function showFile(visit) {
  const file = broughtFile;
  broughtFile = null;
  if (file) await handler(() => new FilePage(visit, file).show())();
  else visit.show("Add a file", {}, dropArea());
}

class FilePage {
  // Each of the reader's options that is set, with a list of its values.
  options = {};
  #visit;
  #latestRequest = 0;
  #summary = element("p", { className: "hint", role: "status" });
  #preview = element("div");
  #forecasting = element("div");
  #storing;

  constructor(visit, file) {
    this.#visit = visit;
    this.file = file;
    this.#storing = new StoringCard(visit, this, () => this.#read());
    this.#storing.element.hidden = true;
  }

  async show() {
    const reading = card(
      "How it is read",
      this.#preview,
      otherOptions(
        () => this.options,
        (changes) => this.#change(changes),
      ),
    );
    const head = { above: "Add a file", below: this.#summary, actions: [chooseButton("Choose another file")] };
    this.#visit.show(this.file.name, head, reading, this.#storing.element, this.#forecasting);
    await this.#read();
  }

  // If the service refuses the new options outright, the earlier ones stay.
  async #change(changes) {
    const earlier = this.options;
    this.options = { ...earlier, ...changes };
    try {
      await this.#read();
    } catch (error) {
      this.options = earlier;
      throw error;
    }
  }

  #setBusy(isBusy, words) {
    this.#summary.textContent = words;
    this.#preview.ariaBusy = String(isBusy);
  }

  async #read() {
    const request = ++this.#latestRequest;
    const query = queryOf({ ...this.options, asset: this.#storing.key });
    const summary = this.#summary.textContent;
    this.#setBusy(true, "Reading the file…");
    let preview;
    try {
      preview = await fetchJson(`series/preview?${query}`, this.file);
    } catch (error) {
      if (request === this.#latestRequest) this.#setBusy(false, summary || "The file could not be read.");
      throw error;
    }
    if (request !== this.#latestRequest) return;
    if (preview.can_store && this.#storing.suggestKey(preview)) return this.#read();

    const change = (changes) => this.#change(changes);
    const hasError = preview.doubts.some((doubt) => doubt.is_error);
    const found = preview.series_count > 0 && counted(preview.series_count, "series", "series");
    const size = [preview.rows > 0 && counted(preview.rows, "row"), found].filter(Boolean).join(", ");
    this.#setBusy(
      false,
      [size && `${size}.`, hasError ? "There is a question below." : "Nothing is stored yet."].join(" "),
    );
    refill(
      this.#preview,
      ...doubtList(preview, this.options, change),
      answerList(this.options, change),
      preview.columns.length > 0 && columnsTable(preview.columns, this.options, change),
      preview.can_store && preview.columns.some(({ role }) => role === null) && hint(COVARIATE_HINT),
    );
    this.#storing.show(preview);
    fill(this.#forecasting, preview.can_forecast && forecastingCard(this.#visit, this, preview));
  }
}
