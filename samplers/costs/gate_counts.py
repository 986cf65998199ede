"""The logical gates of circuits in the arithmetic form, counted from their blocks."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import asdict, astuple, dataclass, replace

from qiskit.circuit import Gate

from qcircuits.arithmetic.routine import GateCost
from qcircuits.circuits.evaluations import ValuePhase
from qcircuits.circuits.forms import ERROR, _distinct, _linear
from qcircuits.circuits.fused import Sandwich
from qcircuits.circuits.gate_costs import PARTS, gate_costs
from qcircuits.circuits.queries import gate_queries
from qcircuits.circuits.responses import Ramp
from qcircuits.estimators.declared import Sketch

TOFFOLI_CNOTS, TOFFOLI_T = 6, 4
MAX_TOFFOLIS = 2**200  # in a shot; only a lookup over a wide grid comes near
SYNTHESIS_OFFSET = 4  # T gates above the leading term of Ross and Selinger


@dataclass(frozen=True)
class Gates:
    toffolis: int = 0
    erasures: int = 0
    """The Toffolis that only return an AND to zero, which a measurement does with no T gate."""
    cnots: int = 0
    """Outside the Toffolis."""
    rotations: int = 0
    t_gates: int = 0

    @property
    def two_qubit_gates(self) -> int:
        return self.cnots + TOFFOLI_CNOTS * self.toffolis

    @property
    def depth(self) -> int:
        """Toffolis and rotations one after another, which bounds their layers from above."""
        return self.toffolis + self.rotations


@dataclass(frozen=True)
class CircuitCost:
    """One shot of one kind of circuit."""

    shots: float
    """Expected in all, of circuits of this kind."""
    qubits: int
    queries: int
    parts: dict[str, Gates]

    @property
    def total(self) -> Gates:
        return weighted((1, gates) for gates in self.parts.values())


def t_gates_a_rotation(error: float) -> int:
    """For a Z rotation to within `error` in norm, with no ancilla.

    >>> t_gates_a_rotation(1e-9)
    94
    """
    return math.ceil(-3 * math.log2(error)) + SYNTHESIS_OFFSET


def count(sketch: Sketch) -> CircuitCost:
    """What `arithmetic_form` would write, with each distinct gate written once and never placed.

    The rotations of a shot share as much error again as its arithmetic may make.
    """
    leaves = list(_distinct(sketch.circuit))
    roundings = sum(uses for gate, uses in leaves if isinstance(gate, Sandwich | ValuePhase))
    kinds: dict[Hashable, tuple[Gate, int]] = {}
    for gate, uses in leaves:
        key = _kind(gate)
        kinds[key] = gate, uses + kinds.get(key, (gate, 0))[1]
    costs, work = dict.fromkeys(PARTS, GateCost()), 0
    for gate, uses in kinds.values():
        rounds = isinstance(gate, Sandwich | ValuePhase)
        written = gate.written(ERROR / roundings) if rounds else _linear(gate, 1)
        work = max(work, written.num_qubits - gate.num_qubits)
        for part, cost in gate_costs(written).items():
            costs[part] += uses * cost
    each = t_gates_a_rotation(ERROR / max(1, sum(cost.rotations for cost in costs.values())))
    parts = {
        part: Gates(
            **asdict(cost),
            t_gates=TOFFOLI_T * (cost.toffolis - cost.erasures) + each * cost.rotations,
        )
        for part, cost in costs.items()
        if cost.toffolis < MAX_TOFFOLIS
    }
    queries = sum(uses * gate_queries(gate) for gate, uses in kinds.values())
    return CircuitCost(sketch.shots, sketch.circuit.num_qubits + work, queries, parts)


def _kind(gate: Gate) -> Hashable:
    """Equal for gates of one cost: a band's rotation, its inverse, and those of the other sign."""
    shape = getattr(getattr(gate, "response", None), "shape", None)
    return replace(shape, unit=abs(shape.unit)) if isinstance(shape, Ramp) else id(gate)


def by_part(circuits: Sequence[CircuitCost]) -> dict[str, Gates]:
    """The expected gates of all shots."""
    return {
        part: weighted((circuit.shots, circuit.parts[part]) for circuit in circuits)
        for part in PARTS
        if all(part in circuit.parts for circuit in circuits)
    }


def weighted(terms: Iterable[tuple[float, Gates]]) -> Gates:
    rows = [[times * count for count in astuple(gates)] for times, gates in terms]
    return Gates(*(round(sum(column)) for column in zip(*rows, strict=True)))
