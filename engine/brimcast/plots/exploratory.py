"""Plots of the exploratory tools."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from brimcast.errors import InputError
from brimcast.plots.canvas import BLUE, GREY, INK, SKY, VERMILION, canvas, correlation_bars, whole_numbers, with_unit
from brimcast.studies.exploration import descriptive, dynamics
from brimcast.studies.exploration.study import ExplorationResult

_DIRECTED_POINTS = 120


def _numbers(values: Any) -> np.ndarray:
    """A result's list as an array, with NaN for each None."""
    return np.array(values, np.float64)


def _summary(summary: descriptive.Summary, unit: str | None) -> Figure:
    figure, (axes,) = canvas(
        f"{summary.count:,} readings: skewness {summary.skewness:.2f}, excess kurtosis {summary.excess_kurtosis:.2f}",
        size=(9, 2.4),
    )
    box = {
        "whislo": summary.minimum,
        "q1": summary.lower_quartile,
        "med": summary.median,
        "q3": summary.upper_quartile,
        "whishi": summary.maximum,
        "mean": summary.mean,
    }
    marks = {"medianprops": {"color": VERMILION}, "meanprops": {"markerfacecolor": BLUE, "markeredgecolor": BLUE}}
    axes.bxp([box], orientation="horizontal", showfliers=False, showmeans=True, widths=0.5, **marks)  # type: ignore[arg-type]
    axes.set(xlabel=with_unit("Value", unit) + ": the range, the quartiles, and the mean as a triangle", yticks=[])
    return figure


def _correlogram(correlogram: descriptive.Correlogram) -> Figure:
    figure, (acf, pacf) = canvas("Autocorrelation and partial autocorrelation", 1, 2, (10, 4))
    correlation_bars(acf, correlogram.acf, correlogram.band, "Correlation with earlier readings")
    correlation_bars(pacf, correlogram.pacf, correlogram.band, "Net of the steps between")
    return figure


def _histogram(histogram: descriptive.Histogram, unit: str | None) -> Figure:
    figure, (axes,) = canvas("Histogram")
    axes.bar(
        histogram.edges[:-1], histogram.counts, np.diff(histogram.edges), align="edge", color=BLUE, edgecolor="white"
    )
    axes.set(xlabel=with_unit("Value", unit), ylabel="Readings")
    return figure


def _lag_pairs(pairs: list[descriptive.LagPair], unit: str | None) -> Figure:
    figure, panels = canvas(
        "Lag pairs: density and kernel regression, then the latest steps as directed lines",
        2,
        len(pairs),
        (max(8, 3.4 * len(pairs)), 6.8),
    )
    top_row, bottom_row = panels[: len(pairs)], panels[len(pairs) :]
    for pair, smooth, directed in zip(pairs, top_row, bottom_row, strict=True):
        smooth.contourf(pair.grid, pair.grid, pair.density, 8, cmap="Blues")
        smooth.plot(pair.earlier, pair.later, ".", color=INK, markersize=2, alpha=0.6, rasterized=True)
        smooth.plot(pair.grid, _numbers(pair.regression), color=VERMILION, linewidth=2)
        across, up = _numbers(pair.earlier[-_DIRECTED_POINTS:]), _numbers(pair.later[-_DIRECTED_POINTS:])
        if len(across) > 1:
            directed.quiver(
                across[:-1],
                up[:-1],
                np.diff(across),
                np.diff(up),
                angles="xy",
                scale_units="xy",
                scale=1,
                color=BLUE,
                width=0.004,
                headwidth=5,
                alpha=0.7,
            )
        for axes in (smooth, directed):
            axes.set(xlabel=with_unit(f"Value at t − {pair.lag}", unit), ylabel=with_unit("Value at t", unit))
    return figure


def _lag_triple(triple: descriptive.LagTriple, unit: str | None) -> Figure:
    figure, panels = canvas(f"Value at t against lags {triple.lags[0]} and {triple.lags[1]}", 1, 2, (10, 4.4))
    points = _numbers(triple.points).reshape(-1, 3)
    surfaces = [
        (triple.regression, "viridis", with_unit("Mean value at t", unit)),
        (triple.density, "Blues", "Density"),
    ]
    for axes, (values, colours, label) in zip(panels, surfaces, strict=True):
        mesh = axes.pcolormesh(triple.grid, triple.grid, _numbers(values), cmap=colours, rasterized=True)
        figure.colorbar(mesh, label=label)
        axes.plot(points[:, 0], points[:, 1], ".", color=INK, markersize=2, rasterized=True)
        across, up = (with_unit(f"Value at t − {lag}", unit) for lag in triple.lags)
        axes.set(xlabel=across, ylabel=up)
    return figure


def _mutual_information(information: descriptive.MutualInformation) -> Figure:
    figure, (axes,) = canvas("Average mutual information")
    axes.vlines(range(len(information.values)), 0, information.values, color=BLUE, linewidth=3)
    axes.set(xlabel="Lag", ylabel="Information (nats)", ylim=(0, None))
    whole_numbers(axes)
    return figure


def _recurrence(recurrence: dynamics.Recurrence) -> Figure:
    figure, (axes,) = canvas("Recurrence plot", size=(6.6, 5.6))
    end = len(recurrence.distances) * recurrence.stride
    image = axes.imshow(recurrence.distances, origin="lower", extent=(0, end, 0, end), cmap="Blues_r", vmin=0, vmax=0.5)
    figure.colorbar(image, label="Distance, as a share of the largest", extend="max")
    axes.set(xlabel="Step", ylabel="Step")
    axes.grid(False)
    return figure


def _local_linear(fit: dynamics.LocalLinear, unit: str | None) -> Figure:
    figure, (axes,) = canvas("Local linear fit: a minimum at a small radius speaks for a nonlinear model")
    axes.plot(fit.radii, _numbers(fit.relative_error), marker="o", markersize=4, color=BLUE)
    axes.set(
        xlabel=with_unit("Radius of the neighbourhood", unit or "series' unit"),
        ylabel="Error over the standard deviation",
    )
    return figure


def _lyapunov(result: dynamics.Lyapunov) -> Figure:
    finding = "no point has neighbours" if result.exponent is None else f"{result.exponent:.3f} a step"
    figure, (axes,) = canvas(f"Lyapunov exponent: {finding}")
    axes.plot(
        result.divergence, marker="o", markersize=3, color=BLUE if result.divergence else GREY, label="Divergence"
    )
    if result.fitted_steps and result.exponent is not None:
        steps = np.arange(result.fitted_steps[0], result.fitted_steps[1] + 1)
        axes.axvspan(steps[0], steps[-1], color=SKY, alpha=0.15, linewidth=0)
        # A least-squares line passes through the mean of its points.
        line = _numbers(result.divergence)[steps].mean() + result.exponent * (steps - steps.mean())
        axes.plot(steps, line, "--", color=VERMILION, label="Fitted line")
    axes.set(xlabel="Steps followed", ylabel="Mean log distance between neighbours")
    axes.legend(frameon=False)
    whole_numbers(axes)
    return figure


_PLOTS_IN_UNIT: dict[str, Callable[[Any, str | None], Figure]] = {
    "summary": _summary,
    "histogram": _histogram,
    "lag_pairs": _lag_pairs,
    "lag_triple": _lag_triple,
    "local_linear": _local_linear,
}
_PLOTS_WITHOUT_UNIT: dict[str, Callable[[Any], Figure]] = {
    "correlogram": _correlogram,
    "mutual_information": _mutual_information,
    "recurrence": _recurrence,
    "lyapunov": _lyapunov,
}


def exploration(result: ExplorationResult, tool: str, unit: str | None = None) -> Figure:
    """The plot of one of the tools that the exploration ran. `unit` is that of the values that it explored."""
    available = [name for name in [*_PLOTS_IN_UNIT, *_PLOTS_WITHOUT_UNIT] if getattr(result, name)]
    if tool not in available:
        raise InputError("plot_not_found", f"The exploration has no result for {tool!r}. Use one of {available}.")
    if tool in _PLOTS_IN_UNIT:
        return _PLOTS_IN_UNIT[tool](getattr(result, tool), unit)
    return _PLOTS_WITHOUT_UNIT[tool](getattr(result, tool))
