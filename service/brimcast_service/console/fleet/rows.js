// The list of assets.

import { sparkline } from "../charts/sparkline.js";
import { assetAddress } from "../shared/assets.js";
import { element, link } from "../shared/dom.js";
import { amount, capitalise, chance, exact, percent, stepTime } from "../shared/format.js";
import { levelBar } from "../shared/parts.js";
import { boundsOf, fullness, nameOf, statusPills } from "./status.js";

const HEADINGS = { name: "Asset", level: "Level", trend: "Trend and forecast", risk: "Risk", status: "Status" };

function small(text) {
  return element("small", {}, text);
}

function levelContent(asset) {
  if (!asset.last) return [small("No readings")];
  const share = fullness(asset);
  if (share === null) return [amount(asset.last.value, asset.unit)];
  const [floor, ceiling] = boundsOf(asset);
  // A fraction or a percentage would only say the same again.
  const isShare = floor === 0 && [1, 100].includes(ceiling) && [null, "%"].includes(asset.unit);
  const words = isShare ? "" : `${amount(asset.last.value)} of ${exact(ceiling, asset.unit)}`;
  return [
    element("div", { className: "spread" }, element("strong", {}, percent(share)), small(words)),
    levelBar(share),
  ];
}

// An asset has no risk until a forecast has been judged against its alerts, whether or not it has any.
function riskContent(asset) {
  if (asset.risk === null) return [small(asset.state === "ok" && asset.up_to_date ? "No alert set" : "Not known yet")];
  return [element("strong", {}, chance(asset.risk)), asset.crossing?.p10 && small(capitalise(asset.crossing.text))];
}

function row(asset) {
  const cell = (className, ...content) => element("div", { className, role: "cell" }, ...content);
  return element(
    "div",
    { className: asset.alerting ? "fleet-row alerting" : "fleet-row", role: "row" },
    cell("name", link(nameOf(asset), assetAddress(asset.key)), small(asset.tags.join(" · "))),
    cell("level", ...levelContent(asset)),
    cell("trend", asset.trend && sparkline(asset.trend, boundsOf(asset))),
    cell("risk", ...riskContent(asset)),
    cell(
      "status",
      element("div", { className: "pills" }, ...statusPills(asset)),
      asset.last && small(stepTime(asset.last.timestamp)),
    ),
  );
}

// It has a table's roles and not its elements, so that a narrow screen can fold each row into a card.
export function fleetRows(assets) {
  const headings = Object.entries(HEADINGS).map(([className, text]) =>
    element("div", { className, role: "columnheader" }, text),
  );
  const head = element("div", { className: "fleet-row head", role: "row" }, ...headings);
  return element("div", { className: "fleet", role: "table", ariaLabel: "Assets" }, head, ...assets.map(row));
}
