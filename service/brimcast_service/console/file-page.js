// From a file to a forecast.

import { json } from "./api.js";
import { button, byId, element, guarded, warningItems } from "./dom.js";
import { forecastOptions, showForecast } from "./forecast-view.js";

const reading = byId("reading");
const request = byId("request");
let file = null;
let parsed = null;

function showDetected({ detected, series, warnings }) {
  const names = detected.value_column.length > 1 ? `${detected.value_column.length} columns` : detected.value_column[0];
  const found = `${series.length} series from ${names}${detected.frequency ? `, at steps of ${detected.frequency}` : ""}`;
  byId("detected").textContent = `${file.name}: ${found}. Grey entries were detected; type over any that is wrong.`;
  byId("file-warnings").replaceChildren(...warningItems(warnings));
  byId("columns").replaceChildren(...detected.columns.map((value) => element("option", { value })));
  const fields = reading.elements;
  fields.time_column.forEach((input, place) => (input.placeholder = detected.time_column[place] ?? "none"));
  fields.value_column.placeholder = detected.value_column.join(", ");
  fields.id_column.placeholder = detected.id_column ?? "none";
  [fields.lower.placeholder, fields.upper.placeholder] = detected.bounds ?? ["", ""];
  request.elements.series.replaceChildren(...series.map(({ id }, value) => element("option", { value }, id)));
  request.elements.threshold.value ||= detected.bounds ? detected.bounds[0] + (detected.bounds[1] - detected.bounds[0]) / 5 : "";
}

async function read() {
  reading.hidden = false;
  request.hidden = byId("file-forecast").hidden = true;
  byId("detected").textContent = file.name;
  byId("file-warnings").replaceChildren();
  const options = new URLSearchParams([...new FormData(reading)].filter(([, value]) => value !== ""));
  try {
    parsed = await json(`series/parse?${options}`, file);
  } catch (failure) {
    reading.querySelector("details").open = true;
    throw failure;
  }
  showDetected(parsed);
  request.hidden = false;
}

async function open(chosen) {
  if (!chosen) return;
  file = chosen;
  reading.reset();
  reading.querySelector("details").open = false;
  request.elements.threshold.value = "";
  for (const input of reading.querySelectorAll("[list], [type=number]")) input.placeholder = "";
  await read();
}

// Empty rows at the end of a file are dates still to come.
function chosenSeries() {
  const series = parsed.series[request.elements.series.value];
  const length = series.values.findLastIndex((value) => value !== null) + 1;
  return { ...series, values: series.values.slice(0, length), timestamps: series.timestamps?.slice(0, length) };
}

async function forecast() {
  const fit = { series: chosenSeries(), model: JSON.parse(request.elements.model.value) };
  const store = async () => (location.hash = `models/${(await json("models", { ...fit, name: fit.series.id })).id}`);
  await showForecast(byId("file-forecast"), "forecasts", { ...fit, ...forecastOptions(request) }, button("Store the model", store, "primary"));
}

const drop = byId("drop");
drop.ondragover = (event) => (event.preventDefault(), drop.classList.add("over"));
drop.ondragleave = () => drop.classList.remove("over");
drop.ondrop = guarded((event) => (drop.classList.remove("over"), open(event.dataTransfer.files[0])));
byId("file").onchange = guarded((event) => open(event.target.files[0]));
byId("example").onclick = guarded(async () => open(new File([await (await fetch("console/example.csv")).blob()], "example.csv")));
reading.onsubmit = guarded(read);
// A changed option that was not applied would leave the forecast on the old reading.
reading.onchange = guarded(read);
request.onsubmit = guarded(forecast);
