"""Long computations that run in chunks: diagnostics, selection, backtesting and exploration."""
