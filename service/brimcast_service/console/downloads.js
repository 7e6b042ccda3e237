// Plots and CSV files from the API. They are fetched and not linked, since an <img> or an <a> cannot send the key.

import { fetchBlob } from "./api.js";
import { button, element } from "./dom.js";

// The browser does not say when it has saved a download, so the file is kept for this long.
const KEEP_DOWNLOAD_MS = 10_000;

export async function plotImage(description, path, body) {
  const url = URL.createObjectURL(await fetchBlob(path, body));
  return element("img", { alt: description, src: url, onload: () => URL.revokeObjectURL(url) });
}

export function downloadButton(fileName, path, body) {
  return button("Download CSV", async () => {
    const url = URL.createObjectURL(await fetchBlob(path, body));
    element("a", { href: url, download: fileName }).click();
    setTimeout(() => URL.revokeObjectURL(url), KEEP_DOWNLOAD_MS);
  });
}
