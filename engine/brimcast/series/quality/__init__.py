"""Signs that a series is not what it seems: jumps, stuck meters, runs at a bound and levels never seen before."""

from brimcast.series.quality.report import Quality

__all__ = ["Quality"]
