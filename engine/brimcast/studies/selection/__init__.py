"""Choosing among models: by information criteria, by bootstrap, by forecasts, and by eliminating covariates."""
