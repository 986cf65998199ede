"""The shallow estimator: ever deeper rounds around the best guess, until its error is small."""

import math
from dataclasses import replace

import numpy as np

from qcircuits.arrays import Array
from qcircuits.estimators.cost import Cost
from qcircuits.estimators.differences import DifferenceSource
from qcircuits.estimators.reflection import clipped_mean
from qcircuits.estimators.shallow.design import CIRCUITS, Design, Noise
from qcircuits.estimators.shallow.likelihood import Posterior, harshness
from qcircuits.estimators.shallow.tally import Probe, levelled_spread, read_round
from qcircuits.estimators.sources import Source, TableSource
from qcircuits.estimators.spread import check_spread
from qcircuits.estimators.stages import MAX_GAIN
from qcircuits.execution.calibration import device_calibration
from qcircuits.execution.driver import Context, Executor, Plan
from qcircuits.oracles.lookup import qubits_for
from qcircuits.oracles.noisy_function import NoisyFunction
from qcircuits.oracles.random_variable import RandomVariable, Variable

SAMPLES = 16
CLIP = 3.0  # sigmas
SHARE = 0.85  # of the rmse, for the standard error; the rest is for what the likelihood omits
COARSEST = 0.1  # sigmas; so that the circuits decide the result, and not the first samples
FIRST_ERROR = 0.3
SPARE_ROUNDS, SPARE_QUERIES = 10, 20  # past twice the plan's rounds, and times its queries
ERROR_KEY = "standard_error_"
HARSH = 3  # times the calibrated loss


def shallow_mean(
    variable: Variable, sigma: float, rmse: float, context: Context, source: Source | None = None
) -> Plan[Array]:
    """EX to within `rmse` in root mean square. See also `standard_errors`.

    The first classical samples come from `source`, if that is cheaper than the table.
    """
    sigma_given, dim = sigma, variable.dim
    noise = device_noise(variable, context)
    sigma *= levelled_spread(variable) if context.calibration else 1
    design = _design(variable, sigma or rmse, rmse, noise, context)
    samples = yield from (source or TableSource(variable)).sample(SAMPLES, context)
    check_spread(samples, sigma_given, context)
    if sigma == 0:
        _report([0.0] * dim, context)
        return np.array(samples[0])
    origin = clipped_mean(samples, CLIP * sigma_given)
    centres = origin
    width = max(1, 20 * design.goal)
    means = [Posterior(design.scale, SAMPLES, width) for _ in range(dim)]
    planned, harsh = list(design.rounds(FIRST_ERROR * width)), 1.0
    allowance = SPARE_QUERIES * sum((steps + 1) * shots for steps, shots in planned)

    def report() -> list[float]:
        errors = [sigma * math.hypot(m.error, design.bias(m.deepest)) for m in means]
        return _report(errors, context)

    for _ in range(2 * len(planned) + SPARE_ROUNDS):
        unsure = {j: mean for j, mean in enumerate(means) if mean.error > design.goal}
        if not unsure:
            break
        current = design.under(noise.times(harsh))
        rounds = {j: current.next_round(mean.error) for j, mean in unsure.items()}
        shots = max(shots for _, shots in rounds.values())  # the circuits of a job share theirs
        allowance -= shots * (1 + max(steps for steps, _ in rounds.values()))
        if allowance < 0:
            break
        probes = [
            Probe(j, float(centres[j]), design.scale / sigma, steps)
            for j, (steps, _) in rounds.items()
        ]
        tallies = yield from read_round(variable, probes, shots, context)
        for probe, mean, tally in zip(probes, unsure.values(), tallies, strict=True):
            mean.rounds.append((mean.mean, probe.steps, tally))
        if noise.step:
            every = [entry for mean in means for entry in mean.rounds]
            harsh = harshness(every, noise, 2**variable.index_qubits)
        for mean in unsure.values():
            mean.update(noise.times(harsh))
        context.interim = centres = origin + sigma * np.array([mean.mean for mean in means])
        report()
    if (reached := math.hypot(*report())) > rmse:
        cause = f"the device lost {harsh:.2g} times what its calibration says, or " * (
            harsh >= HARSH
        )
        context.warn(
            "noise",
            f"the shallow estimator stopped at a standard error of {reached:.2g}, above "
            f"rmse={rmse:g}: {cause or 'noise hides the signal, or '}sigma is too small; "
            "ask for a larger rmse, or check sigma",
        )
    return centres


def standard_errors(context: Context) -> Array | None:
    """Those of the last shallow estimate in this context, if there was one."""
    errors = [error for key, error in context.evidence.items() if key.startswith(ERROR_KEY)]
    return np.array(errors) if errors else None


def _report(errors: list[float], context: Context) -> list[float]:
    context.evidence.update((f"{ERROR_KEY}{j}", error) for j, error in enumerate(errors))
    return errors


def shallow_gradient(
    function: NoisyFunction,
    x: Array,
    *,
    sigma: float,
    smoothness: float,
    rmse: float,
    context: Context,
) -> Plan[Array]:
    source = DifferenceSource.resolving(function, x, smoothness, rmse)
    Noise.of(function.index_qubits, context.calibration, False)  # refuses before f is tabulated
    return shallow_mean(difference_table(source), max(sigma, rmse), rmse, context, source)


def difference_table(source: DifferenceSource) -> RandomVariable:
    """The oracle of central differences, at two queries a call. Tabulating it simulates it."""
    function, moves = source.function, source.side / 2 * np.eye(len(source.x))
    values = function.evaluate(source.x + np.vstack([moves, -moves]), np.arange(function.num_seeds))
    ahead, behind = np.split(values, 2)
    table = RandomVariable.from_table((ahead - behind).T / source.side, None, function.encoding)
    return replace(table, cost=2)


def shallow_cost(
    dim: int, size: int, rarest: float, sigma: float, rmse: float, call_queries: int = 1
) -> Cost:
    """On an ideal machine. `call_queries` is 2 for differences, whose samples take dim + 1."""
    rounds = ideal_rounds(dim, rarest, sigma, rmse)[1] if sigma else []
    calls = [(2 * call_queries * (steps + 1), dim * CIRCUITS * shots) for steps, shots in rounds]
    samples = SAMPLES * (1 if call_queries == 1 else dim + 1)
    return Cost(
        (max(1, qubits_for(size)) + 1, max((depth for depth, _ in calls), default=0)),
        samples + sum(depth * shots for depth, shots in calls),
        dim * CIRCUITS * len(calls),
        sum(shots for _, shots in calls),
    )


def ideal_rounds(
    dim: int, rarest: float, sigma: float, rmse: float
) -> tuple[float, list[tuple[int, int]]]:
    """The circuits' scale, and the steps and shots of each round, on an ideal machine."""
    design = Design.reaching(_goal(dim, sigma, rmse), rarest, Noise())
    return design.scale / sigma, list(design.rounds(FIRST_ERROR * max(1, 20 * design.goal)))


def suits(executor: Executor, size: int, form: str) -> bool:
    """Whether a table of `size` rows should get this estimator when no method is named."""
    calibration = device_calibration(executor)
    return calibration is not None and form == "fused" and size <= 2 ** len(calibration.gate_loss)


def device_noise(variable: Variable, context: Context) -> Noise:
    if context.calibration and (
        context.form != "fused" or not isinstance(variable, RandomVariable)
    ):
        raise ValueError(
            "on a device the shallow estimator needs a table of values in the fused form; "
            "give the oracle's values as a table, or use a simulator"
        )
    return Noise.of(variable.index_qubits, context.calibration, context.min_shots > 1)


def _goal(dim: int, sigma: float, rmse: float) -> float:
    if sigma > MAX_GAIN * rmse:
        raise ValueError(f"sigma/rmse must be at most {MAX_GAIN:g}; ask for a larger rmse")
    return min(SHARE * rmse / sigma / math.sqrt(dim), COARSEST)


def _design(
    variable: Variable, sigma: float, rmse: float, noise: Noise, context: Context
) -> Design:
    rarest = 2.0**-variable.index_qubits
    if not context.calibration:
        weights = variable.weights
        rarest = 1 / variable.size if weights is None else float(weights[weights > 0].min())

    def design_at(rmse: float) -> Design:
        return Design.reaching(_goal(variable.dim, sigma, rmse), rarest, noise)

    if not design_at(rmse).is_trusted:
        coarser = (float(f"{rmse * 1.1**step:.2g}") for step in range(1, 3000))
        fitting = next(other for other in coarser if design_at(other).is_trusted)
        raise ValueError(
            f"this device's noise allows circuits of about {noise.deepest:.0f} steps on "
            f"{variable.size} rows, too few for rmse={rmse:g}; rmse={fitting:g} would fit"
        )
    depth = context.limits.depth(variable.index_qubits + 1)
    return replace(design_at(rmse), max_steps=max(1, depth // (2 * variable.cost) - 1))
