"""How often the estimators' checks notice a fault, how often they alarm at none, and their cost.

An estimate is flagged if it has a warning or stops with an error. It misleads if it is not flagged
and errs by more than 4 rmse.
"""

import time
import warnings
from contextlib import ExitStack
from functools import partial
from itertools import product
from unittest.mock import patch

import numpy as np

from benchmarks.harness import parse_arguments, sweep
from benchmarks.tables import brief
from qcircuits import AccuracyWarning, Hardware, Limits, RunError, estimate_gradient, estimate_mean

QUICK = {"backend": "blocks", "limits": Limits(block_qubits=10)}
MISLEADING = 4  # rmse
LAWS = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "log-normal": lambda rng, shape: rng.lognormal(sigma=1.5, size=shape),
    "cauchy": lambda rng, shape: rng.standard_cauchy(size=shape),
    "two-point": lambda rng, shape: np.outer(np.arange(shape[0]) % 2, rng.normal(size=shape[1])),
    "spike": lambda rng, shape: np.outer(np.arange(shape[0]) == 0, rng.normal(size=shape[1])),
}


def tally(trial, trials):
    """`trial(rng)` gives an estimator that wants nothing more, the true value and the rmse."""
    flagged = misled = 0
    costs = []
    for seed in range(trials):
        estimator, truth, rmse = trial(np.random.default_rng([1, seed]))
        try:
            estimate = estimator()
        except (RunError, ValueError):
            flagged += 1
            continue
        flagged += bool(estimate.warnings)
        is_wrong = np.linalg.norm(estimate.value - truth) > MISLEADING * rmse
        misled += bool(is_wrong and not estimate.warnings)
        costs.append((estimate.queries, estimate.ledger.checks))
    queries, checks = map(brief, np.mean(costs, axis=0)) if costs else (None, None)
    return {"flagged": flagged, "misled": misled, "queries": queries, "checks": checks}


def unit_table(law, rows, dim, rng):
    """A new table, with a mean of exactly 0 and a sigma of exactly 1."""
    table = LAWS[law](rng, (rows, dim))
    table = table - table.mean(axis=0)
    return table / np.sqrt((table**2).sum() / rows)


def mean(law, rows, dim, gain, trials, factor=1, method="reflection", debias="dither"):
    """Sigma is declared `factor` times too small, and `gain` is the declared sigma/rmse."""

    def trial(rng):
        table, rmse = unit_table(law, rows, dim, rng), 1 / factor / gain
        settings = {"sigma": 1 / factor, "rmse": rmse, "method": method, "debias": debias}
        bounds = table.min(), table.max()
        return partial(estimate_mean, table, bounds=bounds, seed=rng, **settings, **QUICK), 0, rmse

    return tally(trial, trials)


def gradient(method, fault, dim, trials, law="normal", rmse=0.1, debias="dither", seeds=8):
    """A new f each time, whose declared constants are exactly true but for the fault."""
    kind, _, size = fault.partition(" ")

    def trial(rng):
        x, slopes = rng.normal(size=dim), unit_table(law, seeds, dim, rng)
        truth = 2 * unit_table("two-point", 2, dim, rng)[0]

        def exact(points):
            return (points - x) @ truth + (1 - np.cos(points - x)).sum(axis=1) + 10 * np.sin(x[0])

        def f(points, seeds=None):
            values = exact(points)
            if seeds is not None:
                values = values[:, None] + points @ slopes[seeds].T
            if kind == "random":
                return values + 0.01 * rng.normal(size=values.shape)
            if kind == "float32":
                return (values + float(size)).astype(np.float32).astype(np.float64)
            return values.round(int(size)) if kind == "round" else values

        declared = {"gradient_bound": 2, "smoothness": 1}
        declared |= {} if method == "jordan" else {"num_seeds": len(slopes), "sigma": 1}
        if kind in declared:
            declared[kind] /= float(size)
        settings = {"rmse": rmse, "method": method, "debias": debias, "seed": rng}
        return partial(estimate_gradient, f, x, **declared, **settings, **QUICK), truth, rmse

    return tally(trial, trials)


def noise(method, rate, trials):
    backend = Hardware(f"noisy:{rate}", force=True)

    def trial(rng):
        settings = {"rmse": 0.1, "backend": backend, "seed": rng}
        if method == "jordan":
            slope = rng.uniform(-1, 1)
            settings |= {"gradient_bound": 1, "smoothness": 1}
            return partial(estimate_gradient, lambda p: slope * p[:, 0], 0, **settings), slope, 0.1
        values = rng.uniform(0, 0.6) + np.array([0, 0.4])
        settings |= {"sigma": 0.2, "bounds": (0, 1), "method": method}
        return partial(estimate_mean, values, **settings), values.mean(), 0.1

    return tally(trial, trials)


def overhead(estimator, backend):
    """CPU time with the checks over that without them, taking turns on the same seeds."""
    bounds = {"rmse": 0.05, "gradient_bound": 4, "smoothness": 2}
    table = unit_table("normal", 64, 1, np.random.default_rng(0))

    def bowl(points, seeds=None):
        values = (points**2).sum(axis=1)
        return values if seeds is None else values[:, None] + points[:, :1] * table[seeds, 0]

    run = {
        "mean": partial(estimate_mean, table, sigma=1, rmse=0.02),
        "jordan": partial(estimate_gradient, bowl, [1, 0.5], **bounds),
        "noisy": partial(estimate_gradient, bowl, [1, 0.5], num_seeds=64, sigma=1, **bounds),
    }[estimator]
    stubs = {
        "mean._checks": lambda *_: lambda *_: None,
        "gradient.check_exact": lambda *_: (0, lambda *_: None),
        "gradient.check_noisy": lambda *_: (0, lambda *_: None),
    }
    seconds = {True: [], False: []}
    for seed, is_checked in product(range(40), seconds):
        with ExitStack() as stack:
            for name, stub in () if is_checked else stubs.items():
                stack.enter_context(patch(f"qcircuits.estimators.{name}", stub))
            start = time.process_time()
            run(backend=backend, seed=seed)
            seconds[is_checked].append(time.process_time() - start)
    checked, bare = (1000 * np.median(seconds[key]) for key in (True, False))
    return {"checked_ms": brief(checked), "bare_ms": brief(bare)}


def cells(**options):
    return [dict(zip(options, values, strict=True)) for values in product(*options.values())]


GRADIENTS = ["jordan", "reflection", "truncated-quantile", "coherent"]
FAULTS = ["gradient_bound 3", "smoothness 3", "smoothness 100", "random", "float32 1e4"]
FAULTS += ["round 6", "round 4", "round 2", "round 0"]
NORMAL = {"law": ["normal"], "factor": [3, 10], "method": ["reflection"]}
FALSE_SIGMA = [
    *cells(**NORMAL, rows=[2, 8], dim=[1, 10], gain=[1], trials=[50]),
    *cells(**NORMAL, rows=[128], dim=[1], gain=[0.3, 5], trials=[400]),
    *cells(**NORMAL, rows=[4096], dim=[1, 10], gain=[1], trials=[50]),
    *cells(
        **NORMAL | {"method": ["truncated-quantile"]}, rows=[128], dim=[1], gain=[1], trials=[50]
    ),
    *cells(law=LAWS, factor=[1.5, 2, 3, 10], rows=[256], dim=[1], gain=[10], trials=[100]),
]
SOUND = {"method": ["reflection"], "debias": ["dither"]}
PAIR = {"law": ["two-point"], "rows": [2], "dim": [1], "gain": [1], "trials": [500]}
SOUND_MEANS = [
    *cells(**SOUND, law=LAWS, rows=[128], dim=[1], gain=[1, 5], trials=[2000]),
    *cells(**SOUND, law=LAWS, rows=[128], dim=[3], gain=[1], trials=[400]),
    *cells(**SOUND, law=LAWS, rows=[4], dim=[1], gain=[30], trials=[400]),
    *cells(**PAIR, method=["truncated-quantile", "amplitude"], debias=["dither"]),
    *cells(**PAIR, method=["reflection"], debias=["mlmc"]),
]
SOUND_GRADIENTS = [
    *cells(method=["jordan"], fault=["none"], dim=[1, 3], debias=["dither", "mlmc"], trials=[500]),
    *cells(
        method=["reflection"],
        fault=["none"],
        dim=[1],
        law=["two-point", "cauchy"],
        rmse=[1, 0.2],
        seeds=[128],
        trials=[750],
    ),
    *cells(
        method=GRADIENTS[2:], fault=["none"], dim=[1], law=["two-point"], rmse=[0.5], trials=[500]
    ),
]


def main():
    arguments = parse_arguments(__doc__)
    warnings.simplefilter("ignore", AccuracyWarning)
    sweep("detection_sigma", mean, FALSE_SIGMA, arguments)
    sweep("detection_sound_means", mean, SOUND_MEANS, arguments)
    sweep("detection_sound_gradients", gradient, SOUND_GRADIENTS, arguments)
    faulty = cells(method=GRADIENTS, fault=FAULTS, dim=[1], trials=[50])
    faulty += cells(method=GRADIENTS[1:], fault=["sigma 3"], dim=[1], trials=[50])
    sweep("detection_gradients", gradient, faulty, arguments)
    methods = ["jordan", "reflection", "amplitude"]
    noisy = cells(method=methods, rate=[0.001, 0.01, 0.1, 0.5], trials=[20])
    sweep("detection_noise", noise, noisy, arguments)
    timed = cells(estimator=["mean", "jordan", "noisy"], backend=["aer", "blocks"])
    sweep("detection_time", overhead, timed, arguments)


if __name__ == "__main__":
    main()
