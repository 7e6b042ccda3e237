"""Shading the restricted steps of a plot over time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.lines import Line2D

from brimcast.plots.canvas import GREEN, GREY, ORANGE, VERMILION, time_axis
from brimcast.series import Series


def shade_restrictions(axes: Axes, series: Series, start: int, stop: int) -> None:
    """Shade each kind among the steps from `start` up to `stop`, with one entry in the legend."""
    effects = series.effects(start, stop)
    if not effects.covering:
        return
    times = date2num(time_axis(axes, series, range(start, stop)))
    # A step reaches halfway to its neighbours, so that a single one has a width.
    edges = np.concatenate([times[:1], (times[:-1] + times[1:]) / 2, times[-1:]])
    is_limited = np.isfinite(effects.limit)
    # The hatching tells them apart in print.
    kinds = (
        ("Outage", VERMILION, "", effects.available == 0),
        ("Partly available", ORANGE, "//", (effects.available > 0) & (effects.available < 1)),
        ("Limit", GREEN, "..", is_limited),
        ("Excluded", GREY, "xx", effects.is_excluded),
    )
    for label, colour, hatch, is_covered in kinds:
        runs = edges[np.flatnonzero(np.diff(is_covered, prepend=False, append=False))].reshape(-1, 2)
        if len(runs):
            axes.broken_barh(
                [(left, right - left) for left, right in runs],
                (0, 1),
                transform=axes.get_xaxis_transform(),
                facecolor=(colour, 0.16),
                edgecolor=(colour, 0.3),
                hatch=hatch,
                linewidth=0,
                zorder=0.8,
                label=label,
            )
    if is_limited.any():
        # A limit far above the readings must not stretch the axis, and flatten them.
        levels = np.where(is_limited, effects.limit, np.nan)
        axes.add_artist(Line2D(np.repeat(edges, 2)[1:-1], np.repeat(levels, 2), color=GREEN, linewidth=1.3))
