"""A surrogate of the gradient: estimates on a lattice, kept and interpolated. Classical only."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any, cast

import numpy as np

from qcircuits.arrays import Array
from qcircuits.estimators.estimator import Cost, Reading
from qcircuits.execution.driver import Context, Plan
from samplers.gradients.finite_sum import Stochastic
from samplers.gradients.gradient import Gradient, Query, UnservedError
from samplers.gradients.means import batch_size
from samplers.gradients.terms import with_terms_or_seeds
from samplers.gradients.zeroth_order import FiniteDifferences
from samplers.schedules.schedule import Schedule
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.noisy import NoisyEvaluations
from samplers.targets.seed_sum import SeedSum
from samplers.targets.target import Target

MAX_DIM = 3  # a gradient reads 2**dim nodes
SPACING = 0.35  # over the root of the smoothness, so that f is off by about SPACING²/8 at most
LASTING = 0.02  # of gradient_rmse: the error that is left when a chain has averaged over the nodes
MAX_NODE_ERROR = 0.3  # of gradient_rmse, so that no one node can hold a chain
SHELL = 0.1  # sds; a cost is summed over shells this thick, out to where no chain comes
RADII = np.arange(SHELL / 2, 9, SHELL)


@dataclass
class Lattice:
    nodes: dict[str, Array] = field(default_factory=dict)


class Cached(Gradient[Target, Lattice]):
    """Multilinear interpolation between nodes, each estimated when the chain first comes near."""

    needs_mode = has_lasting_errors = True

    @classmethod
    def view(cls, target: Target, is_paid: bool) -> Target:
        if target.dim > MAX_DIM:
            raise UnservedError(
                f"a lattice, which serves up to {MAX_DIM} dimensions and not {target.dim}",
                "use {classical}",
            )
        target = target.as_noisy() if isinstance(target, SeedSum) else with_terms_or_seeds(target)
        return target.set_up() if isinstance(target, FiniteSum) else target

    @property
    def spacing(self) -> float:
        return SPACING / math.sqrt(self.target.smoothness)

    @cached_property
    def at_node(self) -> Gradient[Any, Any]:
        """A node's error is never drawn again, so only that of its neighbours averages it out."""
        target, width = self.target, 2 * math.sqrt(math.pi / self.target.typical_curvature[1])
        nodes = max(1, width / self.spacing) ** target.dim
        rmse = self.rmse * min(LASTING * math.sqrt(nodes), MAX_NODE_ERROR)
        if isinstance(target, FiniteSum):
            return Stochastic(target, rmse, is_paid=True)
        return FiniteDifferences(cast(NoisyEvaluations, target), rmse)

    def init(self) -> Lattice:
        return Lattice()

    def estimate(self, state: Lattice, query: Query, context: Context) -> Plan[Reading]:
        origin, spacing = self.target.origin, self.spacing
        place, gradient = (query.x - origin) / spacing, np.zeros(len(origin))
        for node in product(*((low, low + 1) for low in map(math.floor, place))):
            if (name := f"node {node}") not in state.nodes:
                at = Query(origin + spacing * np.array(node))
                state.nodes[name] = (yield from self.at_node.estimate(None, at, context)).value
            gradient += np.prod(1 - np.abs(place - node)) * state.nodes[name]
        return Reading(gradient)  # its errors last, so they are no noise that a kernel could count

    def cost(self, schedule: Schedule, calls: int, qubits: int) -> Cost:
        """Were the target a Gaussian at its start, with its declared curvatures."""
        target = self.target
        dim, sd = target.dim, math.prod(target.typical_curvature) ** -0.25
        if isinstance(target, FiniteSum):
            size, each, sigma, slope = target.size, 1, target.spread, target.mean_square_smoothness
        else:
            assert isinstance(target, NoisyEvaluations)
            size, each, sigma, slope = target.num_seeds, dim + 1, target.sigma, target.sigma_slope
        cell = self.spacing / sd
        # A node is read from the cells around it, which widens the Gaussian that visits it.
        variance = 1 + cell**2 / 3
        density = np.exp(-(RADII**2) / (2 * variance)) / (2 * math.pi * variance) ** (dim / 2)
        visited = -np.expm1(-calls * (2 * cell) ** dim * density)
        sphere = 2 * math.pi ** (dim / 2) / math.gamma(dim / 2)
        nodes = sphere * RADII ** (dim - 1) * SHELL / cell**dim
        gains = ((sigma or 0) + slope * sd * RADII) / self.at_node.rmse
        batches = [batch_size(size, gain) for gain in gains.tolist()]
        return Cost.classical(each * float((nodes * visited) @ batches))
