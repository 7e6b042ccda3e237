"""The base of every spec, option set and report, and the field types they share."""

from binascii import a2b_base64, b2a_base64
from typing import Annotated, Any

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    SerializationInfo,
    ValidationInfo,
)

from brimcast.arrays import Floats

DEFAULT_SEED = 1
# Squares and products of such numbers still fit in a double.
LARGEST_NUMBER = 1e50
# Under this context, a stored array is its shape and its bytes, which are far quicker to read than digits.
PACKED_ARRAYS = "packed arrays"
_PACKED_NUMBER = np.dtype("<f8")


class Schema(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
    )


def only_if_given() -> Any:
    """A field that is None by default, and is then left out of JSON."""
    return Field(None, exclude_if=lambda value: value is None)


def check_level(level: float) -> float:
    if 0 < level < 1:
        raise ValueError(f"Levels are percentages. For a {level * 100:g}% interval send {level * 100:g}, not {level:g}")
    if not 0 < level < 100:
        raise ValueError(f"A level is a percentage above 0 and below 100, such as 80 or 95, but this is {level:g}")
    return level


def _check_text(text: str) -> str:
    if "\0" in text:
        raise ValueError("Text cannot hold a NUL character. Remove it")
    return text


def _finite_array(value: Any, info: ValidationInfo) -> Floats:
    if info.context == PACKED_ARRAYS:
        shape, packed = value
        return np.frombuffer(bytearray(a2b_base64(packed)), _PACKED_NUMBER).reshape(shape)
    try:
        array = np.array(value, dtype=np.float64)
    except (TypeError, OverflowError) as error:
        raise ValueError("Expected an array of numbers") from error
    if not np.isfinite(array).all():
        raise ValueError("Expected finite numbers")
    return array


def _array_as_data(array: Floats, info: SerializationInfo) -> Any:
    if info.context == PACKED_ARRAYS:
        return [array.shape, b2a_base64(array.astype(_PACKED_NUMBER).tobytes(), newline=False).decode()]
    return array.tolist()


Number = Annotated[float, Field(strict=True, ge=-LARGEST_NUMBER, le=LARGEST_NUMBER, allow_inf_nan=False)]
Level = Annotated[float, AfterValidator(check_level)]
Probability = Annotated[float, Field(gt=0, lt=1)]
Seed = Annotated[int, Field(ge=0, lt=2**53, description="The same request with the same seed gives the same answer.")]
Text = Annotated[str, Field(max_length=200), AfterValidator(_check_text)]
Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_check_text)]
# An array in memory, and nested lists in a stored model.
StoredArray = Annotated[Floats, PlainValidator(_finite_array), PlainSerializer(_array_as_data)]
