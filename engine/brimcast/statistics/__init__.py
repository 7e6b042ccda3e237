"""Formulas over plain arrays: criteria, inference, accuracy, autocorrelation tests and polynomial roots."""
