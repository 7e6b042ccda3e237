// The top of an asset's page: the main figures, and the chart with its earlier forecasts.

import { FanChart } from "../charts/fan-chart.js";
import { interval80, originOf } from "../charts/layers.js";
import { boundsOf, fullness, nameOf, sideOf } from "../fleet/status.js";
import { assetPath } from "../shared/api.js";
import { element, fill, refill } from "../shared/dom.js";
import { downloadButton } from "../shared/downloads.js";
import { chanceOf, forecastTable } from "../shared/forecast-view.js";
import { amount, chance, counted, exact, percent, stepTime, steps, zoneWords } from "../shared/format.js";
import { field } from "../shared/forms.js";
import { actions, card, figure, foldedUntilOpened, verdict, warningList } from "../shared/parts.js";

function levelFigure(asset, frequency) {
  const share = fullness(asset);
  const fullnessWords = share === null ? "" : `${percent(share)} of capacity, `;
  return figure(
    "Last reading",
    amount(asset.last.value, asset.unit),
    fullnessWords + stepTime(asset.last.timestamp, frequency) + zoneWords(asset.last.timestamp),
  );
}

function medianFigure({ unit }, forecast) {
  const { lower, upper } = interval80(forecast);
  const range = `80% likely between ${amount(lower.at(-1))} and ${amount(upper.at(-1))}`;
  return figure(`In ${steps(forecast.median.length, forecast.frequency)}`, amount(forecast.median.at(-1), unit), range);
}

// Null for an alert that is newer than the forecast.
function alertFigure(asset, forecast, alert) {
  const side = sideOf(alert);
  const risk = forecast.risk.find(({ threshold }) => threshold === alert[side]);
  if (!risk) return null;
  const isRaised = asset.raised_alerts.some((raised) => JSON.stringify(raised) === JSON.stringify(alert));
  const until = stepTime(forecast.timestamps.at(-1), forecast.frequency);
  const detail = isRaised ? `by ${until}. The alert is raised` : `by ${until}. Alert at ${percent(alert.probability)}`;
  return figure(
    `Chance of being ${side} ${exact(alert[side], asset.unit)}`,
    chance(chanceOf(risk, side)),
    detail,
    isRaised ? "bad" : "",
  );
}

// Why the forecast is missing, or not to be taken at face value.
function caveats({ asset, latest }) {
  const isWaiting = asset.state === "waiting" && asset.up_to_date;
  const from = latest && `The forecast below starts from ${stepTime(latest.origin, latest.forecast.frequency)}.`;
  return [
    asset.state === "failed" && verdict("bad", "The last refresh gave no forecast.", asset.error?.message, from),
    asset.stale &&
      verdict("warn", "This meter has gone silent.", `Its last reading is of ${stepTime(asset.last.timestamp)}.`, from),
    isWaiting && verdict("plain", "There is no forecast yet.", "Type readings below, or add a file."),
    !asset.up_to_date && verdict("plain", "A new forecast is on its way.", from),
  ];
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

export class Outlook {
  #visit;
  #chart = null;
  #caveats = element("div");
  #figures = element("dl", { className: "figures" });
  #chartSlot = element("div");
  #underChart = element("div");
  #card = card("Forecast", this.#chartSlot, this.#underChart);
  element = element("div", {}, this.#caveats, this.#figures, this.#card);

  constructor(visit) {
    this.#visit = visit;
  }

  show(details) {
    const { asset, readings, usual, latest, earlier } = details;
    const forecast = latest?.forecast;
    fill(this.#caveats, ...caveats(details));
    fill(
      this.#figures,
      asset.last && levelFigure(asset, forecast?.frequency),
      forecast && medianFigure(asset, forecast),
      ...(forecast ? asset.alerts.map((alert) => alertFigure(asset, forecast, alert)) : []),
    );
    this.#card.hidden = readings.values.length < 2;
    if (this.#card.hidden) return;

    const origin = latest && originOf(latest);
    const data = {
      name: nameOf(asset),
      unit: asset.unit,
      bounds: boundsOf(asset),
      readings,
      usual,
      forecast,
      origin,
      earlier,
      chosen: null,
    };
    if (this.#chart) this.#chart.update(data);
    else this.#chart = new FanChart(this.#visit, data);
    if (!this.#chartSlot.hasChildNodes()) fill(this.#chartSlot, this.#chart.element);
    const download = () => actions(downloadButton("forecast.csv", `${assetPath(asset.key)}/forecast?format=csv`));
    refill(
      this.#underChart,
      earlier.length > 0 && this.#earlierSlider(earlier, readings),
      warningList(asset.warnings),
      forecast &&
        foldedUntilOpened("The forecast as a table", () => element("div", {}, forecastTable(forecast), download())),
    );
  }

  showWhatIf(whatIf) {
    this.#chart?.update({ whatIf });
    if (whatIf) this.#chartSlot.scrollIntoView({ block: "nearest" });
  }

  // Its right end is now, and each notch to the left is one forecast earlier.
  #earlierSlider(earlier, readings) {
    const atRest = "Slide left to see an earlier forecast beside what happened.";
    const words = element("p", { className: "hint", role: "status" }, atRest);
    const oninput = ({ target: slider }) => {
      const chosen = earlier[-slider.value - 1] ?? null;
      words.textContent = chosen ? outcomeWords(chosen, readings) : atRest;
      slider.ariaValueText = chosen ? stepTime(chosen.origin) : "None";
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
