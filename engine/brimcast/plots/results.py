"""Plots of the results of tests, selections and backtests."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from brimcast.plots.canvas import (
    BLUE,
    GREY,
    INK,
    MARKERS,
    PALETTE,
    VERMILION,
    as_text,
    canvas,
    legend_below,
    whole_numbers,
    with_unit,
)
from brimcast.statistics.autocorrelation import TESTS, PortmanteauTest
from brimcast.studies.backtesting.result import BacktestResult, ModelScores
from brimcast.studies.diagnostics.portmanteau import PortmanteauResult
from brimcast.studies.selection.result import SelectionResult

_SHOWN_TESTS = ("q4", "ljung_box", "monti")
# A criterion that is not here weighs the fit against the number of parameters.
_CRITERIA = {
    "in_sample_mape": "Error of the fit to the readings",
    **dict.fromkeys(("mae", "rmse", "rhwe"), "Error in forecasting past readings"),
    **dict.fromkeys(("mda", "mdv"), "Success in forecasting rises and falls"),
}
_MOST_CANDIDATES = 25


def _p_value(test: PortmanteauTest) -> float:
    """The bootstrap p-value, or else the asymptotic one, or else NaN."""
    if test.bootstrap_p_value is not None:
        return test.bootstrap_p_value
    return np.nan if test.p_value is None else test.p_value


def _test_name(test: str) -> str:
    return "Main test (Q4)" if test == "q4" else test.replace("_", "-").title()


def draw_p_values(axes: Axes, tests: Sequence[PortmanteauTest]) -> None:
    """Draw the p-values of the three usual tests against the number of lags."""
    for name, colour, marker in zip(_SHOWN_TESTS, PALETTE, MARKERS, strict=False):
        own = sorted((test for test in tests if test.test == name), key=lambda test: test.lags)
        axes.plot(
            [test.lags for test in own],
            [_p_value(test) for test in own],
            marker=marker,
            markersize=4,
            linewidth=0.8,
            color=colour,
            label=_test_name(name),
        )
    axes.axhline(0.05, color=INK, linestyle="--", linewidth=1)
    axes.set(xlabel="Steps back tested (under the dashes, a pattern is left)", ylabel="p-value", ylim=(-0.03, 1.03))
    axes.legend(frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), columnspacing=1)
    whole_numbers(axes)


def portmanteau(result: PortmanteauResult) -> Figure:
    """p-values by lag, or by test where there is one lag."""
    kept = result.replications - result.failed_replications
    method = f"by {kept:,} bootstrap replicates" if kept else "asymptotic"
    figure, (axes,) = canvas(f"Tests for a pattern left in the errors, {method}")
    if len(result.tests) > len(TESTS):
        draw_p_values(axes, result.tests)
        return figure
    names = [_test_name(test.test) for test in result.tests]
    axes.barh(names, [_p_value(test) for test in result.tests], color=BLUE, height=0.6)
    axes.axvline(0.05, color=VERMILION, linestyle="--", label="5%: a bar that ends before it finds a pattern")
    axes.set(xlabel=f"p-value, looking {result.tests[0].lags} steps back", xlim=(0, 1), ylabel="Test")
    axes.invert_yaxis()
    legend_below(figure, axes)
    return figure


def selection(result: SelectionResult) -> Figure:
    """The best candidates by the criterion, and which of them pass the screen."""
    ranked = [entry for entry in result.candidates if entry.score is not None][:_MOST_CANDIDATES]
    figure, (axes,) = canvas(
        f"The best {len(ranked)} of {len(result.candidates)} candidates", size=(9, 1.8 + 0.26 * len(ranked))
    )
    chosen = result.selected.spec if result.selected else None
    groups = (
        ("Passes the checks", "o", BLUE, 36, [entry.passed_screen and entry.spec != chosen for entry in ranked]),
        ("Fails the checks", "x", GREY, 36, [not entry.passed_screen and entry.spec != chosen for entry in ranked]),
        ("Selected", "*", VERMILION, 160, [entry.spec == chosen for entry in ranked]),
    )
    for label, marker, colour, size, members in groups:
        rows = np.flatnonzero(members)
        if len(rows):
            scores = np.array([ranked[row].score for row in rows])
            axes.scatter(scores, rows, size, marker=marker, color=colour, label=label)
    axes.set_yticks(range(len(ranked)), [as_text(entry.label) for entry in ranked])
    measure = _CRITERIA.get(result.criterion, "Misfit plus a penalty for complexity")
    axes.set(
        xlabel=f"{measure} ({result.criterion.upper().replace('_', ' ')}). The best is on top",
        ylabel="Candidate",
        ylim=(len(ranked) - 0.3, -0.7),
    )
    legend_below(figure, axes)
    return figure


def _line_name(model: ModelScores) -> str:
    if model.spec is not None:
        return as_text(model.name)
    return "Repeating the last reading" if model.name == "naive" else "Repeating the last season"


def _line_style(model: ModelScores, colour: str) -> dict[str, Any]:
    """A solid line in its colour for a model, and a broken grey one for each naive forecast."""
    if model.spec is not None:
        return {"color": colour}
    return {"color": GREY, "linestyle": ":" if model.name == "naive" else "--"}


def backtest(result: BacktestResult, unit: str | None = None) -> Figure:
    """The MAE, the CRPS and the coverage of the first interval, by step."""
    title = f"Backtest: forecasts from {len(result.origins)} past starting points"
    figure, (absolute, crps, coverage) = canvas(title, 1, 3, (11, 4.4))
    for model, colour, marker in zip(result.models, cycle(PALETTE), cycle(MARKERS)):
        columns = np.array(
            [(entry.mae, entry.crps, entry.coverage[0].share if entry.coverage else None) for entry in model.steps],
            np.float64,
        )
        for axes, values in zip((absolute, crps, coverage), columns.T, strict=True):
            axes.plot(
                range(1, len(values) + 1),
                values,
                marker=marker,
                markersize=4,
                markevery=max(1, len(values) // 12),
                label=_line_name(model),
                **_line_style(model, colour),
            )
    coverage_label = "Coverage"
    intervals = result.models[0].overall.coverage
    if intervals:
        level = intervals[0].level
        coverage.axhline(level / 100, color=INK, linewidth=1)
        coverage_label = f"Readings inside the {level:g}% interval"
    unit = unit or "series' unit"
    labels = (
        with_unit("Average miss of the median", unit),
        with_unit("Error of the whole forecast,\nintervals included: CRPS", unit),
        coverage_label,
    )
    for axes, label in zip((absolute, crps, coverage), labels, strict=True):
        axes.set(xlabel="Steps ahead", ylabel=label, ylim=(0, 1.03 if axes is coverage else None))
        whole_numbers(axes)
    coverage.yaxis.set_major_formatter(PercentFormatter(1))
    legend_below(figure, absolute, 4)
    return figure
