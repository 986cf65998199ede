"""One test for each assumption: variance, smoothness, rounding, noise, and the oracle."""
