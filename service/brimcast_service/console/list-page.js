// The list of models, or of jobs, a page at a time.

import { fetchJson } from "./api.js";
import { element, fill, link } from "./dom.js";
import { capitalise, localTime, percent } from "./format.js";
import { columnsOf, table } from "./table.js";

const CELL_MAKERS = {
  models: {
    Name: (model) => link(model.name ?? model.id, `#models/${model.id}`),
    Type: (model) => model.spec.type,
    Readings: (model) => model.n_observations,
    Last: (model) => model.series.end,
    Changed: (model) => localTime(model.updated_at),
  },
  jobs: {
    Kind: (job) => link(job.kind, `#jobs/${job.id}`),
    Status: (job) => job.status,
    Progress: (job) => percent(job.progress.done / job.progress.total),
    Submitted: (job) => localTime(job.created_at),
  },
};

// `subject` is "models" or "jobs". `isCurrent()` is false once the user has left the page.
export async function showList(page, subject, offset, isCurrent) {
  const list = await fetchJson(`${subject}?offset=${offset}`);
  if (!isCurrent()) return;

  const card = element("div", { className: "card" });
  if (list.total > 0) {
    card.append(table(subject, columnsOf(list.items, CELL_MAKERS[subject])));
  } else {
    card.append(`There are no ${subject} yet. Start from a forecast.`);
  }
  if (list.next_offset) {
    card.append(element("p", {}, link("Older", `#${subject}?${list.next_offset}`)));
  }
  fill(page, element("h2", { tabIndex: -1 }, capitalise(subject)), card);
}
