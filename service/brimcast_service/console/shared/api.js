// Requests to the public API.

import { askForKey, storedKey } from "./api-key.js";

// The service refused a request. `code` is the problem's.
export class Refusal extends Error {
  constructor({ detail, code }) {
    super(detail);
    this.code = code;
  }
}

// Sends a request to `v1/${path}`: a GET, or a POST if there is a body. A body that is not a file is sent as JSON.
// Asks for a key if the service needs one, unless `asksForKey` is false. Any other refusal is thrown.
export async function send(path, body, options = {}) {
  const { method = body === undefined ? "GET" : "POST", headers = {}, asksForKey = true } = options;
  const key = storedKey();
  const authorization = key ? { Authorization: `Bearer ${key}` } : {};
  const content = body instanceof Blob ? body : JSON.stringify(body);
  let response;
  try {
    response = await fetch(`v1/${path}`, { method, headers: { ...headers, ...authorization }, body: content });
  } catch {
    throw new Error("The service cannot be reached. Check that it is running.");
  }
  if (response.ok) return response;

  const problem = await readProblem(response);
  const needsKey = response.status === 401 || problem.code === "read_only_key";
  if (needsKey && asksForKey && (await askForKey(problem.detail))) return send(path, body, options);
  throw new Refusal(problem);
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

// An asset's path, both in the API and after the # of its page.
export function assetPath(key) {
  return `assets/${encodeURIComponent(key)}`;
}

export function hasEnded(job) {
  return !["queued", "running"].includes(job.status);
}

// Polls a job, and resolves to it once it has ended, or to null if the user leaves first.
export async function finishedJob(visit, id, onProgress = () => {}) {
  let seconds = 0.1;
  do {
    const job = await fetchJson(`jobs/${id}?detail=brief`);
    if (hasEnded(job)) return visit.isCurrent ? job : null;
    onProgress(job);
    seconds = Math.min(1, 1.5 * seconds);
  } while (await visit.pause(seconds));
  return null;
}
