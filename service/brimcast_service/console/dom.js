// Building blocks. Text only ever enters the page as text nodes, so a name like <b> stays a name.

import { blob } from "./api.js";

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter((child) => child != null && child !== false));
  return node;
}

export function fill(container, ...children) {
  container.replaceChildren(...children.filter(Boolean));
  container.hidden = false;
}

// Wraps a handler so that it shows that it is busy, and reports a failure in the API's words.
export const guarded = (action) => async (event) => {
  if (event?.type === "submit" || event?.type === "drop") event.preventDefault();
  const error = byId("error");
  error.hidden = true;
  document.body.ariaBusy = "true";
  try {
    await action(event);
  } catch (failure) {
    fill(error, failure.message);
  } finally {
    document.body.ariaBusy = "false";
  }
};

export const button = (label, action, className = "") => element("button", { type: "button", className, onclick: guarded(action) }, label);
export const link = (label, href) => element("a", { href }, label);
export const warningItems = (notices) => notices.map((notice) => element("li", {}, notice.message));
export const warnings = (notices) => element("ul", { className: "warnings" }, ...warningItems(notices));
export const percent = (share) => (share == null ? "" : `${(100 * share).toFixed(1)}%`);
export const when = (time) => new Date(time).toLocaleString();

// `columns` maps each heading to its cells. A column of numbers shows four digits of its largest.
export function table(label, columns) {
  const shown = Object.entries(columns).map(([heading, cells]) => {
    const numbers = cells.filter((cell) => typeof cell === "number");
    const largest = numbers.reduce((most, number) => Math.max(most, Math.abs(number)), 1);
    const digits = numbers.every(Number.isInteger) ? 0 : Math.max(0, 3 - Math.floor(Math.log10(largest)));
    const format = new Intl.NumberFormat(undefined, { minimumFractionDigits: digits, maximumFractionDigits: digits });
    const className = numbers.length || /%$/.test(cells[0]) ? "number" : "";
    return { heading, className, cells: cells.map((cell) => (typeof cell === "number" ? format.format(cell) : cell)) };
  });
  const head = element("tr", {}, ...shown.map(({ heading, className }) => element("th", { scope: "col", className }, heading)));
  const rows = shown[0].cells.map((_, row) => element("tr", {}, ...shown.map(({ cells, className }) => element("td", { className }, cells[row]))));
  const grid = element("table", {}, element("thead", {}, head), element("tbody", {}, ...rows));
  return element("div", { className: "scroll", tabIndex: 0, role: "region", ariaLabel: label }, grid);
}

// Fetched, not linked, since an <img> cannot send the key.
export async function plot(alt, ...request) {
  const src = URL.createObjectURL(await blob(...request));
  return element("img", { alt, src, onload: () => URL.revokeObjectURL(src) });
}

export function download(name, ...request) {
  return button("Download CSV", async () => {
    const href = URL.createObjectURL(await blob(...request));
    element("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 10_000);
  });
}
