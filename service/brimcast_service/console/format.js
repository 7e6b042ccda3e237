// Values as text.

// 0.125 is "12.5%".
export function percent(share) {
  if (share == null) return "";
  return `${(100 * share).toFixed(1)}%`;
}

export function localTime(timestamp) {
  return new Date(timestamp).toLocaleString();
}

export function capitalise(word) {
  return word[0].toUpperCase() + word.slice(1);
}
