// Requests to the public API.

import { askForKey, storedKey } from "./api-key.js";

// Sends a request to `v1/${path}`: a GET, or a POST if there is a body. A body that is not a file is sent as JSON.
// Asks for a key if the service needs one. Any other refusal is thrown, with the service's message.
export async function send(path, body, method = body === undefined ? "GET" : "POST") {
  const key = storedKey();
  const headers = key ? { Authorization: `Bearer ${key}` } : {};
  const content = body instanceof Blob ? body : JSON.stringify(body);
  let response;
  try {
    response = await fetch(`v1/${path}`, { method, headers, body: content });
  } catch {
    throw new Error("The service cannot be reached. Check that it is running.");
  }
  if (response.ok) return response;

  const problem = await readProblem(response);
  if (response.status === 401 || problem.code === "read_only_key") {
    const hasNewKey = await askForKey(problem.detail);
    if (hasNewKey) return send(path, body, method);
  }
  throw new Error(problem.detail);
}

async function readProblem(response) {
  try {
    return await response.json();
  } catch {
    // A proxy in front of the service may answer with something other than JSON.
    return { detail: `The service answered ${response.status}.` };
  }
}

export async function fetchJson(path, body) {
  const response = await send(path, body);
  return response.json();
}

export async function fetchBlob(path, body) {
  const response = await send(path, body);
  return response.blob();
}
