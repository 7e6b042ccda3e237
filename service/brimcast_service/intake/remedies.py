"""The options that the reader's messages advise, which they write as in a query: `upper=100`.

The command line rewrites them as flags, and a preview offers them as choices.
"""

import re
from typing import NamedTuple

from brimcast_service.intake.options import FileOptions

_NAMES = "|".join([*FileOptions.model_fields, "horizon"])
# A value ends at a space, or at the punctuation that ends a clause.
ADVISED_OPTION = re.compile(rf"\b(?P<name>{_NAMES})=(?P<value>(?:[^\s.,;]|[.,;](?=\S))*)")
_SENTENCE_END = re.compile(r"(?<=[.?]) (?=[A-Z])")
_PLACEHOLDERS = ("", "NAME", "WORD")
# Where one of these is advised, its other values are as good a choice.
_ALL_VALUES = {"duplicates": ("last", "first", "mean")}


class Remedy(NamedTuple):
    option: str
    # None where the user must give it.
    value: str | None


def split_remedies(message: str) -> tuple[str, list[Remedy]]:
    """A message without its sentences of advice, and the options that those name."""
    cause, *others = _SENTENCE_END.split(message)
    remedies = []
    for match in ADVISED_OPTION.finditer(" ".join(others)):
        name, value = match["name"], match["value"]
        values = _ALL_VALUES.get(name, [None if value in _PLACEHOLDERS else value])
        remedies += [Remedy(name, choice) for choice in values]
    kept = [sentence for sentence in others if not ADVISED_OPTION.search(sentence)]
    return " ".join([cause, *kept]), list(dict.fromkeys(remedies))
