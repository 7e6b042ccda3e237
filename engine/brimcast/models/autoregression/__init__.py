"""Autoregressions fitted by least squares: linear, SETAR, LSTAR, a neural network and additive splines.

Each is a weighted sum of basis functions of the past, plus covariates and harmonics. A model gives its basis
and finds the basis's own parameters; fitting the weights, residuals and paths are shared.
"""
