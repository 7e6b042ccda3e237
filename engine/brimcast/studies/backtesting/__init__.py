"""Forecasting from past origins, and scoring the forecasts against what followed."""
