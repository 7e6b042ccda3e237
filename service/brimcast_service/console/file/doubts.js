// The reader's doubts, each with the answers that would settle it, and the answers given so far.

import { button, element, handler } from "../shared/dom.js";
import { field, fields, form, numberField, numberOrNull, select, submitButton, textField } from "../shared/forms.js";
import { inPlainWords } from "../shared/messages.js";
import { actions, callout, folded, hint } from "../shared/parts.js";
import { OPTIONS, REPEATABLE, ROLES, isColumnOption, optionWords } from "./options.js";

const COLUMNS_AS_BUTTONS = 12;

// The change of options that adds one answer. Only markers and parts of a time add up: other answers replace.
function withAnswer(options, columns, option, value) {
  if (option === "time_column" && value !== "none") {
    return { time_column: [...columns.filter(({ role }) => role === "time").map(({ name }) => name), value] };
  }
  const addsUp = REPEATABLE.includes(option) && option !== "value_column" && option !== "time_column";
  return { [option]: addsUp ? [...(options[option] ?? []), value] : [value] };
}

function typedAnswer(option, answer) {
  const { label, isNumber, placeholder = "" } = OPTIONS[option];
  const input = (isNumber ? numberField : textField)(label, "answer", "", { placeholder, required: true });
  const read = ({ control }) => (isNumber ? String(numberOrNull(control)) : control.value.trim());
  const apply = Object.assign(submitButton("Apply", ""), { ariaLabel: `Apply: ${label}` });
  return form(() => answer(option, read(input)), element("div", { className: "answer" }, input, apply));
}

function listedAnswer(label, option, values, words, answer) {
  const onchange = handler(({ target: list }) => {
    const { value } = list;
    // The answer is shown among the others, where it can be taken back.
    list.value = "";
    return value && answer(option, value);
  });
  return field(label, select([["", "Choose"], ...values.map((value) => [value, words(value)])], { onchange }));
}

// The columns to choose among: those that the doubt names, or else all that have no other role.
function columnAnswer(option, doubt, columns, answer) {
  const free = columns.filter(({ role }) => role === null).map(({ name }) => name);
  // A named column may have the role already, as a guess that is good enough to forecast with but not to store by.
  const isNamed = (name) => doubt.code === `${option}_needed` && doubt.message.includes(`'${name}'`);
  const named = columns.filter(({ name, role }) => isNamed(name) && (role === null || ROLES[role][0] === option));
  const names = named.length > 1 && !/ and \d+ more/.test(doubt.message) ? named.map(({ name }) => name) : free;
  if (names.length === 0) return null;
  const question = `Which column holds ${OPTIONS[option].label}?`;
  if (names.length > COLUMNS_AS_BUTTONS) return listedAnswer(question, option, names, String, answer);
  const buttons = names.map((name) => button(name, () => answer(option, name)));
  return element("div", { role: "group", ariaLabel: question }, hint(question), actions(...buttons));
}

function openAnswer(option, doubt, columns, answer) {
  if (isColumnOption(option)) return columnAnswer(option, doubt, columns, answer);
  const { label, usual, means } = OPTIONS[option];
  return usual ? listedAnswer(label, option, usual, means, answer) : typedAnswer(option, answer);
}

// An error that an answer would settle is only a question.
function toneOf({ is_error: isError, choices }) {
  if (!isError) return "warn";
  return choices.length > 0 ? "plain" : "bad";
}

// `change(changes)` reads the file again with these options changed.
export function doubtList({ doubts, columns }, options, change) {
  const answer = (option, value) => change(withAnswer(options, columns, option, value));
  return doubts.map((doubt) => {
    const choices = doubt.choices.filter(({ option }) => option in OPTIONS);
    const given = choices.filter(({ value }) => value !== null);
    const open = choices.filter(({ value }) => value === null);
    return callout(
      toneOf(doubt),
      element("p", { role: doubt.is_error ? "alert" : null }, inPlainWords(doubt)),
      ...open.map(({ option }) => openAnswer(option, doubt, columns, answer)),
      given.length > 0 &&
        actions(...given.map(({ option, value }) => button(OPTIONS[option].means(value), () => answer(option, value)))),
    );
  });
}

// A button for each answer, which takes it back.
export function answerList(options, change) {
  const chips = optionWords(options).map(({ option, value, words }) => {
    const undo = () => change({ [option]: options[option].filter((other) => other !== value) });
    return button(words, undo, { className: "chip removable", ariaLabel: `Undo: ${words}` });
  });
  return chips.length > 0 && element("div", { className: "chips", role: "group", ariaLabel: "Your answers" }, ...chips);
}

// Every option that is not about a column, for what the reader had no doubt of and still got wrong.
export function otherOptions(currentOptions, change) {
  const answer = (option, value) => change(withAnswer(currentOptions(), [], option, value));
  const names = Object.keys(OPTIONS).filter((option) => !isColumnOption(option));
  const controls = names.map((option) => openAnswer(option, null, [], answer));
  return folded("Something else is wrong", Object.assign(fields(...controls), { className: "fields wide" }));
}
