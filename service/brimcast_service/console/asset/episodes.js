// The faults of an asset's feed on its outlook, each with the restriction that would explain it.

import { assetAddress } from "../shared/assets.js";
import { button, element, link, refill } from "../shared/dom.js";
import { faultWords } from "../shared/faults.js";
import { percent, stepTime } from "../shared/format.js";
import { Outcome } from "../shared/outcome.js";
import { actions, verdict } from "../shared/parts.js";
import { putRestriction, restrictionWords } from "../shared/restrictions.js";
import { recordedCallout } from "./restrictions/recorded.js";

// A button's words and the restriction that it records, or null. The id is the episode's, so two clicks make one.
function offerFor(episode) {
  const { reason, covariate, since, until, ongoing, available } = episode;
  if (covariate !== null) return null;
  const common = { id: `${reason}-${since}`, from: since, reason: faultWords(episode).name };
  if (available !== null) {
    const label = reason === "outage" ? "Record it as an outage" : `Record it as ${percent(available)} available`;
    return { label, restriction: { ...common, to: ongoing ? null : until, available } };
  }
  // With no end, it would also leave out the good readings that follow once the feed is mended.
  const exclusion = { label: "Exclude these readings", restriction: { ...common, to: until, exclude: true } };
  return reason === "future" ? null : exclusion;
}

function episodeCallout(episode, write) {
  const { name, headline, explanation } = faultWords(episode);
  if (episode.ongoing) return verdict("warn", headline, explanation);
  const span = `from ${write(episode.since)} to ${write(episode.until)}`;
  return verdict("plain", `${name} ${span}.`, "That is over, but the model may still learn from those readings.");
}

export class Episodes {
  #page;
  #callouts = element("div");
  #outcome = new Outcome();
  element = element("div", {}, this.#callouts, this.#outcome.element);

  constructor(page) {
    this.#page = page;
  }

  // One that is over is shown only while there is something to record.
  draw(asset, restrictions, frequency) {
    const write = (time) => stepTime(time, frequency);
    const callouts = asset.episodes.map((episode) => {
      const offer = offerFor(episode);
      // Recording it again would undo any later change to the restriction.
      const isOffered = offer && !restrictions.some(({ id }) => id === offer.restriction.id);
      if (!episode.ongoing && !isOffered) return null;
      const shown = episodeCallout(episode, write);
      const record = () => this.#outcome.report(() => this.#record(asset, offer.restriction, write));
      if (isOffered) shown.append(actions(button(offer.label, record)));
      return shown;
    });
    refill(this.#callouts, ...callouts);
  }

  async #record({ key, unit }, restriction, write) {
    const saved = await putRestriction(key, restriction);
    this.#page.follow(saved.job_id);
    const way = actions(link("Open the restrictions", assetAddress(key, "restrictions"), "button"));
    return recordedCallout(saved, restrictionWords(saved, unit, write), way);
  }
}
