"""The same noise on Aer, for circuits too wide for a density matrix of our own."""

from functools import lru_cache

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Instruction
from qiskit.quantum_info import Kraus
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, QuantumError, thermal_relaxation_error

from qcircuits.arrays import IntArray
from qcircuits.execution.primitive import aer_outcomes
from qcircuits.hardware.devices import Calibrated, Compiled, Depolarising
from qcircuits.hardware.noise.channels import Channels, channels
from qcircuits.hardware.timeline import schedule


def aer_shots(device: Calibrated | Depolarising, circuit: Compiled, drift: float) -> IntArray:
    native, task = circuit.native, circuit.task
    timeline = schedule(native, device.target)
    noise, place = channels(device, timeline.qubits), timeline.qubits.index
    narrow = QuantumCircuit(QuantumRegister(len(timeline.qubits)), native.clbits, *native.cregs)
    for event in timeline.gates:
        qubits = list(map(place, event.qubits))
        narrow.append(event.instruction.operation, qubits, event.instruction.clbits)
        if drift and len(qubits) == 2:
            narrow.rz(drift, qubits)
        for qubit, seconds in zip(qubits, event.waits, strict=True):
            if seconds:
                narrow.append(_decay(round(seconds, 12), *noise.lifetimes[qubit]), [qubit])
    for clbit, qubit in timeline.reads.items():
        narrow.measure(place(qubit), clbit)
    method = "density_matrix" if 2**narrow.num_qubits <= task.shots else "statevector"
    return aer_outcomes(_simulator(noise), narrow, task.shots, task.seed, method=method)


@lru_cache(maxsize=1024)
def _decay(seconds: float, t1: float, t2: float) -> Instruction:
    return Kraus(thermal_relaxation_error(t1, t2, seconds)).to_instruction()


@lru_cache(maxsize=32)
def _simulator(noise: Channels) -> AerSimulator:
    model = NoiseModel()
    for qubit, probabilities in noise.readouts.items():
        model.add_readout_error(probabilities, [qubit])
    for (name, qubits), error in noise.gates.items():
        # Relaxation converts fastest as Kraus operators; Pauli errors run fastest as they are.
        model.add_quantum_error(
            QuantumError(Kraus(error)) if noise.lifetimes else error, name, qubits
        )
    return AerSimulator(noise_model=model)
