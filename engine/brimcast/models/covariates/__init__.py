"""Covariates where their values are not simply given: their future, their recent holes, and scenarios for both."""
