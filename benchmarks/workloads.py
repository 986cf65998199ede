"""The work that is timed, through public names alone, so that an earlier release can run it too.

As a script, it answers each line of JSON, [function, keywords], from a fork of its own.
"""

import json
import multiprocessing
import os
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module

import numpy as np

import qlangevin

GAIN = 30
WIDE_GAIN = 10  # past 18 qubits, to keep the run short
SHAPES = {  # rows and columns of the table; a column takes 4 qubits
    8: (16, 1),
    10: (64, 1),
    12: (16, 2),
    14: (64, 2),
    16: (256, 2),
    18: (1024, 2),
    20: (4096, 2),
    22: (16384, 2),
}
LEAST_SECONDS = 0.3  # quick estimates are repeated for this long


def megabytes():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def mean(backend, qubits, seed):
    """CPU seconds an estimate, circuit building included, and the peak above the idle process."""
    if backend not in ("aer", "blocks"):
        backend = import_module("benchmarks.engines").ENGINES[backend]()

    def estimator(qubits):
        values = np.random.default_rng(seed).normal(size=SHAPES[qubits])
        sigma, truth = np.sqrt(values.var(axis=0).sum()), values.mean(axis=0)
        rmse = sigma / (GAIN if qubits <= 18 else WIDE_GAIN)
        settings = {"backend": backend, "limits": qlangevin.Limits(block_qubits=qubits)}

        def estimate():
            result = qlangevin.estimate_mean(values, sigma=sigma, rmse=rmse, seed=seed, **settings)
            assert result.ledger.qubits == qubits
            assert np.linalg.norm(result.value - truth) < 5 * rmse

        return estimate

    estimator(8)()
    idle, estimate, start, ends = megabytes(), estimator(qubits), time.process_time(), []
    while not ends or ends[-1] < LEAST_SECONDS:
        estimate()
        ends.append(time.process_time() - start)
    return {"seconds": ends[-1] / len(ends), "megabytes": megabytes() - idle, "peak": megabytes()}


def target_of(name):
    if name == "mesquite":
        table = np.genfromtxt(os.environ["MESQUITE"], delimiter=",", names=True)
        return qlangevin.linear_regression(table["log_volume"], table["log_weight"])
    x, noise = np.random.default_rng(0).normal(size=(2, 200 if name == "200 rows" else 24))
    y = 1 + 2 * x + noise / 2
    if name.endswith("rows"):
        return qlangevin.linear_regression(x, y)

    def logp(point):
        intercept, slope, sd = np.moveaxis(point[..., None], -2, 0)
        return (-np.log(sd) - ((y - intercept - slope * x) / sd) ** 2 / 2).sum(axis=-1)

    options = {"bounds": [None, None, (0, None)], "vectorized": name.startswith("vectorised")}
    return qlangevin.from_log_density(logp, [0, 0, 1], **options)


def run(target, backend, chains, seed):
    """The default run, with its checks and its summary."""
    with warnings.catch_warnings(action="ignore"):  # loads what any run needs, on another shape
        qlangevin.sample(qlangevin.gaussian([0.0]), backend=backend, draws=4, seed=0)
    built, began = target_of(target), time.process_time()
    found = qlangevin.sample(built, backend=backend, chains=chains, seed=seed)
    seconds, ess = time.process_time() - began, min(row.ess for row in found.summary())
    counts = {"draws": chains * found.draws.shape[1], "queries": found.queries}
    return {"seconds": seconds, "ess": ess, "peak": megabytes(), **counts}


if __name__ == "__main__":
    for module in sys.argv[1:]:  # once, for all the forks
        import_module(module)
    for line in sys.stdin:
        name, keywords = json.loads(line)
        with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as fork:
            print(json.dumps(fork.submit(globals()[name], **keywords).result()), flush=True)
