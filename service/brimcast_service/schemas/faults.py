"""pydantic's errors, as JSON pointers and sentences."""

import difflib
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from brimcast.schema import Schema

_MOST_FAULTS = 20
_LONGEST_PART = 100


class Fault(Schema):
    pointer: str
    """A JSON pointer into the request. A query, path or header parameter is `/name`."""
    detail: str


def _schemas(base: type[Schema]) -> Iterator[type[Schema]]:
    """Every class that descends from `base`."""
    for schema in base.__subclasses__():
        yield schema
        yield from _schemas(schema)


@cache
def _field_names() -> list[str]:
    return sorted({name for schema in _schemas(Schema) for name in schema.model_fields})


def suggestion(name: str, known: Sequence[str]) -> str:
    """Advice on an unknown name: the known one that it resembles, or else to remove it."""
    close = difflib.get_close_matches(name[:_LONGEST_PART], known, 1, cutoff=0.75)
    if close and close[0] != name:
        return f"Did you mean {close[0]!r}?"
    return "Remove it; /docs lists what belongs here."


def _contains(node: Any, part: str | int) -> bool:
    if isinstance(node, dict):
        return part in node
    return isinstance(node, list) and isinstance(part, int) and part < len(node)


def _path(error: Any, body: Any) -> list[Any]:
    """The keys and indexes that lead to an error in the body. Without a body, the field's name alone."""
    location = error["loc"]
    if body is None:
        return list(location[-1:])
    path = []
    node = body
    # pydantic's locations also name the branches of unions, which are not in the request.
    for depth, part in enumerate(location, 1):
        if _contains(node, part):
            path.append(part)
            node = node[part]
        elif error["type"] == "missing" and depth == len(location):
            path.append(part)
    return path


def _json_pointer(path: list[Any]) -> str:
    pointer = ""
    for part in path:
        escaped = str(part)[:_LONGEST_PART].replace("~", "~0").replace("/", "~1")
        pointer += f"/{escaped}"
    return pointer


def _sentence(error: Any) -> str:
    context = error.get("ctx") or {}
    match error["type"]:
        case "extra_forbidden":
            return f"This field is unknown. {suggestion(str(error['loc'][-1]), _field_names())}"
        case "missing" if error["loc"][-1] == "horizon":
            return 'This field is required. Add it, or a "window" with "to".'
        case "missing":
            return "This field is required. Add it."
        case "union_tag_invalid":
            return (
                f"{context['discriminator']} is {str(context['tag'])[:_LONGEST_PART]!r}. Use one of"
                f" {context['expected_tags']}."
            )
        case "union_tag_not_found":
            return f"The field {context['discriminator']} is required. Add it."
        case "finite_number":
            return "NaN and infinity are not allowed. For a missing reading, send null."
        case "float_type" if "bounds" in error["loc"] and isinstance(error["input"], list):
            return 'A bound is one number. Send a ceiling that changes over time as "capacity".'
        case "bool_type" | "string_type" if {"flags", "labels"} & set(error["loc"]):
            return "A covariate holds numbers, booleans or labels, and no mix of them. For a missing value, send null."
        case "float_type" if "values" in error["loc"] or "numbers" in error["loc"]:
            return "Send a number without quotes, or null for a missing reading."
    return str(error["msg"]).removeprefix("Value error, ") + "."


def faults_of(errors: Sequence[Any], body: Any) -> list[Fault]:
    """Turn pydantic's errors into one fault for each place in the body, leaving out a place that holds another."""
    details: dict[str, str] = {}
    for error in errors[: 5 * _MOST_FAULTS]:
        # Each branch of a union complains about the same place, and the first one is kept.
        details.setdefault(_json_pointer(_path(error, body)), _sentence(error))
    deepest = [pointer for pointer in details if not any(other.startswith(f"{pointer}/") for other in details)]
    return [Fault(pointer=pointer, detail=details[pointer]) for pointer in deepest[:_MOST_FAULTS]]


def describe_faults(faults: list[Fault]) -> str:
    """The first few faults as one paragraph."""
    sentences = []
    for fault in faults[:5]:
        sentences.append(f"{fault.pointer}: {fault.detail}" if fault.pointer else fault.detail)
    return " ".join(sentences)
