// A fit that waits or runs, in words.

import { verdict } from "../shared/parts.js";

const CAUSES = {
  changed: "Its settings or its history have changed.",
  schedule: "Enough readings have come or changed since the last fit.",
  drift: "Recent readings have often missed its intervals.",
};

// Null if no fit is due.
export function refitNotice({ refit_due: cause, forecast_id: forecastId }) {
  if (!cause) return null;
  if (cause === "first") return verdict("plain", "Its first model is being fitted.", "The forecast follows by itself.");
  const meanwhile = forecastId && "Until that is done, the forecast is that of the present model.";
  return verdict("plain", "The model is being fitted again.", CAUSES[cause], meanwhile);
}
