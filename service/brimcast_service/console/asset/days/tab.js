// The tab of a plant's coming days: one day's hours, and each day's energy.

import { interval80 } from "../../charts/layers.js";
import { isPlant, nameOf } from "../../fleet/status.js";
import { fetchJson, isSame, queryOf } from "../../shared/api.js";
import { assetPath } from "../../shared/assets.js";
import { element, fill, refill } from "../../shared/dom.js";
import { csvName, downloadButton } from "../../shared/downloads.js";
import { amount, deliveryWords, inUnit, stepTime, wallClock, zoneWords } from "../../shared/format.js";
import { field, fields, long, offer, select } from "../../shared/forms.js";
import { failure } from "../../shared/outcome.js";
import { actions, card, figure, hint, verdict, warningList } from "../../shared/parts.js";
import { table } from "../../shared/table.js";
import { fetchForecasts } from "../records.js";
import { daysAfter, daysAhead, stepLength, todayOf } from "./calendar.js";

const HOUR = 3_600_000;
const WEEKDAY = new Intl.DateTimeFormat(undefined, { weekday: "short", timeZone: "UTC" });

function dayName(day, today) {
  const name = { [today]: "Today", [daysAfter(today, 1)]: "Tomorrow" }[day] ?? WEEKDAY.format(new Date(day));
  return `${name}, ${stepTime(day)}`;
}

// An hour that comes twice as the clocks go back has its offset too.
function hourNames(timestamps) {
  const byClock = Map.groupBy(timestamps, wallClock);
  return timestamps.map(
    (time) => time.slice(11, 16) + (byClock.get(wallClock(time)).length > 1 ? zoneWords(time) : ""),
  );
}

// The answer with its `query`. A refusal is kept as `refusal`, since it would only come again.
async function fetchPart(key, query) {
  try {
    return { ...(await fetchJson(`${assetPath(key)}/forecast?${queryOf(query)}`)), query };
  } catch (error) {
    if (!error.code || error.status >= 500 || error.status === 429) throw error;
    return { refusal: error.message, warnings: [] };
  }
}

// `firstColumn(timestamps)` gives a heading with its cells.
function tableWithDownload(asset, subject, { refusal, forecast, unit, query }, firstColumn) {
  if (refusal) return [failure(refusal)];
  const { lower, upper } = interval80(forecast);
  const figures = { Median: forecast.median, "Lower 80%": lower, "Upper 80%": upper, Mean: forecast.mean };
  const columns = Object.entries(figures).map(([name, values]) => [inUnit(name, unit), values]);
  const path = `${assetPath(asset.key)}/forecast?${queryOf({ ...query, format: "csv" })}`;
  return [
    table(subject, { ...firstColumn(forecast.timestamps), ...Object.fromEntries(columns) }),
    actions(downloadButton(csvName(`${nameOf(asset)} ${subject}`, unit), path)),
  ];
}

function dayFigure(label, { forecast, unit }, day) {
  const row = forecast?.timestamps.findIndex((time) => time.startsWith(day)) ?? -1;
  if (row < 0) return null;
  const { lower, upper } = interval80(forecast);
  const range = `80% likely between ${amount(lower[row])} and ${amount(upper[row])}`;
  return figure(label, amount(forecast.median[row], unit), range);
}

export class DaysTab {
  // Tomorrow moves on at midnight, whether or not the asset changes.
  loadsEveryTime = true;
  #shown = null;
  // Null until the user chooses a day.
  #chosen = null;
  #choice = select([]);
  #notices = element("div");
  #figures = element("dl", { className: "figures" });
  #warnings = element("div");
  #hours = element("div", { className: "whole wrapping" });
  #hoursCard = card("Hour by hour", fields(long(field("Day", this.#choice))), this.#hours);
  #days = element("div", { className: "wrapping" });
  #cards = element("div", { className: "pair" }, this.#hoursCard, this.#days);
  element = element("div", {}, this.#notices, this.#figures, this.#warnings, this.#cards);

  constructor(page) {
    this.#choice.onchange = () => {
      this.#chosen = this.#choice.value;
      this.#shown = null;
      this.#hours.inert = this.#figures.inert = true;
      page.follow();
    };
  }

  async load(asset) {
    const today = todayOf(asset);
    const subject = [asset, today, this.#chosen];
    if (isSame(subject, this.#shown?.subject)) return this.#shown;
    const [latest] = await fetchForecasts(asset, 1);
    const step = latest && stepLength(latest.forecast.frequency);
    if (!step) return { subject, latest };
    const { days, usual, isOver } = daysAhead(asset, latest.forecast, today);
    const day = days.includes(this.#chosen) ? this.#chosen : usual;
    const [hourly, daily] = await Promise.all([
      step < 24 * HOUR &&
        fetchPart(asset.key, { from: day, to: day, ...(step < HOUR && { every: "PT1H", statistic: "mean" }) }),
      fetchPart(asset.key, {
        from: days[0],
        to: days.at(-1),
        every: "P1D",
        statistic: isPlant(asset) ? "energy" : "mean",
      }),
    ]);
    return { subject, latest, today, days, day, isOver, hourly, daily };
  }

  draw(asset, loaded) {
    if (loaded === this.#shown) return;
    this.#shown = loaded;
    const { latest, today, day, isOver, hourly, daily } = loaded;
    this.#cards.hidden = this.#figures.hidden = this.#warnings.hidden = !daily;
    if (!daily) {
      const reason = latest
        ? "Its steps are longer than a day, so it has no figures by day."
        : "There is no forecast yet.";
      return fill(this.#notices, verdict("plain", reason));
    }
    const origin = stepTime(latest.origin, latest.forecast.frequency);
    fill(
      this.#notices,
      isOver &&
        verdict(
          "warn",
          "The forecast does not reach today.",
          `These are the days after its last reading, of ${origin}.`,
        ),
      !asset.up_to_date && verdict("plain", "A new forecast is on its way."),
    );
    const measure = isPlant(asset) ? "Energy" : "Mean";
    fill(
      this.#figures,
      dayFigure(`${measure}: ${dayName(day, today)}`, daily, day),
      figure(
        "From the reading of",
        origin,
        `Times are on the asset's own clock${asset.timezone ? ` (${asset.timezone})` : zoneWords(latest.origin)}`,
      ),
      asset.delivery && figure("Daily gate", asset.delivery.gate, `For ${deliveryWords(asset.delivery)}`),
    );
    const warnings = [...daily.warnings, ...(hourly?.warnings ?? [])];
    refill(this.#warnings, warningList([...new Map(warnings.map((warning) => [warning.message, warning])).values()]));
    this.#hoursCard.hidden = !hourly;
    if (hourly) this.#drawHours(asset, loaded);
    const dayColumn = (times) => ({ Day: times.map((time) => dayName(time.slice(0, 10), today)) });
    const advice = hint(
      "A day that has begun counts its readings so far. Its median and its range are not sums of those of its hours.",
    );
    const parts = tableWithDownload(asset, `${measure.toLowerCase()} by day`, daily, dayColumn);
    refill(this.#days, card(`${measure} by day`, ...parts, advice));
    this.#hours.inert = this.#figures.inert = false;
  }

  #drawHours(asset, { today, days, day, hourly }) {
    const choices = days.map((offered) => [offered, dayName(offered, today)]);
    const offered = [...this.#choice.options].map(({ value, text }) => [value, text]);
    if (!isSame(choices, offered)) offer(this.#choice, choices);
    this.#choice.value = day;
    const parts = tableWithDownload(asset, `hours of ${day}`, hourly, (times) => ({ Hour: hourNames(times) }));
    refill(this.#hours, ...parts, hourly.query?.every && hint("Each hour is the mean of its steps."));
  }
}
