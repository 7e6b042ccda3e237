"""The words that the reader knows, mostly in the languages of western Europe."""

import re
import unicodedata


def normalise(text: str) -> str:
    """Lower case, with no accents and single spaces."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return " ".join("".join(letter for letter in letters if not unicodedata.combining(letter)).split())


def _set_of(words: str) -> frozenset[str]:
    return frozenset(words.split())


def _any_of(words: str) -> re.Pattern[str]:
    """A pattern that finds any of the space-separated patterns as a whole word."""
    return re.compile(rf"(?<![a-z])({words.replace(' ', '|')})(?![a-z])")


# English, Portuguese, Spanish, French, German and Italian.
_MONTH_NAMES = (
    "january janeiro enero janvier januar janner gennaio",
    "february fevereiro febrero fevrier februar febbraio",
    "march marco marzo mars marz maerz mrz",
    "april abril avril aprile",
    "may maio mayo mai maggio",
    "june junho junio juin juni giugno",
    "july julho julio juillet juli luglio",
    "august agosto aout",
    "september setembro septiembre setiembre septembre settembre",
    "october outubro octubre octobre oktober ottobre",
    "november novembro noviembre novembre",
    "december dezembro diciembre decembre dezember dicembre",
)


def _month_numbers() -> dict[str, int]:
    """The number of each month, by its full names and by their first three or four letters."""
    numbers = {}
    for number, names in enumerate(_MONTH_NAMES, 1):
        for name in names.split():
            for spelling in (name[:3], name[:4], name):
                numbers[spelling] = number
    # It begins both juin and juillet.
    del numbers["jui"]
    return numbers


MONTHS = _month_numbers()
# Hours ahead of UTC, by the short names of zones.
ZONE_OFFSETS = {
    "HST": -10, "AKST": -9, "AKDT": -8, "PST": -8, "PDT": -7, "MST": -7, "MDT": -6, "CST": -6, "CDT": -5, "EST": -5,
    "EDT": -4, "AST": -4, "ADT": -3, "BRT": -3, "BRST": -2, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2,
    "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "SAST": 2, "JST": 9, "AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10,
    "AEDT": 11, "NZST": 12, "NZDT": 13,
}  # fmt: skip
# Words that a written date may hold besides its parts.
DATE_FILLERS = _set_of(
    "de del of st nd rd th er m monday tuesday wednesday thursday friday saturday sunday mon tue wed thu fri sat sun"
    " segunda terca quarta quinta sexta sabado domingo feira lunes martes miercoles jueves viernes"
)

# Text that stands for a missing reading.
MISSING = _set_of(
    "na n/a n.a. n.a nan nat null none nil missing nd n/d n.d. s/d s/i k.a. 欠測 - -- --- ---- – — . .. ... : /// ? *"
    " ** *** #n/a #n/d #na #nv #value! #valor! #¡valor! #valeur! #valore! #wert! #div/0! #ref! #num! #null! #name? <na>"
) | {""}
# Markers among numbers, but labels of their own among labels.
LABELS_FOR_NOTHING = _set_of("none nil")
TRUTH_VALUES = dict.fromkeys(_set_of("true t yes y 1 sim si oui ja wahr vrai verdadeiro verdadero vero"), 1.0)
TRUTH_VALUES |= dict.fromkeys(_set_of("false f no n 0 nao non nein falsch faux falso"), 0.0)
# Numbers that loggers and agencies write for a missing reading.
SENTINELS = (-999.0, -9999.0, -99999.0, -999999.0, -999.9, -999.99, -9999.9, -9999.99)

# The patterns below are matched against normalised column names.
DATE_NAME = _any_of(
    r"\w*date\w* \w*time(stamp|utc|ms)? data fecha datum dato tarih ds ts t epoch unix period periodo day dia month mes"
    r" y{2,4}[mwd]{2,4}"
)
# The names of the parts of a time, by the part.
PART_NAMES = {
    "day_of_year": _any_of("doy yday julian jday day.of.year"),
    "year": _any_of("year yr yy yyyy ano anio aar jahr annee anno ^年$"),
    "quarter": _any_of("quarter qtr trimestre quartal"),
    "month": _any_of("month mon mo mes monat mois mese ^mm$ ^月$"),
    "week": _any_of("week wk ww semana uke woche kw semaine settimana"),
    "day": _any_of("day dia dy dd tag jour giorno ^日$"),
    "hour": _any_of("hour hr hora horario time hh hhmm hrmin hourmin he hourending heure ora stunde ^時$"),
    "minute": _any_of("minute minuto ^mi$ ^mn$"),
}
# Numbered periods of a day or of an hour, and those among them that are half hours.
PERIOD_NAME = _any_of(r"\w*period[eo]?(id)? interval sp ptu isp mtu slot half.?hour quarter.?hour viertelstunde")
HALF_HOUR_NAME = _any_of("settlement.?period half.?hour")
# Times that end the interval of their reading.
ENDING_NAME = _any_of(r"\w*ending end he")
REPEATED_HOUR_NAME = _any_of(r"dst(flag)? repeat(ed)?.?hour\w*")
ZONE_NAME = _any_of("tz time.?zone utc.?offset zeitzone")
# Years that do not begin in January.
NON_CALENDAR_YEAR_NAME = _any_of(r"water wy fiscal financial hydro\w* hidro\w*")
ID_NAME = _any_of(
    "id station site name nome nombre nom code codigo series reservoir reservatorio embalse represa dam plant"
)
KEY_NAME = re.compile("asset|key|asset (key|id)|unique id")
CODE_NAME = _any_of("id no nr number code type")
FLAG_NAME = _any_of("quality qualifier flag status grade approval qc")
NOTE_NAME = _any_of(r"notes? notas? comments? comment?ari\w* remarks? ^obs.?$ observac\w* remarques? bemerkung\w*")
NOT_A_READING = _any_of("index unnamed row record id code codigo lat latitude lon long longitude")
CAPACITY_NAME = _any_of("capacity capacidade capacidad")
PERCENT_NAME = re.compile(r"%|percent|porcent|pourcent|prozent|(?<![a-z])(pct|perc)(?![a-z])")
SHARE_NAME = re.compile(rf"{PERCENT_NAME.pattern}|(?<![a-z])(fraction|share|occupancy|utili[sz]ation)(?![a-z])")
CHANGE_NAME = _any_of(r"change chg trend delta diff\w* varia\w* growth")
# A cell in a row of units, such as "(m)", "%", "dd/mm/yyyy" or "MWh".
UNIT = re.compile(
    r"[(\[].*[)\]]|.{0,2}%.{0,12}|-+|units?:?|unidades?:?|percent(age)?|pct|fraction|ratio|[ymdhsa]{2,4}([-/.:"
    r" ]+[ymdhsa]{2,4})+|\d+[sdn]"
    r"|[kchdm]?m[23]?(/s)?|[kmgt]?wh?(/d)?|mwmes|[mg]l|a?c?[- ]?ft|t?af|°?c|deg ?c|utc|text|avg|smp|tot|ts|rn|iso ?8601"
)
