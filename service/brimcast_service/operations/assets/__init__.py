"""Assets: the caller sends readings, and the service keeps the models, forecasts, scores and alerts."""
