// The public API, with a key where one is needed.

const KEY = "brimcast-key";
let asking = null;

function askForKey(reason) {
  const dialog = document.getElementById("key");
  // Requests that fail together share one question.
  asking ??= new Promise((resolve) => {
    document.getElementById("key-reason").textContent = reason;
    dialog.returnValue = "";
    dialog.onclose = () => {
      const input = dialog.querySelector("input");
      if (dialog.returnValue) sessionStorage.setItem(KEY, input.value.trim().replace(/[^\x21-\x7e]/g, ""));
      input.value = "";
      asking = null;
      resolve(Boolean(dialog.returnValue));
    };
    dialog.showModal();
  });
  return asking;
}

export async function send(path, body, method = body === undefined ? "GET" : "POST") {
  const key = sessionStorage.getItem(KEY);
  const headers = key ? { Authorization: `Bearer ${key}` } : {};
  const content = body instanceof Blob ? body : JSON.stringify(body);
  const response = await fetch(`v1/${path}`, { method, headers, body: content }).catch(() => {
    throw new Error("The service cannot be reached. Check that it is running.");
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({ detail: `The service answered ${response.status}.` }));
  const needsKey = response.status === 401 || problem.code === "read_only_key";
  if (needsKey && (await askForKey(problem.detail))) return send(path, body, method);
  throw new Error(problem.detail);
}

export const json = async (...request) => (await send(...request)).json();
export const blob = async (...request) => (await send(...request)).blob();
