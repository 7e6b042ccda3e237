// Making elements and event handlers. Text only ever enters the page as text nodes, so a name like <b> stays a name.

export function byId(id) {
  return document.getElementById(id);
}

// A new element. Children are elements or text, and those that are null or undefined are left out.
export function element(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  Object.assign(node, properties);
  node.append(...children.filter((child) => child != null));
  return node;
}

// Replaces the container's content, and shows it. Empty children are left out.
export function fill(container, ...children) {
  container.replaceChildren(...children.filter(Boolean));
  container.hidden = false;
}

export function showError(error) {
  fill(byId("error"), error.message);
}

// An event handler that runs `action`. It marks the page as busy meanwhile, and shows any error.
export function handler(action) {
  return async (event) => {
    // The browser would otherwise leave the page, to submit the form or to open the dropped file.
    if (event?.type === "submit" || event?.type === "drop") event.preventDefault();
    byId("error").hidden = true;
    document.body.ariaBusy = "true";
    try {
      await action(event);
    } catch (error) {
      showError(error);
    } finally {
      document.body.ariaBusy = "false";
    }
  };
}

export function button(label, action, className = "") {
  return element("button", { type: "button", className, onclick: handler(action) }, label);
}

export function link(label, href) {
  return element("a", { href }, label);
}

export function warningItems(warnings) {
  return warnings.map((warning) => element("li", {}, warning.message));
}

export function warningList(warnings) {
  return element("ul", { className: "warnings" }, ...warningItems(warnings));
}
