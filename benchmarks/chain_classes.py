"""Two checks of the resistant problem: that classes stand for its seeds, and that those hide."""

import numpy as np

from benchmarks.chain_problems import ENDLESS, resistant
from benchmarks.chain_runs import build
from benchmarks.harness import parse_arguments, sweep
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.reflection import reflection_circuit
from qcircuits.estimators.differences import DifferenceSource
from qcircuits.estimators.reflection.stages import WINDOW
from qcircuits.hardware.backends import resolve_backend
from qcircuits.oracles.noisy_function import NoisyFunction

SPREAD, SEEDS, PLACES = 1000, 4096, 4
BATCH, BATCHES = 256, 1000


def readings(sampler, function, x, miss, dither):
    """The probability of each cell, and last of a failed herald, on a grid `miss` cells astray."""
    gradient, rmse = sampler.gradient, sampler.schedule.gradient_rmse
    shot = gradient.warm.usual_shot(
        *next(gradient.usual_steps(sampler.schedule)), sampler.limits.budget
    )
    source = DifferenceSource.resolving(function, x, sampler.target.smoothness, rmse)
    grid = Grid(len(x), shot.bits, WINDOW)
    ends = x + source.side * np.eye(len(x)) / 2, x - source.side * np.eye(len(x)) / 2
    ahead, behind = (function.evaluate(at, np.arange(function.num_seeds)).mean(1) for at in ends)
    circuit = reflection_circuit(
        source.encoded,
        grid,
        centre=(ahead - behind) / source.side - shot.cell * miss,
        scale=2 * np.pi / (shot.cell * shot.steps),
        steps=shot.steps,
        dither=dither,
    )
    heralded = resolve_backend("blocks").probabilities(circuit)[: 2**grid.num_qubits]
    return np.append(heralded, 1 - heralded.sum())


def mirrored(problem):
    """Real seeds, each beside its mirror image, so that their mean is f as that of 2**48 is."""

    def values(points, seeds):
        f = problem.reference.function(points)[:, None]
        return f + (-1) ** seeds * (problem.target.values(points, seeds // 2) - f)

    return NoisyFunction(values, SEEDS)


def measure(dim):
    problem, rng = resistant(dim, SPREAD), np.random.default_rng(0)
    sampler, functions = (
        build(problem, "qz", 1000),
        (mirrored(problem), problem.classes.target.function),
    )
    pairs = []
    for _ in range(PLACES):
        at = rng.normal(size=dim), rng.uniform(-1, 1, dim), rng.random(dim) - 0.5
        pairs.append([readings(sampler, function, *at) for function in functions])
    real, classes = np.swapaxes(pairs, 0, 1)
    choices = {
        "consecutive": lambda: rng.integers(ENDLESS - BATCH) + np.arange(BATCH),
        "evenly spaced": lambda: (
            rng.integers(ENDLESS // BATCH) + np.arange(0, ENDLESS, ENDLESS // BATCH)
        ),
    }
    points, variances = np.outer([0, 1e-3], np.eye(dim)[0]), {}
    one = np.diff(problem.target.values(points, rng.integers(ENDLESS, size=10**5)), axis=0).var()
    for name, seeds in choices.items():
        rises = [np.diff(problem.target.values(points, seeds()).mean(1)) for _ in range(BATCHES)]
        variances[name] = np.var(rises) * BATCH / one
    return {
        "total_variation": float(np.abs(real - classes).sum(axis=1).max() / 2),
        "failed_heralds": {"real": real[:, -1].mean(), "classes": classes[:, -1].mean()},
        "variance_over_independent_seeds": variances,
    }


if __name__ == "__main__":
    sweep("chain_classes", measure, [{"dim": 1}, {"dim": 2}], parse_arguments(__doc__))
