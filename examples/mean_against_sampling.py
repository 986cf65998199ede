"""The queries of one mean estimate, beside the samples that reach the same error."""

import numpy as np

from qcircuits import estimate_mean

values = np.random.default_rng(0).lognormal(size=64)
sigma = values.std()

if __name__ == "__main__":
    print("sigma/rmse     error/rmse  queries    samples")
    for gain in (3, 10, 30, 100, 300):
        estimate = estimate_mean(values, sigma=sigma, rmse=sigma / gain, seed=gain)
        error = (estimate.value - values.mean()) * gain / sigma
        print(f"{gain:10} {error:14.2f} {estimate.queries:8,} {gain**2:10,}")
