"""Estimators, gradients and kernels on their own, with no chain around them."""

import numpy as np
import pytest

from qcircuits.estimators.declared import DeclaredDifferences
from qcircuits.estimators.estimator import Goal, Reading
from qcircuits.estimators.mean import mean_goal
from qcircuits.estimators.problem import choose_estimator
from qcircuits.estimators.registry import estimator_names
from qcircuits.estimators.sources import TableSource
from qcircuits.execution.driver import immediately, run
from qcircuits.hardware.backends import resolve_backend
from qcircuits.oracles.random_variable import RandomVariable
from samplers.gradients.gradient import Query

MEAN_METHODS, NOISY_METHODS = estimator_names("tables"), estimator_names("functions")


def mean_task(method, values, sigma, rmse, bounds=None, weights=None):
    """The estimator, its source and its goal."""
    estimator = choose_estimator(method, "tables")
    source = TableSource(RandomVariable.from_table(values, weights))
    return estimator, source, mean_goal(estimator, source.dim, sigma, rmse, bounds)


def mean_cost(*task, qubits, **known):
    estimator, *problem = mean_task(*task, **known)
    return estimator.cost(*problem, qubits)


def noisy_cost(method, num_seeds, dim, sigma, rmse, qubits):
    source = DeclaredDifferences(num_seeds, dim)
    return choose_estimator(method).cost(source, Goal(sigma, rmse), qubits)


def read_along(gradient, points, context, backend="blocks", state=None):
    """Yields one chain's readings at these points."""
    state, executor = state or gradient.init(), resolve_backend(backend)
    for x in points:
        yield run(gradient.estimate(state, Query(x), context), context, executor)


class Classical:
    """The f of a kernel, from a function that gives a gradient or its `Reading`."""

    def __init__(self, gradient):
        self.at = gradient

    def gradient(self, x, excess=0.0, units=None):
        reading = found if isinstance(found := self.at(x), Reading) else Reading(found)
        if units and reading.deviations is None:
            reading = Reading(reading.value @ units.metric, reading.variance)
        return immediately(reading)


def walk_alone(kernel, gradient, x, steps, rng):
    """The kernel's path, its last state, and the statistics of each step."""
    state, path, stats = kernel.init(x, rng), [], []
    for _ in range(steps):
        with pytest.raises(StopIteration) as done:
            next(kernel.step(state, x, Classical(gradient), rng))
        state, x, found = done.value.value
        path.append(x)
        stats.append(found)
    return np.array(path), state, stats
