"""Checking a fit: residuals, portmanteau tests, the parametric bootstrap and accuracy measures."""
