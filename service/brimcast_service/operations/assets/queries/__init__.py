"""Answers about assets. Nothing here writes."""
