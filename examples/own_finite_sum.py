"""A robust location estimate from your own component gradients, by QSVRG-HMC on Aer."""

import numpy as np

import samplers

observations = np.array([4.1, 5.3, 4.8, 5.9, 5.1, 4.6, 12.0, 5.4])
n = len(observations)


def gradients(x, indices):
    """f = Σ log cosh(x - y_i), so each of the n components is n times its own term."""
    return n * np.tanh(x - observations[indices, None])


target = samplers.FiniteSum(gradients, size=n, dim=1, smoothness=n, names=["location"])

if __name__ == "__main__":
    assert all(check.holds for check in samplers.check_constants(target, seed=0))
    run = samplers.sample(target, "qsvrg-hmc", draws=200, chains=2, seed=0)
    print(run.summary()[0])
    print(f"{run.queries:,} queries; svrg-hmc would have spent {run.classical_queries:,}")
