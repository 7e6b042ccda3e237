"""HTTP. Routes are thin: they validate, call an operation or a store, and answer."""
