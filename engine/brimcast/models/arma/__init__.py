"""βARMA, KARMA, UWARMA and inflated βARMA: a bounded law whose mean or quantile follows an ARMA recursion.

η_t = g(μ_t) = α + x_t'β + Σ φ_i [g(y_{t−i}) − x_{t−i}'β] + Σ θ_j r_{t−j},    r_t = g(y_t) − η_t

`kernels.arma` gives the seasonal, long-memory and inflated forms of it.
"""
