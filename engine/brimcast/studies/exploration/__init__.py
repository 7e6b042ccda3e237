"""Looking at a series before modelling it, and testing it for nonlinearity."""
