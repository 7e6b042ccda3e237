"""Plots of a fitted model."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from brimcast.errors import InputError
from brimcast.forecasting import DEFAULT_LEVELS, Forecast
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
)
from brimcast.plots.results import draw_p_values
from brimcast.series.scaling import far_out
from brimcast.studies.diagnostics.report import diagnose

_HISTORY_PER_STEP = 6
_SHORTEST_HISTORY = 60
_MOST_IN_LEGEND = 4


def _title(model: AnyModel, name: str | None, what: str) -> str:
    return f"{name or model.series.id}: {what}" if name or model.series.id else what[0].upper() + what[1:]


def forecast(
    result: Forecast,
    levels: Sequence[float] = DEFAULT_LEVELS,
    thresholds: Sequence[float] = (),
    name: str | None = None,
) -> Figure:
    """A fan chart with the recent history, the bounds and the thresholds."""
    series, horizon, (low, high) = result.series, len(result.paths), result.bounds
    figure, (axes,) = canvas(name or series.id or "Forecast")
    known = np.flatnonzero(~np.isnan(series.values))
    start = max(0, known[-1] - max(_SHORTEST_HISTORY, _HISTORY_PER_STEP * horizon))
    # Readings that are far out count as gaps, and would flatten the chart.
    history = np.where(far_out(series.values, low, high), np.nan, series.values)[start:]
    shown = thinned(history)
    axes.plot(
        time_axis(axes, series, start + shown),
        history[shown],
        color=INK,
        linewidth=1.3,
        marker="." if np.isnan(history).any() else "",
        markersize=2,
        label="Readings",
    )

    # The fan opens from the last reading, where that is the step before it.
    joint = history[-1:][~np.isnan(history[-1:])]
    times = time_axis(axes, series, range(len(series) - len(joint), len(series) + horizon))
    axes.plot(
        times,
        np.append(joint, result.median),
        color=BLUE,
        linewidth=2,
        marker="o" if horizon == 1 else "",
        label="Median",
    )
    for rank, level in enumerate(sorted(levels)):
        interval, label = result.interval(level), f"{level:g}% interval" if rank < _MOST_IN_LEGEND else None
        axes.fill_between(
            times,
            np.append(joint, interval.lower),
            np.append(joint, interval.upper),
            color=BLUE,
            alpha=0.25 / (1 + rank * 0.7),
            linewidth=0,
            label=label,
        )
    for rank, threshold in enumerate(thresholds):
        risk, is_floor = result.risk(threshold), threshold <= series.values[known[-1]]
        label = (
            f"{'Below' if is_floor else 'Above'} {threshold:,.10g}:"
            f" {(risk.ever_below if is_floor else risk.ever_above)[-1]:.0%} risk"
        )
        axes.axhline(
            threshold,
            color=VERMILION,
            linestyle=("--", "-.", ":")[rank % 3],
            linewidth=1.3,
            label=label if rank < _MOST_IN_LEGEND else None,
        )
    if high < np.inf:
        axes.axhline(low, color=GREY, linewidth=1, label="Bounds")
        axes.axhline(high, color=GREY, linewidth=1)
    axes.set_ylabel(value_label(result.bounds))
    axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-4, 9))
    legend_below(figure, axes)
    return figure


def diagnostics(model: AnyModel, name: str | None = None) -> Figure:
    """The residuals, their ACF and PACF, and the portmanteau p-values by lag."""
    report, residuals = diagnose(model), model.residuals()
    figure, (over_time, tests, acf, pacf) = canvas(
        _title(model, name, f"residuals of {model.spec.label}"), 2, 2, (10, 6.4)
    )
    shown = thinned(residuals)
    over_time.plot(time_axis(over_time, model.series, shown), residuals[shown], color=BLUE, linewidth=0.8)
    over_time.axhline(0, color=INK, linewidth=0.8)
    over_time.set_ylabel("Standardised residual")
    draw_p_values(tests, report.tests)
    correlation_bars(acf, report.acf, report.acf_band, "Autocorrelation")
    correlation_bars(pacf, report.pacf, report.acf_band, "Partial autocorrelation")
    return figure


def precision(model: AnyModel, name: str | None = None) -> Figure:
    """The readings, and below them the precision at each step."""
    if not isinstance(model, RecursiveModel):
        raise InputError(
            "no_precision", f"{model.spec.label} has no precision to plot. Use barma with varying_precision."
        )
    word = model.names[-1].partition(".")[0]
    figure, panels = canvas(_title(model, name, f"{word} of {model.spec.label}"), 2, 1, (9, 5.6))
    rows = (
        (model.scaled.values, INK, value_label(model.bounds)),
        (model.dispersions(), BLUE, f"{word.capitalize()} (higher is less noisy)"),
    )
    panels[1].sharex(panels[0])
    for axes, (values, colour, label) in zip(panels, rows, strict=True):
        shown = thinned(values)
        axes.plot(time_axis(axes, model.series, shown), values[shown], color=colour, linewidth=1.1)
        axes.set_ylabel(label)
    panels[0].set_xlabel("")
    return figure
