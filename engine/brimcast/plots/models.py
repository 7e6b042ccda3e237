"""Plots of a fitted model."""

import math

import numpy as np
from matplotlib.figure import Figure

from brimcast.errors import InputError
from brimcast.models.autoregression.aar import AarModel
from brimcast.models.base import AnyModel
from brimcast.models.recursive import RecursiveModel
from brimcast.plots.canvas import (
    BLUE,
    GREY,
    INK,
    canvas,
    correlation_bars,
    legend_below,
    thinned,
    time_axis,
    value_label,
    with_unit,
)
from brimcast.plots.results import draw_p_values
from brimcast.studies.diagnostics.report import diagnose

_MOST_DOTS = 3000
_MOST_SMOOTHS, _SMOOTHS_PER_ROW = 12, 3


def _title(model: AnyModel, name: str | None, what: str) -> str:
    """What the plot shows, after the given name or else the series' id, where there is one."""
    if name:
        return f"{name}: {what}"
    if model.series.id:
        return f"{model.series.id}: {what}"
    return what[0].upper() + what[1:]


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
