// Requests to the public API.

import { askForKey, authorization } from "./api-key.js";
import { inPlainWords } from "./messages.js";

// The service refused a request. `code` is the problem's, and the message is for a person.
class Refusal extends Error {
  constructor({ code, detail, errors }, status) {
    super(inPlainWords({ code, message: detail, errors }));
    this.code = code;
    this.status = status;
  }
}

// Sends a request to `v1/${path}`: a GET, or a POST if there is a body. A body that is not a file is sent as JSON.
// Asks for a key if the service needs one, unless `asksForKey` is false. Any other refusal is thrown.
export async function send(path, body, options = {}) {
  const { method = body === undefined ? "GET" : "POST", headers = {}, asksForKey = true } = options;
  const content = body instanceof Blob ? body : JSON.stringify(body);
  let response;
  try {
    const request = { method, headers: { ...authorization(), ...headers }, body: content, cache: "no-store" };
    response = await fetch(`v1/${path}`, request);
  } catch {
    throw new Error("The service cannot be reached. Check that it is running.");
  }
  if (response.ok) return response;

  const refusal = new Refusal(await readProblem(response), response.status);
  const needsKey = response.status === 401 || refusal.code === "read_only_key";
  if (needsKey && asksForKey && (await askForKey(refusal.message))) return send(path, body, options);
  throw refusal;
}

async function readProblem(response) {
  try {
    return await response.json();
  } catch {
    // A proxy in front of the service may answer with something other than JSON.
    return { detail: `The service answered ${response.status}.` };
  }
}

export async function fetchJson(path, body, options) {
  const response = await send(path, body, options);
  return response.json();
}

export async function fetchBlob(path, body) {
  const response = await send(path, body);
  return response.blob();
}

// A query string. A list repeats its name, and empty values are left out.
export function queryOf(parameters) {
  const query = new URLSearchParams();
  for (const [name, given] of Object.entries(parameters)) {
    for (const value of [given].flat()) if (value != null && value !== "") query.append(name, value);
  }
  return query.toString();
}

// Whether two values from the API are the same.
export function isSame(one, other) {
  return JSON.stringify(one) === JSON.stringify(other);
}
