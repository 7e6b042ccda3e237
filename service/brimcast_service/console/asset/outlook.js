// An asset's first tab: the main figures, the chart with its earlier forecasts, and what-ifs.

import { FanChart } from "../charts/fan-chart.js";
import { interval80, originOf } from "../charts/layers.js";
import { boundsOf, fullness, nameOf } from "../fleet/status.js";
import { fetchJson, isSame } from "../shared/api.js";
import { assetAddress, assetPath } from "../shared/assets.js";
import { isCurve } from "../shared/curves.js";
import { element, fill, link, refill } from "../shared/dom.js";
import { csvName, downloadButton } from "../shared/downloads.js";
import { forecastTable } from "../shared/forecast-view.js";
import { amount, chance, counted, percent, showsHour, stepTime, steps, zoneWords } from "../shared/format.js";
import { field } from "../shared/forms.js";
import { inPlainWords } from "../shared/messages.js";
import { actions, card, figure, foldedUntilOpened, verdict, warningList } from "../shared/parts.js";
import { fetchRestrictions } from "../shared/restrictions.js";
import { alertWords, chanceOf, crossingOf, crossingWords, levelOf, riskOf, sideOf } from "../shared/risks.js";
import { isSameAlert } from "./alert-fields.js";
import { Episodes } from "./episodes.js";
import { fetchForecasts, fetchModel, fetchReadings } from "./records.js";
import { refitNotice } from "./refit.js";
import { WhatIfCard } from "./what-if.js";

const STEPS_SHOWN = 3000;
const FORECASTS_SHOWN = 40;
const SUSPECT_ALERT = "alert_rests_on_suspect";

function levelFigure(asset, frequency) {
  const { timestamp } = asset.last;
  const share = fullness(asset);
  const fullnessWords = share === null ? "" : `${percent(share)} of capacity, `;
  return figure(
    "Last reading",
    amount(asset.last.value, asset.unit),
    fullnessWords + stepTime(timestamp, frequency) + (showsHour(timestamp, frequency) ? zoneWords(timestamp) : ""),
  );
}

function medianFigure({ unit }, forecast) {
  const { lower, upper } = interval80(forecast);
  const range = `80% likely between ${amount(lower.at(-1))} and ${amount(upper.at(-1))}`;
  return figure(`In ${steps(forecast.median.length, forecast.frequency)}`, amount(forecast.median.at(-1), unit), range);
}

function alertFigure(asset, forecast, alert) {
  const side = sideOf(alert);
  const label = `Chance of being ${alertWords(alert, asset.unit)}`;
  const risk = forecast && riskOf(alert, forecast);
  if (!risk) return figure(label, "Not known yet", `Alert at ${percent(alert.probability)}`);
  const isRaised = asset.raised_alerts.some((raised) => isSameAlert(raised, alert));
  const until = stepTime(forecast.timestamps.at(-1), forecast.frequency);
  const detail = isRaised ? `by ${until}. The alert is raised` : `by ${until}. Alert at ${percent(alert.probability)}`;
  const shown = figure(label, chance(chanceOf(risk, side)), detail, isRaised ? "bad" : "");
  const crossing = crossingWords(crossingOf(risk, side, forecast));
  if (crossing) shown.append(element("dd", { className: "crossing" }, crossing));
  return shown;
}

function waitingNotice(asset, from) {
  if (asset.is_portfolio) return [verdict("plain", "It waits for its members.", from)];
  return [
    verdict("plain", "There is no forecast yet.", "It needs more readings. Type them, or drop a file here."),
    actions(link("Add readings", assetAddress(asset.key, "readings"), "button primary")),
  ];
}

// Why the forecast is missing, or not to be taken at face value.
function caveats(asset, latest) {
  const isWaiting = asset.state === "waiting" && asset.up_to_date;
  const from = latest && `The forecast below starts from ${stepTime(latest.origin, latest.forecast.frequency)}.`;
  const doubt = asset.warnings.find(({ code }) => code === SUSPECT_ALERT);
  return [
    doubt && verdict("warn", "The alert may be false.", inPlainWords(doubt)),
    asset.state === "failed" &&
      verdict("bad", "The last refresh gave no forecast.", asset.error && inPlainWords(asset.error), from),
    asset.stale &&
      verdict(
        "warn",
        asset.is_portfolio ? "At least one member has no recent reading." : "This meter has gone silent.",
        `${asset.is_portfolio ? "The last step that all members have is" : "Its last reading is of"} ${stepTime(asset.last.timestamp, latest?.forecast.frequency)}.`,
        from,
      ),
    asset.state !== "failed" && asset.error && verdict("warn", "The last refit failed.", inPlainWords(asset.error)),
    ...(isWaiting ? waitingNotice(asset, from) : []),
    asset.is_portfolio &&
      (isWaiting || asset.state === "failed") &&
      actions(link("See the members", assetAddress(asset.key, "members"), "button")),
    !asset.up_to_date && asset.refit_due !== "first" && verdict("plain", "A new forecast is on its way.", from),
    refitNotice(asset),
  ];
}

// Those that have no callout of their own.
function otherWarnings({ warnings, episodes }) {
  const isOfEpisode = ({ message }) => episodes.some((episode) => episode.ongoing && episode.message === message);
  return warnings.filter((warning) => warning.code !== SUSPECT_ALERT && !isOfEpisode(warning));
}

// The steps after the last reading and up to the origin, which a portfolio has while a member is late.
function gapsUntil(origin, rows, readings) {
  const later = rows.timestamps.slice(readings.timestamps.length);
  return [...later.filter((timestamp) => new Date(timestamp) < new Date(origin)), origin];
}

// How an earlier forecast fared against the readings that followed it.
function outcomeWords(issued, readings) {
  const { timestamps, frequency } = issued.forecast;
  const { lower, upper } = interval80(issued.forecast);
  const byTime = new Map(readings.timestamps.map((timestamp, step) => [timestamp, readings.values[step]]));
  const read = [...timestamps.keys()].filter((step) => byTime.get(timestamps[step]) != null);
  const inside = read.filter(
    (step) => lower[step] <= byTime.get(timestamps[step]) && byTime.get(timestamps[step]) <= upper[step],
  );
  const origin = `From ${stepTime(issued.origin, frequency)}`;
  if (read.length === 0) return `${origin}: no reading has followed yet.`;
  return `${origin}: ${inside.length} of ${counted(read.length, "reading")} fell in its 80% interval.`;
}

// The download is of this very forecast, even if a newer one has been issued.
function tableWithDownload(asset, { id, forecast }) {
  const name = csvName(`${nameOf(asset)} forecast`, asset.unit);
  const download = downloadButton(name, `${assetPath(asset.key)}/forecasts/${id}?format=csv`);
  return element("div", {}, forecastTable(forecast, asset.unit), actions(download));
}

export class OutlookTab {
  #visit;
  #episodes;
  #chart = null;
  // What the parts under the chart were made for.
  #shown = null;
  #caveats = element("div");
  #figures = element("dl", { className: "figures" });
  #warnings = element("div");
  #chartSlot = element("div");
  #underChart = element("div");
  #card = card("Forecast", this.#chartSlot, this.#underChart);
  #whatIf = new WhatIfCard((forecast) => this.#showWhatIf(forecast));

  constructor(page) {
    this.#visit = page.visit;
    this.#episodes = new Episodes(page);
    const notices = [this.#caveats, this.#episodes.element];
    this.element = element("div", {}, ...notices, this.#figures, this.#warnings, this.#card, this.#whatIf.element);
  }

  async load(asset) {
    const [{ rows, readings }, usual, [latest, ...earlier], model, restrictions] = await Promise.all([
      fetchReadings(asset, STEPS_SHOWN),
      fetchJson(`${assetPath(asset.key)}/usual?last=${STEPS_SHOWN}`),
      fetchForecasts(asset, FORECASTS_SHOWN),
      fetchModel(asset),
      fetchRestrictions(asset.key),
    ]);
    return { rows, readings, usual, latest, earlier, model, restrictions };
  }

  draw(asset, loaded) {
    const { rows, readings, usual, latest, earlier, restrictions } = loaded;
    const forecast = latest?.forecast;
    refill(this.#caveats, ...caveats(asset, latest));
    this.#episodes.draw(asset, restrictions, forecast?.frequency);
    fill(
      this.#figures,
      asset.last && levelFigure(asset, forecast?.frequency),
      forecast && medianFigure(asset, forecast),
      ...asset.alerts.map((alert) => alertFigure(asset, forecast, alert)),
    );
    refill(this.#warnings, warningList(otherWarnings(asset)));
    this.#whatIf.draw(asset, loaded);
    this.#card.hidden = readings.values.length < 2;
    if (this.#card.hidden) return;

    const origin = latest && originOf(latest);
    const data = {
      name: nameOf(asset),
      unit: asset.unit,
      bounds: boundsOf(asset),
      readings,
      gaps: latest ? gapsUntil(latest.origin, rows, readings) : [],
      usual,
      forecast,
      origin,
      earlier,
      restrictions,
      curves: asset.alerts.map(levelOf).filter(isCurve),
    };
    if (this.#chart) this.#chart.update(data);
    else this.#chart = new FanChart(this.#visit, data);
    if (!this.#chartSlot.hasChildNodes()) fill(this.#chartSlot, this.#chart.element);
    // The slider and the unfolded table stay as the user has them until there is a new forecast.
    const subject = [latest?.id, asset.unit, nameOf(asset)];
    if (isSame(subject, this.#shown)) return;
    this.#shown = subject;
    this.#chart.update({ chosen: null });
    refill(
      this.#underChart,
      earlier.length > 0 && this.#earlierSlider(earlier, readings),
      latest && foldedUntilOpened("The forecast as a table", () => tableWithDownload(asset, latest)),
    );
  }

  #showWhatIf(whatIf) {
    this.#chart?.update({ whatIf });
  }

  // Its right end is now, and each notch to the left is one forecast earlier.
  #earlierSlider(earlier, readings) {
    const atRest = "Slide left to see an earlier forecast beside what happened.";
    const words = element("p", { className: "hint", role: "status" }, atRest);
    const oninput = ({ target: slider }) => {
      const chosen = earlier[-slider.value - 1] ?? null;
      words.textContent = chosen ? outcomeWords(chosen, readings) : atRest;
      slider.ariaValueText = chosen ? stepTime(chosen.origin, chosen.forecast.frequency) : "None";
      this.#chart.update({ chosen });
    };
    const slider = element("input", {
      type: "range",
      min: -earlier.length,
      max: 0,
      value: 0,
      ariaValueText: "None",
      oninput,
    });
    return element("div", { className: "replay" }, field("Earlier forecast", slider), words);
  }
}
