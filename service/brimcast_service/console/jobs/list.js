// The jobs, a page at a time.

import { fetchJson, isSame, queryOf } from "../shared/api.js";
import { element, link, refill } from "../shared/dom.js";
import { localTime, percent } from "../shared/format.js";
import { select } from "../shared/forms.js";
import { listCard } from "../shared/lists.js";
import { Updates } from "../shared/updates.js";
import { KIND_NAMES, jobTitle, statusPill } from "./names.js";
import { hasEnded } from "./waiting.js";

const POLL_SECONDS = 3;
const CELL_MAKERS = {
  Job: (job) => link(jobTitle(job), `#jobs/${job.id}`),
  Status: (job) =>
    element("span", {}, statusPill(job), !hasEnded(job) && ` ${percent(job.progress.done / job.progress.total)}`),
  Submitted: (job) => localTime(job.created_at),
};

export async function showJobs(visit) {
  const kind = visit.query.get("kind") ?? "";
  const list = element("div");
  let shownPage = null;

  function draw(page) {
    if (isSame(page, shownPage)) return;
    shownPage = page;
    refill(
      list,
      listCard("jobs", page, CELL_MAKERS, "There are no such jobs. Start one from an asset's page.", { kind }),
    );
  }

  const load = () => fetchJson(`jobs?${queryOf({ kind, cursor: visit.query.get("cursor") })}`);
  await new Updates(visit, { load, draw, seconds: () => POLL_SECONDS }).start();
  const onchange = (event) => (location.hash = `jobs?${queryOf({ kind: event.target.value })}`);
  const kinds = select([["", "All kinds"], ...Object.entries(KIND_NAMES)], {
    value: kind,
    ariaLabel: "Kind",
    onchange,
  });
  visit.show("Jobs", { actions: [kinds] }, list);
}
