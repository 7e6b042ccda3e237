// Numbered weeks as the days of a curve.

const NAMES = "weeks?|wk|w|kw|(?:kalender)?woche|uke|vecka|semaine|semana|settimana";
const HEADING = new RegExp(`(?<!\\p{L})(?:${NAMES})(?:nr|no|number|nummer)?(?!\\p{L})`, "iu");
const WEEK = new RegExp(`^(?<name>(?:${NAMES})\\.?\\s*)?(?<number>\\d+)$`, "i");
const OTHER_HEADING = /^(months?|maand|mois|monat|mese?|mês|måned|månad|days?|dag|jour|tag|giorno|d[ií]a)(?!\p{L})/iu;
const [MONTHS, WEEKS] = [12, 53];
// It begins on a Monday, which is where week 1 begins on average.
const PLAIN_YEAR = 2001;

export function namesWeeks(heading) {
  return HEADING.test(heading) && !OTHER_HEADING.test(heading);
}

// The Monday of each cell's week, as `readDay` gives a day, or null if the cells are not weeks.
export function readWeeks(cells, heading) {
  const weeks = cells.map((cell) => cell.match(WEEK)?.groups);
  if (!weeks.every(Boolean)) return null;
  const isNamed = namesWeeks(heading) || weeks.some(({ name }) => name);
  const last = Math.max(...weeks.map(({ number }) => Number(number)));
  if (!isNamed && (last <= MONTHS || last > WEEKS || OTHER_HEADING.test(heading))) return null;
  return weeks.map(({ number }, row) => {
    if (number < 1 || number > WEEKS) throw new Error(`“${cells[row]}” is not a week. They run from 1 to ${WEEKS}.`);
    const monday = new Date(Date.UTC(PLAIN_YEAR, 0, 1 + 7 * (number - 1)));
    return { month: monday.getUTCMonth() + 1, day: monday.getUTCDate() };
  });
}
