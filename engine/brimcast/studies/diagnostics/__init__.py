"""Checking a fit: residuals, portmanteau tests and the parametric bootstrap."""
