// Dropping or choosing a file. It becomes a draft, which the Back button can return to.

import { queryOf } from "../shared/api.js";
import { button, element } from "../shared/dom.js";
import { actions, hint } from "../shared/parts.js";

const DRAFTS_KEPT = 5;

// By id. A draft has the `file`, the user's `answers` about it, the asset `key` that they chose, what they `typed`,
// and whether it `isStored`.
const drafts = new Map();

export function findDraft(id) {
  return drafts.get(id);
}

function bring(file, assetKey = null) {
  if (!file) return;
  const id = Date.now().toString(36);
  drafts.set(id, { file, answers: {}, key: assetKey, typed: {}, isStored: false });
  if (drafts.size > DRAFTS_KEPT) drafts.delete(drafts.keys().next().value);
  location.hash = `file?${queryOf({ draft: id })}`;
}

async function bringExample() {
  const response = await fetch("console/example.csv");
  bring(new File([await response.blob()], "simulated-reservoir.csv"));
}

export function chooseButton(label, { className = "", assetKey } = {}) {
  const input = element("input", { type: "file", hidden: true, onchange: () => bring(input.files[0], assetKey) });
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
    actions(chooseButton("Choose a file", { className: "primary" }), button("Use a simulated example", bringExample)),
  );
}

// Lets a file be dropped on any page. `assetKey()` gives the asset of that page, if it has one.
export function acceptDrops(assetKey) {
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
    bring(event.dataTransfer.files[0], assetKey());
  };
}
