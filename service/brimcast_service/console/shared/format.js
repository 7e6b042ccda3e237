// Values as text.

const FOUR_DIGITS = new Intl.NumberFormat(undefined, { maximumSignificantDigits: 4 });
const WHOLE = new Intl.NumberFormat(undefined, { maximumFractionDigits: 0 });
const EXACT = new Intl.NumberFormat(undefined, { maximumSignificantDigits: 12 });
const MONTH = { year: "numeric", month: "short", timeZone: "UTC" };
const DAY = { ...MONTH, day: "numeric" };
const MINUTE = { ...DAY, hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
const STEP_FORMATS = Object.fromEntries(
  Object.entries({ MONTH, DAY, MINUTE }).map(([name, options]) => [name, new Intl.DateTimeFormat(undefined, options)]),
);
const STEP_WORDS = { PT1H: "hour", P1D: "day", P1W: "week", P1M: "month", P1Y: "year", business_day: "working day" };
const OTHER_MODELS = {
  auto: "Automatic",
  quantile_net: "Quantile network",
  linear: "Linear autoregression",
  aar: "Additive autoregression",
  nnet: "Neural network",
  setar: "SETAR",
  lstar: "LSTAR",
  barc: "βARC",
  beta_marginal_ar: "Beta-marginal autoregression",
};
const DATE_UNITS = { Y: "year", M: "month", W: "week", D: "day" };
const TIME_UNITS = { H: "hour", M: "minute", S: "second" };

// An estimate, to four digits.
export function amount(value, unit) {
  return withUnit((Math.abs(value) >= 1000 ? WHOLE : FOUR_DIGITS).format(value), unit);
}

// A number that the user gave, such as a threshold.
export function exact(value, unit) {
  return withUnit(EXACT.format(value), unit);
}

function withUnit(text, unit) {
  if (!unit) return text;
  return unit.startsWith("%") ? `${text}${unit}` : `${text}\u00a0${unit}`;
}

// 0.125 is "13%".
export function percent(share) {
  return share == null ? "" : `${Math.round(100 * share)}%`;
}

// A probability from simulated paths, which never prove that something is certain or impossible.
export function chance(share) {
  if (share < 0.01) return "<1%";
  return share > 0.99 ? ">99%" : percent(share);
}

// "1 asset", "2 assets".
export function counted(count, noun, plural = `${noun}s`) {
  return `${count.toLocaleString()} ${count === 1 ? noun : plural}`;
}

// "P1M" is "1 month", and "semi_monthly" is "semi-monthly".
export function duration(iso) {
  const [, isTime, count, letter] = iso.match(/^P(T?)(\d+)([A-Z])$/) ?? [];
  const unit = (isTime ? TIME_UNITS : DATE_UNITS)[letter];
  return unit ? counted(Number(count), unit) : iso.replaceAll("_", "-");
}

// The days that are due by a delivery's gate.
export function deliveryWords({ days }) {
  return days === 1 ? "the next day" : `the next ${days} days`;
}

// A heading or a label, such as "Median (MW)".
export function inUnit(label, unit) {
  return unit ? `${label} (${unit})` : label;
}

// "6 months", or "6 steps" for a frequency that has no word.
export function steps(count, frequency) {
  return counted(count, STEP_WORDS[frequency] ?? "step");
}

// A series' timestamp without its offset, so that it shows on the series' own clock and not on the browser's.
export function wallClock(timestamp) {
  return timestamp.replace(/(?<=T.*)(Z|[+-]\d\d:\d\d)$/, "");
}

// Such as " (UTC+01:00)", or nothing for a timestamp with no offset.
export function zoneWords(timestamp) {
  const offset = timestamp.slice(wallClock(timestamp).length);
  return offset && ` (UTC${offset.replace(/Z|[+-]00:00/, "")})`;
}

export function isMidnight(timestamp) {
  return /T00:00(:00)?$/.test(wallClock(timestamp));
}

// Midnight is left out, unless the step is known to be shorter than a day.
export function showsHour(timestamp, frequency) {
  const [, isTime, hours] = frequency?.match(/^P(T)(?:(\d+)H)?/) ?? [];
  const isUnderADay = Boolean(isTime) && !(hours >= 24);
  return timestamp.includes("T") && (isUnderADay || !isMidnight(timestamp));
}

// A series' timestamp in words. A series with no dates has the number of its step.
export function stepTime(timestamp, frequency) {
  if (typeof timestamp === "number") return `step ${timestamp}`;
  if (showsHour(timestamp, frequency)) return STEP_FORMATS.MINUTE.format(new Date(`${wallClock(timestamp)}Z`));
  return STEP_FORMATS[frequency === "P1M" ? "MONTH" : "DAY"].format(new Date(timestamp.split("T")[0]));
}

// A step to write these times with where the series' own is not known, so that all have an hour or none has.
export function stepFitting(timestamps) {
  return timestamps.some((timestamp) => showsHour(timestamp)) ? "PT1H" : "P1D";
}

// A moment of the service, on the browser's clock.
export function localTime(timestamp) {
  return new Date(timestamp).toLocaleString(undefined, { ...MINUTE, timeZone: undefined });
}

export function capitalise(word) {
  return word[0].toUpperCase() + word.slice(1);
}

// A spec in a few words, such as "βARMA(2, 1)".
export function modelName(spec) {
  const family = { barma: "βARMA", karma: "KARMA", uwarma: "UWARMA", ibarma: "Inflated βARMA" }[spec.type];
  if (!family) return OTHER_MODELS[spec.type] ?? spec.type;
  const orders = (ar, ma) => `(${JSON.stringify(ar ?? 0)}, ${JSON.stringify(ma ?? 0)})`;
  const seasonalOrders = spec.seasonal_ar || spec.seasonal_ma ? orders(spec.seasonal_ar, spec.seasonal_ma) : "";
  const isSeasonal = typeof spec.harmonics === "object" || spec.harmonics > 0 || seasonalOrders;
  const name = `${isSeasonal ? "Seasonal " : ""}${family}${orders(spec.ar, spec.ma)}${seasonalOrders}`;
  return spec.long_memory ? `${name} with long memory` : name;
}
