"""The one recursion behind βARMA, KARMA, UWARMA, inflated βARMA and βARC, with its likelihood, optimiser and simulator.

    η_t = α + x_t'β + o_t + Σ a_i w_{t−i} + Σ c_j r_{t−j}

    1 − Σ a_i B^i = φ(B) Φ(B^S),    1 + Σ c_j B^j = θ(B) Θ(B^S) (1 − B)^−d

o_t is a known offset. The deviation is w_t = g(y_t) − x_t'β, and the error r_t = g(y_t) − η_t. The inflated family
has readings where g is infinite, so it feeds back w_t = y_t and r_t = y_t − μ_t instead.

Parameters lie in the order α, β, φ, θ, Φ, Θ, d, dispersion, inflation.
"""
