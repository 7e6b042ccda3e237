// The tab of how an asset's issued forecasts have fared.

import { nameOf } from "../fleet/status.js";
import { fetchJson } from "../shared/api.js";
import { assetPath } from "../shared/assets.js";
import { element, refill } from "../shared/dom.js";
import { csvName, downloadButton } from "../shared/downloads.js";
import { amount, counted, inUnit, percent, steps } from "../shared/format.js";
import { inPlainWords } from "../shared/messages.js";
import { actions, card, hint, verdict, warningList } from "../shared/parts.js";
import { columnsOf, table } from "../shared/table.js";
import { fetchFrequency } from "./records.js";

// With fewer forecasts than this at the first step, scores are mostly luck.
const FEWEST_TO_JUDGE = 10;

function summary(scored, unit) {
  const count = scored.reduce((sum, step) => sum + step.count, 0);
  const mean = (measure) => scored.reduce((sum, step) => sum + step.count * step[measure], 0) / count;
  const [error, naiveError] = [mean("mae"), mean("naive_mae")];
  const forecasts = Math.max(...scored.map((step) => step.count));
  const details = [
    `Over the ${counted(forecasts, "forecast")} issued so far, the mean miss is ${amount(error, unit)}, against ${amount(naiveError, unit)}.`,
    `The 80% interval held ${percent(mean("coverage_80"))} of the readings.`,
  ];
  if (forecasts < FEWEST_TO_JUDGE) {
    const basis = `${counted(forecasts, "forecast")} scored so far, which is too few to judge by.`;
    return verdict(
      "plain",
      basis,
      `The mean miss is ${amount(error, unit)}, and ${amount(naiveError, unit)} for repeating the last reading.`,
      details[1],
    );
  }
  if (error >= naiveError) {
    const excess = naiveError > 0 ? `${percent(error / naiveError - 1)} larger` : "no smaller";
    return verdict("warn", `Misses are ${excess} than by repeating the last reading.`, ...details);
  }
  return verdict(
    "good",
    `Misses are ${percent(1 - error / naiveError)} smaller than by repeating the last reading.`,
    ...details,
  );
}

function scoresCard(asset, scores, frequency) {
  const scored = scores.steps.filter((step) => step.count > 0);
  // It says what the scores are of, so it is not folded away with the routine notes.
  const restricted = scores.warnings.find(({ code }) => code === "restricted_steps");
  const restrictedHint = restricted && hint(inPlainWords(restricted));
  if (scored.length === 0)
    return card("Scores", hint("Each forecast is scored as its readings come in. None has yet."), restrictedHint);
  const columns = columnsOf(scored, {
    Ahead: (step) => steps(step.step, frequency),
    [inUnit("Mean miss", asset.unit)]: (step) => step.mae,
    [inUnit("By repeating", asset.unit)]: (step) => step.naive_mae,
    "In the 80% interval": (step) => percent(step.coverage_80),
    [inUnit("Overall error", asset.unit)]: (step) => step.crps,
    Forecasts: (step) => step.count,
  });
  return card(
    "Scores",
    summary(scored, asset.unit),
    restrictedHint,
    warningList(scores.warnings.filter((warning) => warning !== restricted)),
    table("Scores by step ahead", columns),
    hint("The mean miss is that of the median. The overall error also counts how well the intervals fitted."),
    actions(
      downloadButton(csvName(`${nameOf(asset)} scores`, asset.unit), `${assetPath(asset.key)}/scores?format=csv`),
    ),
  );
}

export class ScoresTab {
  element = element("div");

  load(asset) {
    return Promise.all([fetchJson(`${assetPath(asset.key)}/scores`), fetchFrequency(asset)]);
  }

  draw(asset, [scores, frequency]) {
    refill(this.element, scoresCard(asset, scores, frequency));
  }
}
