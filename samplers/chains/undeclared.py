"""What can go wrong on a target that declares nothing, so that no constant can be blamed."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from qcircuits.arrays import Array
from qcircuits.errors import NonFiniteError, RunError, SpreadError
from qcircuits.frames import user_failure
from samplers.chains.diagnosis import Diagnosis, alarms_of
from samplers.chains.state import Chain
from samplers.gradients.gradient import StrayedError
from samplers.monitors.monitor import Crossings, Monitor
from samplers.monitors.virial import Virial
from samplers.targets.density import Density
from samplers.targets.mistakes import staircase
from samplers.targets.tails import crowding

MIN_ARRIVALS = 25  # at each mode, for its share to be known to a fifth
MAX_NAMED_MODES = 4  # more would not fit a message
NO_CONSTANTS = {"smoothness": 1, "start_gradient": 0} | dict.fromkeys(
    ["convexity", "log_sobolev", "curvature", "component_smoothness"]
)
RESHAPE = (
    "reparametrise it (a hierarchical model in its non-centred form, a scale as its logarithm), "
    "or halve `step_size`"
)
IMPROPER = "check that exp(logp) has a finite integral"
BOUNDS = "if the density ends there, give from_log_density its bounds"
PILOT = "the noise grows faster than the pilot saw; declare it in a NoisyEvaluations"


class UndeclaredDiagnosis(Diagnosis):
    target: Density

    def warnings(self, chains: Sequence[Chain], mixed: bool) -> list[str]:
        kept = [chain for chain in chains if chain.steps > self.schedule.warmup]
        shape = self._shape_warnings(kept) if kept else ()
        return [*self.target.doubts, *self._unused(), *shape, *super().warnings(chains, mixed)]

    def causes(
        self, chains: Sequence[Chain], virial: Virial | None = None, suspect: bool = False
    ) -> dict[str, str]:
        found, varied = alarms_of(chains), f"the seeds' gradients vary too much: {PILOT}"
        return {kind: varied if kind == "sigma" else message for kind, message in found.items()}

    def explain(self, chain: Chain, x: Array, error: Exception) -> RunError | None:
        target = self.target
        where, failure = target.describe(x), user_failure(error)
        piled_up = crowding(target.source.to_user, target.parameter_names, x)
        if piled_up and (failure or isinstance(error, NonFiniteError)):
            return RunError(piled_up)
        if failure:
            return RunError(f"logp failed near {where} ({failure}); {BOUNDS}")
        if not isinstance(error, StrayedError | NonFiniteError | SpreadError):
            point, names = target.source.to_user(x), target.parameter_names
            if cause := staircase(target.pilot, point, names):
                return RunError(cause)
        if isinstance(error, StrayedError):
            return RunError(f"a chain drifted to {where}; {IMPROPER}")
        if isinstance(error, NonFiniteError):
            return RunError(f"logp is NaN or infinite near {where}; {BOUNDS}, or mend its overflow")
        if isinstance(error, SpreadError):
            return RunError(f"{error.finding}: the backend is too noisy, or {PILOT}")
        return None

    def _own_monitors(self) -> list[Monitor[Any]]:
        modes = self.target.modes
        return [Crossings(modes, self.schedule.warmup)] if len(modes) > 1 else []

    def _unused(self) -> Iterator[str]:
        held = vars(self.target)
        if given := [name for name, own in NO_CONSTANTS.items() if held.get(name, own) != own]:
            yield (
                "chains on a from_log_density target measure their own curvature, so they are not "
                f"sized by the `{'`, `'.join(given)}` put on it; declare constants in a Target"
            )

    def _shape_warnings(self, chains: Sequence[Chain]) -> Iterator[str]:
        if trouble := self.kernel.trouble([chain.kernel for chain in chains]):
            yield (
                f"{trouble:,} steps met a curvature too great for them, as in a funnel's neck or "
                f"at a steep edge, so the draws may be wrong; {RESHAPE}"
            )
        if len(modes := self.target.modes) == 1:
            return
        arrivals = np.min(sum(chain.monitors[Crossings.name].arrivals for chain in chains))
        if arrivals < MIN_ARRIVALS:
            places = " and at ".join(map(self.target.describe, modes[:MAX_NAMED_MODES]))
            yield (
                f"the density has separate modes, at {places}, and chains crossed to one of them "
                f"only {arrivals:.0f} times, so the draws may weigh them wrongly; sample each "
                "within bounds of its own, or take more draws if chains cross at all"
            )

    def _virial_warning(self, value: float, explained: bool) -> str:
        remedy = "check the kernel, or shorten its step" if self.kernel.may_reject else RESHAPE
        return (
            f"the draws do not follow the density: the virial is {value:.3g} where it should be "
            f"1; {'mend what the other warnings name' if explained else remedy}"
        )
