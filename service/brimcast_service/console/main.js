// Starts the console, and shows the page that the address names.

import { showNewAsset, showNewPortfolio } from "./asset/new.js";
import { showAsset } from "./asset/page.js";
import { acceptDrops } from "./file/bringing.js";
import { showFile } from "./file/page.js";
import { showFleet } from "./fleet/page.js";
import { showJobs } from "./jobs/list.js";
import { showJob } from "./jobs/page.js";
import { showModels } from "./models/list.js";
import { showModel } from "./models/page.js";
import { startKeys } from "./shared/api-key.js";
import { button, byId, element, hideError, link } from "./shared/dom.js";
import { actions } from "./shared/parts.js";
import { Visit } from "./shared/visit.js";

// For the first word of an address: its tab, its page, and the page of one item.
const PLACES = {
  fleet: { tab: "fleet", show: showFleet },
  assets: { tab: "fleet", show: showNewAsset, showItem: showAsset },
  portfolios: { tab: "fleet", show: showNewPortfolio },
  file: { tab: "file", show: showFile },
  forecast: { tab: "file", show: showFile },
  models: { tab: "models", show: showModels, showItem: showModel },
  jobs: { tab: "jobs", show: showJobs, showItem: showJob },
};
// Such as #fleet?tag=south, #assets/brazil%2FSE?tab=readings or #jobs/ID.
const ADDRESS = /^#?(?<path>(?<word>[^/?]*)(?:\/(?<item>[^?]*))?)(?:\?(?<query>.*))?$/s;

let visit = null;

// `event` is the change of address. There is none when the console first loads.
async function navigate(event) {
  const { path, word, item, query } = location.hash.match(ADDRESS).groups;
  if (visit?.onQuery && visit.path === path) return visit.onQuery(new URLSearchParams(query));
  const place = Object.hasOwn(PLACES, word) ? PLACES[word] : PLACES.fleet;
  for (const tab of document.querySelectorAll(".masthead nav a"))
    tab.ariaCurrent = tab.hash === `#${place.tab}` ? "page" : null;
  hideError();
  visit?.end();
  // The last page stays in view until the next has loaded, and must not be taken for it.
  byId("page").inert = true;
  const own = new Visit(path, new URLSearchParams(query), { movesFocus: event !== undefined });
  visit = own;
  try {
    if (item && place.showItem) await place.showItem(own, decodeURIComponent(item));
    else await place.show(own);
  } catch (error) {
    const ways = actions(button("Try again", navigate), link("Back to the fleet", "#fleet", "button"));
    const reason = element("p", { role: "alert" }, error.message);
    own.show("This page cannot be shown", {}, element("div", { className: "card" }, reason, ways));
  }
}

byId("error").querySelector("button").onclick = hideError;
// The Back button returns to where a link was followed. The browser would scroll before the page is there.
history.scrollRestoration = "manual";
addEventListener("click", (event) => event.target.closest("a") && history.replaceState({ scrollY }, ""));
startKeys();
acceptDrops(() => visit.assetKey);
window.onhashchange = navigate;
navigate();
