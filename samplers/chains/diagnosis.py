"""From what the monitors saw to the constant or setting that is at fault."""

import math
from collections import ChainMap
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np

from qcircuits.arrays import Array
from qcircuits.checks.smoothness import SMOOTHNESS_TOLERANCE
from qcircuits.errors import NonFiniteError, RunError, SpreadError
from samplers.chains.state import Chain
from samplers.gradients.gradient import Gradient, StrayedError
from samplers.kernels.kernel import Kernel
from samplers.monitors.monitor import Growth, Monitor
from samplers.monitors.slopes import ALARM, MOST_SURPRISE, SUSPICION, Slopes, Steepness
from samplers.monitors.spot_checks import BOUNDED_SUPPORT, SpotChecks, spread_remedy
from samplers.monitors.virial import Sums, Virial, VirialSums
from samplers.schedules.schedule import Schedule
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.noisy import NoisyEvaluations
from samplers.targets.target import Target

SMALL_BIAS = 0.12  # of the sds; a schedule's own bias is reported, and past this it is a warning
RUNAWAY = 8  # thermal moves in one step, past which a chain is diverging
FALLING_STEPS = 4  # gradients in a row that lead away from the start; an unstable step swings
POST_MORTEM_PAIRS = 32  # enough to refute a sigma that is half of what it should be
WALL = 1e6  # times the smoothness: no misjudged constant is so far off, but a jump is


@dataclass(frozen=True, eq=False)
class Diagnosis:
    target: Target
    schedule: Schedule
    kernel: Kernel[Any]
    gradient: Gradient[Any, Any]

    @cached_property
    def spot_checks(self) -> list[SpotChecks]:
        target, rmse = self.target, self.schedule.gradient_rmse
        if self.gradient.rests_on_spread and isinstance(target, FiniteSum | NoisyEvaluations):
            return [SpotChecks(target, rmse)]
        return []

    @property
    def monitors(self) -> list[Monitor[Any]]:
        virial = VirialSums(self.target.origin, self.schedule, self.kernel.queries_draws)
        return [*self._own_monitors(), *self.spot_checks, virial]

    @property
    def expected_bias(self) -> float | None:
        """The step's bias at the greatest typical curvature, if the step is stable there."""
        bias = self.kernel.step_bias(self.target.typical_curvature[1])
        return None if bias == math.inf else bias

    def warnings(self, chains: Sequence[Chain], mixed: bool) -> list[str]:
        """What is wrong with these chains. The virial is judged only once they have `mixed`."""
        virial = pooled_virial(chains)
        found = self.causes(chains, virial)
        off = virial.beyond(*self.kernel.virial_range) if virial and mixed else None
        if off is not None:
            found["virial"] = self._virial_warning(off, explained=bool(found))
        return [found[kind] for kind in sorted(found)]

    def causes(
        self, chains: Sequence[Chain], virial: Virial | None = None, suspect: bool = False
    ) -> dict[str, str]:
        """A message for each declared constant or setting that the chains refute."""
        target, found = self.target, alarms_of(chains)
        # Smoothness alone may be a loose bound, so it does not show that a step is too long.
        curvature = target.curvature[1] if target.curvature else target.convexity or 0
        if (bias := self.kernel.step_bias(curvature) or 0) > SMALL_BIAS:
            effect = "is past stability" if bias == math.inf else f"widens sds by {bias:.0%}"
            found["step"] = (
                f"the step size {self.schedule.step_size:g} {effect} at the target's curvature of "
                f"{curvature:.3g}; use a smaller one, or leave it out"
            )
        # Gradients that are noisier than declared seem to change fast too.
        is_noisier = "sigma" in found or "noise" in found
        slope = 0 if is_noisier else max(self._steepest(chain, suspect) for chain in chains)
        steeper = virial and virial.curvature_above(SMOOTHNESS_TOLERANCE * target.smoothness)
        if slope := max(slope, steeper or 0):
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
        if (bias := self.kernel.step_bias(self.target.smoothness)) is None:
            return f"{finding}; check the kernel, shorten its step, or take a longer warm-up"
        if value < 1:
            return f"{finding}; take a longer warm-up, and check that exp(-f) has a finite integral"
        if bias > SMALL_BIAS:
            return f"{finding}; the step size {self.schedule.step_size:g} is too long, so halve it"
        return (
            f"{finding}; either they have not forgotten their start, so take a longer warm-up, or "
            "the gradients are too noisy, so check sigma, component_smoothness, gain and "
            "`gradient_rmse`"
        )

    def explain(self, chain: Chain, x: Array, error: Exception) -> Exception | None:
        """Why no gradient could be had at x, if that is not simply what `error` says."""
        row = _steepness(chain).watched
        offset, gradient = np.zeros((2, len(x))) if row is None else np.split(row[:-1], 2)
        moved = np.linalg.norm(x - self.target.origin - offset)
        is_thrown = moved > RUNAWAY * self.kernel.thermal_move(len(x)) and offset @ gradient > 0
        if isinstance(error, StrayedError) or is_thrown:
            at = "" if self.kernel.may_reject else f" at step size {self.schedule.step_size:g}"
            cause = self._divergence(chain)
            return RunError(f"a chain diverged after {chain.steps} steps{at}: {cause}")
        if isinstance(error, NonFiniteError):
            kind = RunError if chain.steps else NonFiniteError
            return kind(f"{error}, at or near {self.target.describe(x)}; {BOUNDED_SUPPORT}")
        if isinstance(error, SpreadError):
            remedy = self._suspects(chain) or spread_remedy(self.target)
            return RunError(f"{error.finding}: {remedy}")
        return None

    def _own_monitors(self) -> list[Monitor[Any]]:
        usual = math.sqrt(self.target.smoothness * self.target.dim) + self.schedule.gradient_rmse
        return [Growth(usual), Slopes(self.target, self.gradient.variance_bound)]

    def _steepest(self, chain: Chain, suspect: bool) -> float:
        """A slope that refutes the smoothness, or 0. `suspect` asks for less proof."""
        score, slope = _steepness(chain).slopes.tolist()
        refuted = score >= (SUSPICION if suspect else ALARM)
        return float(max(slope, SMOOTHNESS_TOLERANCE * self.target.smoothness) * refuted)

    def _divergence(self, chain: Chain) -> str:
        score, slope = _steepness(chain).slopes
        if score <= MOST_SURPRISE and slope > WALL * self.target.smoothness:  # once, and endless
            return f"f jumps, as at a wall; {BOUNDED_SUPPORT}"
        if _steepness(chain).falling >= FALLING_STEPS:
            return (
                "f was still falling far from the start; check its sign, that exp(-f) has a finite "
                "integral, and that start is near the mode"
            )
        return self._suspects(chain) or "use a smaller step size, or check smoothness"

    def _suspects(self, chain: Chain) -> str:
        """The run is lost, so the cost of more checks is no matter, and less evidence will do."""
        near = self.target.origin + self.target.typical_curvature[0] ** -0.5
        with suppress(ValueError, ArithmeticError, RunError):
            for checks in self.spot_checks * POST_MORTEM_PAIRS:
                checks.weigh_pair(near, chain.context.rng, chain.context)
        return "; also, ".join(self.causes([chain], suspect=True).values())


def alarms_of(chains: Sequence[Chain]) -> dict[str, str]:
    """Of each kind, the first chain's message."""
    return dict(ChainMap(*(chain.context.alarms for chain in chains)))


def pooled_virial(chains: Sequence[Chain]) -> Virial | None:
    sums = (chain.monitors.get(VirialSums.name, Sums()).virial for chain in chains)
    return Virial.from_sums([each for each in sums if each is not None])


def _steepness(chain: Chain) -> Steepness:
    return cast(Steepness, chain.monitors.get(Slopes.name) or Steepness())
