// "So much a day", as the inflow of each of a forecast's steps.

import { readMoment, timeBetween } from "../shared/clock.js";

const DAY = 86_400_000;

// The days from each step to the next. Months differ, and steps of a day or more ignore the clocks' changes.
function daysOfSteps({ origin, forecast }) {
  const isElapsed = forecast.frequency.startsWith("PT");
  const moments = [origin, ...forecast.timestamps].map((time) => readMoment(isElapsed ? time : time.slice(0, 10)));
  return moments.slice(1).map((moment, step) => timeBetween(moment, moments[step]) / DAY);
}

// `inflow` is for the request, and `total` is what it comes to by the forecast's end.
export function heldBack(eachDay, issued) {
  const inflows = daysOfSteps(issued).map((days) => days * eachDay);
  const total = inflows.reduce((sum, inflow) => sum + inflow, 0);
  return { eachDay, total, inflow: new Set(inflows).size === 1 ? inflows[0] : inflows };
}
