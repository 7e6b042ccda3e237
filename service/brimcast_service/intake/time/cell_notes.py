"""What a cell says besides its time: the end of an interval, a zone's name, or a mark on a repeated hour."""

import re

IANA_NAME = r"(?:Africa|America|Asia|Atlantic|Australia|Canada|Etc|Europe|Indian|Pacific|US)/[A-Za-z][\w/+-]*"
_IANA_AT_END = re.compile(rf" ?[(\[]?{IANA_NAME}[)\]]?$")
_INTERVAL = re.compile(r"(?P<start>.*?:\d\d(?: ?\(?[a-z]{1,5}\)?)??) [-–] (?P<end>.*)", re.IGNORECASE | re.DOTALL)
_UTC_IN_BRACKETS = re.compile(r"\(((?:utc|gmt)(?: ?[+-][\d:]{1,5})?)\)$", re.IGNORECASE)
# In each, the group "cut" is taken out of the cell, and the group "note" is what it says.
_NOTES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        # 02:00 (CEST), 02:00 (CET/CEST) and 02:00 (UTC+1)
        r":\d\d(?: ?[ap]m)?(?P<cut> ?\((?P<note>[a-z]{2,5}(?:/[a-z]{2,5}| ?[+-][\d:]{1,5})?)\))$",
        # 02:00 EDT and 02:00 DST. GMT is left in, to be read as an offset.
        r":\d\d(?: ?[ap]m)?(?P<cut> ?(?!gmt)(?P<note>[a-z]{1,3}[sd]?t|mes?z))$",
        # 2*, 02X, 2B and 02:00*
        r"(?:^(?:he ?)?\d\d?|:\d\d)(?P<cut> ?(?P<note>[*abx]))$",
        # 2B:15
        r"(?:^| )\d\d?(?P<cut>(?P<note>[ab])):\d\d",
    )
]


def split_note(text: str) -> tuple[str, str]:
    """The text of the time alone, and its note in capitals, or "". An interval is named by its start."""
    note = ""
    interval = _INTERVAL.fullmatch(text) if " - " in text or " – " in text else None
    if interval:
        text = interval["start"]
        # A name such as CEST after the end need not hold for the start, since the clocks may change in between.
        utc = _UTC_IN_BRACKETS.search(interval["end"])
        if utc:
            note = utc[1].upper()
    # A whole column has one such name, which `written_zones` reads.
    text = _IANA_AT_END.sub("", text)
    # For speed: most cells end in a digit, and have no letter before a colon.
    if text[-1:].isdigit() and "A:" not in text.upper() and "B:" not in text.upper():
        return text, note
    for pattern in _NOTES:
        match = pattern.search(text)
        if match:
            return text[: match.start("cut")] + text[match.end("cut") :], match["note"].upper()
    return text, note
