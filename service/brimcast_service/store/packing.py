"""A forecast's figures in little over a byte each.

An issued forecast is rounded to a decimal place, so its figures are whole numbers of that place. Their changes from
step to step are nearly those of the next quantile, so what is left of them compresses well. Packing loses nothing:
whatever is no such whole number is kept bit for bit.
"""

import math
import struct
import zlib
from datetime import datetime

import numpy as np

from brimcast.arrays import Document, Floats
from brimcast.forecasting import ForecastReport
from brimcast.forecasting.report import CHANCES
from brimcast.statistics.accuracy import CRPS_QUANTILES

FORM = 1
# The last decimal place is a ten-thousandth of the figures' spread or less, which is far under the paths' own noise.
_DIGITS = 4
# A chance is a count of at most 4,000 paths.
_CHANCE_DECIMALS = 5
_MOST_DECIMALS = 22
_LINES = ("median", "mean", "plug_in")
# The decimals, the rows of figures, the rows of chances and the steps.
_HEADER = struct.Struct("<hIII")
_WHOLE, _BITS, _DOUBLE = np.dtype("<i4"), np.dtype("<u8"), np.dtype("<f8")
_LARGEST_WHOLE = 2**30
_COMPRESSION_LEVEL = 1


def _figures_of(report: ForecastReport) -> Floats:
    """A row for each list in the readings' unit. The deciles come first."""
    ends = [end for interval in report.intervals for end in (interval.lower, interval.upper)]
    return np.array(
        [*(decile.values for decile in report.quantiles), *(getattr(report, name) for name in _LINES), *ends]
    )


def _with_figures(outline: Document, figures: Floats) -> Document:
    """The fields of a report, from those that hold no figures and the rows of `_figures_of`."""
    rows = iter(figures.tolist())
    quantiles = [entry | {"values": next(rows)} for entry in outline["quantiles"]]
    lines = {name: next(rows) for name in _LINES}
    intervals = [entry | {"lower": next(rows), "upper": next(rows)} for entry in outline["intervals"]]
    return outline | lines | {"quantiles": quantiles, "intervals": intervals}


def _outline_of(report: ForecastReport) -> Document:
    return {name: value for name, value in report if name not in _LINES} | {
        "quantiles": [{"quantile": entry.quantile} for entry in report.quantiles],
        "intervals": [{"level": interval.level} for interval in report.intervals],
    }


def _decimals_for(figures: Floats) -> int:
    spread = float(figures.max() - figures.min())
    return max(-_MOST_DECIMALS, min(_DIGITS - math.floor(math.log10(spread)), _MOST_DECIMALS)) if spread > 0 else 0


def _in_places(figures: Floats, decimals: int) -> Floats:
    return np.rint(figures * 10.0**decimals)


def _from_places(places: Floats, decimals: int) -> Floats:
    # Only the powers of ten above 1 are exact.
    return places / 10.0**decimals if decimals >= 0 else places * 10.0**-decimals


def rounded(report: ForecastReport, least: Floats, most: Floats, like: ForecastReport | None = None) -> ForecastReport:
    """The report as it is issued, or to the decimals of another.

    No figure is rounded off or past the paths' extremes, and so none past a bound.
    """
    figures = _figures_of(report)
    decimals = _decimals_for(figures if like is None else _figures_of(like))
    near = _from_places(_in_places(figures, decimals), decimals) + 0.0
    near = np.where((figures > least) & (figures < most), np.clip(near, least, most), figures)
    return ForecastReport.model_validate(_with_figures(_outline_of(report), near))


def _as_doubles(places: np.ndarray, rows: int, decimals: int) -> Floats:
    return np.concatenate([_from_places(places[:rows], decimals), _from_places(places[rows:], _CHANCE_DECIMALS)])


def _as_small_bytes(whole: np.ndarray, rows: int) -> bytes:
    """The changes along each row, which for the first `rows` are less those of the row before."""
    changes = np.diff(whole, axis=1, prepend=_WHOLE.type(0))
    changes[1:rows] -= changes[: rows - 1].copy()
    # With the sign in the lowest bit, the high bytes are nearly all zero, so they go together.
    unsigned = ((changes << 1) ^ (changes >> 31)).astype(_WHOLE)
    return unsigned.view(np.uint8).reshape(-1, _WHOLE.itemsize).T.tobytes()


def _from_small_bytes(body: np.ndarray, rows: int, steps: int) -> np.ndarray:
    unsigned = body.reshape(_WHOLE.itemsize, -1).T.copy().view("<u4").reshape(-1, steps)
    changes = (unsigned >> 1).astype(np.int32) ^ -(unsigned & 1).astype(np.int32)
    changes[:rows] = changes[:rows].cumsum(axis=0, dtype=np.int32)
    return np.asarray(changes.cumsum(axis=1, dtype=np.int32))


def _spaced_like(first_two: list[str], count: int) -> list[str]:
    first, second = map(datetime.fromisoformat, first_two)
    return [(first + step * (second - first)).isoformat() for step in range(count)]


def _without_even_times(timestamps: list[str] | None) -> list[str] | None:
    """Only the first two, where they are times of day that tell the rest."""
    if timestamps is None or len(timestamps) <= 2 or "T" not in timestamps[0]:
        return timestamps
    return timestamps[:2] if timestamps == _spaced_like(timestamps[:2], len(timestamps)) else timestamps


def pack(report: ForecastReport) -> tuple[bytes, Document]:
    """The report's figures and chances, and its other fields."""
    figures = _figures_of(report)
    chances = np.reshape([getattr(risk, name) for risk in report.risk for name in CHANCES], (-1, figures.shape[1]))
    decimals = _decimals_for(figures)
    places = np.concatenate([_in_places(figures, decimals), _in_places(chances, _CHANCE_DECIMALS)])
    whole = np.clip(places, -_LARGEST_WHOLE, _LARGEST_WHOLE).astype(_WHOLE)
    rest = np.concatenate([figures, chances]).view(np.uint64) ^ _as_doubles(whole, len(figures), decimals).view(
        np.uint64
    )
    order = np.append(np.argsort(figures.sum(axis=1), kind="stable"), np.arange(len(figures), len(whole)))
    body = order.astype(_WHOLE).tobytes() + _as_small_bytes(whole[order], len(figures))
    if rest.any():
        body += rest.astype(_BITS).tobytes()
    header = _HEADER.pack(decimals, len(figures), len(chances), figures.shape[1])
    # The dates of crossing follow from the chances, and no aggregate is ever issued.
    risks = [risk.model_dump(exclude={*CHANCES, "crossing"}) for risk in report.risk]
    outline = _outline_of(report) | {"risk": risks, "timestamps": _without_even_times(report.timestamps)}
    del outline["aggregate"]
    return header + zlib.compress(body, _COMPRESSION_LEVEL), outline


def _table_in(packed: bytes) -> tuple[Floats, Floats]:
    """The figures, and the chances."""
    decimals, rows, chance_rows, steps = _HEADER.unpack_from(packed)
    body = np.frombuffer(zlib.decompress(packed[_HEADER.size :]), np.uint8)
    column = _WHOLE.itemsize * (rows + chance_rows)
    order, size = body[:column].view(_WHOLE), column * (1 + steps)
    table = _as_doubles(_from_small_bytes(body[column:size], rows, steps)[np.argsort(order)], rows, decimals)
    if len(body) > size:
        table = (table.view(np.uint64) ^ body[size:].view(_BITS).reshape(table.shape)).view(np.float64)
    return table[:rows], table[rows:]


def unpack(packed: bytes, outline: Document) -> Document:
    """The reverse of `pack`, as the fields of a report that has no dates of crossing."""
    figures, chances = _table_in(packed)
    rows = iter(chances.tolist())
    risks = [risk | {name: next(rows) for name in CHANCES} for risk in outline["risk"]]
    timestamps, steps = outline["timestamps"], figures.shape[1]
    if timestamps is not None and len(timestamps) < steps:
        timestamps = _spaced_like(timestamps, steps)
    return _with_figures(outline, figures) | {"risk": risks, "timestamps": timestamps}


def deciles_in(packed: bytes, form: int | None) -> Floats:
    """A row for each step. Release 0.2.0, whose form is None, stored just these, as doubles."""
    if form is None:
        return np.frombuffer(packed, _DOUBLE).reshape(len(CRPS_QUANTILES), -1).T
    return _table_in(packed)[0][: len(CRPS_QUANTILES)].T
