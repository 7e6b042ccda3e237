// The fields of an alert's curve, beside what was read from them.

import { isSame } from "../../shared/api.js";
import { curveWords, dayWords, isYearly } from "../../shared/curves.js";
import { element, fill } from "../../shared/dom.js";
import { exact } from "../../shared/format.js";
import { field, isTouched, offer, select, textField, textOrNull } from "../../shared/forms.js";
import { callout, hint } from "../../shared/parts.js";
import { table } from "../../shared/table.js";
import { readPoints, writePoints } from "./pasted.js";

const DAYS_OF_MONTH = [
  [1, "first day"],
  [15, "15th"],
  [31, "last day"],
];
const ORDER_QUESTION = "Say whether the day or the month comes first.";
const ADVICE =
  "Two columns, such as “1 Jun” and “260”, or twelve levels from January on. Straight lines join the points.";

function preview(found) {
  const { points, heading, onlyOrder, hasWeeks, hasPercentSigns } = found;
  const remarks = [
    `Read as ${curveWords(found)}.`,
    !isYearly(found) && "There is no level before or after those.",
    onlyOrder && `The ${onlyOrder} comes first, since only that fits every date.`,
    hasWeeks &&
      "The numbers were taken for weeks. Each level is that of the Monday, with week 1 starting on 1 January.",
    heading && `“${heading}” was taken for a heading.`,
    hasPercentSigns && "The percent signs were dropped: levels are in the asset's unit.",
  ];
  const columns = { Day: Object.keys(points).map(dayWords), Level: Object.values(points).map((level) => exact(level)) };
  return [element("p", { role: "status" }, remarks.filter(Boolean).join(" ")), table("The curve as read", columns)];
}

export class CurveFields {
  #stored;
  #name;
  #text = element("textarea", { rows: 8, spellcheck: false, placeholder: "1 Jan\t120\n1 Jun\t260" });
  #order = field("Which comes first in the dates?", select([]));
  #dayOfMonth = field("A month's level is that of its", select(DAYS_OF_MONTH));
  #repeat = element("input", { type: "checkbox" });
  #repeatField = element("label", { className: "check" }, this.#repeat, "Leave out the years, and repeat it each year");
  // The doubt that the choices of order were made for.
  #doubt = null;
  #preview = element("div");

  // `stored` is the curve as the service has it, or null for a new one.
  constructor(stored) {
    this.#stored = stored;
    this.#name = textField("Name of the curve", "", stored ? stored.name : "Rule curve", { maxLength: 200 });
    this.#text.defaultValue = stored ? writePoints(stored) : "";
    this.#text.findFault = () => this.#found().fault ?? "";
    this.#order.control.findFault = () => (this.#order.control.value ? "" : ORDER_QUESTION);
    const inputs = [this.#name, field("Paste the curve", this.#text), this.#order, this.#dayOfMonth, this.#repeatField];
    const oninput = ({ target }) => this.#draw(target === this.#text);
    const stack = element("div", { className: "stack" }, ...inputs);
    this.element = element("div", { className: "pair curve", oninput }, stack, this.#preview);
    this.#draw(true);
  }

  get isTouched() {
    return isTouched(this.#name.control) || isTouched(this.#text) || this.#repeat.checked;
  }

  focus() {
    this.#text.focus();
  }

  read() {
    const { points, fault = ORDER_QUESTION } = this.#found();
    if (!points) throw new Error(fault);
    return { ...this.#stored, name: textOrNull(this.#name.control), points };
  }

  #found() {
    const [order, dayOfMonth] = [this.#order.control.value, Number(this.#dayOfMonth.control.value)];
    try {
      return readPoints(this.#text.value, { order, dayOfMonth, repeat: this.#repeat.checked });
    } catch (error) {
      return { fault: error.message };
    }
  }

  // An answer is for the date that was asked about, so another date is asked about afresh.
  #askOrder(doubt) {
    if (!doubt || isSame(doubt, this.#doubt)) return;
    this.#doubt = doubt;
    const choice = (order) => [order, `The ${order}: ${doubt.cell} is ${dayWords(doubt[order])}`];
    offer(this.#order.control, [["", "Choose"], choice("day"), choice("month")]);
  }

  #draw(isNewText) {
    if (isNewText) this.#askOrder(this.#found().doubt);
    const found = this.#found();
    // A fault may come of an answer, which must then stay open to change.
    if (isNewText || !found.fault) {
      this.#order.hidden = !found.doubt && !(found.fault && this.#order.control.value);
      this.#dayOfMonth.hidden = !found.hasBareMonths;
      this.#repeatField.hidden = !found.canRepeat;
    }
    const trouble = found.fault ?? `“${found.doubt?.cell}” can be read in two ways. ${ORDER_QUESTION}`;
    if (this.#text.value.trim() === "") fill(this.#preview, hint(ADVICE));
    else if (found.points) fill(this.#preview, ...preview(found));
    else fill(this.#preview, callout("warn", element("p", { role: "status" }, trouble)));
  }
}
