"""Compiled loops. They are serial and release the GIL: parallelism comes from running chunks side by side."""
