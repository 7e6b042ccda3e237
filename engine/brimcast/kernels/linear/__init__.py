"""The linear autoregression: its design, its weighted and robust fit, its errors to come, and its paths.

Coefficients lie in the order intercept, lags, window means, varying terms, regressors.
"""
