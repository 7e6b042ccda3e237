"""Checking the end of a feed against its own history. Nothing here needs a model, or changes a value."""

from brimcast.series.feeds.checks import check_feed
from brimcast.series.feeds.findings import Finding, Rescaling

__all__ = ["Finding", "Rescaling", "check_feed"]
