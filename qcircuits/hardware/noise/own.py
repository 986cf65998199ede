"""A user's own AerSimulator as a device: its gates, its couplings and its noise."""

import math

from qiskit_aer import AerSimulator

from qcircuits.arrays import IntArray
from qcircuits.execution.primitive import aer_outcomes
from qcircuits.hardware.devices import USUAL_REP_DELAY, Calibrated, Compiled, Footprint
from qcircuits.hardware.options import Options
from qcircuits.hardware.placement import Placement
from qcircuits.hardware.synthesis.templates import Shape, Template, Templates
from qcircuits.hardware.timeline import has_errors


class Uncalibrated:
    """A simulator whose target lists no errors, so that nothing is known of its noise."""

    calibration = None
    rep_delay = USUAL_REP_DELAY

    def __init__(self, backend: AerSimulator, options: Options) -> None:
        self.name, self.target = backend.name, backend.target
        self._templates = Templates(Placement(self.target, options).transpile)

    def template(self, shape: Shape) -> Template:
        return self._templates(shape)

    def footprint(self, circuit: Compiled) -> Footprint:
        return circuit.counted(math.nan)

    def refusal(self, footprint: Footprint, force: bool) -> str | None:
        if footprint.qubits > self.target.num_qubits:
            return f"the circuit needs {footprint.qubits} qubits, more than {self.name} holds"
        return None


def own_device(backend: AerSimulator, options: Options) -> Calibrated | Uncalibrated:
    if has_errors(backend.target):
        return Calibrated(backend.name, backend, options)
    return Uncalibrated(backend, options)


def own_shots(backend: AerSimulator, circuit: Compiled) -> IntArray:
    return aer_outcomes(backend, circuit.native, circuit.task.shots, circuit.task.seed)
