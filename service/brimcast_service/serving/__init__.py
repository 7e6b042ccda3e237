"""The processes of `brimcast serve` and `brimcast worker`: how they start, share the cores and stop."""
