"""What a person decides: an asset, its settings and its alerts."""
