"""The models. Each is a spec and a fitted class in one module, listed once in `registry`."""
