"""`auto`: an average of small seasonal autoregressions and, where it helps, a network. See docs/auto.md."""
