"""Terms or seeds, drawn now and then along a chain, that test what is declared of them."""

from dataclasses import dataclass, replace

import numpy as np

from qcircuits.arrays import Array
from qcircuits.checks.probe import Probe
from qcircuits.checks.rounding import value_spacing
from qcircuits.checks.step import Step
from qcircuits.errors import RunError
from qcircuits.estimators.differences import difference_step
from qcircuits.execution.driver import Context
from samplers.gradients.terms import differences
from samplers.monitors.monitor import Guard, Sighting
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.noisy import NoisyEvaluations
from samplers.targets.target import Target

FIRST_STEPS, INTERVAL = 8, 16  # each of the first steps is checked, and then one in so many
WALL = 100  # times the rise that the gradient and the constants allow
BOUNDED_SUPPORT = (
    "chains need an f that is finite and smooth everywhere, so if the density has bounds, give "
    "them to from_log_density"
)


@dataclass(frozen=True, eq=False)
class SpotChecks(Guard[None]):
    """They draw from streams of their own, so they leave the chain's draws as they are."""

    target: FiniteSum | NoisyEvaluations
    rmse: float
    name = "spot_checks"

    def start(self, x: Array, context: Context) -> None:
        """Refuse a function that ignores its seeds, or whose values are too coarsely rounded.

        If a wider step makes up for their rounding, the chain's gradients will take it.
        """
        if isinstance(target := self.target, NoisyEvaluations):
            own, bound = replace(context, rng=_stream(x)), target.gradient_bound(x)
            seeds = own.rng.integers(target.num_seeds, size=2)
            probe = Probe(target.function.evaluate, x, seeds, own)
            context.spacing = value_spacing(probe, self._step, self.rmse, bound, target.smoothness)

    def check(self, state: None, sighting: Sighting, context: Context) -> None:
        step, x, reading, is_first = sighting
        if is_first and (step <= FIRST_STEPS or step % INTERVAL == 0):
            self.weigh_pair(x, rng := _stream(x), context)
            if isinstance(self.target, NoisyEvaluations):
                _check_rise(self.target, x, reading.value, rng, context)

    def weigh_pair(self, x: Array, rng: np.random.Generator, context: Context) -> None:
        """Add a pair at x to the evidence, and warn if that refutes the declared spread."""
        if isinstance(target := self.target, FiniteSum):
            terms = differences(target, x, target.origin, np.zeros(len(x)))
            samples, sigma = terms.evaluate(rng.integers(target.size, size=2)), terms.sigma
            context.ledger.checks += 2 * terms.cost
        else:
            side = self._step(self.rmse).side_for(context.spacing)
            points = x + side * np.eye(len(x) + 1, len(x), k=-1)
            values = target.function.evaluate(points, rng.integers(target.num_seeds, size=2))
            # A difference misses its gradient by a little, which is not the seeds' spread.
            samples, sigma = (values[1:] - values[0]).T / side, target.sigma_at(x) + self.rmse / 4
            context.ledger.checks += values.size
        if sigma:
            context.sigma.weigh(samples, sigma)
        if excess := context.sigma.excess:
            whose = "terms'" if isinstance(target, FiniteSum) else "seeds'"
            finding = f"the {whose} gradients vary about {excess:.2g} times as much as declared"
            context.warn("sigma", f"{finding}; {spread_remedy(target)}")

    def _step(self, rmse: float) -> Step:
        return difference_step(self.target.dim, self.target.smoothness, rmse)


def spread_remedy(target: Target) -> str:
    if not isinstance(target, FiniteSum):
        return (
            "declare a larger sigma, with a sigma_slope if the noise grows away from the start "
            "(for a Nonsmooth function, a larger lipschitz)"
        )
    if target.component_smoothness is None:
        return "declare a component_smoothness, since smoothness does not hold for each term"
    given = (name for name in ("local_smoothness", "spread") if getattr(target, name) is not None)
    return f"declare a larger {' or '.join(['component_smoothness', *given])}"


def _check_rise(
    target: NoisyEvaluations, x: Array, gradient: Array, rng: np.random.Generator, context: Context
) -> None:
    """No gradient shows a wall, so a chain could walk through one and wander on top of it."""
    seed = rng.integers(target.num_seeds, size=1)
    start, here = target.function.evaluate(np.array([target.origin, x]), seed)[:, 0]
    context.ledger.checks += 2
    distance = float(np.linalg.norm(x - target.origin))
    slope = np.linalg.norm(gradient) + target.smoothness * distance + WALL * target.sigma_at(x)
    if abs(here - start) > WALL * (1 + slope * distance):
        raise RunError(
            f"f jumps by about {abs(here - start):.2g} between the start and {target.describe(x)}, "
            f"as at a wall; {BOUNDED_SUPPORT}"
        )


def _stream(x: Array) -> np.random.Generator:
    return np.random.default_rng(x.view(np.uint64))
