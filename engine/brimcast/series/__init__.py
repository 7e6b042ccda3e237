"""Readings at regular steps: their time, their scale, their quality, and adding to them."""

from brimcast.series.numbers import Readings
from brimcast.series.readings import Clock, OutOfBounds, Series

__all__ = ["Clock", "OutOfBounds", "Readings", "Series"]
