// The pages that make an asset or a portfolio by hand.

import { fetchJson, queryOf, send } from "../shared/api.js";
import { assetAddress, assetPath, findAsset } from "../shared/assets.js";
import { link } from "../shared/dom.js";
import { fields, form, submitButton, textField } from "../shared/forms.js";
import { Outcome } from "../shared/outcome.js";
import { actions, card, hint } from "../shared/parts.js";
import { SettingsFields } from "./settings-fields.js";

const DEFAULTS = { horizon: 12, tags: [], alerts: [] };

export function showNewAsset(visit) {
  showCreation(visit, "asset", { ...DEFAULTS, bounds: [0, 100] }, { placeholder: "upper-lake" });
}

// With a tag in the address, it starts from the assets that have it, and looks as far ahead as the first of them.
export async function showNewPortfolio(visit) {
  const tag = visit.query.get("tag") ?? "";
  const [first] = tag ? (await fetchJson(`assets?${queryOf({ tag, limit: 1 })}`)).items : [];
  const { horizon } = (first && (await findAsset(first.key))) ?? DEFAULTS;
  const key = { placeholder: "south-total", defaultValue: tag && `${tag}-total` };
  showCreation(visit, "portfolio", { ...DEFAULTS, horizon, members: { tag, weights: {} } }, key);
}

// `keyProperties` are those of the key's field.
function showCreation(visit, noun, defaults, keyProperties) {
  const keyField = textField("Key", "key", "", { required: true, maxLength: 200, ...keyProperties });
  const settings = new SettingsFields(defaults);
  const outcome = new Outcome();

  async function create() {
    const key = keyField.control.value.trim();
    const request = { ...defaults, ...settings.changes() };
    if (["", ".", ".."].includes(key)) throw new Error("A key needs more than spaces or dots.");
    await send(assetPath(key), request, { method: "PUT", headers: { "If-None-Match": "*" } });
    visit.leaveFor(assetAddress(key));
  }

  const creation = form(
    () => outcome.report(create),
    fields(keyField),
    hint(`Your files and systems name the ${noun} by its key, which cannot be changed later.`),
    settings.element,
    actions(submitButton(`Create the ${noun}`)),
  );
  visit.show(
    `New ${noun}`,
    { above: link("Fleet", "#fleet") },
    card("Settings", outcome.watch(creation), outcome.element),
  );
}
