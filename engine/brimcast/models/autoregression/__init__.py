"""Autoregressions fitted by least squares: linear, SETAR, LSTAR, a neural network and additive splines.

`base` has what they all share. The linear model runs on its own kernels. Each of the others is a weighted sum of
basis functions of the past: it gives its basis, and `basis` fits the weights and draws the paths.
"""
