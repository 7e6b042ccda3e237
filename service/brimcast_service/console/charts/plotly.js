// The chart library, which is large and so is loaded only by pages that have a chart.

import { element } from "../shared/dom.js";

let loading = null;

export function loadPlotly() {
  loading ??= new Promise((resolve, reject) => {
    const onerror = () => {
      loading = null;
      reject(new Error("The chart could not be loaded. Check that the service is running."));
    };
    document.head.append(
      element("script", { src: "console/plotly.js", onload: () => resolve(window.Plotly), onerror }),
    );
  });
  return loading;
}

// Plotly reads tags in every text that it draws, so users' text must pass through this.
export function asChartText(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

// A colour of the present theme, such as colour("accent", 0.2).
export function colour(name, opacity = 1) {
  const hex = getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
  const [red, green, blue] = hex.match(/\w\w/g).map((pair) => parseInt(pair, 16));
  return `rgba(${red}, ${green}, ${blue}, ${opacity})`;
}
