// The API key: asked for in a dialog, named in the masthead, and kept until the tab is closed.

import { byId } from "./dom.js";

const STORAGE_NAME = "brimcast-key";
const NOT_VISIBLE_ASCII = /[^\x21-\x7e]/g;
const RIGHTS = { read: "can read and forecast", write: "can change anything" };

// Requests that fail together share one question.
let pendingAnswer = null;
// Once the dialog has been closed, background updates leave it closed until the user acts again.
let hasDeclined = false;

export function authorization(secret = sessionStorage.getItem(STORAGE_NAME)) {
  return secret ? { Authorization: `Bearer ${secret}` } : {};
}

// The key's `id`, `name` and `scope`, or null if the service does not know it. Throws if the service cannot say.
async function describe(secret) {
  const response = await fetch("v1/key", { headers: authorization(secret) }).catch(() => null);
  if (response?.status === 401) return null;
  if (!response?.ok) throw new Error("The service cannot check the key just now. Try again.");
  return response.json();
}

// A service with no keys describes one with no id.
function showKey(key) {
  const button = byId("key-in-use");
  button.hidden = !key?.id;
  if (button.hidden) return;
  button.textContent = `Key: ${key.name}${key.scope === "read" ? " (read only)" : ""}`;
  button.onclick = () => askForKey(`You are using the key “${key.name}” (${key.id}), which ${RIGHTS[key.scope]}.`);
}

export function startKeys() {
  for (const action of ["click", "submit", "hashchange"]) addEventListener(action, () => (hasDeclined = false), true);
  byId("key-close").onclick = () => byId("key").close();
  byId("sign-out").onclick = () => {
    sessionStorage.removeItem(STORAGE_NAME);
    // Nothing that the key fetched may stay in view.
    location.reload();
  };
  // If the service is down, the page's own requests say so.
  describe().then(
    (key) => key && showKey(key),
    () => {},
  );
}

// Resolves to true once the user has given a key that the service knows, and to false if they close the dialog.
export async function askForKey(reason) {
  if (hasDeclined) return false;
  pendingAnswer ??= showDialog(reason);
  return pendingAnswer;
}

// The key in use is replaced only by one that works.
async function tryKey(event) {
  event.preventDefault();
  // A pasted key may bring spaces, or characters that a header cannot carry.
  const secret = event.target.elements.key.value.replace(NOT_VISIBLE_ASCII, "");
  try {
    const key = await describe(secret);
    if (!key) throw new Error("The service does not know this key. Check it, and try again.");
    if (!byId("key").open) return;
    sessionStorage.setItem(STORAGE_NAME, secret);
    showKey(key);
    byId("key").close("accepted");
  } catch (error) {
    byId("key-fault").textContent = error.message;
  }
}

function showDialog(reason) {
  const dialog = byId("key");
  const form = dialog.querySelector("form");
  byId("key-reason").textContent = reason;
  byId("key-fault").textContent = "";
  byId("sign-out").hidden = sessionStorage.getItem(STORAGE_NAME) === null;
  form.onsubmit = tryKey;
  dialog.returnValue = "";
  return new Promise((resolve) => {
    dialog.onclose = () => {
      form.reset();
      pendingAnswer = null;
      hasDeclined = dialog.returnValue !== "accepted";
      resolve(!hasDeclined);
    };
    dialog.showModal();
  });
}
