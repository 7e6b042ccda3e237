"""Readings at regular steps: their time, their scale, their quality, and adding to them."""

from brimcast.series.readings import OutOfBounds, Readings, Series

__all__ = ["OutOfBounds", "Readings", "Series"]
