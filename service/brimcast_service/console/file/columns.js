// The first rows of a file, with a list over each column that says what it holds.

import { element, handler } from "../shared/dom.js";
import { select } from "../shared/forms.js";
import { REPEATABLE, ROLES } from "./options.js";

const ROLE_CHOICES = Object.entries(ROLES).map(([role, [, words]]) => [role, words]);
// Without this word, the reader would find the column again by itself.
const CAN_BE_NONE = ["time", "id"];

// A column's role as the reader found it, or while the reader is in doubt, as the user has said.
function roleOf(column, options) {
  return column.role ?? Object.keys(ROLES).find((role) => options[ROLES[role][0]]?.includes(column.name)) ?? "";
}

// The options that change when one column gets a new role.
function changesFor(columns, options, changed, newRole) {
  const othersWith = (role) =>
    columns.filter((column) => column !== changed && roleOf(column, options) === role).map(({ name }) => name);
  const changes = {};
  const oldRole = roleOf(changed, options);
  if (oldRole) {
    const others = othersWith(oldRole);
    changes[ROLES[oldRole][0]] = others.length === 0 && CAN_BE_NONE.includes(oldRole) ? ["none"] : others;
  }
  if (newRole) {
    const [option] = ROLES[newRole];
    changes[option] = REPEATABLE.includes(option) ? [...othersWith(newRole), changed.name] : [changed.name];
  }
  return changes;
}

// `change(changes)` reads the file again with these options changed.
export function columnsTable(columns, options, change) {
  const noRole = ["", columns.some(({ role }) => role) ? "Not used" : "Not decided"];
  const headings = columns.map((column) => {
    const onchange = handler((event) => change(changesFor(columns, options, column, event.target.value)));
    const roles = select([noRole, ...ROLE_CHOICES], {
      value: roleOf(column, options),
      ariaLabel: `What ${column.name} holds`,
      onchange,
    });
    return element("th", { scope: "col", className: roles.value && "used" }, element("span", {}, column.name), roles);
  });
  const rows = columns[0].cells.map((_, row) =>
    element(
      "tr",
      {},
      ...columns.map((column) => element("td", { className: roleOf(column, options) && "used" }, column.cells[row])),
    ),
  );
  const table = element(
    "table",
    { className: "preview" },
    element("thead", {}, element("tr", {}, ...headings)),
    element("tbody", {}, ...rows),
  );
  return element("div", { className: "scroll", tabIndex: 0, role: "region", ariaLabel: "The first rows" }, table);
}
