"""Reading a Parquet file's columns as plain cells.

`isolation` runs this, so the service itself never loads pyarrow.
"""

import json
import math
import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

_BATCH_ROWS = 8192
# A float cannot hold a longer id exactly.
_LARGEST_EXACT_INTEGER = 2**53
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")
# pandas stores a period as a count since 1970. For each frequency, the NumPy unit and how many of it make a period.
_PERIODS = {
    "Y-DEC": ("Y", 1),
    "A-DEC": ("Y", 1),
    "Q-DEC": ("M", 3),
    "M": ("M", 1),
    "D": ("D", 1),
    "h": ("h", 1),
    "H": ("h", 1),
    "min": ("m", 1),
    "T": ("m", 1),
}


def read(content: bytes, unpacked: int, most: dict[str, int]) -> dict[str, Any]:
    """The `names` and cells of the `columns`, those `left_out`, the `zones` of times, and the `sizes` by their limits.

    If a size is over its limit in `most`, the answer is only `sizes`. `unpacked` bytes were spent on outer archives.
    """
    metadata = pq.read_metadata(pa.BufferReader(content))
    declared_bytes = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
    sizes = _sizes(metadata.num_rows, metadata.num_columns, unpacked + declared_bytes)
    if _is_over(sizes, most):
        return {"sizes": sizes}

    schema = metadata.schema.to_arrow_schema()
    fields = [field for field in schema if _is_plain(field)]
    names = [field.name for field in fields]
    # As dictionaries, texts are measured before a long one is repeated on every row.
    file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=names, pre_buffer=False)
    columns: list[list[Any]] = [[] for _ in fields]
    rows = 0
    for batch in file.iter_batches(_BATCH_ROWS, columns=names, use_threads=False):
        # The declared sizes may be false.
        rows += batch.num_rows
        unpacked += sum(map(_text_bytes, batch.columns))
        sizes = _sizes(rows, len(fields), unpacked)
        if _is_over(sizes, most):
            return {"sizes": sizes}
        for cells, field, array in zip(columns, fields, batch.columns, strict=True):
            cells += _period_cells(array, field) if _period_of(field) else _cells(array)

    names, columns = _with_index_first(names, columns, rows, schema.pandas_metadata or {})
    return {
        "sizes": sizes,
        "names": names,
        "columns": columns,
        "left_out": [field.name for field in schema if not _is_plain(field)],
        "zones": {field.name: field.type.tz for field in fields if "/" in (getattr(field.type, "tz", None) or "")},
    }


def _sizes(rows: int, columns: int, unpacked: int) -> dict[str, int]:
    return {
        "max_file_rows": rows,
        "max_file_columns": columns,
        "max_file_cells": rows * columns,
        "max_unpacked_bytes": unpacked,
    }


def _is_over(sizes: dict[str, int], most: dict[str, int]) -> bool:
    return any(amount > most[limit] for limit, amount in sizes.items())


def _period_of(field: pa.Field) -> str | None:
    """The frequency of a column of pandas periods, or None for any other column."""
    notes = field.metadata or {}
    if notes.get(b"ARROW:extension:name") != b"pandas.period":
        return None
    return json.loads(notes[b"ARROW:extension:metadata"])["freq"]


def _is_plain(field: pa.Field) -> bool:
    """True for numbers, times, booleans and text."""
    period = _period_of(field)
    if period:
        return period in _PERIODS
    kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
    return not (
        pa.types.is_nested(kind) or pa.types.is_fixed_size_binary(kind) or isinstance(kind, pa.BaseExtensionType)
    )


def _text_bytes(array: pa.Array) -> int:
    """The bytes that a column of text would take with every row written out, or 0 for other columns."""
    if not pa.types.is_dictionary(array.type):
        return 0
    lengths = pc.binary_length(array.dictionary).take(array.indices)
    return pc.sum(lengths, min_count=0).as_py()


def _cells(array: pa.Array) -> list[Any]:
    """Numbers as floats with NaN for a null, and all else as text, which for a time is ISO 8601."""
    kind = array.type
    if pa.types.is_dictionary(kind):
        return _cells(array.dictionary_decode())
    if pa.types.is_float32(kind):
        # Through its shortest spelling 68.1 stays 68.1, and is not 68.0999985.
        array = array.cast(pa.string()).cast(pa.float64())
    elif pa.types.is_timestamp(kind):
        array = array.cast(pa.timestamp("us", kind.tz), safe=False)
    elif pa.types.is_time64(kind):
        array = array.cast(pa.time64("us"), safe=False)
    elif pa.types.is_duration(kind):
        array = array.cast(pa.duration("us"), safe=False)

    values = array.to_pylist()
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return [math.nan if value is None else float(value) for value in values]
    if pa.types.is_integer(kind):
        return [_integer_cell(value) for value in values]
    return [_text_cell(value) for value in values]


def _integer_cell(value: int | None) -> float | str:
    if value is None:
        return math.nan
    return float(value) if abs(value) <= _LARGEST_EXACT_INTEGER else str(value)


def _text_cell(value: Any) -> str:
    if value is None:
        return ""
    # Some writers do not mark their text as text.
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return text.replace("\0", "").strip()


def _period_cells(array: pa.Array, field: pa.Field) -> list[str]:
    """The start of each period."""
    unit, length = _PERIODS[str(_period_of(field))]
    counts = [None if count is None else count * length for count in array.to_pylist()]
    starts = np.array(counts, dtype=f"datetime64[{unit}]").astype("datetime64[s]")
    return ["" if np.isnat(start) else str(start) for start in starts]


def _with_index_first(
    names: list[str], columns: list[list[Any]], rows: int, pandas_notes: dict[str, Any]
) -> tuple[list[str], list[list[Any]]]:
    """The columns in the order in which pandas shows them."""
    index = []
    others = list(zip(names, columns, strict=True))
    for level in pandas_notes.get("index_columns", []):
        if isinstance(level, dict):
            # A range is stored as its ends alone. One from 0 with no name only numbers the rows.
            steps = range(level["start"], level["stop"], level["step"])
            if len(steps) == rows and (level["name"] or steps.start != 0):
                index.append((str(level["name"] or "index"), [float(step) for step in steps]))
        else:
            name = "index" if _UNNAMED_INDEX.fullmatch(level) else level
            index += [(name, cells) for stored, cells in others if stored == level]
            others = [(stored, cells) for stored, cells in others if stored != level]
    ordered = index + others
    return [_text_cell(name) for name, _ in ordered], [cells for _, cells in ordered]
