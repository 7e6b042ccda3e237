"""The conditional laws. Each gives its log density with derivatives, its sampler and its residual.

`terms` differentiates by the predictor η and by v, the logarithm of the precision or shape. It returns the
log density, the score (η, v), and then the observed and the expected information (ηη, ηv, vv).
Its argument `inverse` is what the inverse link gives: μ, 1 − μ, dμ/dη, and d²μ/dη² over dμ/dη.
In the formulas, `by_x` is the log density's derivative by x, and `p_by_x` is that of p.
"""

BETA, KUMARASWAMY, UNIT_WEIBULL, INFLATED_BETA = range(4)

Terms = tuple[float, float, float, float, float, float, float, float, float]
