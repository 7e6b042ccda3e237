// The first page: choose a file, check how it was read, and forecast one of its series.

import { fetchJson } from "./api.js";
import { button, byId, element, handler, warningItems } from "./dom.js";
import { forecastOptions, showForecast } from "./forecast-view.js";

const dropArea = byId("drop");
const optionsForm = byId("reading");
const moreOptions = optionsForm.querySelector("details");
const forecastForm = byId("request");

let file = null;
// What the parse route answered for `file`.
let parsed = null;
// Counts the requests to read a file, so that a slow answer does not replace a later one.
let latestReading = 0;

// Clears what was set for the previous file, and reads this one.
async function openFile(chosen) {
  if (!chosen) return;
  file = chosen;
  optionsForm.reset();
  moreOptions.open = false;
  forecastForm.elements.horizon.value = forecastForm.elements.horizon.defaultValue;
  offerCovariates([]);
  forecastForm.elements.threshold.value = "";
  for (const input of optionsForm.querySelectorAll("[list], [type=number]")) input.placeholder = "";
  await readFile();
}

async function openExample() {
  const response = await fetch("console/example.csv");
  const content = await response.blob();
  await openFile(new File([content], "example.csv"));
}

// Has the service read the file with the options that are filled in, and shows what it found.
async function readFile() {
  optionsForm.hidden = false;
  forecastForm.hidden = true;
  byId("file-forecast").hidden = true;
  byId("detected").textContent = file.name;
  byId("file-warnings").replaceChildren();

  const query = new URLSearchParams();
  for (const [name, value] of new FormData(optionsForm)) {
    if (value !== "") query.append(name, value);
  }
  const reading = ++latestReading;
  try {
    const answer = await fetchJson(`series/parse?${query}`, file);
    if (reading !== latestReading) return;
    parsed = answer;
  } catch (error) {
    if (reading !== latestReading) return;
    // The message names an option to set, which may be among the folded ones.
    moreOptions.open = true;
    throw error;
  }
  showSummary(parsed);
  showDetectedOptions(parsed.detected);
  showForecastForm(parsed);
}

function showSummary({ detected, series, warnings }) {
  const valueColumns = detected.value_column;
  const source = valueColumns.length > 1 ? `${valueColumns.length} columns` : valueColumns[0];
  let found = `${series.length} series from ${source}`;
  if (detected.frequency) found += `, at steps of ${detected.frequency}`;
  byId("detected").textContent = `${file.name}: ${found}. Grey entries were detected; type over any that is wrong.`;
  byId("file-warnings").replaceChildren(...warningItems(warnings));
}

// Shows what was detected as placeholders, which are not sent back as options.
function showDetectedOptions(detected) {
  byId("columns").replaceChildren(...detected.columns.map((name) => element("option", { value: name })));
  const fields = optionsForm.elements;
  fields.time_column.forEach((input, index) => {
    input.placeholder = detected.time_column[index] ?? "none";
  });
  fields.value_column.placeholder = detected.value_column.join(", ");
  fields.id_column.placeholder = detected.id_column ?? "none";
  const [lower, upper] = detected.bounds ?? ["", ""];
  fields.lower.placeholder = lower;
  fields.upper.placeholder = upper;
  const taken = [...detected.time_column, ...detected.value_column, detected.id_column];
  offerCovariates(detected.columns.filter((name) => !taken.includes(name)));
}

// Lists the columns that could be covariates. Those that are chosen stay so.
function offerCovariates(names) {
  for (const select of byId("covariates").querySelectorAll("select")) {
    const listed = Array.from(select.options, (option) => option.value);
    // New options would lose the keyboard's place in the list.
    if (JSON.stringify(listed) === JSON.stringify(names)) continue;
    const chosen = Array.from(select.selectedOptions, (option) => option.value);
    const options = names.map((name) => element("option", { value: name, selected: chosen.includes(name) }, name));
    select.replaceChildren(...options);
  }
  byId("covariates").hidden = names.length === 0;
}

// Lists the series, and suggests a threshold a fifth of the way from the floor to the ceiling.
function showForecastForm({ detected, series }) {
  const fields = forecastForm.elements;
  fields.series.replaceChildren(...series.map(({ id }, index) => element("option", { value: index }, id)));
  if (fields.threshold.value === "" && detected.bounds) {
    const [lower, upper] = detected.bounds;
    fields.threshold.value = lower + (upper - lower) / 5;
  }
  suggestHorizon();
  forecastForm.hidden = false;
}

// The rows after the selected series' last reading, or undefined in a file with no covariates.
function selectedFuture() {
  return parsed.futures[forecastForm.elements.series.value];
}

function suggestHorizon() {
  const horizon = selectedFuture()?.horizon;
  if (horizon) forecastForm.elements.horizon.value = horizon;
}

// The first `length` values of each column.
function shortened(columns, length) {
  return Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values.slice(0, length)]));
}

// The selected series, up to its last reading.
function selectedSeries() {
  const series = parsed.series[forecastForm.elements.series.value];
  // Empty rows at the end of a file are dates still to come.
  const length = series.values.findLastIndex((value) => value !== null) + 1;
  return {
    ...series,
    values: series.values.slice(0, length),
    timestamps: series.timestamps?.slice(0, length),
    covariates: shortened(series.covariates, length),
    past_covariates: shortened(series.past_covariates, length),
  };
}

async function forecast() {
  const series = selectedSeries();
  const model = JSON.parse(forecastForm.elements.model.value);
  const request = { series, model, ...forecastOptions(forecastForm) };
  request.future_covariates = shortened(selectedFuture()?.covariates ?? {}, request.horizon);
  const storeButton = button("Store the model", () => storeModel(series, model), "primary");
  await showForecast(byId("file-forecast"), "forecasts", request, storeButton);
}

// Stores a fitted model, and goes to its page.
async function storeModel(series, model) {
  const stored = await fetchJson("models", { series, model, name: series.id });
  location.hash = `models/${stored.id}`;
}

export function setUpFilePage() {
  dropArea.ondragover = (event) => {
    // Without this the browser allows no drop.
    event.preventDefault();
    dropArea.classList.add("over");
  };
  dropArea.ondragleave = () => dropArea.classList.remove("over");
  dropArea.ondrop = handler(async (event) => {
    dropArea.classList.remove("over");
    await openFile(event.dataTransfer.files[0]);
  });
  byId("file").onchange = handler((event) => openFile(event.target.files[0]));
  byId("example").onclick = handler(openExample);
  optionsForm.onsubmit = handler(readFile);
  // Every change applies at once, or the forecast could use a series that was read with the earlier options.
  optionsForm.onchange = handler(readFile);
  forecastForm.elements.series.onchange = suggestHorizon;
  forecastForm.onsubmit = handler(forecast);
}
