// The interactive chart of readings and a forecast.

import { button, element, refill, showError } from "../shared/dom.js";
import { capitalise, chance } from "../shared/format.js";
import { hint } from "../shared/parts.js";
import { KINDS } from "../shared/restrictions.js";
import { chanceOf, riskWords, sidesOf } from "../shared/risks.js";
import {
  curveTraces,
  earlierTraces,
  forecastTraces,
  levelLines,
  onAxis,
  readingTraces,
  usualTraces,
  whatIfTraces,
} from "./layers.js";
import { asChartText, colour, loadPlotly } from "./plotly.js";
import { Shading } from "./shading.js";

// How many past steps each view shows for each step ahead.
const VIEWS = { Near: 1.5, Recent: 5, All: Infinity };
const FEWEST_STEPS_AHEAD = 8;
const LONGEST_AXIS_TITLE = 40;
const CONFIG = { displayModeBar: false, showTips: false, doubleClick: false };
const hasTouchOnly = matchMedia("(hover: none)");
const isNarrow = matchMedia("(max-width: 40rem)");

function legendEntry(kind, label) {
  return element("span", { className: "legend-entry" }, element("span", { className: `swatch ${kind}` }), label);
}

function thresholdEntry(risk, unit) {
  const words = sidesOf(risk).map((side) => `${riskWords(risk, side, unit)}: ${chance(chanceOf(risk, side))} risk`);
  return legendEntry("threshold", capitalise(words.join(", ")));
}

export class FanChart {
  #data;
  #shading;
  #shown = { usual: true, earlier: true };
  #view = isNarrow.matches ? "Near" : "Recent";
  // Plotly keeps the user's zoom until this changes.
  #viewCount = 0;
  #isListening = false;
  #visit;
  #canvas = element("div", { className: "chart", role: "img" });
  #legend = element("div", { className: "legend" });
  #viewButtons = Object.keys(VIEWS).map((view) => button(view, () => this.#showView(view)));

  // `data` has `name`, `unit`, `bounds`, `readings` and `forecast`. An asset's also has `origin`, `usual`,
  // `restrictions`, `curves` and `earlier`, the `gaps` from its last reading to the origin, and may have one of the
  // earlier forecasts `chosen`, or a `whatIf`. With no unit, the axis has the name of the series' `column`, which
  // often holds one.
  constructor(visit, data) {
    this.#visit = visit;
    const views = element("div", { className: "segments", role: "group", ariaLabel: "Zoom" }, ...this.#viewButtons);
    const tools = element("div", { className: "chart-tools" }, this.#legend, views);
    const advice = !hasTouchOnly.matches && hint("Drag over the chart to zoom, and double-click to go back.");
    this.element = element("div", { className: "fan-chart" }, tools, this.#canvas, advice);
    addEventListener("themechange", () => this.#draw(), { signal: visit.signal });
    const resizing = new ResizeObserver(() => this.#draw());
    resizing.observe(this.#canvas);
    visit.signal.addEventListener("abort", () => {
      resizing.disconnect();
      window.Plotly?.purge(this.#canvas);
    });
    this.update(data);
  }

  // Changes some of the data.
  update(data) {
    this.#data = { ...this.#data, ...data };
    if (data.readings) this.#shading = new Shading(this.#data);
    this.#canvas.ariaLabel = `Chart of ${this.#data.name}: its readings and its forecast. The table holds the numbers.`;
    this.#fillLegend();
    this.#draw();
  }

  #showView(view) {
    this.#view = view;
    this.#viewCount += 1;
    this.#draw();
  }

  #switch(layer, label) {
    const onchange = (event) => {
      this.#shown[layer] = event.target.checked;
      this.#draw();
    };
    const box = element("input", { type: "checkbox", checked: this.#shown[layer], ariaLabel: label, onchange });
    return element(
      "label",
      { className: "legend-entry" },
      box,
      element("span", { className: `swatch ${layer}` }),
      label,
    );
  }

  #fillLegend() {
    const { unit, forecast, usual, earlier, whatIf } = this.#data;
    const fromTheTop = forecast?.risk.toSorted((one, other) => other.threshold - one.threshold) ?? [];
    const intervals = forecast?.intervals.map(({ level }) => `${level}%`).join(" and ");
    refill(
      this.#legend,
      legendEntry("readings", "Readings"),
      forecast && legendEntry("median", "Median"),
      intervals && legendEntry("interval", intervals),
      whatIf && legendEntry("what-if", "What-if"),
      ...this.#shading.kinds.map((kind) => legendEntry(`shade ${kind}`, KINDS[kind])),
      usual?.cycle && this.#switch("usual", usual.cycle === "yearly" ? "Usual for the season" : "Usual for the time"),
      earlier?.length > 0 && this.#switch("earlier", "Earlier forecasts"),
      ...fromTheTop.map((risk) => thresholdEntry(risk, unit)),
    );
  }

  #timeRange() {
    const { readings, forecast, chosen } = this.#data;
    const ahead = forecast?.timestamps ?? [];
    const pastSteps = Math.ceil(VIEWS[this.#view] * Math.max(ahead.length, FEWEST_STEPS_AHEAD));
    let first = Math.max(0, readings.timestamps.length - pastSteps);
    if (chosen) first = Math.min(first, Math.max(0, readings.timestamps.indexOf(chosen.origin) - 2));
    const ends = [readings.timestamps.at(-1), ahead.at(-1) ?? readings.timestamps.at(-1)].map(onAxis);
    return [onAxis(readings.timestamps[first]), ends[0] > ends[1] ? ends[0] : ends[1]];
  }

  #layout() {
    const { bounds, unit, column } = this.#data;
    const axis = { gridcolor: colour("line", 0.6), zeroline: false, automargin: true };
    const margin = bounds && (bounds[1] - bounds[0]) / 40;
    return {
      shapes: [...this.#shading.shapes, ...levelLines(this.#data)],
      uirevision: this.#viewCount,
      width: this.#canvas.clientWidth,
      height: this.#canvas.clientHeight,
      margin: { t: 8, r: 8, b: 28, l: 36 },
      font: { family: getComputedStyle(this.#canvas).fontFamily, size: 12, color: colour("muted") },
      paper_bgcolor: "transparent",
      plot_bgcolor: "transparent",
      showlegend: false,
      hovermode: "x unified",
      hoverlabel: {
        bgcolor: colour("surface"),
        bordercolor: colour("line"),
        font: { color: colour("ink") },
        namelength: -1,
      },
      // A finger that drags over the chart means to scroll the page.
      dragmode: hasTouchOnly.matches ? false : "zoom",
      xaxis: {
        ...axis,
        range: this.#timeRange(),
        spikecolor: colour("muted"),
        spikethickness: -1,
        tickangle: 0,
        nticks: isNarrow.matches ? 4 : 0,
      },
      yaxis: {
        ...axis,
        title: { text: asChartText(unit ?? column?.slice(0, LONGEST_AXIS_TITLE) ?? ""), standoff: 6 },
        exponentformat: "none",
        ticklabelstandoff: 4,
        ...(bounds && { range: [bounds[0] - margin, bounds[1] + margin] }),
      },
    };
  }

  async #draw() {
    for (const viewButton of this.#viewButtons) viewButton.ariaPressed = String(viewButton.textContent === this.#view);
    const plotly = await loadPlotly().catch((error) => void showError(error));
    if (!plotly || !this.#visit.isCurrent || this.#canvas.clientWidth === 0) return;
    const data = this.#data;
    const traces = [
      ...this.#shading.traces,
      ...(this.#shown.usual ? usualTraces(data) : []),
      ...(this.#shown.earlier || data.chosen ? earlierTraces(data) : []),
      ...curveTraces(data),
      ...forecastTraces(data),
      ...whatIfTraces(data),
      ...readingTraces(data),
    ];
    await plotly.react(this.#canvas, traces, this.#layout(), CONFIG);
    if (!this.#isListening) this.#canvas.on("plotly_doubleclick", () => this.#showView(this.#view));
    this.#isListening = true;
  }
}
