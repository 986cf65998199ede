from dataclasses import replace

import numpy as np
import pytest

from samplers import gaussian, sample, simulator
from samplers.chains.algorithms import Algorithm, default_algorithm
from samplers.chains.configure import Tuning, configure
from samplers.chains.registry import GRADIENTS
from samplers.costs.baselines import predict

TARGET = gaussian([1.0, -2.0], size=40)


@pytest.mark.parametrize("gradient", GRADIENTS)
def test_predicted_queries_are_within_15_per_cent_of_the_ledger(gradient):
    name = f"{gradient}-lmc"
    run = sample(TARGET, name, draws=300, chains=1, warmup=0, backend="blocks", seed=0)
    assert predict(configure(TARGET, name), 300).queries == pytest.approx(run.queries, rel=0.15)


@pytest.mark.parametrize("estimator", ["reflection", "coherent"])
def test_each_noisy_estimator_is_predicted(estimator):
    settings = {"estimator": estimator, "warmup": 0}
    run = sample(simulator(), "qz-hmc", draws=30, chains=1, backend="blocks", seed=0, **settings)
    predicted = predict(configure(simulator(), "qz-hmc", Tuning(**settings)), 30)
    assert predicted.queries == pytest.approx(run.queries, rel=0.15)
    assert predicted.size[0] == run.ledger.qubits


@pytest.mark.parametrize(
    ("target", "settings"),
    [
        (simulator(), {"estimator": "shallow"}),
        (gaussian([0.0, 0.0], np.diag([1, 0.05]), size=4), {"gradient_rmse": 0.05}),
    ],
    ids=["shallow", "no grid reaches"],
)
def test_an_underdamped_chain_is_predicted_whatever_its_moves_call_for(target, settings):
    name = default_algorithm(target, "ulmc")
    run = sample(target, name, draws=100, chains=3, warmup=0, backend="blocks", seed=0, **settings)
    predicted = predict(configure(target, name, Tuning(**settings)), 100, chains=3)
    assert predicted.queries == pytest.approx(run.queries, rel=0.15)
    assert predicted.circuits == pytest.approx(run.circuits, rel=0.15)


@pytest.mark.parametrize("gradient", ["qsg", "qsvrg", "qcv"])
def test_the_counterparts_cost_is_what_it_really_spends(gradient):
    algorithm, settings = Algorithm(gradient, "hmc"), {"draws": 7, "warmup": 2, "seed": 0}
    quantum = sample(TARGET, str(algorithm), backend="blocks", **settings)
    assert quantum.classical_queries == sample(TARGET, str(algorithm.classical), **settings).queries


@pytest.mark.parametrize("gradient", [g for g in GRADIENTS if not Algorithm(g, "lmc").is_quantum])
def test_a_classical_ledger_equals_the_evaluations_made(gradient):
    ready, counts = TARGET.set_up(), []

    def gradients(x, indices):
        counts.append(len(indices))
        return ready.gradients(x, indices)

    def values(points, indices):
        counts.append(len(points) * len(indices))
        return ready.values(points, indices)

    counted = replace(ready, gradients=gradients, values=values)
    run = sample(counted, f"{gradient}-lmc", draws=20, seed=0)
    assert run.queries + run.ledger.checks == np.sum(counts)
