"""Holding a chain's gradients against what its target declares."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from qcircuits.arrays import Array
from samplers.chains.algorithms import Algorithm
from samplers.chains.spot_checks import SpotChecks
from samplers.chains.state import Chain
from samplers.diagnostics.slopes import ALARM, SUSPICION, TOLERANCE, watch_slopes
from samplers.diagnostics.virial import STRETCHES, Virial, add_to_sums
from samplers.gradients.gradient import Reading
from samplers.schedules.schedule import Schedule
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.noisy import NoisyEvaluations
from samplers.targets.target import Target

SMALL_BIAS = 0.12  # of the sds; a schedule's own bias is reported, and past this it is a warning
VIRIAL_RANGE = {"ulmc": (0.9, 1.1), "lmc": (0.9, 1.25), "hmc": (0.9, 1.25)}
CURVATURE_TOLERANCE = 1.2


@dataclass
class Trail:
    """The gradients of a stretch of one chain, which are checked together for speed."""

    steps: list[int] = field(default_factory=list)
    points: list[Array] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)
    step: int | None = None
    repeats_step: bool = False
    """Whether the last gradient was not the first of its step."""

    def add(self, step: int, x: Array, reading: Reading) -> None:
        self.step, self.repeats_step = step, step == self.step
        self.steps.append(step)
        self.points.append(x)
        self.readings.append(reading)


@dataclass(frozen=True, eq=False)
class Watch:
    target: Target
    algorithm: Algorithm
    schedule: Schedule

    @cached_property
    def spot_checks(self) -> SpotChecks | None:
        """For a sampler that rests on the spread of terms or seeds."""
        target = self.target
        if self.algorithm.gradient in ("exact", "secant", "jordan"):
            return None
        assert isinstance(target, FiniteSum | NoisyEvaluations)
        return SpotChecks(target, self.schedule.gradient_rmse)

    def review(self, chain: Chain, trail: Trail) -> None:
        """Add the trail to the chain's record, and empty it."""
        if not trail.steps:
            return
        memory, schedule = chain.memory, self.schedule
        points = np.array(trail.points) - self.target.origin
        gradients = np.array([reading.value for reading in trail.readings])
        draws = np.array(trail.steps) - schedule.warmup
        if (kept := draws >= 0).any():
            stretches = np.minimum(draws[kept] * STRETCHES // schedule.draws, STRETCHES - 1)
            sums = memory.get("virial")
            memory["virial"] = add_to_sums(sums, stretches, points[kept], gradients[kept])
        inward = np.flatnonzero(np.sum(points * gradients, axis=1) >= 0)
        outward = (
            len(points) - 1 - inward[-1] if len(inward) else len(points) + memory.get("falling", 0)
        )
        memory["falling"] = np.array(float(outward))
        # SAGA and SARAH state no bound on their error.
        known = {"exact": 0, "saga": math.inf, "sarah": math.inf}
        least = known.get(self.algorithm.gradient, schedule.gradient_rmse**2)
        variances = [[max(reading.total_variance, least)] for reading in trail.readings]
        rows = np.hstack([points, gradients, variances])
        rows = np.vstack([memory["watched"], rows]) if "watched" in memory else rows
        (points, gradients), slopes = np.hsplit(rows[:, :-1], 2), memory.get("slopes")
        memory["slopes"] = watch_slopes(
            slopes, points, gradients, rows[:, -1], self.target.smoothness
        )
        memory["watched"] = rows[-1].copy()
        for record in trail.steps, trail.points, trail.readings:
            record.clear()

    def warnings(self, chains: Sequence[Chain], mixed: bool) -> list[str]:
        """What is wrong with these chains. The virial is judged only once they have `mixed`."""
        virial = pooled_virial(chains)
        found = self.causes(chains, virial)
        off = virial.beyond(*VIRIAL_RANGE[self.algorithm.kernel]) if virial and mixed else None
        if off is not None:
            found["virial"] = self._virial_warning(off, explained=bool(found))
        return [found[kind] for kind in sorted(found)]

    def last_seen(self, chain: Chain) -> tuple[Array, Array]:
        """The last point with a gradient, and that gradient."""
        row = chain.memory.get("watched", np.zeros(2 * self.target.dim + 1))
        offset, gradient = np.split(row[:-1], 2)
        return self.target.origin + offset, gradient

    @property
    def expected_bias(self) -> float | None:
        """The step's bias at the greatest typical curvature, if the step is stable there."""
        bias = self.step_bias(self.target.typical_curvature[1])
        return bias if bias < math.inf else None

    def step_bias(self, curvature: float) -> float:
        """How much too wide the step makes a Gaussian's sd. It is infinite past stability."""
        step, kernel = self.schedule.step_size, self.algorithm.kernel
        stiffness = step * curvature / 2 if kernel == "lmc" else step**2 * curvature / 4
        if stiffness >= 1:
            return math.inf
        return 0.0 if kernel == "ulmc" else (1 - stiffness) ** -0.5 - 1

    def _steepest(self, chain: Chain, suspect: bool = False) -> float:
        """A slope that refutes the smoothness, or 0. `suspect` asks for less proof."""
        score, slope = chain.memory.get("slopes", (0, 0))
        refuted = score >= (SUSPICION if suspect else ALARM)
        return max(slope, TOLERANCE * self.target.smoothness) if refuted else 0.0

    def causes(
        self, chains: Sequence[Chain], virial: Virial | None = None, suspect: bool = False
    ) -> dict[str, str]:
        """A message for each declared constant or setting that the chains refute."""
        target, found = self.target, dict[str, str]()
        for chain in chains:
            found = chain.context.alarms | found
        if getattr(target, "adaptive", False):  # it declares nothing
            return found
        # Smoothness alone may be a loose bound, so it does not show that a step is too long.
        curvature = target.curvature[1] if target.curvature else target.convexity or 0
        if (bias := self.step_bias(curvature)) > SMALL_BIAS:
            effect = "is past stability" if bias == math.inf else f"widens sds by {bias:.0%}"
            found["step"] = (
                f"the step size {self.schedule.step_size:g} {effect} at the target's curvature of "
                f"{curvature:.3g}; use a smaller one, or leave it out"
            )
        # Gradients that are noisier than declared seem to change fast too.
        is_noisier = "sigma" in found or "noise" in found
        slope = 0 if is_noisier else max(self._steepest(chain, suspect) for chain in chains)
        if virial:
            slope = max(slope, virial.curvature_above(CURVATURE_TOLERANCE * target.smoothness) or 0)
        if slope:
            found["smoothness"] = (
                "the declared smoothness is too small: along the chain the gradient changed at "
                f"least {slope / target.smoothness:.3g} times as fast as it allows; declare a "
                "larger smoothness"
            )
        if found.pop("gradient_bound", None) and not found:
            found["start_gradient"] = (
                "gradients were larger than start_gradient and smoothness allow, and were cut "
                "back; declare a larger start_gradient, or start nearer the mode"
            )
        return found

    def _virial_warning(self, value: float, explained: bool) -> str:
        finding = (
            f"the draws do not follow exp(-f): the virial is {value:.3g} where it should be 1, so "
            f"they are too {'wide' if value > 1 else 'narrow'}"
        )
        if explained:
            return f"{finding}; mend what the other warnings name"
        if value < 1:
            return f"{finding}; take a longer warm-up, and check that exp(-f) has a finite integral"
        if self.step_bias(self.target.smoothness) > SMALL_BIAS:
            return f"{finding}; the step size {self.schedule.step_size:g} is too long, so halve it"
        return (
            f"{finding}; either they have not forgotten their start, so take a longer warm-up, or "
            "the gradients are too noisy, so check sigma, component_smoothness, gain and "
            "`gradient_rmse`"
        )


def pooled_virial(chains: Sequence[Chain]) -> Virial | None:
    return Virial.from_sums(
        [chain.memory["virial"] for chain in chains if "virial" in chain.memory]
    )
