"""Many series at once, from a pandas or polars frame and back."""
