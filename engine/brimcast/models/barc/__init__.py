"""βARC (Pumi et al. 2019): a beta autoregression whose mean is pushed by the orbit of a chaotic map."""
