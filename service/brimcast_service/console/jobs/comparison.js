// A selection's winner against the present model, by backtest, and adopting it.

import { adoptSpec, presentSpec } from "../models/changing.js";
import { fetchJson, isSame, send } from "../shared/api.js";
import { assetAddress, fetchAsset } from "../shared/assets.js";
import { button, element, link, refill } from "../shared/dom.js";
import { counted, modelName, percent, steps } from "../shared/format.js";
import { Latest, Superseded } from "../shared/latest.js";
import { inPlainWords } from "../shared/messages.js";
import { Outcome } from "../shared/outcome.js";
import { actions, card, hint, verdict, warningList } from "../shared/parts.js";
import { backtestTable } from "./result.js";
import { backtestOptions } from "./start.js";
import { finishedJob, hasEnded } from "./waiting.js";

const USUAL_HORIZON = 12;
// A backtest of two dozen forecasts cannot tell models apart whose errors differ by less than this share.
const CLEAR_DIFFERENCE = 0.05;

// The verdict's tone and headline, and any caution.
function judge([present, winner]) {
  const isScored = ({ overall, failed_origins: failures }) => overall.crps !== null && failures === 0;
  if (!isScored(present) || !isScored(winner)) {
    return ["warn", "One of the two failed at some origins, so their scores do not compare."];
  }
  const change = winner.overall.crps / present.overall.crps - 1;
  if (change < -CLEAR_DIFFERENCE) {
    const caution = "It was selected on these same readings, which flatters it a little.";
    return ["good", `The winner had ${percent(-change)} less error than the present model.`, caution];
  }
  if (change > CLEAR_DIFFERENCE)
    return ["plain", `Keep the present model: the winner had ${percent(change)} more error.`];
  return ["plain", "The two forecast about equally well, so there is little reason to change."];
}

// Whether the model is no longer the one that the backtest took for the present one. An asset's is refitted all the
// time, so there only its spec counts.
function isOutdated(backtest, subject) {
  if (subject.asset) return !isSame(backtest.result.models[0].spec, presentSpec(subject));
  return backtest.subject.model_version !== subject.model.version;
}

export class ComparisonCard {
  #visit;
  #selection;
  #winner;
  #latest = new Latest();
  #content = element("div");
  #adoption = new Outcome();
  element = card("Against the present model", this.#content, this.#adoption.element);

  constructor(visit, selection) {
    this.#visit = visit;
    this.#selection = selection;
    this.#winner = selection.result.selected.spec;
    this.#show((subject) => this.#findOrStart(subject));
  }

  // `backtestOf(subject)` resolves to the job that compares the two, or to null if there is none.
  async #show(backtestOf) {
    try {
      refill(this.#content, ...(await this.#latest.only(this.#compare(backtestOf))));
    } catch (error) {
      if (error instanceof Superseded) return;
      const again = button("Try again", () => this.#show((subject) => this.#findOrStart(subject)));
      refill(this.#content, verdict("warn", "The two could not be compared.", error.message), actions(again));
    }
  }

  async #compare(backtestOf) {
    const subject = await this.#fetchSubject();
    if (isSame(this.#winner, presentSpec(subject))) return [verdict("good", "The winner is the present model.")];
    const started = await backtestOf(subject);
    if (!started)
      return this.#offer("Compare them", "They have not been compared yet.", "That needs a key that may write.");
    const backtest = await this.#waitFor(started);
    if (backtest.status === "cancelled") return this.#offer("Compare again", "The comparison was cancelled.");
    if (backtest.error) return this.#offer("Compare again", "The comparison failed.", inPlainWords(backtest.error));
    if (isOutdated(backtest, subject)) {
      const now = `It is now ${modelName(presentSpec(subject))}, in version ${subject.model.version}.`;
      return this.#offer("Compare again", "The model has changed since they were compared.", now);
    }
    return this.#result(backtest, subject);
  }

  async #fetchSubject() {
    const { asset: key, model_id: modelId } = this.#selection.subject;
    const asset = key && (await fetchAsset(key));
    return { asset, model: await fetchJson(`models/${asset?.model_id ?? modelId}?detail=brief`) };
  }

  // The first look at the page starts the backtest, and its idempotency key makes two such looks share one.
  async #findOrStart(subject) {
    const { id } = this.#selection;
    const { items } = await fetchJson(`jobs?follows=${id}&limit=1`);
    if (items.length > 0) return items[0];
    const headers = { "Idempotency-Key": `compare-${id}-${subject.model.version}` };
    try {
      return await this.#start(subject, { headers, asksForKey: false });
    } catch (error) {
      if (error.code === "read_only_key") return null;
      throw error;
    }
  }

  #start(subject, options) {
    const { model, asset } = subject;
    const request = {
      kind: "backtest",
      follows: this.#selection.id,
      model_id: model.id,
      models: [presentSpec(subject), this.#winner],
      ...backtestOptions(model, asset?.horizon ?? USUAL_HORIZON),
    };
    return fetchJson("jobs", request, options);
  }

  #waitFor(job) {
    const bar = element("progress", { ariaLabel: "Progress of the backtest" });
    const cancel = button("Cancel", () => send(`jobs/${job.id}/cancel`, {}));
    if (!hasEnded(job))
      refill(this.#content, hint("Both models are forecasting from points in the past…"), bar, actions(cancel));
    return finishedJob(this.#visit, job.id, ({ progress }) =>
      Object.assign(bar, { max: progress.total, value: progress.done }),
    );
  }

  #offer(label, ...words) {
    const compare = () => {
      this.#adoption.clear();
      this.#show((subject) => this.#start(subject));
    };
    return [verdict("warn", ...words), actions(button(label, compare))];
  }

  #result({ id, result }, subject) {
    const [origins, horizon] = [result.origins.length, result.models[0].steps.length];
    const basis = `That is over ${counted(origins, "forecast")} of ${steps(horizon, subject.model.series.frequency)}.`;
    const [tone, headline, caution] = judge(result.models);
    const names = [`Present: ${modelName(result.models[0].spec)}`, `Winner: ${modelName(this.#winner)}`];
    const adopt = button("Adopt the winner", () => this.#adoption.report(() => this.#adopt(subject)), {
      className: tone === "good" ? "primary" : "",
    });
    return [
      verdict(tone, headline, basis, caution),
      backtestTable(result, { names, unit: subject.asset?.unit }),
      warningList(result.warnings),
      actions(adopt, link("Open the backtest", `#jobs/${id}`, "button")),
    ];
  }

  // `subject` is the model that the user saw compared. If it has changed, the card is brought up to date instead.
  async #adopt(subject) {
    try {
      await adoptSpec(subject, this.#winner);
    } catch (error) {
      if (["settings_changed", "model_changed"].includes(error.code)) this.#show((now) => this.#findOrStart(now));
      throw error;
    }
    const { asset, model } = subject;
    this.#visit.leaveFor(asset ? assetAddress(asset.key, "model") : `#models/${model.id}`);
  }
}
