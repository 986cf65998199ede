"""A user's own AerSimulator as a device: its gates, its couplings and its noise."""

from dataclasses import replace

from qiskit.circuit import Gate
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator

from qcircuits.hardware.devices import Compiled, Device, Footprint
from qcircuits.hardware.options import Options
from qcircuits.hardware.placement import Placement
from qcircuits.hardware.synthesis.templates import templates


class Uncalibrated(Device):
    """A simulator whose target lists no errors, so that nothing is known of its noise."""

    def __init__(self, name: str, backend: AerSimulator, options: Options) -> None:
        self.name, self.target = name, _noisy_target(backend)
        self.template = templates(Placement(self.target, options).transpile)

    def footprint(self, circuit: Compiled) -> Footprint:
        size = super().footprint(circuit)
        if circuit.is_large or size.qubits > self.target.num_qubits:
            return size
        native = circuit.template.circuit
        return replace(size, depth=native.depth(), two_qubit_gates=native.num_nonlocal_gates())

    def refusal(self, footprint: Footprint, force: bool) -> str | None:
        if footprint.qubits > self.target.num_qubits:
            return f"the circuit needs {footprint.qubits} qubits, more than {self.name} holds"
        return None


def _noisy_target(backend: AerSimulator) -> Target:
    """Without the entangling gates that its noise spares, or circuits would slip past the noise."""
    whole, noise = backend.target, backend.options.noise_model
    gates = {name: whole.operation_from_name(name) for name in whole.operation_names}
    pairs = {name for name, gate in gates.items() if isinstance(gate, Gate) and gate.num_qubits > 1}
    noisy = pairs.intersection(noise.noise_instructions if noise else ())
    if not noisy - {"swap"}:  # a swap alone cannot entangle
        return whole
    target = Target(num_qubits=whole.num_qubits, dt=whole.dt)
    for name in sorted(gates.keys() - (pairs - noisy)):
        is_class = isinstance(gates[name], type)
        target.add_instruction(gates[name], None if is_class else whole[name], name=name)
    return target
