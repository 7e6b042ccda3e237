// The page that makes an asset by hand.

import { send } from "../shared/api.js";
import { assetAddress, assetPath, findAsset } from "../shared/assets.js";
import { link } from "../shared/dom.js";
import { fields, form, submitButton, textField } from "../shared/forms.js";
import { Outcome } from "../shared/outcome.js";
import { actions, card, hint } from "../shared/parts.js";
import { SettingsFields } from "./settings-fields.js";

const DEFAULTS = { bounds: [0, 100], horizon: 12, tags: [], alerts: [] };

export function showNewAsset(visit) {
  const keyField = textField("Key", "key", "", { required: true, maxLength: 200, placeholder: "upper-lake" });
  const settings = new SettingsFields(DEFAULTS);
  const outcome = new Outcome();

  async function create() {
    const key = keyField.control.value.trim();
    const request = { ...DEFAULTS, ...settings.changes() };
    if (["", ".", ".."].includes(key)) throw new Error("A key needs more than spaces or dots.");
    if (await findAsset(key)) throw new Error(`There is an asset with the key “${key}” already. Choose another key.`);
    await send(assetPath(key), request, { method: "PUT" });
    visit.leaveFor(assetAddress(key));
  }

  const creation = form(
    () => outcome.report(create),
    fields(keyField),
    hint("Your files and systems name the asset by its key, which cannot be changed later."),
    settings.element,
    actions(submitButton("Create the asset")),
  );
  visit.show(
    "New asset",
    { above: link("Fleet", "#fleet") },
    card("Settings", outcome.watch(creation), outcome.element),
  );
}
