"""Readout mitigation: two circuits measure how each bit is misread, and M3 undoes that."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit
from qiskit.result import QuasiDistribution

from qcircuits.arrays import IntArray
from qcircuits.circuits.walk import measured_qubits
from qcircuits.errors import RunError
from qcircuits.hardware.devices import Compiled
from qcircuits.hardware.errors import from_extra
from qcircuits.hardware.synthesis.templates import Template

LEAST_CONTRAST = 0.1  # the inverse would multiply a fainter bit's shot noise more than tenfold


@dataclass(frozen=True, eq=False)
class Reference(Compiled):
    """All zeros or all ones, on the qubits that the task's circuit reads.

    It shares that circuit's identity in the journal, so a rerun finds it whatever today's layout.
    """

    bit: int = 0

    @property
    def role(self) -> str:
        return f"reference {self.bit}"

    @cached_property
    def template(self) -> Template:
        native = self.device.template(self.synthesis.shape).circuit
        circuit, reads = native.copy_empty_like(), measured_qubits(native)
        circuit.global_phase = 0
        for qubit in set(reads.values()) if self.bit else ():
            circuit.x(qubit)
        circuit.measure(list(reads.values()), list(reads))
        return Template(circuit)


def references(circuit: Compiled) -> list[Compiled]:
    from_extra("mthree", "mitigation")  # before anything is paid for
    _check_reads(circuit.task.circuit)
    if circuit.is_large:
        raise ValueError("this circuit is so deep that its readout errors do not matter")
    return [Reference(circuit.task, circuit.device, circuit.allowance, bit) for bit in (0, 1)]


def _check_reads(circuit: QuantumCircuit) -> None:
    with suppress(ValueError):
        if len(set(measured_qubits(circuit).values())) == circuit.num_clbits:
            return
    raise ValueError("mitigation needs each classical bit to read a qubit of its own, at the end")


def mitigated(bits: int, outcomes: IntArray, zeros: IntArray, ones: IntArray) -> QuasiDistribution:
    """The distribution of `outcomes` with each bit's errors undone. Entries may be negative."""
    after_zero, after_one = (
        (shots[:, None] >> np.arange(bits) & 1).mean(axis=0) for shots in (zeros, ones)
    )
    if (contrast := after_one - after_zero).min() < LEAST_CONTRAST:
        raise RunError(
            f"bit {contrast.argmin()} hardly tells 0 from 1, so it cannot be mitigated; choose "
            "other qubits with `initial_layout`. `qlangevin jobs result` has a device's raw counts"
        )
    mitigator = from_extra("mthree", "mitigation").M3Mitigation()
    reads_one = np.stack([after_zero, after_one], axis=1).astype(np.float32)
    mitigator.cals_from_matrices([np.array([1 - row, row]) for row in reads_one])
    words, shots = np.unique(outcomes, return_counts=True)
    counts = {f"{word:0{bits}b}": int(seen) for word, seen in zip(words, shots, strict=True)}
    found = mitigator.apply_correction(counts, list(range(bits)))
    return QuasiDistribution({word: float(p) for word, p in found.items()}, shots=len(outcomes))
