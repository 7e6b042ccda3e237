// The small chart in a row of the fleet. It is plain SVG, since a page has dozens.

const WIDTH = 180;
const HEIGHT = 40;

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// From the floor to the ceiling, so that rows compare. With no bounds, it spans the values.
export function sparkline(trend, bounds) {
  const known = [...trend.values, ...trend.lower, ...trend.upper].filter((value) => value !== null);
  const [low, high] = bounds ?? [Math.min(...known), Math.max(...known)];
  const first = trend.steps[0];
  const last = Math.max(1, ...trend.forecast_steps);
  const point = (step, value) => {
    const share = Math.min(1, Math.max(0, (value - low) / (high - low || 1)));
    return `${((WIDTH * (step - first)) / (last - first)).toFixed(1)} ${(HEIGHT - 1 - (HEIGHT - 2) * share).toFixed(1)}`;
  };
  // A gap lifts the pen.
  const moves = trend.steps.map((step, index) => {
    if (trend.values[index] === null) return "";
    return `${trend.values[index - 1] == null ? "M" : "L"}${point(step, trend.values[index])}`;
  });
  const origin = point(0, trend.values.at(-1));
  const ahead = (values) => [origin, ...trend.forecast_steps.map((step, index) => point(step, values[index]))];
  return shape(
    "svg",
    { class: "sparkline", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": "true" },
    shape("path", { class: "band", d: `M${[...ahead(trend.upper), ...ahead(trend.lower).reverse()].join("L")}Z` }),
    shape("path", { class: "median", d: `M${ahead(trend.median).join("L")}` }),
    shape("path", { class: "past", d: moves.join("") }),
  );
}
