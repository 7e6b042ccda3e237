"""Forecasts and backtests of every series in a frame.

`frames` is imported on use, since narwhals would slow the start of every command.
"""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from brimcast.arrays import Document, to_nullable
from brimcast.errors import InputError, Notice, distinct_codes, read_option, some_of
from brimcast.fleets.seeds import own_seed
from brimcast.forecasting import DEFAULT_LEVELS
from brimcast.forecasting.curves import Curve, GivenThreshold, read_threshold
from brimcast.forecasting.inflow import Inflow
from brimcast.forecasting.options import Window
from brimcast.forecasting.selection import horizon_for
from brimcast.models.registry import as_spec, fit
from brimcast.models.spec import Spec
from brimcast.schema import DEFAULT_SEED
from brimcast.series import Series
from brimcast.series.frames import is_pandas
from brimcast.studies import verbs
from brimcast.studies.backtesting.study import BacktestOptions, BacktestStudy
from brimcast.studies.cores import core_count
from brimcast.studies.protocol import Progress

if TYPE_CHECKING:
    from brimcast.fleets.frames import Fleet, Member

Bounds = Sequence[float] | Mapping[Any, Sequence[float]]
Errors = Literal["raise", "report"]
_SERIES_OPTIONS = ("frequency", "timezone", "clock", "period", "out_of_bounds")
_ENDS_EARLY = Notice(code="trailing_gaps_dropped", message="The last rows have no reading, and were left out.")


class _Result(NamedTuple):
    rows: list[Document]
    warnings: Sequence[Notice]


def _is_frame(data: Any) -> bool:
    return hasattr(type(data), "columns")


def _read_fleet(data: Any, bounds: Any, options: Document) -> "Fleet":
    """The frame's series. This takes the options that say how to read them out of `options`."""
    from brimcast.fleets.frames import Fleet, Layout

    layout = {field.name: options.pop(field.name) for field in fields(Layout) if field.name in options}
    for name in ("covariates", "past_covariates"):
        if isinstance(layout.get(name), str):
            layout[name] = [layout[name]]
    series_options = {name: options.pop(name) for name in _SERIES_OPTIONS if name in options}
    if is_pandas(bounds) and bounds.dtype == object:
        # A pair for each id.
        bounds = dict(bounds)
    return Fleet(data, Layout(**layout), series_options | {"bounds": bounds})


def _as_numbers(given: Any, option: str) -> list[float]:
    if isinstance(given, Mapping):
        raise InputError("invalid_option", f"{option}= is one list for all series, and not a mapping. Pass a list.")
    return np.atleast_1d(np.asarray(given, np.float64)).tolist()


def _as_thresholds(given: Any) -> list[float | Curve]:
    if isinstance(given, list | tuple):
        return [read_threshold(threshold) for threshold in given]
    if isinstance(given, Mapping) and "points" in given:
        return [read_threshold(given)]
    return [*_as_numbers(given, "thresholds")]


def _span(series: Series) -> range:
    """The steps from the first reading to the last."""
    steps = np.flatnonzero(~np.isnan(series.values))
    if not len(steps):
        raise InputError("too_short", "It has no readings. Leave it out.")
    return range(steps[0], steps[-1] + 1)


def _for_each(
    fleet: "Fleet", work: Callable[[int, "Member"], _Result], errors: Errors, progress: Progress | None
) -> Any:
    """Do the work for each series, on all cores, and gather the rows in one frame."""
    if errors not in ("raise", "report"):
        raise InputError("invalid_option", 'errors is "raise" or "report".')

    def rows_of(index: int, member: "Member") -> list[Document]:
        head = {fleet.layout.id_column: member.id}
        try:
            result = work(index, member)
        except InputError as error:
            if errors == "report":
                return [head | {"error": error.message}]
            advice = ' To go on with the other series, pass errors="report".' if len(fleet.members) > 1 else ""
            raise InputError(error.code, f"{member.id!r}: {error.message}{advice}", error.pointer) from None
        tail = {"warnings": distinct_codes(result.warnings)} | ({"error": None} if errors == "report" else {})
        return [head | row | tail for row in result.rows]

    rows = []
    pool = ThreadPoolExecutor(core_count())
    try:
        for done, own_rows in enumerate(pool.map(rows_of, range(len(fleet.members)), fleet.members), 1):
            rows += own_rows
            if progress:
                progress(done, len(fleet.members))
    finally:
        pool.shutdown(cancel_futures=True)
    return fleet.to_frame(rows)


def _future_of(series: Series, start: int, horizon: int) -> Document:
    """The covariates and capacities in the rows after the last reading, as options of a forecast."""
    ahead = [name for name in series.covariates if name not in series.past_only]
    if ahead and len(series) - start < horizon:
        message = (
            f"The covariates {some_of(list(map(repr, ahead)))} have {len(series) - start} of {horizon} future rows. Add"
            " rows with their values and no reading, name them in past_covariates=, or choose others with covariates=."
        )
        raise InputError("future_covariates_needed", message)
    future: Document = {"future_covariates": {name: series.column(name, start, start + horizon) for name in ahead}}
    if series.capacity is not None:
        capacities = to_nullable(series.capacity[start : start + horizon])
        future["future_capacity"] = capacities + [None] * (horizon - len(capacities))
    return future


def forecast(
    data: Any,
    horizon: int | None = None,
    *,
    window: Mapping[str, Any] | None = None,
    aggregate: Mapping[str, Any] | None = None,
    extra_inflow: Inflow | None = None,
    model: Spec | Document | str | None = None,
    bounds: Bounds | None = None,
    levels: Sequence[float] = DEFAULT_LEVELS,
    quantiles: Sequence[float] = (),
    thresholds: Sequence[GivenThreshold] = (),
    paths: int | None = None,
    seed: int = DEFAULT_SEED,
    errors: Errors = "raise",
    progress: Progress | None = None,
    **layout: Any,
) -> Any:
    """Fit and forecast each series of a pandas or polars frame. Returns a long frame of the same library.

    A long frame has the columns `unique_id`, `ds` and `y`, or those that `id_column`, `time_column` and `value_column`
    name. The others are covariates, whose future values stand in rows with no reading. `covariates`, `past_covariates`
    and `capacity_column` choose among them. A wide frame has a column for each series.
    `bounds` may be a mapping by id. `frequency`, `timezone`, `clock`, `period` and `out_of_bounds` are as in `Series`.
    `window`, `aggregate` and `extra_inflow` are as in `Model.forecast`.
    """
    if not _is_frame(data):
        raise TypeError("forecast() takes a pandas or polars frame. For one series, use fit(series).forecast(horizon).")
    spec = as_spec(model)
    levels, quantiles = _as_numbers(levels, "levels"), _as_numbers(quantiles, "quantiles")
    thresholds = _as_thresholds(thresholds)
    span_asked = None if window is None else read_option(Window, window, "window")
    asked: Document = {"window": span_asked, "aggregate": aggregate, "extra_inflow": extra_inflow, "paths": paths}
    fleet = _read_fleet(data, bounds, layout)
    if layout:
        raise TypeError(f"forecast() got an unexpected keyword argument {next(iter(layout))!r}")

    def forecast_one(index: int, member: "Member") -> _Result:
        series = fleet.series_of(member)
        span = _span(series)
        history = series.window(span.start, span.stop)
        future = _future_of(series, span.stop, horizon_for(history, horizon, span_asked))
        drawn = fit(history, spec).forecast(horizon, seed=own_seed(seed, index), **asked, **future)
        times = fleet.times_of(member, span.stop, drawn)
        columns = {fleet.layout.time_column: times} | drawn.report(levels, quantiles, thresholds).columns()
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        ends_early = span.stop < len(series) and not series.covariates and series.capacity is None
        warnings = [*series.notices, *drawn.warnings, *drawn.threshold_warnings(thresholds)]
        return _Result(rows, [_ENDS_EARLY, *warnings] if ends_early else warnings)

    return _for_each(fleet, forecast_one, errors, progress)


def backtest(series: Any, *, bounds: Bounds | None = None, progress: Progress | None = None, **options: Any) -> Any:
    """Score models on forecasts from past origins. One series gives a report.

    A frame, which is read as `forecast` reads it, gives a frame. That has a row for each series, model and step, and
    one with no step for all steps together.
    """
    if not _is_frame(series):
        if isinstance(bounds, Mapping):
            raise TypeError("Bounds by id need a frame. For one series, pass its floor and its ceiling.")
        return verbs.backtest(series, bounds=bounds, progress=progress, **options)
    errors = options.pop("errors", "raise")
    fleet = _read_fleet(series, bounds, options)
    study_options = BacktestOptions(**verbs.with_specs(options))

    def backtest_one(_: int, member: "Member") -> _Result:
        rows = fleet.series_of(member)
        span = _span(rows)
        result = BacktestStudy(rows.window(span.start, span.stop), study_options).complete_in_turn()
        scores = [row | {"step": None} if row["step"] == "all" else row for row in result.rows()]
        return _Result(scores, [*rows.notices, *result.warnings])

    return _for_each(fleet, backtest_one, errors, progress)
