// A job's kind, subject and status in words.

import { assetAddress } from "../shared/assets.js";
import { link } from "../shared/dom.js";
import { capitalise, counted, modelName } from "../shared/format.js";
import { pill } from "../shared/parts.js";

export const KIND_NAMES = {
  backtest: "Backtest",
  selection: "Model selection",
  portmanteau: "Bootstrap test",
  exploration: "Exploration",
  nonlinearity: "Nonlinearity test",
  elimination: "Covariate selection",
  fit: "Fit",
  forecast: "Forecast",
  refresh: "Refresh",
  demo: "Demo",
};
const TONES = { succeeded: "good", failed: "bad", cancelled: "warn" };

// Such as "Backtest of Upper lake", or "Refresh of 56 assets".
export function jobTitle({ kind, subject }) {
  if (!subject) return KIND_NAMES[kind];
  if (subject.count === 1) return `${KIND_NAMES[kind]} of ${subject.name ?? "an unnamed series"}`;
  const isOfAssets = kind === "refresh" || kind === "demo";
  return `${KIND_NAMES[kind]} of ${isOfAssets ? counted(subject.count, "asset") : counted(subject.count, "series", "series")}`;
}

// The model that the job started from, such as "Model: βARMA(1, 1), version 3."
export function subjectWords({ subject }) {
  const words = [
    subject?.spec && modelName(subject.spec),
    subject?.model_version && `version ${subject.model_version}`,
  ];
  return words.some(Boolean) && `Model: ${words.filter(Boolean).join(", ")}.`;
}

export function subjectLink({ subject }) {
  if (subject?.asset) return link("Open the asset", assetAddress(subject.asset), "button");
  return subject?.model_id && link("Open the model", `#models/${subject.model_id}`, "button");
}

export function statusPill({ status }) {
  return pill(capitalise(status), TONES[status]);
}
