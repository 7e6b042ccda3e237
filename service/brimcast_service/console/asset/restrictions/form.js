// The form that adds a restriction, or changes one.

import { isSame } from "../../shared/api.js";
import { timeBetween } from "../../shared/clock.js";
import { button, element } from "../../shared/dom.js";
import { inUnit } from "../../shared/format.js";
import {
  field,
  fields,
  form,
  isTouched,
  long,
  numberField,
  numberOrNull,
  select,
  submitButton,
  textField,
  textOrNull,
} from "../../shared/forms.js";
import { writeNumber } from "../../shared/numbers.js";
import { Outcome } from "../../shared/outcome.js";
import { actions, card, hint } from "../../shared/parts.js";
import { asPercent, fetchRestrictions, putRestriction, restrictionWords, spanOf } from "../../shared/restrictions.js";
import { recordedCallout } from "./recorded.js";

// Each choice's words, and what it does.
const EFFECTS = {
  available: ["Availability", "Output is this share of what it would be. Give 0 for an outage."],
  limit: ["Limit", "Output is cut off at this level, as by an export limit."],
  exclude: ["Exclude readings", "The readings stay stored, and teach the model nothing."],
};

function effectOf({ limit, exclude }) {
  if (exclude) return "exclude";
  return limit == null ? "available" : "limit";
}

function newId() {
  return [...crypto.getRandomValues(new Uint32Array(2))].map((part) => part.toString(36)).join("");
}

export class RestrictionForm {
  #page;
  #unit;
  #times;
  // The restriction that is being changed, as the user saw it. Null while the form adds one.
  #original = null;
  // It stays until the form is emptied, so that trying again makes no second restriction.
  #id = newId();
  #effect = field(
    "Kind",
    select(
      Object.entries(EFFECTS).map(([name, [words]]) => [name, words]),
      { onchange: () => this.#showEffect() },
    ),
  );
  #available = numberField("Available (%)", "available", 0, { min: 0, max: 100, required: true });
  #limit = numberField("Limit", "limit", null, { required: true });
  #from = textField("From", "from", "", { required: true });
  #to = textField("To", "to", "", { placeholder: "Not known yet" });
  #reason = textField("Reason", "reason", "", { maxLength: 200 });
  #meaning = hint();
  #timeAdvice = hint();
  #submit = submitButton("Add");
  #cancel = button("Cancel", () => this.#open(null));
  #outcome = new Outcome();
  #form = form(
    () => this.#outcome.report(() => this.#save()),
    fields(this.#effect, this.#available, this.#limit),
    this.#meaning,
    fields(long(this.#from), long(this.#to), long(this.#reason)),
    this.#timeAdvice,
    actions(this.#submit, this.#cancel),
  );
  element = card("Add a restriction", this.#outcome.watch(this.#form), this.#outcome.element);

  constructor(page) {
    this.#page = page;
    this.#fillIn(null);
  }

  draw({ unit }, times) {
    this.#unit = unit;
    this.#times = times;
    this.#limit.firstChild.textContent = inUnit("Limit", unit);
    this.#from.control.placeholder = times.write(times.now);
    this.#timeAdvice.textContent = `Times are on the asset's own clock${times.zoneWords}. Both ends are included, and a date means its whole day.`;
  }

  edit(restriction) {
    this.#open(restriction);
    this.#from.control.focus();
  }

  // Suggests the present as the end of one that has begun.
  end(restriction) {
    this.#open(restriction);
    const hasBegun = timeBetween(this.#times.clock.now, spanOf(restriction).start) >= 0;
    if (hasBegun) this.#to.control.value = this.#times.write(this.#times.now);
    this.#to.control.focus();
    this.#to.control.select();
  }

  // For one that has been removed.
  forget({ id }) {
    if (this.#original?.id === id) this.#open(null);
  }

  #open(restriction) {
    this.#outcome.clear();
    this.#fillIn(restriction);
    this.element.scrollIntoView({ block: "nearest" });
  }

  #fillIn(restriction) {
    const { id = newId(), from, to, available, limit, reason } = restriction ?? {};
    const put = ({ control }, text) => Object.assign(control, { defaultValue: text ?? "", value: text ?? "" });
    this.#original = restriction;
    this.#id = id;
    this.#effect.control.value = effectOf(restriction ?? {});
    put(this.#available, writeNumber(asPercent(available ?? 0)));
    put(this.#limit, writeNumber(limit));
    put(this.#from, from && this.#times.write(from));
    put(this.#to, to && this.#times.write(to));
    put(this.#reason, reason);
    this.element.ariaLabel =
      this.element.firstChild.textContent = `${restriction ? "Change the" : "Add a"} restriction`;
    this.#submit.textContent = restriction ? "Save" : "Add";
    this.#cancel.hidden = !restriction;
    this.#showEffect();
  }

  #showEffect() {
    const effect = this.#effect.control.value;
    this.#available.hidden = effect !== "available";
    this.#limit.hidden = effect !== "limit";
    this.#meaning.textContent = EFFECTS[effect][1];
  }

  get #typed() {
    return [this.#id, ...[...this.#form.querySelectorAll("input, select")].map(({ value }) => value)];
  }

  // What was not touched stays exactly as it is stored, with any seconds and offset.
  #read() {
    const valueOf = (name, { control }, read) =>
      this.#original?.[name] != null && !isTouched(control) ? this.#original[name] : read(control);
    const readTime = (control) => textOrNull(control) && this.#times.read(control.value);
    const readNumber = (control) => {
      if (numberOrNull(control) === null) throw new Error("Give a number.");
      return numberOrNull(control);
    };
    const effects = {
      available: () => valueOf("available", this.#available, (control) => readNumber(control) / 100),
      limit: () => readNumber(this.#limit.control),
      exclude: () => true,
    };
    const effect = this.#effect.control.value;
    const restriction = {
      id: this.#id,
      from: valueOf("from", this.#from, (control) => this.#times.read(control.value)),
      to: valueOf("to", this.#to, readTime),
      [effect]: effects[effect](),
      reason: valueOf("reason", this.#reason, textOrNull),
    };
    const { start, end } = spanOf(restriction);
    if (end && timeBetween(end, start) < 0) throw new Error("It would end before it begins. Check the two times.");
    return restriction;
  }

  async #save() {
    const [restriction, original, typed] = [this.#read(), this.#original, this.#typed];
    const words = (one) => restrictionWords(one, this.#unit, (time) => this.#times.write(time));
    const store = async () => {
      const saved = await putRestriction(this.#page.key, restriction);
      if (isSame(typed, this.#typed)) this.#fillIn(null);
      // What has been typed meanwhile is another restriction, and must not replace this one.
      else if (!original && this.#id === restriction.id && !this.#original) this.#id = newId();
      this.#page.follow(saved.job_id);
      return recordedCallout(saved, words(saved));
    };
    if (!original) return store();

    const present = (await fetchRestrictions(this.#page.key)).find(({ id }) => id === original.id);
    if (isSame(present, original)) return store();
    const news = present
      ? `This restriction has been changed meanwhile. It is now: ${words(present)}${present.reason ? ` (${present.reason})` : ""}.`
      : "This restriction has been removed meanwhile.";
    const question = `Not stored yet: ${words(restriction)}.`;
    return this.#outcome.question(question, [element("p", {}, news)], { "Save mine anyway": store });
  }
}
