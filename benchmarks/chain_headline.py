"""One long chain each, tuned to the same error: QZ-LMC against the classical methods.

The error here is measured plainly, as the W2 distance of the draws from the unit Gaussian.
"""

import time

import numpy as np
from scipy.special import ndtri

from benchmarks.chain_search import build, target_for, tune
from benchmarks.harness import parse_arguments, sweep
from samplers import sample

PROBLEM = {"problem": "noisy", "size": 2**16, "spread": 300}
ERROR, HORIZON, BATCHES, RESAMPLES = 0.05, 3000, 50, 400
METHODS = "qz", "fd", "every seed"  # chains.py shows Gaussian smoothing to be far dearer here


def w2(draws):
    quantiles = ndtri((np.arange(draws.size) + 0.5) / draws.size)
    return float(np.sqrt(np.mean((np.sort(draws, axis=None) - quantiles) ** 2)))


def measure(method, **problem):
    began = time.process_time()
    target = target_for(method=method, **problem)
    sampler = build(target, method, *tune(target, method, ERROR))
    draws = round(HORIZON / sampler.schedule.step_size / BATCHES) * BATCHES
    settings = {"schedule": sampler.schedule, "draws": draws, "chains": 1, "warmup": 50}
    run = sample(target, str(sampler.algorithm), backend="blocks", seed=3, **settings)
    batches = run.draws.reshape(BATCHES, -1)
    picks = np.random.default_rng(0).integers(BATCHES, size=(RESAMPLES, BATCHES))
    return {
        "step_size": sampler.schedule.step_size,
        "draws": draws,
        "ess": run.summary()[0].ess,
        "w2": w2(batches),
        "w2_standard_error": float(np.std([w2(batches[pick]) for pick in picks])),
        "queries": run.queries,
        "circuits": run.circuits,
        "cpu_seconds": round(time.process_time() - began),
    }


if __name__ == "__main__":
    cells = [PROBLEM | {"method": method} for method in METHODS]
    rows = sweep("chain_headline", measure, cells, parse_arguments(__doc__))
    print("| Method | W2 | ESS | Queries | Over QZ |\n|---|---|---|---|---|")
    for row in rows:
        print(
            f"| {row['method']} | {row['w2']:.3f} ± {row['w2_standard_error']:.3f} | "
            f"{row['ess']:,.0f} | {row['queries']:,} | {row['queries'] / rows[0]['queries']:.1f} |"
        )
