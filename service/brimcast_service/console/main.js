// Starts the console, and shows the page that the address names.

import { byId, handler } from "./dom.js";
import { setUpFilePage } from "./file-page.js";
import { showJob } from "./job-page.js";
import { showList } from "./list-page.js";
import { showModel } from "./model-page.js";

// Such as #models, #models/ID, or #jobs?50 for the list from offset 50.
const ADDRESS = /^#(?<tab>models|jobs)(?:\/(?<id>[\w-]+))?(?:\?(?<offset>\d+))?$/;

let latestNavigation = 0;

// The tab, the id and the offset in an address. An unknown address is the forecast tab.
function parseAddress(hash) {
  const match = hash.match(ADDRESS);
  if (!match) return { tab: "forecast" };
  const { tab, id, offset } = match.groups;
  return { tab, id, offset: offset ?? 0 };
}

// Shows the page for an address, and returns its element.
async function showPage({ tab, id, offset }, isCurrent) {
  let page;
  if (tab === "forecast") {
    page = byId("page-forecast");
    page.hidden = false;
  } else if (!id) {
    page = byId("page-list");
    await showList(page, tab, offset, isCurrent);
  } else if (tab === "models") {
    page = byId("page-model");
    await showModel(page, id, isCurrent);
  } else {
    page = byId("page-job");
    await showJob(page, id, isCurrent);
  }
  return page;
}

// `event` is the change of address. There is none when the console first loads.
async function navigate(event) {
  // An answer may arrive after the user has moved on, so each page asks `isCurrent()` before it draws.
  latestNavigation += 1;
  const thisNavigation = latestNavigation;
  const isCurrent = () => thisNavigation === latestNavigation;

  const address = parseAddress(location.hash);
  for (const section of document.querySelectorAll("main > section")) section.hidden = true;
  for (const tabLink of document.querySelectorAll("nav a")) {
    tabLink.ariaCurrent = tabLink.hash === `#${address.tab}` ? "page" : null;
  }
  const page = await showPage(address, isCurrent);
  // The link that was followed is now hidden, so the keyboard needs a new place to go on from.
  if (event && isCurrent() && !page.contains(document.activeElement)) page.querySelector("h2").focus();
}

setUpFilePage();
const showAddressedPage = handler(navigate);
window.onhashchange = showAddressedPage;
showAddressedPage();
