// One asset. Its forecast comes first, and the diagnostics of its model last.

import { nameOf, statusPills } from "../fleet/status.js";
import { studiesCard } from "../jobs/start.js";
import { diagnosticsCard } from "../models/diagnostics.js";
import { assetPath, fetchJson, finishedJob, queryOf } from "../shared/api.js";
import { element, fill, link, refill } from "../shared/dom.js";
import { eventsCard } from "./events.js";
import { Outlook } from "./outlook.js";
import { ReadingsCard } from "./readings.js";
import { scoresCard } from "./scores.js";
import { settingsCard } from "./settings.js";
import { whatIfCard } from "./what-if.js";

const STEPS_SHOWN = 3000;
const FORECASTS_SHOWN = 40;
const EVENTS_SHOWN = 30;
const EVENT_TYPES = ["alert.raised", "alert.cleared", "reading.suspect", "asset.stale", "asset.failed"];
const POLL_SECONDS = { quiet: 15, refreshing: 1 };

// All that the page shows of an asset.
async function loadDetails(asset) {
  const path = assetPath(asset.key);
  const eventQuery = queryOf({ asset: asset.key, type: EVENT_TYPES, latest: true, limit: EVENTS_SHOWN });
  const [rows, usual, issued, scores, events, model] = await Promise.all([
    fetchJson(`${path}/readings?last=${STEPS_SHOWN}`),
    fetchJson(`${path}/usual?last=${STEPS_SHOWN}`),
    fetchJson(`${path}/forecasts?limit=${FORECASTS_SHOWN}`),
    fetchJson(`${path}/scores`),
    fetchJson(`events?${eventQuery}`),
    asset.model_id && fetchJson(`models/${asset.model_id}`),
  ]);
  // The rows after the last reading hold only covariates.
  const length = rows.values.findLastIndex((value) => value !== null) + 1;
  const readings = { timestamps: rows.timestamps.slice(0, length), values: rows.values.slice(0, length) };
  const [latest, ...earlier] = issued.items;
  return { asset, rows, readings, usual, latest, earlier, scores, events: events.items, model };
}

export async function showAsset(visit, key) {
  await new AssetPage(visit, key).show();
}

class AssetPage {
  #visit;
  #key;
  #asset = null;
  #latestRequest = 0;
  #outlook;
  #readings;
  #status = element("div", { className: "pills" });
  // Each is filled anew when the asset changes.
  #slots = Object.fromEntries(
    ["whatIf", "scores", "events", "settings", "studies", "diagnostics"].map((name) => [name, element("div")]),
  );

  constructor(visit, key) {
    this.#visit = visit;
    this.#key = key;
    this.#outlook = new Outlook(visit);
    this.#readings = new ReadingsCard(key, (jobId) => this.#follow(jobId));
  }

  async show() {
    await this.#load();
    const { whatIf, scores, events, settings, studies, diagnostics } = this.#slots;
    this.#visit.show(
      nameOf(this.#asset),
      { above: link("Fleet", "#fleet"), below: this.#status },
      this.#outlook.element,
      whatIf,
      element("div", { className: "pair" }, scores, this.#readings.element),
      events,
      settings,
      studies,
      diagnostics,
    );
    this.#visit.keepUpToDate(
      () => (this.#asset.up_to_date ? POLL_SECONDS.quiet : POLL_SECONDS.refreshing),
      () => this.#load(),
    );
  }

  // Shows the asset as it is once a refresh has ended.
  async #follow(jobId) {
    const job = jobId && (await finishedJob(this.#visit, jobId));
    await this.#load({ always: true });
    if (job?.error) throw new Error(`The change is stored, but its refresh failed. ${job.error.message}`);
  }

  async #load({ always = false } = {}) {
    const asset = await fetchJson(assetPath(this.#key));
    if (!always && JSON.stringify(asset) === JSON.stringify(this.#asset)) return;
    const request = ++this.#latestRequest;
    const details = await loadDetails(asset);
    if (request !== this.#latestRequest || !this.#visit.isCurrent) return;
    this.#draw(details, this.#asset);
    this.#asset = asset;
  }

  #draw(details, before) {
    const { asset, model } = details;
    const slots = this.#slots;
    const tags = asset.tags.map((tag) => link(tag, `#fleet?${queryOf({ tag })}`, "chip"));
    refill(this.#status, ...statusPills(asset), ...tags, asset.name && element("code", {}, asset.key));
    if (before && nameOf(before) !== nameOf(asset)) this.#visit.rename(nameOf(asset));
    this.#outlook.show(details);
    this.#readings.show(details);
    fill(slots.scores, scoresCard(details));
    fill(slots.events, eventsCard(details));
    // The forms are left alone unless they are out of date, since the user may be typing in them.
    if (!before)
      fill(
        slots.settings,
        settingsCard(asset, (jobId) => this.#follow(jobId)),
      );
    if (before?.forecast_id !== asset.forecast_id || before?.model_id !== asset.model_id) {
      this.#outlook.showWhatIf(null);
      fill(
        slots.whatIf,
        whatIfCard(details, (forecast) => this.#outlook.showWhatIf(forecast)),
      );
      fill(slots.studies, model && studiesCard(model, () => asset.horizon));
      fill(slots.diagnostics, model && diagnosticsCard(model));
    }
  }
}
