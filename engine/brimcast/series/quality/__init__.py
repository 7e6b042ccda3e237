"""Signs that a series is not what it seems: jumps, stuck meters and runs at a bound."""
