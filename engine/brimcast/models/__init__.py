"""The models. Each is a spec and a fitted class, listed once in `registry`. `contract` says what one must provide."""
