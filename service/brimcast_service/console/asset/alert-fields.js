// The alerts in the form of an asset's settings, a row for each.

import { isSame } from "../shared/api.js";
import { isCurve } from "../shared/curves.js";
import { button, element } from "../shared/dom.js";
import { field, fields, isTouched, numberField, numberOrNull, select } from "../shared/forms.js";
import { actions } from "../shared/parts.js";
import { levelOf, sideOf } from "../shared/risks.js";
import { CurveFields } from "./curves/fields.js";

const NEW_ALERT = { below: null, probability: 0.25 };
const SIDES = [
  ["below", "below"],
  ["above", "above"],
];

// An alert that has no id is known by what it holds.
export function isSameAlert(one, other) {
  return one.id != null && other.id != null ? one.id === other.id : isSame(one, other);
}

// Without the noise of binary fractions.
function rounded(number) {
  return Number(number.toPrecision(12));
}

class AlertRow {
  #side;
  #level;
  #probability;
  #shownSide;
  #curve;
  #hadCurve;
  #switch = button("", () => this.#switchKind());

  // `stored` is the alert as the service has it, or null for a new one.
  constructor(stored, remove) {
    const alert = stored ?? NEW_ALERT;
    this.stored = stored;
    this.#shownSide = sideOf(alert);
    this.#side = field("When it may be", select(SIDES, { value: this.#shownSide }));
    this.#hadCurve = isCurve(levelOf(alert));
    this.#level = numberField("Level", "", this.#hadCurve ? null : levelOf(alert), { required: true });
    this.#curve = this.#hadCurve ? new CurveFields(levelOf(alert)) : null;
    const chances = { required: true, min: 0.001, max: 100 };
    this.#probability = numberField("With a chance of (%)", "", rounded(100 * alert.probability), chances);
    const removal = button("Remove", () => remove(this));
    const row = fields(this.#side, this.#level, this.#probability, actions(this.#switch, removal));
    this.element = element("div", { className: "alert-row" }, row, this.#curve?.element);
    this.#showKind(this.#hadCurve);
  }

  get #hasCurve() {
    return this.#level.hidden;
  }

  get isTouched() {
    const isLevelTyped = this.#hasCurve ? this.#curve.isTouched : isTouched(this.#level.control);
    const isOtherKind = this.#hasCurve !== this.#hadCurve || this.#side.control.value !== this.#shownSide;
    return this.stored === null || isLevelTyped || isOtherKind || isTouched(this.#probability.control);
  }

  // Both the level and the curve keep what was typed in them, so that one can go back.
  #showKind(hasCurve) {
    this.#level.hidden = hasCurve;
    if (this.#curve) this.#curve.element.hidden = !hasCurve;
    this.#switch.textContent = hasCurve ? "Use one level" : "Use a curve";
  }

  #switchKind() {
    this.#curve ??= new CurveFields(null);
    this.element.append(this.#curve.element);
    this.#showKind(!this.#hasCurve);
    this.element.dispatchEvent(new Event("input", { bubbles: true }));
    (this.#hasCurve ? this.#curve : this.#level.control).focus();
  }

  // It keeps its id, and any field that the form does not have.
  read() {
    if (!this.isTouched) return this.stored;
    const { below, above, ...kept } = this.stored ?? {};
    const probability = rounded(numberOrNull(this.#probability.control) / 100);
    const level = this.#hasCurve ? this.#curve.read() : numberOrNull(this.#level.control);
    return { ...kept, [this.#side.control.value]: level, probability };
  }
}

export class AlertFields {
  #rows = [];
  // The stored alerts whose rows the user has removed.
  #removed = [];
  #list = element("div");
  #addButton = button("Add an alert", () => this.#add());
  element = element("fieldset", {}, element("legend", {}, "Alerts"), this.#list, actions(this.#addButton));

  constructor(alerts) {
    this.rebase(alerts);
  }

  get isTouched() {
    return this.#removed.length > 0 || this.#rows.some((row) => row.isTouched);
  }

  read() {
    return this.#rows.map((row) => row.read());
  }

  // Shows these stored alerts, with whatever the user has added, changed and removed.
  rebase(alerts) {
    const touched = this.#rows.filter((row) => row.isTouched);
    const storedNow = (earlier) => (earlier && alerts.find((alert) => isSameAlert(alert, earlier))) ?? null;
    for (const row of touched) row.stored = storedNow(row.stored);
    this.#removed = this.#removed.map(storedNow).filter(Boolean);
    const rowOf = (alert) => touched.find((row) => row.stored === alert) ?? this.#newRow(alert);
    const kept = alerts.filter((alert) => !this.#removed.includes(alert));
    this.#rows = [...kept.map(rowOf), ...touched.filter((row) => row.stored === null)];
    this.#list.replaceChildren(...this.#rows.map((row) => row.element));
  }

  #newRow(stored) {
    return new AlertRow(stored, (row) => this.#remove(row));
  }

  #add() {
    const row = this.#newRow(null);
    this.#rows.push(row);
    this.#list.append(row.element);
    this.#announceChange();
    row.element.querySelector("input").focus();
  }

  #remove(row) {
    this.#rows = this.#rows.filter((other) => other !== row);
    if (row.stored) this.#removed.push(row.stored);
    row.element.remove();
    this.#announceChange();
    this.#addButton.focus();
  }

  #announceChange() {
    this.element.dispatchEvent(new Event("input", { bubbles: true }));
  }
}
