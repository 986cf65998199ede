"""The errors of a model, on the few qubits that a circuit uses."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from qiskit.transpiler import Target
from qiskit_aer.noise import QuantumError, depolarizing_error
from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors

from qcircuits.arrays import Array
from qcircuits.hardware.devices import Calibrated, Depolarising
from qcircuits.hardware.timeline import lifetimes


@dataclass(frozen=True, eq=False)
class Channels:
    """Qubits are numbered by their place among those in use."""

    gates: dict[tuple[str, tuple[int, ...]], QuantumError]
    """What follows each gate."""
    readouts: dict[int, Array]
    """The probability of each reading (column), given the true bit (row)."""
    lifetimes: list[tuple[float, float]]


@lru_cache(maxsize=32)
def channels(device: Calibrated | Depolarising, active: tuple[int, ...]) -> Channels:
    """Aer's model of the device, built for a few qubits. For all 156 it takes seconds."""
    places = range(len(active))
    if isinstance(device, Depolarising):
        error = depolarizing_error(device.rate, 2)
        return Channels({("cx", (a, b)): error for a in places for b in places if a != b}, {}, [])
    whole = device.target
    properties = whole.qubit_properties and [whole.qubit_properties[qubit] for qubit in active]
    part = Target(num_qubits=len(active), qubit_properties=properties)
    for name in sorted(set(whole.operation_names) - {"id", "reset", "delay"}):
        within = (qubits for qubits in whole[name] if qubits and set(qubits) <= set(active))
        if placed := {tuple(map(active.index, qubits)): whole[name][qubits] for qubits in within}:
            part.add_instruction(whole.operation_from_name(name), placed, name=name)
    gates, reads = basic_device_gate_errors(target=part), basic_device_readout_errors(target=part)
    return Channels(
        {(name, tuple(qubits)): error for name, qubits, error in gates},
        {qubit: np.array(error.probabilities) for (qubit,), error in reads},
        [lifetimes(whole, qubit) for qubit in active],
    )
