// Making elements and event handlers. Text only ever enters the page as text nodes, so a name like <b> stays a name.

import { Superseded } from "./latest.js";

export function byId(id) {
  return document.getElementById(id);
}

function isContent(child) {
  return child != null && child !== false && child !== "";
}

// A new element. Children are elements or text, and those that are empty or false are left out.
export function element(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  node.append(...children.filter(isContent));
  // After the children, since a select takes its value only once it has its options.
  return Object.assign(node, properties);
}

// Replaces the container's content, and hides it if there is none.
export function fill(container, ...children) {
  container.replaceChildren(...children.filter(isContent));
  container.hidden = !container.hasChildNodes();
}

// The same for content that the keyboard may be in. The focus returns to the control with the same name.
export function refill(container, ...children) {
  const nameOf = (control) => control.ariaLabel ?? control.getAttribute("href") ?? control.textContent;
  const focused = container.contains(document.activeElement) ? nameOf(document.activeElement) : null;
  fill(container, ...children);
  if (focused === null) return;
  const controls = [...container.querySelectorAll("a, button, input, select, summary")];
  const successor = controls.find((control) => nameOf(control) === focused) ?? controls[0];
  successor?.focus({ preventScroll: true });
}

export function hideError() {
  byId("error").hidden = true;
}

// An earlier success must not be taken for the outcome of what came after it.
function removeConfirmations() {
  for (const confirmation of document.querySelectorAll(".confirmation")) confirmation.remove();
}

// Shows an error, and returns a function that hides it unless another has replaced it.
export function showError(error) {
  removeConfirmations();
  const text = byId("error").querySelector("p");
  byId("error").hidden = false;
  if (text.textContent !== error.message) text.textContent = error.message;
  return () => text.textContent === error.message && hideError();
}

// An event handler that runs `action`, and shows any error. Meanwhile its button is marked as busy, and does nothing.
export function handler(action) {
  return async (event) => {
    // The browser would otherwise leave the page, to submit the form or to open the dropped file.
    if (event?.type === "submit" || event?.type === "drop") event.preventDefault();
    const pressed = event?.type === "click" ? event.currentTarget : event?.submitter;
    if (pressed?.ariaBusy === "true") return;
    hideError();
    removeConfirmations();
    if (pressed) pressed.ariaBusy = "true";
    try {
      await action(event);
    } catch (error) {
      if (!(error instanceof Superseded)) showError(error);
    } finally {
      if (pressed) pressed.ariaBusy = null;
    }
  };
}

export function button(label, action, properties = {}) {
  return element("button", { type: "button", onclick: handler(action), ...properties }, label);
}

export function link(label, href, className = "") {
  return element("a", { href, className }, label);
}
