"""Sampling and minimising a potential that is known only through noisy values."""

import numpy as np

import samplers

shocks = np.random.default_rng(0).normal(scale=3, size=16)


def loss(points, seeds):
    """One seed always gives the same function, so two points can share their noise."""
    return (points + shocks[seeds] - 2) ** 2 / 2


target = samplers.NoisyEvaluations(loss, num_seeds=16, sigma=shocks.std(), dim=1, smoothness=1)

if __name__ == "__main__":
    run = samplers.sample(target, "qz-hmc", draws=150, chains=2, seed=0)
    best = samplers.optimize(target, accuracy=0.05, chains=1, seed=0)
    print(f"the mean and the minimum are at {2 - shocks.mean():.2f}")
    print(f"sampled mean {run.draws.mean():.2f}, from {run.queries:,} queries")
    print(f"minimum found at {best.point[0]:.2f}, from {best.queries:,} queries")
