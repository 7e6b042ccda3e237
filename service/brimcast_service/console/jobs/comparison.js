// A selection's winner against the present model, by backtest, and adopting it.

import { changeSettings } from "../asset/settings.js";
import { assetPath, fetchJson, finishedJob } from "../shared/api.js";
import { button, element, fill, link } from "../shared/dom.js";
import { counted, modelName, percent, steps } from "../shared/format.js";
import { actions, card, hint, verdict, warningList } from "../shared/parts.js";
import { backtestTable } from "./result.js";
import { backtestOptions } from "./start.js";

const USUAL_HORIZON = 12;
// A backtest of two dozen forecasts cannot tell models apart whose errors differ by less than this share.
const CLEAR_DIFFERENCE = 0.05;

async function adopt(visit, { asset, model_id: modelId }, spec) {
  if (asset) {
    const saved = await changeSettings(asset, { model: spec });
    if (saved.job_id) await finishedJob(visit, saved.job_id);
  } else {
    await fetchJson(`models/${modelId}/refit`, { model: spec });
  }
  location.hash = asset ? assetPath(asset) : `models/${modelId}`;
}

function judge([present, winner], basis) {
  if (
    present.overall.crps === null ||
    winner.overall.crps === null ||
    present.failed_origins + winner.failed_origins > 0
  ) {
    return {
      isBetter: false,
      words: verdict("warn", "One of the two failed at some origins, so their scores do not compare.", basis),
    };
  }
  const change = winner.overall.crps / present.overall.crps - 1;
  if (change < -CLEAR_DIFFERENCE) {
    const caution = "It was selected on these same readings, which flatters it a little.";
    return {
      isBetter: true,
      words: verdict("good", `The winner had ${percent(-change)} less error than the present model.`, basis, caution),
    };
  }
  if (change > CLEAR_DIFFERENCE) {
    return {
      isBetter: false,
      words: verdict("plain", `Keep the present model: the winner had ${percent(change)} more error.`, basis),
    };
  }
  return {
    isBetter: false,
    words: verdict("plain", "The two forecast about equally well, so there is little reason to change.", basis),
  };
}

// The backtest starts by itself. Its idempotency key makes a second look at the page find the same one.
async function compare(visit, job, content, asksForKey) {
  const { subject, result } = job;
  const asset = subject.asset && (await fetchJson(assetPath(subject.asset)));
  const model = await fetchJson(`models/${asset?.model_id ?? subject.model_id}?detail=brief`);
  const spec = result.selected.spec;
  if (JSON.stringify(spec) === JSON.stringify(model.spec))
    return fill(content, verdict("good", "The winner is the present model."));

  const bar = element("progress", { ariaLabel: "Progress of the backtest" });
  fill(content, hint("Both models are forecasting from points in the past…"), bar);
  const options = backtestOptions(model, asset?.horizon ?? USUAL_HORIZON);
  const headers = {
    "Idempotency-Key": ["compare", job.id, model.id, model.version, ...Object.values(options)].join("-"),
  };
  const request = { kind: "backtest", model_id: model.id, models: [model.spec, spec], ...options };
  const { id } = await fetchJson("jobs", request, { headers, asksForKey });
  const backtest = await finishedJob(visit, id, ({ progress }) =>
    Object.assign(bar, { max: progress.total, value: progress.done }),
  );
  if (!backtest) return;
  if (!backtest.result) throw new Error(backtest.error?.message ?? "The backtest was cancelled.");

  const basis = `That is by CRPS, over ${counted(options.origins, "forecast")} of ${steps(options.horizon, model.series.frequency)}.`;
  const { isBetter, words } = judge(backtest.result.models, basis);
  const names = [`Present: ${modelName(model.spec)}`, `Winner: ${modelName(spec)}`];
  const adoptButton = button("Adopt the winner", () => adopt(visit, subject, spec), {
    className: isBetter ? "primary" : "",
  });
  const buttons = actions(adoptButton, link("Open the backtest", `#jobs/${id}`, "button"));
  fill(content, words, backtestTable(backtest.result, names), warningList(backtest.result.warnings), buttons);
}

export function comparisonCard(visit, job) {
  const content = element("div");
  const run = (asksForKey) =>
    compare(visit, job, content, asksForKey).catch((error) => {
      fill(
        content,
        verdict("warn", "The two could not be compared.", error.message),
        actions(button("Try again", () => run(true))),
      );
    });
  run(false);
  return card("Against the present model", content);
}
