"""`auto`: the quantile average of four small seasonal models. docs/auto.md explains the method."""
