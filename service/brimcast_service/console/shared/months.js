// The names of the months, as people and spreadsheets write them.

// The browser's own language comes first, and so wins where two have the same word.
const LANGUAGES = [undefined, "en-US", "en-GB", "de", "es", "fr", "it", "nb", "nl", "pt-BR", "sv"];
const FORMS = ["short", "long"].flatMap((month) => [{ month }, { month, day: "numeric" }]);

let monthsByName = null;

function bare(word) {
  return word.toLowerCase().replace(/[.,]/g, "");
}

function namesIn(language, form) {
  const format = new Intl.DateTimeFormat(language, form);
  return Array.from({ length: 12 }, (_, month) => {
    const parts = format.formatToParts(new Date(2001, month, 15));
    return [bare(parts.find(({ type }) => type === "month").value), month + 1];
  });
}

// From 1 to 12, or undefined for a word that names no month. A number names none.
export function monthNamed(word) {
  monthsByName ??= new Map(
    LANGUAGES.toReversed().flatMap((language) => FORMS.flatMap((form) => namesIn(language, form))),
  );
  return /^\d+$/.test(bare(word)) ? undefined : monthsByName.get(bare(word));
}

export function daysIn(year, month) {
  return new Date(Date.UTC(year, month, 0)).getUTCDate();
}

export function twoDigits(number) {
  return String(number).padStart(2, "0");
}
