// The API key: asked for in a dialog, and kept until the tab is closed.

const STORAGE_NAME = "brimcast-key";
const NOT_VISIBLE_ASCII = /[^\x21-\x7e]/g;

// Requests that fail together share one question.
let pendingAnswer = null;

export function storedKey() {
  return sessionStorage.getItem(STORAGE_NAME);
}

// Resolves to true if the user gives a key, and to false if they close the dialog.
export function askForKey(reason) {
  if (pendingAnswer === null) pendingAnswer = showDialog(reason);
  return pendingAnswer;
}

function showDialog(reason) {
  const dialog = document.getElementById("key");
  const input = dialog.querySelector("input");
  document.getElementById("key-reason").textContent = reason;
  dialog.returnValue = "";
  return new Promise((resolve) => {
    dialog.onclose = () => {
      const isConfirmed = dialog.returnValue !== "";
      if (isConfirmed) {
        // A pasted key may bring spaces, or characters that a header cannot carry.
        sessionStorage.setItem(STORAGE_NAME, input.value.replace(NOT_VISIBLE_ASCII, ""));
      }
      input.value = "";
      pendingAnswer = null;
      resolve(isConfirmed);
    };
    dialog.showModal();
  });
}
