"""The resources of a job, from its planner's cost and the circuits that it would run."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from qcircuits.errors import UnpricedError
from qcircuits.estimators.declared import MAX_BLOCK, NotCountedError, Sketch
from qcircuits.estimators.estimator import NO_BUDGET, Cost
from qcircuits.execution.limits import Limits
from samplers.costs.baselines import Cheapest
from samplers.costs.gate_counts import CircuitCost, Gates, by_part, count, weighted
from samplers.costs.physical import Physical
from samplers.schedules.schedule import Schedule

PLANNED = "queries", "circuits", "qubits", "depth"
COUNTED = "two_qubit_gates", "logical_qubits", "toffolis", "rotations", "t_gates", "gate_depth"


@dataclass(frozen=True)
class Resources:
    """Expected totals, the size of the largest circuit, and what classical methods would spend.

    Gates are those of `form="arithmetic"`, over all shots. Where they cannot be given they are
    None or partial, and `notes` says so. T gates are those of the circuits as built, unoptimised.
    With an estimator or kernel of your own that states no cost, the totals are None too.
    """

    queries: int | None
    """Split into `blocks` where there is a target or `limits` are given, and otherwise whole."""
    circuits: int | None
    qubits: int | None
    """Index and grid qubits, as the fused form has."""
    depth: int | None
    """Oracle calls in one shot."""
    blocks: int
    two_qubit_gates: int | None
    """Before routing, at six for a Toffoli."""
    classical_queries: dict[str, int]
    """For a run, each classical sampler's on its own schedule, in one chain of as many draws."""
    extrapolated: tuple[str, ...]
    """The fields that rest on a formula used past the sizes at which it could be checked."""
    schedule: Schedule | None = None
    logical_qubits: int | None = None
    """With all value and work registers."""
    toffolis: int | None = None
    rotations: int | None = None
    t_gates: int | None = None
    gate_depth: int | None = None
    """At most this many layers of Toffolis and rotations in one shot."""
    parts: dict[str, Gates] = field(default_factory=dict)
    circuit_costs: tuple[CircuitCost, ...] = ()
    unsplit: "Resources | None" = None
    """If a simulator would split the circuits, the job on a machine that is wide enough."""
    physical: Physical | None = None
    notes: tuple[str, ...] = ()
    cheapest_classical: Cheapest | None = None
    """For a run, the least of `classical_queries`, as in `Run`."""

    @property
    def deepest(self) -> CircuitCost:
        return max(self.circuit_costs, key=lambda circuit: circuit.total.depth)

    def noting(self, note: str) -> "Resources":
        return replace(self, notes=(*self.notes, note)) if note else self


@dataclass(frozen=True)
class Work:
    """An estimate or a run. Its cost and its circuits depend on the qubit budget."""

    cost_at: Callable[[int], Cost]
    sketches_at: Callable[[int], Iterable[Sketch]]
    classical: dict[str, int]

    def resources(self, limits: Limits, simulated: bool) -> Resources:
        """A job that is `simulated` is split as `limits` ask, at every size. Any other is whole."""

        def marked(budget: int) -> Resources:
            found, fits = self.at(budget), limits.fits(self.cost_at(budget).size)
            return found if fits else replace(found, extrapolated=PLANNED + COUNTED)

        try:
            whole, split = marked(NO_BUDGET), self.cost_at(limits.budget)
        except UnpricedError as reason:
            unpriced = Resources(None, None, None, None, 1, None, self.classical, ())
            return unpriced.noting(str(reason))
        if split == self.cost_at(NO_BUDGET):
            return whole
        if simulated:
            return replace(marked(limits.budget), unsplit=whole)
        if not limits.fits(split.size):
            return whole
        return replace(whole, unsplit=whole).noting(
            f"To fit a simulator, the coordinates would be split into {split.blocks:,} blocks, "
            f"which take {round(split.queries):,} queries."
        )

    def at(self, budget: int) -> Resources:
        cost = self.cost_at(budget)
        totals = round(cost.queries), round(cost.circuits)
        found = Resources(*totals, *cost.size, cost.blocks, 0, self.classical, ())
        try:
            circuits = tuple(map(count, self.sketches_at(budget))) if cost.shots else ()
        except UnpricedError as reason:
            return replace(found, two_qubit_gates=None).noting(str(reason))
        except NotCountedError as reason:
            return replace(found, two_qubit_gates=self.at(MAX_BLOCK).two_qubit_gates).noting(
                f"{reason} The two-qubit gates are those of the same job, split to fit "
                f"{MAX_BLOCK:,} index and grid qubits."
            )
        parts = by_part(circuits)
        widest = max((circuit.qubits for circuit in circuits), default=0)
        found = replace(found, parts=parts, circuit_costs=circuits, logical_qubits=widest)
        total = weighted((1, gates) for gates in parts.values())
        if "oracle" not in parts:
            return replace(found, two_qubit_gates=total.two_qubit_gates).noting(
                "A lookup of f at every seed and grid point would pass 1e60 Toffolis, so it is "
                "left out: there are no totals, and the two-qubit gates are those of the other "
                "parts. Give the cost of an oracle that computes f."
            )
        return replace(
            found,
            two_qubit_gates=total.two_qubit_gates,
            toffolis=total.toffolis,
            rotations=total.rotations,
            t_gates=total.t_gates,
            gate_depth=max((circuit.total.depth for circuit in circuits), default=0),
        )
