"""The fan chart of a forecast."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from brimcast.arrays import Floats
from brimcast.forecasting import DEFAULT_LEVELS, Forecast, ForecastReport
from brimcast.forecasting.curves import GivenThreshold
from brimcast.forecasting.options import Aggregate
from brimcast.forecasting.units import unit_of
from brimcast.plots.canvas import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    as_text,
    canvas,
    legend_below,
    thinned,
    time_axis,
    value_label,
    with_unit,
)
from brimcast.plots.restrictions import shade_restrictions
from brimcast.series import Series
from brimcast.series.gaps import last_step
from brimcast.series.scaling import far_out
from brimcast.series.time.spans import first_step_from

# A fan chart shows this many past steps for each step ahead, and never fewer than the shortest history.
_HISTORY_PER_STEP = 6
_SHORTEST_HISTORY = 60
_MOST_IN_LEGEND = 4
_THRESHOLD_STYLES = ("--", "-.", ":")
# More periods than this are drawn as a fan.
_MOST_BARS = 40
_MOST_LABELLED_BARS = 8
_STATISTICS = {"mean": "Mean", "sum": "Sum", "min": "Lowest", "max": "Highest", "last": "Last", "energy": "Energy"}


def _draw_history(axes: Axes, series: Series, bounds: tuple[float, float], start: int) -> Floats:
    """Draw the readings from a step on, and return them."""
    # Readings that are far out count as gaps, and would flatten the chart.
    is_far_out = far_out(series.at_last_capacity().values, *bounds)
    history = np.where(is_far_out, np.nan, series.values)[start:]
    if np.isnan(history).all():
        return history
    shown = thinned(history)
    axes.plot(
        time_axis(axes, series, start + shown),
        history[shown],
        color=INK,
        linewidth=1.3,
        # A reading between two gaps has no line to show it.
        marker="." if np.isnan(history).any() else "",
        markersize=2,
        label="Readings",
    )
    return history


def _opacity(rank: int) -> float:
    """Of an interval, where the narrowest is the first."""
    return 0.25 / (1 + rank * 0.7)


def _draw_fan(axes: Axes, times: list[Any], report: ForecastReport, opening: Sequence[float] = ()) -> None:
    """Draw the median and the intervals. They may open from a reading, whose time is then the first."""
    marker = "o" if len(report.median) == 1 else ""
    axes.plot(times, np.append(opening, report.median), color=BLUE, linewidth=2, marker=marker, label="Median")
    for rank, interval in enumerate(sorted(report.intervals, key=lambda interval: interval.level)):
        lower, upper = np.append(opening, interval.lower), np.append(opening, interval.upper)
        label = f"{interval.level:g}% interval" if rank < _MOST_IN_LEGEND else ""
        # A single step has no width to fill.
        if len(times) == 1:
            axes.vlines(times, lower, upper, color=BLUE, alpha=_opacity(rank), linewidth=10, label=label)
        else:
            axes.fill_between(times, lower, upper, color=BLUE, alpha=_opacity(rank), linewidth=0, label=label)


def _draw_bars(axes: Axes, report: ForecastReport) -> list[int]:
    """Draw each period's median and intervals side by side, and return their places."""
    places = list(range(len(report.median)))
    axes.hlines(report.median, np.subtract(places, 0.3), np.add(places, 0.3), color=BLUE, linewidth=2, label="Median")
    for rank, interval in enumerate(sorted(report.intervals, key=lambda interval: interval.level)):
        label = f"{interval.level:g}% interval" if rank < _MOST_IN_LEGEND else ""
        heights = np.subtract(interval.upper, interval.lower)
        axes.bar(places, heights, 0.6, interval.lower, color=BLUE, alpha=_opacity(rank), label=label)
    starts = [datetime.fromisoformat(timestamp) for timestamp in report.timestamps or ()]
    has_times = any(start.hour or start.minute for start in starts)
    labels = [f"{start:%Y-%m-%d}" + f"\n{start:%H:%M}" * has_times for start in starts] or ["The horizon"]
    stride = -(-len(places) // _MOST_LABELLED_BARS)
    axes.set_xticks(places[::stride], labels[::stride])
    axes.set(xlim=(-1, len(places)), xlabel="Start of the period")
    axes.use_sticky_edges = False
    return places


def _draw_thresholds(axes: Axes, times: list[Any], report: ForecastReport) -> None:
    """Draw each threshold, labelled with the risk on its side within the horizon. With no side, it shows both."""
    for rank, risk in enumerate(report.risk):
        risks = [f"{side.capitalize()} {as_text(risk.label)}: {risk.chance(side):.0%} risk" for side in risk.sides]
        style: dict[str, Any] = {
            "color": VERMILION,
            "linestyle": _THRESHOLD_STYLES[rank % len(_THRESHOLD_STYLES)],
            "linewidth": 1.3,
            "label": ", ".join(risks) if rank < _MOST_IN_LEGEND else None,
        }
        if risk.levels is None:
            axes.axhline(risk.threshold, **style)
        else:
            levels = np.array(risk.levels, float)
            axes.plot(times, levels, marker="o" if np.count_nonzero(~np.isnan(levels)) == 1 else "", **style)


def _draw_steps(axes: Axes, series: Series, bounds: tuple[float, float], report: ForecastReport) -> list[Any]:
    """Draw the recent readings, the fan and the restrictions. Returns the time of each step ahead."""
    first = len(series)
    if series.timeline is not None and report.timestamps:
        first = first_step_from(series.timeline, report.timestamps[0])
    stop = first + len(report.median)
    start = max(0, last_step(series.values) - max(_SHORTEST_HISTORY, _HISTORY_PER_STEP * len(report.median)))
    history = _draw_history(axes, series, bounds, start)
    opening = [history[-1]] if first == len(series) and not np.isnan(history[-1]) else []
    times = time_axis(axes, series, range(first - len(opening), stop))
    _draw_fan(axes, times, report, opening)
    shade_restrictions(axes, series, start, stop)
    return times[len(opening) :]


def _draw_periods(axes: Axes, series: Series, report: ForecastReport) -> list[Any]:
    """Returns the place of each period."""
    if len(report.median) <= _MOST_BARS:
        return _draw_bars(axes, report)
    time_axis(axes, series, ())
    times = [datetime.fromisoformat(timestamp) for timestamp in report.timestamps or ()]
    _draw_fan(axes, times, report)
    return times


def _aggregate_label(aggregate: Aggregate, unit: str | None) -> str:
    span = "in the window" if aggregate.period is None else "in each period"
    return with_unit(f"{_STATISTICS[aggregate.statistic]} {span}", unit_of(aggregate, unit))


def forecast(
    result: Forecast,
    levels: Sequence[float] = DEFAULT_LEVELS,
    thresholds: Sequence[GivenThreshold] = (),
    name: str | None = None,
    unit: str | None = None,
) -> Figure:
    """A fan chart with the recent history, the bounds, the thresholds and any restrictions.

    An aggregate is drawn with its thresholds alone. `unit` is that of the readings.
    """
    return fan_chart(result.series, result.bounds, result.report(levels, thresholds=thresholds), name, unit)


def fan_chart(
    series: Series,
    bounds: tuple[float, float],
    report: ForecastReport,
    name: str | None = None,
    unit: str | None = None,
) -> Figure:
    """The same from the report of a forecast that sets out from where the series ends."""
    figure, (axes,) = canvas(name or series.id or "Forecast")
    if report.aggregate is None:
        _draw_thresholds(axes, _draw_steps(axes, series, bounds, report), report)
        low, high = bounds
        if high < np.inf:
            axes.axhline(low, color=GREY, linewidth=1, label="Bounds")
            axes.axhline(high, color=GREY, linewidth=1)
        axes.set_ylabel(value_label(bounds, unit))
    else:
        _draw_thresholds(axes, _draw_periods(axes, series, report), report)
        axes.set_ylabel(_aggregate_label(report.aggregate, unit))
    axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-4, 9))
    legend_below(figure, axes)
    return figure
