"""What the plots share: colours, axes, time and rendering."""

import io
import math
import threading
import warnings
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import MaxNLocator

from brimcast.arrays import Floats
from brimcast.series import Series

# Okabe and Ito's palette, which colour-blind readers can tell apart. Series also differ by marker.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
MARKERS = "os^Dv"
INK, GREY = "#222222", "#767676"
_MOST_POINTS = 4000
_LONGEST_TITLE = 90
# Matplotlib shares its font objects between figures.
_RENDERING = threading.Lock()

# A name in a script that the font lacks shows as boxes, which is no reason for a line in the log.
warnings.filterwarnings("ignore", "Glyph .* missing from font", module="brimcast")


def as_text(text: str) -> str:
    """The user's text made safe to draw: printable, short enough, and never read as mathematics."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    if len(text) > _LONGEST_TITLE:
        text = text[: _LONGEST_TITLE - 1] + "…"
    return text.replace("$", r"\$")


def canvas(
    title: str,
    rows: int = 1,
    columns: int = 1,
    size: tuple[float, float] = (9, 4.6),
    widths: Sequence[float] | None = None,
) -> tuple[Figure, list[Axes]]:
    """A titled figure and its panels, row by row, in the style that all plots share. `widths` are ratios."""
    figure = Figure(figsize=size, layout=ConstrainedLayoutEngine(w_pad=0.12, h_pad=0.08))
    figure.suptitle(as_text(title), x=0.01, ha="left", fontweight="bold")
    panels = list(figure.subplots(rows, columns, squeeze=False, width_ratios=widths).ravel())
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e6e6e6", linewidth=0.8)
        axes.set_axisbelow(True)
    return figure, panels


def legend_below(figure: Figure, axes: Axes, columns: int = 6) -> None:
    """Put one panel's legend under the figure. If it needs several rows, it has at most four columns."""
    handles, labels = axes.get_legend_handles_labels()
    if len(labels) > columns:
        columns = min(columns, 4)
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False, columnspacing=1.2)


def whole_numbers(axes: Axes) -> None:
    """Put the x axis' ticks on whole numbers only."""
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def time_axis(axes: Axes, series: Series, steps: Sequence[int] | np.ndarray) -> list[Any]:
    """Set up the x axis for the series' time, and return the x value of each step."""
    timeline = series.timeline
    if timeline is None:
        axes.set_xlabel("Step")
        whole_numbers(axes)
        return [step + 1 for step in steps]
    zone = timeline.start.tzinfo
    locator = AutoDateLocator(tz=zone)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, tz=zone))
    if zone:
        axes.set_xlabel(f"Time ({zone})")
    elif timeline.frequency.unit == "seconds":
        axes.set_xlabel("Time")
    else:
        axes.set_xlabel("Date")
    axes.margins(x=0)
    return [timeline.at(int(step)) for step in steps]


def thinned(values: Floats) -> np.ndarray:
    """The steps worth drawing: in a long series, the lowest and the highest of each stretch."""
    if len(values) <= _MOST_POINTS:
        return np.arange(len(values))
    width = math.ceil(2 * len(values) / _MOST_POINTS)
    filled = np.nan_to_num(values, nan=float(np.nanmean(values)))
    stretches = np.pad(filled, (0, -len(values) % width), "edge").reshape(-1, width)
    starts = np.arange(0, len(values), width)
    return np.union1d(starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1))


def with_unit(label: str, unit: str | None) -> str:
    return f"{label} ({as_text(unit)})" if unit else label


def value_label(bounds: tuple[float, float], unit: str | None = None) -> str:
    """The label of an axis of readings, with the given unit, or else the one that the bounds tell."""
    if unit:
        return with_unit("Value", unit)
    known: dict[tuple[float, float], str] = {(0, 100): "Level (%)", (0, 1): "Level (fraction)"}
    return known.get(bounds, "Value")


def correlation_bars(axes: Axes, values: Sequence[float], band: float | None, name: str) -> None:
    """Draw correlations from lag 1, over the band that holds 95% of white noise's."""
    axes.vlines(range(1, len(values) + 1), 0, values, color=BLUE, linewidth=2)
    axes.axhline(0, color=INK, linewidth=0.8)
    if band:
        axes.axhspan(-band, band, color=SKY, alpha=0.2, linewidth=0)
    axes.set(xlabel="Steps back (shaded: chance alone, 95% of the time)", ylabel=name)
    whole_numbers(axes)


def render(figure: Figure, image_format: Literal["svg", "png"] = "svg") -> bytes:
    """The figure as the bytes of an image file."""
    # Matplotlib would otherwise write the date and its own version into the file.
    metadata = {"Date": None, "Creator": None} if image_format == "svg" else {"Software": None}
    image = io.BytesIO()
    with _RENDERING:
        figure.savefig(image, format=image_format, dpi=130, metadata=metadata)
    return image.getvalue()
