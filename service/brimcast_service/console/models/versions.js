// A model's versions, and going back to an earlier one.

import { fetchJson, isSame, queryOf } from "../shared/api.js";
import { button, element, refill } from "../shared/dom.js";
import { counted, localTime, modelName } from "../shared/format.js";
import { confirmation, Outcome } from "../shared/outcome.js";
import { card, hint, pill } from "../shared/parts.js";
import { columnsOf, table } from "../shared/table.js";
import { adoptSpec, presentSpec, restoreVersion } from "./changing.js";

const VERSIONS_SHOWN = 20;

// The page of the latest ones. The service lists the oldest first.
export async function fetchVersions(model) {
  const pageAt = (offset) =>
    fetchJson(`models/${model.id}/versions?${queryOf({ detail: "brief", limit: VERSIONS_SHOWN, offset })}`);
  const first = await pageAt(0);
  return first.total > VERSIONS_SHOWN ? pageAt(first.total - VERSIONS_SHOWN) : first;
}

export class VersionsCard {
  #follow;
  #list = element("div");
  #outcome = new Outcome();
  element = card("Versions", this.#list, this.#outcome.element);

  // `follow(jobId)` shows the model anew, and again after any refresh.
  constructor(follow) {
    this.#follow = follow;
  }

  // `subject` has the `model`, and any `asset`.
  draw(subject, { items, total }) {
    const wayBack = (version) =>
      button("Go back", () => this.#outcome.report(async () => this.#ask(subject, version)), {
        ariaLabel: `Go back to version ${version.version}`,
      });
    const columns = columnsOf(items.toReversed(), {
      Version: ({ version }) => String(version),
      Model: ({ spec }) => modelName(spec),
      Use: (version) => (version.version === subject.model.version ? pill("In use", "good") : wayBack(version)),
      "Fitted on": (version) => counted(version.n_fitted, "reading"),
      Changed: (version) => localTime(version.updated_at),
    });
    const rest = total > items.length && hint(`These are the latest ${items.length} of ${total.toLocaleString()}.`);
    refill(this.#list, table("Versions", columns), rest);
  }

  #ask(subject, { version, spec }) {
    const name = modelName(spec);
    const refit = () => this.#change(adoptSpec(subject, spec), `The model is ${name} again, fitted afresh.`);
    if (subject.asset && !isSame(spec, presentSpec(subject))) {
      const words = `Make ${name} this asset's model again? It is fitted afresh, on all of today's readings.`;
      return this.#outcome.question(words, [], { "Change the model": refit });
    }
    const restore = async () => {
      try {
        const restoring = restoreVersion(subject, version).then(() => null);
        return await this.#change(restoring, `The estimates of version ${version} are in use again.`);
      } catch (error) {
        if (error.code !== "version_outdated") throw error;
        const words = `The bounds, steps or covariates have changed since version ${version}, so it no longer fits.`;
        if (subject.asset) throw new Error(words);
        return this.#outcome.question(words, [], { [`Fit ${name} afresh`]: refit });
      }
    };
    const until = subject.asset ? " They hold until the next refit." : "";
    const words = `Use the estimates of version ${version} again? That makes a new version, with all of today's readings.`;
    return this.#outcome.question(words + until, [], { "Use them": restore });
  }

  // After a refusal too the list is brought up to date, since a colleague's version may be the cause.
  async #change(changing, words) {
    let jobId = null;
    try {
      jobId = await changing;
    } finally {
      this.#follow(jobId);
    }
    return confirmation(words);
  }
}
