// Waiting for a job to end.

import { fetchJson } from "../shared/api.js";
import { Superseded } from "../shared/latest.js";
import { Outage } from "../shared/updates.js";

const POLL_SECONDS = { first: 0.1, longest: 1 };

export function hasEnded(job) {
  return !["queued", "running"].includes(job.status);
}

// Polls a job until it has ended, through any outage of the service.
export async function finishedJob(visit, id, onProgress = () => {}) {
  const outage = new Outage();
  for (let polls = 0; ; polls++) {
    let seconds = Math.min(POLL_SECONDS.longest, POLL_SECONDS.first * 1.5 ** polls);
    try {
      const job = await visit.only(fetchJson(`jobs/${id}?detail=brief`));
      outage.end();
      if (hasEnded(job)) return job;
      onProgress(job);
    } catch (error) {
      if (error instanceof Superseded || error.code === "job_not_found") throw error;
      seconds = outage.note(error);
    }
    await visit.pause(seconds);
  }
}
