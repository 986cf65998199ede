"""The gates of a circuit by part, from its blocks' formulas. Nothing is built or unrolled."""

from collections import defaultdict
from collections.abc import Iterable

from qiskit import QuantumCircuit
from qiskit.circuit import ControlledGate, Gate

from qcircuits.arithmetic.block import Part
from qcircuits.arithmetic.routine import AND, CNOT, ROTATION, TOFFOLI, GateCost, RoutineGate
from qcircuits.circuits.gates import Composite
from qcircuits.circuits.walk import circuit_parts, gate_parts
from qcircuits.oracles.lookup import OracleCall

PARTS = ("oracle", "arithmetic", "phases", "reflections", "preparation", "readout")
STANDARD = {
    **dict.fromkeys(["global_phase", "id", "x", "y", "z", "h", "s", "sdg", "sx"], GateCost()),
    **dict.fromkeys(["p", "u1", "rx", "ry", "rz", "t", "tdg"], ROTATION),
    **dict.fromkeys(["cx", "cy", "cz"], CNOT),
    "ccx": TOFFOLI,
    "cp": 3 * ROTATION + 2 * CNOT,
    "u": 3 * ROTATION,
}

Costs = dict[str, GateCost]


def gate_costs(circuit: QuantumCircuit | Gate) -> Costs:
    """One shot's gates for each of `PARTS`. "readout" is all that the others leave."""
    is_circuit = isinstance(circuit, QuantumCircuit)
    found = _Walk().total(circuit_parts(circuit) if is_circuit else [(circuit, [])])
    return {part: found.get(part, GateCost()) for part in PARTS}


class _Walk:
    def __init__(self) -> None:
        self._known: dict[int, tuple[Gate, Costs]] = {}  # holding a gate keeps its id in use

    def total(self, parts: Iterable[Part], times: int = 1) -> Costs:
        uses: dict[int, int] = defaultdict(int)
        for gate, _ in parts:
            if id(gate) not in self._known:
                self._known[id(gate)] = gate, self._of(gate)
            uses[id(gate)] += times
        costs: Costs = defaultdict(GateCost)
        for key, count in uses.items():
            for part, cost in self._known[key][1].items():
                costs[part] += count * cost
        return costs

    def _of(self, gate: Gate) -> Costs:
        if isinstance(gate, RoutineGate):
            return {gate.routine.part: gate.routine.cost}
        if gate.name in STANDARD:
            return {"readout": STANDARD[gate.name]}
        if isinstance(gate, ControlledGate) and gate.base_gate.name == "x":
            ladder = (gate.num_ctrl_qubits - 2) * AND + TOFFOLI
            return {"readout": ladder if gate.num_ctrl_qubits > 1 else CNOT}
        repeated = isinstance(gate, Composite)
        costs = self.total(gate.body, gate.times) if repeated else self.total(gate_parts(gate))
        if isinstance(gate, OracleCall):
            return {"oracle": sum(costs.values(), GateCost())}
        if gate.name.startswith("prepare"):
            return {"preparation": sum(costs.values(), GateCost())}
        return costs
