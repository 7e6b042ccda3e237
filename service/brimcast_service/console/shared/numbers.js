// Numbers as people type them. A browser's own number field drops a comma that it does not expect, so 30,5 becomes 305.

const OWN_MARK = (1.5).toLocaleString().includes(",") ? "," : ".";
const PLAIN = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i;
// Such as 1,234.5, 1.234.567 or 1 234,5.
const GROUPED = /^[+-]?[1-9]\d{0,2}(?<separator>[.,'’\s])\d{3}(\k<separator>\d{3})*((?!\k<separator>)[.,]\d+)?$/;

// A number for a field, as `readNumber` reads it back.
export function writeNumber(value) {
  return String(value ?? "").replace(".", OWN_MARK);
}

// The number in a text with a decimal point or comma, or null for a blank. Throws if it is none, or might be two.
export function readNumber(typed) {
  const text = typed.trim().replace("−", "-");
  if (text === "") return null;
  const separator = text.match(GROUPED)?.groups.separator;
  const isPlain = PLAIN.test(text);
  if (isPlain && separator && separator !== OWN_MARK) {
    const [whole, decimal] = [text.replace(separator, ""), text.replace(separator, OWN_MARK)];
    throw new Error(`“${text}” can be read in two ways. Write ${whole} or ${decimal}.`);
  }
  const digits = isPlain ? text : separator && text.replaceAll(separator, "");
  const value = Number(digits?.replace(",", "."));
  if (!Number.isFinite(value)) throw new Error(`“${text}” is not a number.`);
  return value;
}
