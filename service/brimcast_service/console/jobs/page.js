// One job: its progress, and then its verdict and its result.

import { fetchJson, finishedJob, hasEnded, send } from "../shared/api.js";
import { button, element, fill, link } from "../shared/dom.js";
import { localTime } from "../shared/format.js";
import { actions, card, verdict } from "../shared/parts.js";
import { comparisonCard } from "./comparison.js";
import { jobTitle, statusPill, subjectLink } from "./names.js";
import { resultCard } from "./result.js";
import { verdictOf } from "./verdicts.js";

function ending(visit, job) {
  if (job.status === "cancelled") return [verdict("warn", "The job was cancelled, so it has no result.")];
  if (job.status === "failed") return [verdict("bad", "The job failed.", job.error.message)];
  const canCompare = job.kind === "selection" && job.result.selected && job.subject?.model_id;
  return [canCompare && comparisonCard(visit, job), verdictOf(job), resultCard(job)];
}

export async function showJob(visit, id) {
  const path = `jobs/${encodeURIComponent(id)}`;
  let job = await fetchJson(`${path}?detail=brief`);
  const status = element("div", { className: "pills", role: "status" });
  const content = element("div");
  const showStatus = (now) =>
    fill(status, statusPill(now), element("span", { className: "hint" }, `Submitted ${localTime(now.created_at)}`));
  showStatus(job);
  visit.show(jobTitle(job), { above: link("Jobs", "#jobs"), below: status, actions: [subjectLink(job)] }, content);

  if (!hasEnded(job)) {
    const bar = element("progress", { ariaLabel: "Progress" });
    const count = element("p", { className: "hint" });
    fill(content, card("Progress", bar, count, actions(button("Cancel", () => send(`${path}/cancel`, {})))));
    job = await finishedJob(visit, job.id, (now) => {
      const { done, total } = now.progress;
      if (!status.textContent.toLowerCase().startsWith(now.status)) showStatus(now);
      Object.assign(bar, { max: total, value: done });
      count.textContent = `${done.toLocaleString()} of ${total.toLocaleString()} done. You can leave this page; the job goes on.`;
    });
    if (!job) return;
    showStatus(job);
  }
  fill(content, ...ending(visit, job));
}
