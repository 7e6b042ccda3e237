"""Frequencies and timestamps: reading them, inferring them and continuing them."""
