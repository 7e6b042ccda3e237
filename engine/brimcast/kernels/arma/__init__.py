"""The one recursion behind βARMA, KARMA, UWARMA and βARC, with its likelihood, optimiser and simulator.

    η_t = α + x_t'β + o_t + Σ φ_i [g(y_{t−i}) − x_{t−i}'β] + Σ θ_j [g(y_{t−j}) − η_{t−j}]

o_t is a known offset. Parameters lie in the order α, β, φ, θ, dispersion.
"""
