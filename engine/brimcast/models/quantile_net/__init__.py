"""`quantile_net`: the law of a reading given the weather and the calendar, with memory in its normal scores."""
