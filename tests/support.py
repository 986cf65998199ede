"""Statistical assertions whose tolerances come from standard errors."""

import numpy as np
from arviz_stats.base.array import array_stats

Z = 4  # standard errors; a sound check fails on about one seed in 15,000


def assert_rmse_within(errors, target):
    """Fail if the mean square of `errors`, (trials,) or (trials, d), is surely above target²."""
    squares = np.sum(np.reshape(errors, (len(errors), -1)) ** 2, axis=1)
    # An estimator that just meets its target has squares with an sd near 2·target². Taking the
    # sd from the sample would let a gross failure excuse itself.
    assert squares.mean() <= target**2 * (1 + Z * 2 / np.sqrt(len(squares)))


def assert_unbiased(errors, allowed=0.0):
    errors = np.reshape(errors, (len(errors), -1))
    standard_error = errors.std(axis=0, ddof=1) / np.sqrt(len(errors))
    assert np.all(np.abs(errors.mean(axis=0)) <= allowed + Z * standard_error)


def assert_moments(draws, mean, sd, sd_bias):
    """Hold draws (chain, draw, d) to a known mean and sd, within Monte Carlo error.

    `sd_bias` is the relative widening that the schedule allows a chain with no accept step.
    """
    standard = (draws - np.asarray(mean)) / np.asarray(sd)
    for column in np.moveaxis(standard, -1, 0):
        error = float(array_stats.mcse(column, method="mean"))
        assert error < 0.2, "too few effective draws to test anything"
        assert abs(column.mean()) <= Z * error
        error = float(array_stats.mcse(column, method="sd"))
        assert -Z * error <= column.std() - 1 <= sd_bias + Z * error


def total_variation(draws, potential, bins=8):
    """The distance of 1-D draws from exp(-potential), over bins of equal mass by quadrature."""
    grid = np.linspace(-10, 10, 20_001)
    mass = np.cumsum(np.exp(-potential(grid[:, None])))
    edges = np.interp(np.arange(1, bins) / bins, mass / mass[-1], grid)
    shares = np.bincount(np.searchsorted(edges, draws.ravel()), minlength=bins) / draws.size
    return np.abs(shares - 1 / bins).sum() / 2
