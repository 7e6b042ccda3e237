// One job: its progress, and then its result.

import { send } from "./api.js";
import { byId, fill, handler, showError } from "./dom.js";
import { capitalise } from "./format.js";
import { resultElements } from "./job-result.js";

// Shows the job, and keeps it up to date until it ends. `isCurrent()` is false once the user has left the page.
export async function showJob(page, id, isCurrent) {
  const response = await send(`jobs/${id}`);
  const job = await response.json();
  if (!isCurrent()) return;

  // The service sends this header only until the job has ended.
  const secondsToWait = response.headers.get("Retry-After");
  const hasEnded = !secondsToWait;
  showProgress(page, job);
  byId("cancel").hidden = hasEnded;
  byId("cancel").onclick = handler(() => send(`jobs/${id}/cancel`, {}));
  byId("job-result").hidden = true;
  page.hidden = false;

  if (!hasEnded) {
    setTimeout(() => {
      if (isCurrent()) showJob(page, id, isCurrent).catch(showError);
    }, 1000 * Number(secondsToWait));
  } else if (job.result) {
    const elements = await resultElements(job);
    if (isCurrent()) fill(byId("job-result"), ...elements);
  }
}

function showProgress(page, job) {
  const { done, total } = job.progress;
  const count = `${done.toLocaleString()} of ${total.toLocaleString()}`;
  const failure = job.error?.message ?? "";
  page.querySelector("h2").textContent = `${capitalise(job.kind)} job`;
  byId("job-status").textContent = `${job.status}: ${count}. ${failure}`;
  const bar = page.querySelector("progress");
  bar.max = total;
  bar.value = done;
}
