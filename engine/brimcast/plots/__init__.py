"""Plots. Each function returns a Matplotlib figure, and `render` turns one into SVG or PNG.

They use no global Matplotlib state, so they are safe to call from several threads.
"""

from brimcast.plots.canvas import render
from brimcast.plots.exploratory import exploration
from brimcast.plots.forecasts import forecast
from brimcast.plots.models import diagnostics, fitted, precision, smooths
from brimcast.plots.results import backtest, portmanteau, selection

__all__ = [
    "backtest",
    "diagnostics",
    "exploration",
    "fitted",
    "forecast",
    "portmanteau",
    "precision",
    "render",
    "selection",
    "smooths",
]
