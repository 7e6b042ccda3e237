"""Plots of a fitted model."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from brimcast.arrays import Floats
from brimcast.errors import InputError
from brimcast.forecasting import DEFAULT_LEVELS, Forecast, ForecastReport
from brimcast.models.autoregression.aar import AarModel
from brimcast.models.base import AnyModel
from brimcast.models.recursive import RecursiveModel
from brimcast.plots.canvas import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    canvas,
    correlation_bars,
    legend_below,
    thinned,
    time_axis,
    value_label,
    with_unit,
)
from brimcast.plots.restrictions import shade_restrictions
from brimcast.plots.results import draw_p_values
from brimcast.series import Series
from brimcast.series.scaling import far_out
from brimcast.studies.diagnostics.report import diagnose

# A fan chart shows this many past steps for each step ahead, and never fewer than the shortest history.
_HISTORY_PER_STEP = 6
_SHORTEST_HISTORY = 60
_MOST_IN_LEGEND = 4
_MOST_DOTS = 3000
_MOST_SMOOTHS, _SMOOTHS_PER_ROW = 12, 3
_THRESHOLD_STYLES = ("--", "-.", ":")


def _title(model: AnyModel, name: str | None, what: str) -> str:
    """What the plot shows, after the given name or else the series' id, where there is one."""
    if name:
        return f"{name}: {what}"
    if model.series.id:
        return f"{model.series.id}: {what}"
    return what[0].upper() + what[1:]


def _draw_history(axes: Axes, series: Series, bounds: tuple[float, float], start: int) -> Floats:
    """Draw the readings from a step on, and return them."""
    # Readings that are far out count as gaps, and would flatten the chart.
    is_far_out = far_out(series.at_last_capacity().values, *bounds)
    history = np.where(is_far_out, np.nan, series.values)[start:]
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


def _draw_fan(axes: Axes, series: Series, report: ForecastReport, latest: float) -> None:
    """Draw the median and the intervals. They open from `latest`, the series' last value, unless that is a gap."""
    horizon = len(report.median)
    opening = [] if np.isnan(latest) else [latest]
    times = time_axis(axes, series, range(len(series) - len(opening), len(series) + horizon))
    marker = "o" if horizon == 1 else ""
    axes.plot(times, np.append(opening, report.median), color=BLUE, linewidth=2, marker=marker, label="Median")
    for rank, interval in enumerate(sorted(report.intervals, key=lambda interval: interval.level)):
        axes.fill_between(
            times,
            np.append(opening, interval.lower),
            np.append(opening, interval.upper),
            color=BLUE,
            alpha=0.25 / (1 + rank * 0.7),
            linewidth=0,
            label=f"{interval.level:g}% interval" if rank < _MOST_IN_LEGEND else None,
        )


def _draw_thresholds(axes: Axes, report: ForecastReport) -> None:
    """Draw each threshold, labelled with the risk on its side within the horizon. With no side, it shows both."""
    for rank, risk in enumerate(report.risk):
        threshold = risk.threshold
        label = ", ".join(f"{side.capitalize()} {threshold:,.10g}: {risk.chance(side):.0%} risk" for side in risk.sides)
        axes.axhline(
            threshold,
            color=VERMILION,
            linestyle=_THRESHOLD_STYLES[rank % len(_THRESHOLD_STYLES)],
            linewidth=1.3,
            label=label if rank < _MOST_IN_LEGEND else None,
        )


def forecast(
    result: Forecast,
    levels: Sequence[float] = DEFAULT_LEVELS,
    thresholds: Sequence[float] = (),
    name: str | None = None,
    unit: str | None = None,
) -> Figure:
    """A fan chart with the recent history, the bounds, the thresholds and any restrictions."""
    return fan_chart(result.series, result.bounds, result.report(levels, thresholds=thresholds), name, unit)


def fan_chart(
    series: Series,
    bounds: tuple[float, float],
    report: ForecastReport,
    name: str | None = None,
    unit: str | None = None,
) -> Figure:
    """The same from the report of a forecast that starts where the series ends."""
    if not name:
        name = series.id
    figure, (axes,) = canvas(name if name else "Forecast")
    horizon, last_reading = len(report.median), int(np.flatnonzero(~np.isnan(series.values))[-1])
    start = max(0, last_reading - max(_SHORTEST_HISTORY, _HISTORY_PER_STEP * horizon))
    history = _draw_history(axes, series, bounds, start)
    _draw_fan(axes, series, report, history[-1])
    shade_restrictions(axes, series, start, len(series) + horizon)
    _draw_thresholds(axes, report)
    low, high = bounds
    if high < np.inf:
        axes.axhline(low, color=GREY, linewidth=1, label="Bounds")
        axes.axhline(high, color=GREY, linewidth=1)
    axes.set_ylabel(value_label(bounds, unit))
    axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-4, 9))
    legend_below(figure, axes)
    return figure


def diagnostics(model: AnyModel, name: str | None = None) -> Figure:
    """The residuals, their ACF and PACF, and the portmanteau p-values by lag."""
    report = diagnose(model)
    residuals = model.data.at_given_steps(model.residuals())
    title = _title(model, name, f"errors (residuals) of {model.spec.label}")
    figure, (over_time, tests, acf, pacf) = canvas(title, 2, 2, (10, 6.4))
    shown = thinned(residuals)
    over_time.plot(time_axis(over_time, model.given, shown), residuals[shown], color=BLUE, linewidth=0.8)
    over_time.axhline(0, color=INK, linewidth=0.8)
    over_time.set_ylabel("Error, in standard deviations")
    draw_p_values(tests, report.tests)
    correlation_bars(acf, report.acf, report.acf_band, "Correlation with earlier errors")
    correlation_bars(pacf, report.pacf, report.acf_band, "Net of the steps between")
    return figure


def fitted(model: AnyModel, name: str | None = None, unit: str | None = None) -> Figure:
    """The readings and their one-step predictions: over time, and against each other."""
    data = model.data
    readings, predictions = (
        data.at_given_capacity(data.at_given_steps(values)) for values in (model.scaled.values, model.fitted())
    )
    figure, (over_time, against) = canvas(_title(model, name, f"fit of {model.spec.label}"), 1, 2, (11, 4.4), (2, 1))
    for values, colour, label in ((readings, INK, "Readings"), (predictions, BLUE, "Fitted, one step ahead")):
        shown = thinned(values)
        over_time.plot(time_axis(over_time, model.given, shown), values[shown], color=colour, linewidth=1, label=label)
    over_time.set_ylabel(value_label(model.bounds, unit))
    paired = np.flatnonzero(~np.isnan(readings + predictions))
    shown = paired
    if len(paired) > _MOST_DOTS:
        # At random, since every kth step could fall on the same hour of the day.
        shown = np.random.default_rng(0).choice(paired, _MOST_DOTS, replace=False)
        against.set_title(f"{_MOST_DOTS:,} of {len(paired):,} readings, drawn at random", fontsize="small")
    against.plot(predictions[shown], readings[shown], ".", color=BLUE, alpha=0.5, markersize=4)
    middle = float(np.nanmean(readings))
    against.axline((middle, middle), slope=1, color=GREY, linewidth=1)
    against.set(xlabel=with_unit("Fitted", unit), ylabel=with_unit("Reading", unit))
    legend_below(figure, over_time)
    return figure


def smooths(model: AnyModel, name: str | None = None, unit: str | None = None) -> Figure:
    """What each lag of an additive model adds to its prediction, with a pointwise 95% band."""
    if not isinstance(model, AarModel):
        raise InputError("no_smooths", f"{model.spec.label} has no smooth terms to plot. Use aar.")
    terms = model.smooths()[:_MOST_SMOOTHS]
    what = "smooth terms" if len(terms) == model.spec.lags else f"first {len(terms)} smooth terms"
    columns = min(len(terms), _SMOOTHS_PER_ROW)
    rows = math.ceil(len(terms) / columns)
    title = _title(model, name, f"{what} of {model.spec.label}")
    figure, panels = canvas(title, rows, columns, (max(7, 3.5 * columns), 1 + 3 * rows))
    for axes, term in zip(panels, terms, strict=False):
        axes.plot(term.values, term.effects, color=BLUE, linewidth=2, label="Effect, less its mean")
        if term.std_errors is not None:
            lower, upper = term.effects - 1.96 * term.std_errors, term.effects + 1.96 * term.std_errors
            axes.fill_between(term.values, lower, upper, color=BLUE, alpha=0.2, linewidth=0, label="95% band")
        axes.set_xlabel(f"{value_label(model.bounds, unit)} at lag {term.lag}")
        axes.sharey(panels[0])
    for axes in panels[::columns]:
        axes.set_ylabel(f"Effect on the {model.spec.link} scale" if model.is_linked else with_unit("Effect", unit))
    for axes in panels[len(terms) :]:
        axes.set_visible(False)
    legend_below(figure, panels[0])
    return figure


def precision(model: AnyModel, name: str | None = None, unit: str | None = None) -> Figure:
    """The readings, and below them the precision at each step."""
    if not isinstance(model, RecursiveModel):
        raise InputError(
            "no_precision", f"{model.spec.label} has no precision to plot. Use barma with varying_precision."
        )
    word = "shape" if "shape" in model.names else "precision"
    figure, panels = canvas(_title(model, name, f"{word} of {model.spec.label}"), 2, 1, (9, 5.6))
    data = model.data
    rows = (
        (data.at_given_capacity(data.at_given_steps(model.scaled.values)), INK, value_label(model.bounds, unit)),
        (data.at_given_steps(model.dispersions()), BLUE, f"{word.capitalize()} (higher is less noisy)"),
    )
    panels[1].sharex(panels[0])
    for axes, (values, colour, label) in zip(panels, rows, strict=True):
        shown = thinned(values)
        axes.plot(time_axis(axes, model.given, shown), values[shown], color=colour, linewidth=1.1)
        axes.set_ylabel(label)
    panels[0].set_xlabel("")
    return figure
