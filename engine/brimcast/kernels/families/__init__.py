"""The conditional laws. Each gives its log density with derivatives, its sampler and its residual.

`terms` differentiates by the predictor η and by v, the logarithm of the precision or shape. It returns the
log density, the score (η, v), and then the observed and the expected information (ηη, ηv, vv).
"""

BETA, KUMARASWAMY, UNIT_WEIBULL = range(3)

Terms = tuple[float, float, float, float, float, float, float, float, float]
