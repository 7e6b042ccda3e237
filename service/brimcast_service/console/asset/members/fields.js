// A portfolio's members in the form of its settings: a tag or a list of keys, and a weight for each.

import { nameOf } from "../../fleet/status.js";
import { isSame } from "../../shared/api.js";
import { fetchAssets } from "../../shared/assets.js";
import { button, element, fill } from "../../shared/dom.js";
import { counted } from "../../shared/format.js";
import {
  field,
  fields,
  isTouched,
  long,
  numberInput,
  numberOrNull,
  offer,
  select,
  textField,
} from "../../shared/forms.js";
import { Latest, Superseded } from "../../shared/latest.js";
import { writeNumber } from "../../shared/numbers.js";
import { failure } from "../../shared/outcome.js";
import { actions, folded, hint } from "../../shared/parts.js";
import { columnsOf, table } from "../../shared/table.js";
import { readWeights } from "./pasted.js";

const TYPING_PAUSE_MS = 250;
const KINDS = [
  ["tag", "All assets with a tag"],
  ["assets", "The assets that I list"],
];
const WEIGHT_ADVICE =
  "Each member is multiplied by its weight, or by 1 if it has none. One in percent needs its size: 9 for a lake of 900 hm³.";

function weightInput(key, weight) {
  const input = numberInput(weight, { min: 0, ariaLabel: `Weight of ${key}` });
  const numberFault = input.findFault;
  input.findFault = () => numberFault() || (numberOrNull(input) === 0 ? "Give a weight above 0, or none." : "");
  return input;
}

export class MemberFields {
  #ownKey;
  #stored;
  #kind = field("Its members are", select(KINDS));
  #tag = textField("Members' tag", "", "", { required: true, maxLength: 200 });
  #keys = field("Members' keys, one on each line", element("textarea", { rows: 4, required: true, spellcheck: false }));
  #picker = field("Another member", select([["", "Choose"]]));
  #adding = element(
    "div",
    { className: "answer" },
    this.#picker,
    button("Add", () => this.#addPicked()),
  );
  // The field of each weight, by key. One that is out of sight keeps what was typed, and is not sent.
  #weights = new Map();
  // The fleet's assets by key, once a list has needed them.
  #fleet = null;
  // The keys of the members that were last shown.
  #drawn = [];
  #latest = new Latest();
  #timer;
  #found = element("div", { className: "weights" });
  #choice = fields(...[this.#kind, this.#tag, this.#keys, this.#adding].map(long));
  #pasted = element("textarea", { rows: 4, spellcheck: false, placeholder: "upper-lake\t9" });
  #pasteOutcome = element("div");
  #pasting = folded(
    "Paste weights from a spreadsheet",
    element(
      "div",
      { className: "stack weights" },
      field("Two columns: key and weight", this.#pasted),
      actions(button("Fill in the weights", () => this.#takePasted())),
      this.#pasteOutcome,
    ),
  );
  element = element("fieldset", {}, element("legend", {}, "Members"), this.#choice, this.#found, this.#pasting);

  // `ownKey` is the portfolio's, once it has one.
  constructor(members, ownKey) {
    this.#ownKey = ownKey;
    this.#choice.classList.add("from-top");
    this.#choice.oninput = ({ target }) => {
      // A list starts from the tag's members, so that one can leave some out.
      if (target === this.#kind.control && this.#listed.length === 0) this.#keys.control.value = this.#drawn.join("\n");
      if (target !== this.#picker.control) this.#lookUpSoon(TYPING_PAUSE_MS);
    };
    this.#pasted.findFault = () => (this.#pasted.value.trim() ? "Fill in these weights first, or clear them." : "");
    this.#show(members);
  }

  get #isByTag() {
    return this.#kind.control.value === "tag";
  }

  get #listed() {
    const keys = this.#keys.control.value.split("\n").filter((line) => line.trim() !== "");
    // A stored key may begin or end with a space.
    return [...new Set(keys.map((key) => (this.#stored.assets?.includes(key) ? key : key.trim())))];
  }

  get isTouched() {
    const inputs = [this.#isByTag ? this.#tag.control : this.#keys.control, ...this.#weights.values()];
    return this.#isByTag !== (this.#stored.tag != null) || inputs.some(isTouched);
  }

  read() {
    const listed = new Set(this.#listed);
    const given = [...this.#weights].filter(([key, input]) => (this.#isByTag || listed.has(key)) && input.value.trim());
    const weights = Object.fromEntries(given.map(([key, input]) => [key, numberOrNull(input)]));
    return this.#isByTag ? { tag: this.#tag.control.value.trim(), weights } : { assets: [...listed], weights };
  }

  // Shows these stored members, with whatever the user has added, removed and weighted.
  rebase(members) {
    const before = this.#stored;
    if (!this.isTouched) return this.#show(members);
    const [isByTag, tag, listed] = [this.#isByTag, this.#tag.control.value, this.#listed];
    const typed = [...this.#weights].filter(([, input]) => isTouched(input));
    this.#show(members);
    for (const [key, input] of typed) this.#weightOf(key).value = input.value;
    const hasOwnChoice = isByTag ? tag !== before.tag : !isSame(listed, before.assets);
    if (!hasOwnChoice) return;
    const theirs = (members.assets ?? []).filter((key) => !before.assets?.includes(key));
    const isKept = (key) => !members.assets || members.assets.includes(key) || !before.assets?.includes(key);
    this.#kind.control.value = isByTag ? "tag" : "assets";
    this.#tag.control.value = tag;
    this.#keys.control.value = [...new Set([...listed.filter(isKept), ...theirs])].join("\n");
    this.#lookUpSoon(0);
  }

  #show(members) {
    this.#stored = members;
    this.#kind.control.value = members.tag == null ? "assets" : "tag";
    this.#tag.control.value = this.#tag.control.defaultValue = members.tag ?? "";
    this.#keys.control.value = this.#keys.control.defaultValue = members.assets?.join("\n") ?? "";
    this.#weights = new Map(Object.entries(members.weights).map(([key, weight]) => [key, weightInput(key, weight)]));
    this.#lookUpSoon(0);
  }

  #weightOf(key) {
    if (!this.#weights.has(key)) this.#weights.set(key, weightInput(key, null));
    return this.#weights.get(key);
  }

  #addPicked() {
    const { control: picker } = this.#picker;
    if (picker.value) this.#keys.control.value = [...new Set([...this.#listed, picker.value])].join("\n");
    picker.value = "";
    this.#keys.control.dispatchEvent(new Event("input", { bubbles: true }));
  }

  // A key that is not in the list joins it. One that lacks the tag is marked so in the table.
  #takePasted() {
    try {
      const { heading, weights } = readWeights(this.#pasted.value);
      for (const [key, weight] of weights) this.#weightOf(key).value = writeNumber(weight);
      if (!this.#isByTag) this.#keys.control.value = [...new Set([...this.#listed, ...weights.keys()])].join("\n");
      this.#pasted.value = "";
      this.#keys.control.dispatchEvent(new Event("input", { bubbles: true }));
      const leftOut = heading ? ` “${heading}” was taken for a heading.` : "";
      fill(
        this.#pasteOutcome,
        element("p", { role: "status" }, `${counted(weights.size, "weight")} filled in.${leftOut}`),
      );
    } catch (error) {
      fill(this.#pasteOutcome, failure(error.message));
    }
  }

  // The table is of the choice as it stands, so it goes at once.
  #lookUpSoon(milliseconds) {
    this.#tag.hidden = !this.#isByTag;
    this.#keys.hidden = this.#adding.hidden = this.#isByTag;
    this.#latest.drop();
    fill(this.#found, hint("Looking for the members…"));
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#lookUp(), milliseconds);
  }

  async #lookUp() {
    try {
      this.#draw(await this.#latest.only(this.#isByTag ? this.#tagged() : this.#chosen()));
    } catch (error) {
      if (error instanceof Superseded) return;
      fill(this.#found, failure(error.message, actions(button("Look again", () => this.#lookUpSoon(0)))));
    }
  }

  // Pairs of a key and its asset. A weight that is left from another member is among them, so that it can be removed.
  async #tagged() {
    const tag = this.#tag.control.value.trim();
    const found = new Map((tag ? await fetchAssets({ tag }) : []).map((asset) => [asset.key, asset]));
    const idle = [...this.#weights].filter(([key, input]) => input.value.trim() && !found.has(key));
    return [...found, ...idle.map(([key]) => [key, null])];
  }

  async #chosen() {
    if (!this.#fleet) {
      const others = (await fetchAssets()).filter(({ key }) => key !== this.#ownKey);
      const choices = others.map((asset) => [asset.key, asset.name ? `${asset.name} (${asset.key})` : asset.key]);
      offer(this.#picker.control, [["", "Choose"], ...choices]);
      this.#fleet = new Map(others.map((asset) => [asset.key, asset]));
    }
    return this.#listed.map((key) => [key, this.#fleet.get(key)]);
  }

  #draw(members) {
    this.#drawn = members.filter(([, asset]) => asset).map(([key]) => key);
    const joining = this.#isByTag ? " Any asset that gets the tag later joins them." : "";
    const stranger = this.#isByTag ? "lacks the tag" : "no such asset";
    const columns = columnsOf(members, {
      Member: ([key, asset]) => (asset ? nameOf(asset) : `${key} (${stranger})`),
      Unit: ([, asset]) => asset?.unit,
      Weight: ([key]) => this.#weightOf(key),
    });
    fill(
      this.#found,
      element("p", { role: "status" }, `${counted(this.#drawn.length, "member")}.${joining}`),
      ...(members.length > 0 ? [table("Weights", columns), hint(WEIGHT_ADVICE)] : []),
    );
  }
}
