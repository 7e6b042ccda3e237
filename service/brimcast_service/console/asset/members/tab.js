// The tab of a portfolio's members, and of what each brings to its forecast.

import { nameOf } from "../../fleet/status.js";
import { fetchJson, isSame } from "../../shared/api.js";
import { assetAddress, assetPath } from "../../shared/assets.js";
import { button, element, fill, link, refill } from "../../shared/dom.js";
import { csvName, downloadButton } from "../../shared/downloads.js";
import { amount, counted, exact, inUnit, percent, stepTime, steps } from "../../shared/format.js";
import { select } from "../../shared/forms.js";
import { inPlainWords } from "../../shared/messages.js";
import { actions, card, hint, pill, verdict } from "../../shared/parts.js";
import { columnsOf, table } from "../../shared/table.js";
import { fetchForecasts } from "../records.js";
import { bySize, leadersCard } from "./leaders.js";

const PAGE_SIZE = 50;
const RISK_EXPLANATION =
  "Each member's share of the uncertainty in the forecast's mean. One that offsets the others is negative.";

function troubleOf({ state, stale, steps_behind: behind }) {
  return [state === "failed", state === "waiting", stale, behind > 0].reduce((rank, has) => 2 * rank + has, 0);
}

// Each order's words, and a function that sorts by it. The service gives them by key.
const ORDERS = {
  trouble: [
    "Worst first",
    (members) => bySize(members, "risk_share").sort((one, other) => troubleOf(other) - troubleOf(one)),
  ],
  risk: ["Most of the risk first", (members) => bySize(members, "risk_share")],
  change: ["Largest change first", (members) => bySize(members, "expected_change")],
  key: ["By key, A to Z", (members) => members],
};

function signed(value, unit) {
  return `${value > 0 ? "+" : ""}${amount(value, unit)}`;
}

function memberPills(member, frequency) {
  const pills = [
    member.state === "failed" && pill("Failed", "bad"),
    member.state === "waiting" && pill("Not ready", "warn"),
    member.stale && pill("Stale", "warn"),
    member.steps_behind > 0 && pill(`${steps(member.steps_behind, frequency)} behind`, "warn"),
  ].filter(Boolean);
  const kind = member.is_portfolio && pill("Portfolio");
  return element("div", { className: "pills" }, kind, ...(pills.length > 0 ? pills : [pill("OK", "good")]));
}

function leaders({ unit }, members, forecast) {
  if (!forecast) return [];
  const total = members.reduce((sum, member) => sum + (member.expected_change ?? 0), 0);
  const end = stepTime(forecast.timestamps.at(-1), forecast.frequency);
  const explanation = `From each member's last reading to its mean for ${end}. Together, that is ${signed(total, unit)}.`;
  return [
    leadersCard("Most of the expected change", members, "expected_change", (value) => signed(value, unit), explanation),
    leadersCard("Most of the risk", members, "risk_share", percent, RISK_EXPLANATION),
  ];
}

export class MembersTab {
  // A member's name or state may change while the portfolio's does not.
  loadsEveryTime = true;
  #shown = null;
  #first = 0;
  #trouble = element("div");
  #leaders = element("div", { className: "pair" });
  #search = element("input", { type: "search", ariaLabel: "Find a member", placeholder: "Search by name or key" });
  #order = select(
    Object.entries(ORDERS).map(([name, [words]]) => [name, words]),
    { ariaLabel: "Order" },
  );
  #rows = element("div", { className: "whole" });
  #count = element("p", { className: "hint", role: "status" });
  #paging = actions();
  #actions = actions();

  constructor() {
    const filters = element("div", { className: "filters", oninput: () => this.#turnTo(0) }, this.#search, this.#order);
    const foot = element("div", { className: "spread" }, this.#count, this.#paging);
    this.element = element(
      "div",
      {},
      this.#trouble,
      this.#leaders,
      card("Members", filters, this.#rows, foot, this.#actions),
    );
  }

  async load(asset) {
    const [{ items }, [latest]] = await Promise.all([
      fetchJson(`${assetPath(asset.key)}/members`),
      fetchForecasts(asset, 1),
    ]);
    return { members: items, forecast: latest?.forecast };
  }

  draw(asset, loaded) {
    if (isSame({ asset, ...loaded }, this.#shown)) return;
    this.#shown = { asset, ...loaded };
    const reasons = asset.error ? [asset.error] : asset.warnings.filter(({ code }) => code === "members_not_ready");
    fill(
      this.#trouble,
      ...reasons.map((reason) => verdict("warn", "The members cannot be added up.", inPlainWords(reason))),
    );
    refill(this.#leaders, ...leaders(asset, loaded.members, loaded.forecast));
    refill(
      this.#actions,
      link("Change the members", assetAddress(asset.key, "settings"), "button"),
      downloadButton(csvName(`${nameOf(asset)} members`, asset.unit), `${assetPath(asset.key)}/members?format=csv`),
    );
    this.#turnTo(this.#first);
  }

  #turnTo(wanted) {
    const { asset, members, forecast } = this.#shown;
    const text = this.#search.value.trim().toLowerCase();
    const [, sorted] = ORDERS[this.#order.value];
    const found = sorted(
      members.filter(({ key, name }) => [key, name ?? ""].some((own) => own.toLowerCase().includes(text))),
    );
    const first = (this.#first = wanted < found.length ? wanted : 0);
    const page = found.slice(first, first + PAGE_SIZE);
    const columns = columnsOf(page, {
      Member: (member) => link(nameOf(member), assetAddress(member.key)),
      "Share of the risk": (member) => percent(member.risk_share),
      [inUnit("Expected change", asset.unit)]: (member) => member.expected_change,
      Status: (member) => memberPills(member, forecast?.frequency),
      Weight: (member) => exact(member.weight),
      "Last reading": ({ last, unit }) =>
        last && `${amount(last.value, unit)}, ${stepTime(last.timestamp, forecast?.frequency)}`,
    });
    refill(
      this.#rows,
      page.length > 0 ? table("Members", columns) : hint(text ? "No member matches." : "It has no members."),
    );
    const range = page.length < found.length ? `${first + 1} to ${first + page.length} of ` : "";
    this.#count.textContent = `${range}${counted(found.length, "member")}.`;
    refill(
      this.#paging,
      first > 0 && button("Previous", () => this.#turnTo(first - PAGE_SIZE)),
      first + PAGE_SIZE < found.length && button("Next", () => this.#turnTo(first + PAGE_SIZE)),
    );
  }
}
