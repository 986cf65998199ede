"""What a run will spend, from the planners that real runs use."""

import math
from dataclasses import replace

from qcircuits.estimators.cost import Cost, reflection_cost
from qcircuits.estimators.differences import STEP_QUERIES
from qcircuits.estimators.shallow.design import Noise
from qcircuits.oracles.lookup import qubits_for
from samplers.chains.configure import count_terms
from samplers.chains.sampler import Sampler
from samplers.costs.baselines import counterpart
from samplers.costs.lattice import cached_queries
from samplers.costs.usual import usual_distances, usual_shots, usual_sigmas, usual_stages
from samplers.gradients.aimed import Shot
from samplers.gradients.jordan import JordanGradient
from samplers.gradients.means import batch_size, circuit_accuracy, measured_batch_size
from samplers.gradients.secant import secant_passes
from samplers.gradients.shallow import ShallowReader
from samplers.gradients.zeroth_order import FiniteDifferences, GaussianSmoothing, QuantumZerothOrder
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.noisy import NoisyEvaluations


def predict(sampler: Sampler, steps: int, chains: int = 1) -> Cost:
    """What the chains are expected to spend in `steps` kernel steps each."""
    return _total([_one_chain(sampler, steps)], chains)


def _one_chain(sampler: Sampler, steps: int) -> Cost:
    target, schedule = sampler.target, sampler.schedule
    calls = steps * schedule.leapfrog_steps
    if sampler.algorithm.gradient == "jordan":
        gradient = JordanGradient(target, schedule.gradient_rmse)
        return _total([gradient.cost(sampler.limits.budget)], calls)
    if sampler.algorithm.gradient == "cached":
        return _classical(cached_queries(target, schedule.gradient_rmse, calls))
    reader = sampler.algorithm.shallow_reader(target, schedule)
    if isinstance(target, NoisyEvaluations):
        if reader:
            return _shallow(sampler, reader, STEP_QUERIES // 2, calls)
        if sampler.algorithm.is_aimed(schedule):
            return _aimed(sampler, STEP_QUERIES // 2, target.dim + 1, calls)
        costs = [_noisy_gradient(sampler, target, far) for far in usual_distances(target)]
        return _total(costs, calls / len(costs))
    assert isinstance(target, FiniteSum)
    method = sampler.algorithm.classical.gradient
    epochs = -(-calls // schedule.epoch)
    full, estimated, value_queries = {
        "exact": (calls, 0, 1),
        "sg": (0, calls, 1),
        "cv": (1, calls, 2),
        "svrg": (epochs, calls - epochs, 2),
        "sarah": (epochs, calls - epochs, 2),
        "saga": (1, calls - 1, 1),
        "secant": (secant_passes(target.dim), calls, 1),
    }[method]
    value_queries *= target.term_queries
    if method == "secant":  # at least: its batches grow with what the secants miss
        cost = _classical(estimated * value_queries * min(2, target.size))
    elif reader:
        cost = _shallow(sampler, reader, value_queries, estimated)
    elif sampler.algorithm.is_aimed(schedule):
        cost = _aimed(sampler, value_queries, value_queries, estimated)
    elif sampler.algorithm.kernel == "ulmc" and method in ("sg", "cv", "svrg"):
        rmse = schedule.gradient_rmse
        batches = [measured_batch_size(target.size, sigma, rmse) for sigma in usual_sigmas(sampler)]
        cost = _classical(estimated * value_queries * sum(batches) / len(batches))
    else:
        cost = _total([_mean(sampler, target, value_queries)], estimated)
    return replace(cost, queries=cost.queries + full * target.size * target.term_queries)


def classical_queries(sampler: Sampler, steps: int) -> int:
    """What one chain of the classical counterpart spends to get as far as `steps` take this one."""
    if sampler.algorithm.gradient == "jordan":
        return steps * sampler.schedule.leapfrog_steps * (sampler.target.dim + 1)
    classical, warmup = counterpart(sampler), sampler.schedule.warmup
    own = classical.schedule.warmup  # a classical theorem may allow a longer step
    steps = own + steps - warmup if steps >= warmup else own * steps // warmup
    return round(predict(classical, steps).queries) if steps else 0


def _aimed(sampler: Sampler, call_queries: int, sample_queries: int, calls: int) -> Cost:
    target, rmse, budget = sampler.target, sampler.schedule.gradient_rmse, sampler.limits.budget
    index_qubits = max(1, qubits_for(count_terms(target)))
    queries = {"step_queries": 2 * call_queries, "sample_queries": sample_queries}
    costs = [
        shot.cost(index_qubits, 2 * call_queries)
        if isinstance(shot, Shot)
        else reflection_cost(target.dim, index_qubits, shot, rmse, budget, **queries)
        for shot in usual_shots(sampler)
    ]
    return _total(costs, calls / len(costs))


def _shallow(sampler: Sampler, reader: ShallowReader, call_queries: int, calls: int) -> Cost:
    costs = [
        reader.cost(steps, call_queries, Noise()) for steps, _ in usual_stages(sampler, reader)
    ]
    return _total(costs, calls / len(costs))


def _mean(sampler: Sampler, target: FiniteSum, value_queries: int) -> Cost:
    gain = sampler.schedule.gain
    if not sampler.algorithm.is_quantum:
        return _classical(value_queries * batch_size(target.size, gain))
    return reflection_cost(
        target.dim,
        max(1, qubits_for(target.size)),
        *circuit_accuracy(target.size, gain),
        sampler.limits.budget,
        step_queries=2 * value_queries,
        sample_queries=value_queries,
    )


def _noisy_gradient(sampler: Sampler, target: NoisyEvaluations, distance: float) -> Cost:
    rmse, sigma = sampler.schedule.gradient_rmse, target.sigma + target.sigma_slope * distance
    if sampler.algorithm.gradient == "fd":
        return _classical(
            (target.dim + 1)
            * FiniteDifferences(target, rmse, sampler.algorithm.kernel == "ulmc").batch(sigma)
        )
    if sampler.algorithm.gradient == "zo":
        batch = GaussianSmoothing(target, rmse).batch(sigma)
        return _classical(batch - target.num_seeds * math.expm1(-batch / target.num_seeds))
    bound = target.gradient_bound(target.origin) + target.smoothness * distance
    method = QuantumZerothOrder(target, rmse, sampler.schedule.estimator).method(sigma, bound)
    return method.cost(rmse, sampler.limits.budget)


def _classical(queries: float) -> Cost:
    return Cost((0, 0), queries, 0, 0)


def _total(costs: list[Cost], times: float) -> Cost:
    """Each of `costs`, paid `times` times."""
    return Cost(
        max(cost.size for cost in costs),
        times * sum(cost.queries for cost in costs),
        times * sum(cost.circuits for cost in costs),
        times * sum(cost.shots for cost in costs),
        max(cost.blocks for cost in costs),
    )
