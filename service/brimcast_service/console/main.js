// Shows the page that the address names, and the lists of models and jobs.

import { json } from "./api.js";
import { byId, element, fill, guarded, link, percent, table, when } from "./dom.js";
import "./file-page.js";
import { showJob } from "./job-page.js";
import { showModel } from "./model-page.js";

const LISTS = {
  models: {
    Name: (model) => link(model.name ?? model.id, `#models/${model.id}`),
    Type: (model) => model.spec.type,
    Readings: (model) => model.n_observations,
    Last: (model) => model.series.end,
    Changed: (model) => when(model.updated_at),
  },
  jobs: {
    Kind: (job) => link(job.kind, `#jobs/${job.id}`),
    Status: (job) => job.status,
    Progress: (job) => percent(job.progress.done / job.progress.total),
    Submitted: (job) => when(job.created_at),
  },
};

async function showList(page, name, offset, isCurrent) {
  const { items, total, next_offset } = await json(`${name}?offset=${offset}`);
  const columns = Object.fromEntries(Object.entries(LISTS[name]).map(([heading, cell]) => [heading, items.map(cell)]));
  const content = total ? table(name, columns) : `There are no ${name} yet. Start from a forecast.`;
  const older = next_offset && element("p", {}, link("Older", `#${name}?${next_offset}`));
  const heading = element("h2", { tabIndex: -1 }, `${name[0].toUpperCase()}${name.slice(1)}`);
  if (isCurrent()) fill(page, heading, element("div", { className: "card" }, content, older));
}

let visit = 0;

async function navigate(event) {
  const own = ++visit;
  const isCurrent = () => own === visit;
  const [, name = "forecast", id, offset = 0] = location.hash.match(/^#(models|jobs)(?:\/([\w-]+))?(?:\?(\d+))?$/) ?? [];
  for (const section of document.querySelectorAll("main > section")) section.hidden = true;
  for (const tab of document.querySelectorAll("nav a")) tab.ariaCurrent = tab.hash === `#${name}` ? "page" : null;
  const page = byId(name === "forecast" ? "page-forecast" : id ? `page-${name.slice(0, -1)}` : "page-list");
  if (name === "forecast") page.hidden = false;
  else if (id) await (name === "models" ? showModel : showJob)(page, id, isCurrent);
  else await showList(page, name, offset, isCurrent);
  // The link that was followed is now hidden, so the keyboard needs a new place to go on from.
  if (event && isCurrent() && !page.contains(document.activeElement)) page.querySelector("h2").focus();
}

window.onhashchange = guarded(navigate);
guarded(navigate)();
