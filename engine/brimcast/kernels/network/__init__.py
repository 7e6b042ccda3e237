"""The quantile network: its matrix products, its layers, its training, its laws and the memory of its scores."""
