// One job: its progress, and then its verdict and its result.

import { fetchJson, send } from "../shared/api.js";
import { findAsset } from "../shared/assets.js";
import { button, element, fill, link } from "../shared/dom.js";
import { localTime } from "../shared/format.js";
import { inPlainWords } from "../shared/messages.js";
import { actions, card, hint, verdict } from "../shared/parts.js";
import { ComparisonCard } from "./comparison.js";
import { jobTitle, statusPill, subjectLink, subjectWords } from "./names.js";
import { resultCard } from "./result.js";
import { verdictOf } from "./verdicts.js";
import { finishedJob, hasEnded } from "./waiting.js";

function ending(visit, job, unit) {
  if (job.status === "cancelled") return [verdict("warn", "The job was cancelled, so it has no result.")];
  if (job.status === "failed") return [verdict("bad", "The job failed.", inPlainWords(job.error))];
  const canCompare = job.kind === "selection" && job.result.selected && job.subject?.model_id;
  return [canCompare && new ComparisonCard(visit, job).element, verdictOf(job, unit), resultCard(job, unit)];
}

export async function showJob(visit, id) {
  const path = `jobs/${encodeURIComponent(id)}`;
  let job = await fetchJson(`${path}?detail=brief`);
  const asset = job.subject?.asset && (await findAsset(job.subject.asset));
  const status = element("div", { className: "pills", role: "status" });
  const content = element("div");
  const showStatus = (now) =>
    fill(status, statusPill(now), element("span", { className: "hint" }, `Submitted ${localTime(now.created_at)}`));
  showStatus(job);
  const below = element("div", {}, status, subjectWords(job) && hint(subjectWords(job)));
  visit.show(jobTitle(job), { above: link("Jobs", "#jobs"), below, actions: [subjectLink(job)] }, content);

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
    showStatus(job);
  }
  if (visit.isCurrent) fill(content, ...ending(visit, job, asset?.unit));
}
