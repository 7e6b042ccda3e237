// The home page while there is no asset.

import { dropArea } from "../file/bringing.js";
import { finishedJob } from "../jobs/waiting.js";
import { fetchJson } from "../shared/api.js";
import { button, element, link } from "../shared/dom.js";
import { inPlainWords } from "../shared/messages.js";
import { actions, card, hint } from "../shared/parts.js";

// `whenFilled` shows the fleet.
export function showWelcome(visit, whenFilled) {
  const progress = element("progress", { hidden: true, ariaLabel: "Assets simulated" });
  const words = hint();

  async function runDemo() {
    const { id } = await fetchJson("jobs", { kind: "demo" });
    const showProgress = ({ progress: { done, total } }) => {
      Object.assign(progress, { hidden: false, max: total, value: done });
      words.textContent = `Simulating their past: ${done} of ${total} assets are ready.`;
    };
    const job = await finishedJob(visit, id, showProgress);
    if (job.error) throw new Error(inPlainWords(job.error));
    await whenFilled();
  }

  const demo = card(
    "Look around first",
    element(
      "p",
      {},
      "Twelve simulated lakes, wind farms and solar farms, and two portfolios, with months of forecasts behind them.",
    ),
    actions(button("Load the demo", runDemo)),
    progress,
    words,
  );
  const byHand = card(
    "Or start from nothing",
    element("p", {}, "Describe one asset, and then type its readings or add a file of them."),
    actions(link("New asset", "#assets", "button")),
  );
  const below = hint(
    "Brimcast forecasts each asset within its floor and its ceiling, and raises an alert before trouble comes.",
  );
  visit.show("Your fleet starts here", { below }, dropArea(), element("div", { className: "pair" }, demo, byHand));
}
