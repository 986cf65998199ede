"""Readout mitigation: two circuits measure how each bit is misread, and the inverse is applied.

mthree does the same, but its OpenMP library can fail to load beside Aer's.
"""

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
from qcircuits.hardware.synthesis.templates import Template

MAX_BITS = 16  # the result has an entry for every outcome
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
    if circuit.task.circuit.num_clbits > MAX_BITS:
        raise ValueError(f"mitigation takes at most {MAX_BITS} classical bits; measure fewer")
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
    shares = (np.bincount(outcomes, minlength=2**bits) / len(outcomes)).reshape([2] * bits)
    for reads_one in np.stack([after_zero, after_one], axis=1):  # the lowest bit is the last axis
        shares = np.tensordot(np.linalg.inv([1 - reads_one, reads_one]), shares, (1, bits - 1))
    found = {outcome: share for outcome, share in enumerate(shares.ravel().tolist()) if share}
    return QuasiDistribution(found, shots=len(outcomes))
