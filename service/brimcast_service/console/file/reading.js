// Reading a draft: which asset its file is for, with which options, and the preview that those give.

import { fetchJson, queryOf } from "../shared/api.js";
import { findAsset } from "../shared/assets.js";
import { isColumnOption, keptOptions } from "./options.js";

export const LONGEST_KEY = 200;
const FORMAT_ENDINGS = /(\.(csv|tsv|txt|dat|xls[xmb]?|ods|json|jsonl|ndjson|xml|parquet|rdb|zrxp?|gz|zip))+$/i;
// Such as -2026-03, _20260301 or " March 2026". A year alone might be a station's number.
const MONTH_IN_NAME =
  /(^|[-_. ]+)((19|20)\d\d[-_. ](0[1-9]|1[0-2])([-_. ][0-3]\d)?|20\d\d(0[1-9]|1[0-2])[0-3]\d|(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?)[-_. ]?(19|20)\d\d)(?=$|[-_. ])/i;

// A column's name, such as "level", would send the next lake's file to this asset. So the key comes from the file's
// name and its sheet, without any date, so that next month's file gets the same.
function suggestedKey({ file, answers }) {
  const stem = file.name.replace(FORMAT_ENDINGS, "");
  const undated = stem.replace(MONTH_IN_NAME, "").replace(/^[-_. ]+/, "") || stem;
  return [undated, ...(answers.sheet ?? [])].join("-").slice(0, LONGEST_KEY);
}

function namesItsAssets({ preview }) {
  return preview.series_count > 1 || preview.columns.some(({ role }) => role === "id");
}

// The kept options without the columns that the file lacks, and a warning of those.
function fittedTo(columns, kept) {
  const isThere = (name) => ["none", "*"].includes(name) || columns.some((column) => column.name === name);
  const ofColumns = Object.entries(kept).filter(([option]) => isColumnOption(option));
  const lacking = ofColumns.flatMap(([, names]) => names.filter((name) => !isThere(name)));
  const message = `Earlier files had ${lacking.map((name) => `“${name}”`).join(" and ")}, which this one lacks.`;
  return {
    kept: { ...kept, ...Object.fromEntries(ofColumns.map(([option, names]) => [option, names.filter(isThere)])) },
    doubts: lacking.length > 0 ? [{ code: "kept_column_missing", message }] : [],
  };
}

// The user's answers come before the options that `asset` keeps. The service reads in an asset's zone by itself.
async function readFor({ file, answers }, key, asset) {
  async function read({ kept, doubts }) {
    const options = { ...kept, ...answers };
    const timezone = options.timezone?.[0] ?? (key === null ? null : asset?.timezone);
    const preview = await fetchJson(`series/preview?${queryOf({ ...options, timezone, asset: key })}`, file);
    return { file, key, asset, options, preview, doubts };
  }

  const kept = keptOptions(asset);
  // Once the asset has been given a finer step, the kept one would leave readings out.
  if (kept.frequency && asset.frequency && !kept.resample) kept.frequency = [asset.frequency];
  const reading = await read({ kept, doubts: [] });
  if (!reading.preview.doubts.some(({ code }) => code === "unknown_column")) return reading;
  return read(fittedTo(reading.preview.columns, kept));
}

// Resolves to a reading, which holds all that storing it would send: the `file`, the `options`, and the `key` of its
// one series, or null if the file names its assets. It also has the `preview`, any `asset` that it is read for,
// and `doubts` about what that asset keeps.
export async function readDraft(draft) {
  let { key } = draft;
  if (key === null) {
    const plain = await readFor(draft, null, null);
    const known = plain.preview.series.find((series) => series.is_asset);
    if (namesItsAssets(plain)) {
      const asset = known && (await findAsset(known.id));
      return asset?.file_options ? readFor(draft, null, asset) : plain;
    }
    key = known?.id ?? suggestedKey(draft);
  }
  const reading = await readFor(draft, key, await findAsset(key));
  return namesItsAssets(reading) ? readFor(draft, null, reading.asset) : reading;
}
