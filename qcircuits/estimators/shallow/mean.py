"""The shallow estimator: ever deeper rounds around the best guess, until its error is small."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qcircuits.arrays import Array
from qcircuits.estimators.declared import Sketch
from qcircuits.estimators.estimator import Cost, Goal, MeanEstimator, Reading, readout_margin
from qcircuits.estimators.readout import clipped_mean
from qcircuits.estimators.reflection.stages import MAX_PLANNED_GAIN
from qcircuits.estimators.shallow import tally
from qcircuits.estimators.shallow.design import CIRCUITS, Design, Noise
from qcircuits.estimators.shallow.likelihood import Posterior, harshness
from qcircuits.estimators.shallow.warm import WarmShallow
from qcircuits.estimators.sources import Source
from qcircuits.execution.driver import Context, Plan
from qcircuits.execution.executor import Capabilities
from qcircuits.validation import fitting

SAMPLES = 16  # they put the first centre within sigma/4, which a circuit of one step resolves
CLIP = 3.0  # sigmas; the most that one sample may pull that centre
SHARE = 0.85  # of the rmse, for the standard error; the rest is for what the likelihood omits
COARSEST = 0.1  # sigmas; so that the circuits decide the result, and not the first samples
FIRST_ERROR = 0.3  # sigmas; a little above that of the first centre
SPARE_ROUNDS, SPARE_QUERIES = 10, 20  # past twice the plan's rounds, and times its queries
HARSH = 3  # times the calibrated loss, past which the device is named as a cause


class ShallowMean(MeanEstimator):
    """It measures its own standard error, and plans for a device's calibrated noise."""

    name, warm_start = "shallow", WarmShallow
    margin = staticmethod(readout_margin)
    note = (
        "These are shallow circuits on an ideal machine. A device runs them fused, in far fewer "
        "gates and with more shots, which its preflight counts."
    )

    def estimate(self, source: Source, goal: Goal, context: Context) -> Plan[Reading]:
        noise, variable = tally.device_noise(source, context), source.variable
        dim, rmse = source.dim, goal.rmse
        sigma = goal.sigma * tally.levelled_spread(variable, context)
        design = _design(source, sigma or rmse, rmse, noise, context)
        samples = yield from source.sample(SAMPLES, context)
        context.sigma.admit(samples, goal.sigma)
        if sigma == 0:
            return Reading(np.array(samples[0]), np.zeros(dim))
        centres = origin = clipped_mean(samples, CLIP * goal.sigma)
        width = max(1, 20 * design.goal)
        means = [Posterior(design.scale, SAMPLES, width) for _ in range(dim)]
        planned, harsh = list(design.rounds(FIRST_ERROR * width)), 1.0
        allowance = SPARE_QUERIES * sum((steps + 1) * shots for steps, shots in planned)

        def variance() -> Array:
            return np.square([sigma * math.hypot(m.error, design.bias(m.deepest)) for m in means])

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
            scale = design.scale / sigma
            probes = [tally.Column(j, float(centres[j]), scale, rounds[j][0]) for j in rounds]
            tallies = yield from tally.read_round(variable, probes, shots, context)
            for probe, mean, counts in zip(probes, unsure.values(), tallies, strict=True):
                mean.rounds.append((mean.mean, probe.steps, counts))
            if noise.step:
                every = [entry for mean in means for entry in mean.rounds]
                harsh = harshness(every, noise, 2**variable.index_qubits)
            for mean in unsure.values():
                mean.update(noise.times(harsh))
            centres = origin + sigma * np.array([mean.mean for mean in means])
            context.interim = centres, variance()
        if (reached := math.sqrt(variance().sum())) > rmse:
            lost = f"the device lost {harsh:.2g} times what its calibration says"
            context.warn(
                "noise",
                f"the shallow estimator stopped at a standard error of {reached:.2g}, above "
                f"rmse={rmse:g}: {lost if harsh >= HARSH else 'noise hides the signal'}, or sigma "
                "is too small; ask for a larger rmse, or check sigma",
            )
        return Reading(centres, variance())

    def cost(self, source: Source, goal: Goal, qubits: int) -> Cost:
        """On an ideal machine."""
        rounds = _ideal_rounds(source, goal)[1] if goal.sigma else []
        calls = [(2 * source.call_queries * (steps + 1), shots) for steps, shots in rounds]
        return Cost(
            (source.index_qubits + 1, max((depth for depth, _ in calls), default=0)),
            SAMPLES * source.sample_queries + sum(depth * shots for depth, shots in calls),
            source.dim * CIRCUITS * len(calls),
            sum(shots for _, shots in calls),
        )

    def circuits(self, source: Source, goal: Goal, qubits: int) -> Iterator[Sketch]:
        scale, rounds = _ideal_rounds(source, goal)
        return (tally.round_sketch(source, steps, scale, shots) for steps, shots in rounds)


def _ideal_rounds(source: Source, goal: Goal) -> tuple[float, list[tuple[int, int]]]:
    """The circuits' scale, and the steps and all the shots of each round, on an ideal machine."""
    design = Design.reaching(_goal(source.dim, goal.sigma, goal.rmse), source.rarest, Noise())
    rounds = design.rounds(FIRST_ERROR * max(1, 20 * design.goal))
    return design.scale / goal.sigma, [(k, source.dim * CIRCUITS * shots) for k, shots in rounds]


def suits(backend: Capabilities, size: int, form: str) -> bool:
    """Whether a table of `size` rows should get this estimator when no method is named."""
    widest = len(backend.calibration.gate_loss) if backend.calibration else 0
    return backend.is_device and form == "fused" and size <= 2**widest


def _goal(dim: int, sigma: float, rmse: float) -> float:
    Goal(sigma, rmse).check_gain(MAX_PLANNED_GAIN)
    return min(SHARE * rmse / sigma / math.sqrt(dim), COARSEST)


def _design(source: Source, sigma: float, rmse: float, noise: Noise, context: Context) -> Design:
    rarest = 2.0**-source.index_qubits if context.backend.calibration else source.rarest

    def design_at(rmse: float) -> Design:
        return Design.reaching(_goal(source.dim, sigma, rmse), rarest, noise)

    if not design_at(rmse).is_trusted:
        other = fitting(rmse, lambda at: design_at(at).is_trusted, factor=1.1)
        raise ValueError(
            f"this device's noise allows circuits of about {noise.deepest:.0f} steps on "
            f"{source.size} rows, too few for rmse={rmse:g}; rmse={other:g} would fit"
        )
    depth = context.limits.depth(source.index_qubits + 1)
    return replace(design_at(rmse), max_steps=max(1, depth // (2 * source.call_queries) - 1))
