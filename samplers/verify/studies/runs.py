"""Estimates and whole chains, run where they can be and planned beyond that."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter

from qcircuits import estimate_gradient, estimate_mean
from qcircuits.arrays import Array, IntArray
from qcircuits.estimators.declared import DeclaredDifferences, DeclaredTable
from qcircuits.estimators.estimator import NO_BUDGET, Goal
from qcircuits.estimators.problem import choose_estimator
from qcircuits.estimators.registry import METHODS
from samplers.chains.configure import Tuning, configure
from samplers.chains.sampler import Sampler
from samplers.costs.baselines import predict
from samplers.schedules.theory import theorem_of, theory_schedule
from samplers.verify import bounds
from samplers.verify.convergence import MIXING
from samplers.verify.following import follow, gaps_from_exact
from samplers.verify.lab import Lab
from samplers.verify.means import log_normal
from samplers.verify.problems import SKEWED, UNIT
from samplers.verify.studies.study import Series, Trials

ROWS = 4  # of a table, or seeds. Sampling draws them with replacement, as from endlessly many
START = 1.0  # of a chain, in sds from the mode


class Method(NamedTuple):
    name: str
    law: str
    runs: Sequence[int]
    """At each of the first values. The others are only predicted."""
    theorem: dict[str, bool]


@dataclass(frozen=True)
class Estimates:
    """Lone means or noisy gradients with σ = 1, against the error or the dimension."""

    is_gradient: bool
    methods: tuple[Method, ...]
    places: Sequence[float]
    rmse: float | None = None
    """Where the dimension varies."""

    def __call__(self, lab: Lab) -> tuple[Series, ...]:
        return tuple(self._series(lab, method) for method in self.methods)

    def _series(self, lab: Lab, method: Method) -> Series:
        estimator = choose_estimator(method.name, among=METHODS)
        is_quantum = method.theorem.get("quantum", True)
        tested = lab.tested(estimator) if is_quantum else estimator

        def problem(x: float) -> dict[str, Any]:
            return {"rmse": self.rmse or x, "dim": int(x) if self.rmse else 1}

        def planned(x: float) -> float:
            (rmse, dim), kind = problem(x).values(), self.source
            return estimator.cost(kind(ROWS, dim), Goal(1, rmse), NO_BUDGET).queries

        def trials(x: float, runs: int) -> Trials:
            rmse, dim = problem(x).values()
            estimate, truth = _gradient(dim) if self.is_gradient else _mean(dim)
            estimate = partial(estimate, sigma=1, rmse=rmse, method=tested)
            values, queries = lab.repeat(estimate, lab.trials(runs))
            return Trials(queries, np.sum((values - truth) ** 2, axis=1) / rmse**2)

        count = bounds.gradient_queries if self.is_gradient else bounds.mean_queries
        return Series.of(
            method.name,
            is_quantum,
            method.law,
            self.places,
            planned,
            lambda x: count(**problem(x), **method.theorem),
            [*map(trials, self.places, method.runs)],
            by_error=not self.rmse,
        )

    @property
    def source(self) -> type[DeclaredTable]:
        return DeclaredDifferences if self.is_gradient else DeclaredTable


def _mean(dim: int) -> tuple[Callable[..., Any], Array]:
    return partial(estimate_mean, table := log_normal(dim, ROWS)), table.mean(axis=0)


def _gradient(dim: int) -> tuple[Callable[..., Any], Array]:
    def f(points: Array, seeds: IntArray) -> Array:
        tilts = points.sum(axis=1, keepdims=True) * SKEWED[seeds] / math.sqrt(dim)
        return np.asarray(np.sin(points).sum(axis=1, keepdims=True) + tilts)

    known: dict[str, Any] = {"num_seeds": ROWS, "smoothness": 1, "gradient_bound": math.sqrt(dim)}
    return partial(estimate_gradient, f, x := np.full(dim, 0.4), **known), np.cos(x)


@dataclass(frozen=True)
class Chains:
    """Whole chains on N(0, 1) on the theorem's schedule, against the accuracy or the terms."""

    algorithm: str
    laws: tuple[str, str]
    count: Callable[..., float]
    places: Sequence[float]
    measured: int
    runs: int
    fixed: dict[str, float]
    """The `size` or the `accuracy`. The other one varies."""
    spread: float = 1.0
    gain_constant: float = 1.0

    def __call__(self, lab: Lab) -> tuple[Series, ...]:
        return self._series(lab, True), self._series(replace(lab, fault=None), False)

    def _series(self, lab: Lab, is_quantum: bool) -> Series:
        def theorem(x: float) -> float:
            known = self._known(x)
            # Each theorem's time to forget the start, which its Õ hides, is this logarithm.
            forgetting = math.log((START**2 if self.is_lmc else 2) / known["accuracy"])
            return forgetting * self.count(**known, quantum=is_quantum)

        def planned(x: float) -> float:
            sampler = self._sampler(x, is_quantum)
            return predict(sampler, sampler.schedule.warmup).queries

        trials = [self._trials(lab, x, is_quantum) for x in self.places[: self.measured]]
        label, law = self.algorithm.removeprefix("q" * (not is_quantum)), self.laws[not is_quantum]
        return Series.of(label, is_quantum, law, self.places, planned, theorem, trials)

    @property
    def is_lmc(self) -> bool:
        return theorem_of(self.algorithm).is_in_kl

    def _known(self, x: float) -> dict[str, Any]:
        return self.fixed | ({"size": int(x)} if "accuracy" in self.fixed else {"accuracy": x})

    def _sampler(self, x: float, is_quantum: bool, is_run: bool = False) -> Sampler:
        known, algorithm, estimator = self._known(x), self.algorithm, None
        if not is_quantum and "size" in known:
            algorithm = algorithm.removeprefix("q")
        elif not is_quantum:  # its batches would soon hold every term of a sum that we can simulate
            estimator = choose_estimator("classical", among=METHODS)
        size = known.get("size", ROWS)
        target = replace(UNIT.as_sum(size if is_run else ROWS, self.spread, START), size=size)
        schedule = theory_schedule(
            algorithm,
            dim=1,
            smoothness=target.mean_square_smoothness,
            convexity=1,
            **known,
            initial_kl=START**2 / 2,
            initial_distance=START,
            gain_constant=self.gain_constant,
            mixing_constant=MIXING,
        )
        return configure(target, algorithm, Tuning(schedule=schedule, estimator=estimator))

    def _trials(self, lab: Lab, x: float, is_quantum: bool) -> Trials:
        sampler, accuracy = self._sampler(x, is_quantum, True), self._known(x)["accuracy"]
        steps, count = sampler.schedule.warmup, lab.trials(self.runs)
        if self.is_lmc:
            starts, noise = UNIT.draw(count, lab.rng), int(lab.rng.integers(1, 2**62))
            chains = follow(lab, sampler, starts + START, steps, noise)
            exact = _diffused(starts[:, 0], sampler.schedule.step_size, steps, noise)
            squares = (chains.positions[:, -1, 0] - exact) ** 2 / (2 * accuracy)  # W2²/2 ≤ ε
        else:
            gaps, chains = gaps_from_exact(lab, UNIT, sampler, np.full((count, 1), START), steps)
            squares = gaps[:, -1] / accuracy**2
        return Trials(np.array([each.queries for each in chains.ledgers], dtype=float), squares)


def _diffused(starts: Array, step: float, steps: int, noise: int) -> Array:
    """Where the exact diffusion on N(0, 1) ends, if it has the kernel's normal numbers."""
    normals = [rng.normal(size=steps) for rng in np.random.default_rng(noise).spawn(len(starts))]
    kept = math.exp(-step)
    return np.asarray(
        kept**steps * starts + lfilter([(1 - kept**2) ** 0.5], [1, -kept], normals)[:, -1]
    )
