// Plots and CSV files from the API. They are fetched and not linked, since an <img> or an <a> cannot send the key.

import { fetchBlob } from "./api.js";
import { button, element } from "./dom.js";
import { inUnit } from "./format.js";
import { actions, hint } from "./parts.js";

// The browser does not say when it has saved a download, so the file is kept for this long.
const KEEP_DOWNLOAD_MS = 10_000;

// A frame that fills itself with the plot, or with the reason why there is none. It scrolls on a narrow screen.
export function plotImage(description, path) {
  const frame = element(
    "div",
    { className: "plot", tabIndex: 0, role: "group", ariaLabel: description },
    hint("Drawing…"),
  );
  async function draw() {
    try {
      const url = URL.createObjectURL(await fetchBlob(path));
      frame.replaceChildren(element("img", { alt: description, src: url, onload: () => URL.revokeObjectURL(url) }));
    } catch (error) {
      frame.replaceChildren(hint(error.message), actions(button("Draw it again", draw)));
    }
  }
  draw();
  return frame;
}

// Such as "Upper lake forecast (MW).csv".
export function csvName(words, unit) {
  return `${inUnit(words, unit?.replaceAll("/", " per "))}.csv`;
}

// `path` may be a function, for one that changes.
export function downloadButton(fileName, path, body) {
  return button("Download CSV", async () => {
    const url = URL.createObjectURL(await fetchBlob(typeof path === "function" ? path() : path, body));
    element("a", { href: url, download: fileName }).click();
    setTimeout(() => URL.revokeObjectURL(url), KEEP_DOWNLOAD_MS);
  });
}
