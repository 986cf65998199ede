"""Shots from any Qiskit sampler primitive."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, Operation
from qiskit.circuit.library import DiagonalGate, UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.primitives import BaseSamplerV2, SamplerPubResult, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2 as AerSampler

from qcircuits.arrays import IntArray
from qcircuits.circuits.gates import Dense, DiagonalBlock
from qcircuits.circuits.walk import circuit_parts, flatten, with_gates
from qcircuits.errors import RunError
from qcircuits.execution.executor import Task
from qcircuits.execution.kinds import is_ibm_device, is_simulated
from qcircuits.execution.natives import is_mcx

SHOTS = 128  # in each readout, where there is noise
PLAIN_GATES = ("global_phase", "h", "x", "z", "p", "cp", "cz", "ry", "rz", "u")


class PrimitiveExecutor:
    """Runs each round as one job for each number of shots, and is charged for every shot."""

    draws_spares = False

    def __init__(self, sampler: BaseSamplerV2) -> None:
        self.sampler = sampler
        self.backend = backend_of(sampler)
        self.name = str(self.backend.name if self.backend else type(sampler).__name__)
        if is_ibm_device(self.backend):
            raise ValueError(
                f"a sampler on {self.name} would spend QPU time with no preflight, budget or "
                "journal; pass backend=qcircuits.Hardware(sampler.backend(), confirm=True) instead"
            )
        if not is_simulated(self.backend or sampler):
            warnings.warn(
                f"{self.name} is not a known simulator. If it is a device, nothing limits what "
                "this run spends there: the preflight, budget and journal cover IBM's only",
                stacklevel=2,
            )
        self.is_noisy = self.backend is not None and _is_noisy(self.backend)
        self.min_shots = SHOTS if self.is_noisy else 1

    def run(self, tasks: Sequence[Task]) -> list[IntArray]:
        jobs: dict[int, list[int]] = defaultdict(list)
        for position, task in enumerate(tasks):
            jobs[task.shots].append(position)
        outcomes: dict[int, IntArray] = {}
        for shots, positions in jobs.items():
            circuits = [self._compile(tasks[position].circuit) for position in positions]
            with _safe_settings(self.sampler, self.backend, tasks[positions[0]].seed):
                try:
                    results = self.sampler.run(circuits, shots=shots).result()
                except QiskitError as error:
                    raise RunError(f"{self.name} failed to run a job: {error.message}") from error
            for position, result in zip(positions, results, strict=True):
                registers = [register.name for register in tasks[position].circuit.cregs]
                outcomes[position] = read_outcomes(result, registers, shots)
        return [outcomes[position] for position in range(len(tasks))]

    def _compile(self, circuit: QuantumCircuit) -> QuantumCircuit:
        if self.backend is None or _is_plain_aer(self.backend):
            return stock_form(circuit)
        if circuit.num_qubits > self.backend.num_qubits:
            raise ValueError(
                f"the circuit needs {circuit.num_qubits} qubits and {self.name} has "
                f"{self.backend.num_qubits}; choose a larger backend or a smaller problem"
            )
        try:
            return transpile(circuit, target=self.backend.target, seed_transpiler=0)
        except QiskitError as error:
            raise ValueError(
                f"the circuit cannot be compiled for {self.name}; choose a backend with a "
                f"universal set of gates and enough connected qubits. Qiskit says: {error.message}"
            ) from error


def read_outcomes(result: SamplerPubResult, registers: Sequence[str], shots: int) -> IntArray:
    """The shots of a result as integers, in the order drawn."""
    bits = result.join_data(registers)
    if bits.num_shots < shots:
        raise RunError(f"the sampler returned {bits.num_shots} shots of the {shots} asked for")
    return np.array([int(word, 2) for word in bits.get_bitstrings()], dtype=np.int64)


def aer_outcomes(
    backend: AerSimulator, circuit: QuantumCircuit, shots: int, seed: int, **options: object
) -> IntArray:
    """Aer's gate fusion is off, since it gives wrong states from 15 qubits up."""
    options |= {"shots": shots, "memory": True, "seed_simulator": seed, "fusion_enable": False}
    if not (result := backend.run(circuit, **options).result()).success:
        raise RunError(f"{backend.name} failed to run a circuit: {result.status}")
    return np.array([int(word, 16) for word in result.data(0)["memory"]], dtype=np.int64)


def backend_of(sampler: BaseSamplerV2) -> BackendV2 | None:
    backend = getattr(sampler, "backend", None) or getattr(sampler, "_backend", None)
    backend = backend() if callable(backend) else backend
    return backend if isinstance(backend, BackendV2) else None


def _is_noisy(backend: BackendV2) -> bool:
    if isinstance(backend, AerSimulator):
        return backend.options.noise_model is not None
    return has_errors(backend.target)


def has_errors(target: Target) -> bool:
    gates = (target[name].items() for name in target.operation_names)
    return any(qubits and getattr(placed, "error", 0) for on in gates for qubits, placed in on)


def _is_plain_aer(backend: BackendV2) -> bool:
    """An Aer simulator that takes whole diagonals; noise attaches to basis gates only."""
    return (
        isinstance(backend, AerSimulator)
        and backend.options.noise_model is None
        and "diagonal" in backend.configuration().basis_gates
        and not backend.configuration().coupling_map
    )


@contextmanager
def _safe_settings(sampler: BaseSamplerV2, backend: BackendV2 | None, seed: int) -> Iterator[None]:
    """For one job, reseed a local sampler and turn Aer's gate fusion off.

    A sampler with a fixed seed repeats its draws in every job, and fusion gives wrong states from
    15 qubits up.
    """
    options = getattr(sampler, "options", None)
    with ExitStack() as stack:

        def override(owner: Any, name: str, value: object) -> None:
            stack.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, value)

        if isinstance(sampler, StatevectorSampler):
            override(sampler, "_seed", np.random.default_rng(seed))
        elif isinstance(sampler, AerSampler):
            override(sampler, "_seed", seed)
        elif hasattr(simulator := getattr(options, "simulator", None), "seed_simulator"):
            override(simulator, "seed_simulator", seed)  # IBM's sampler in local mode
        elif hasattr(options, "seed_simulator") and hasattr(
            getattr(backend, "options", None), "seed_simulator"
        ):
            override(options, "seed_simulator", seed)
        if isinstance(backend, AerSimulator):
            override(backend.options, "fusion_enable", False)
        yield


def stock_form(circuit: QuantumCircuit) -> QuantumCircuit:
    """The same circuit in gates that Aer and Statevector both run without transpiling."""
    converted: dict[int, tuple[Gate, Gate]] = {}

    def convert(gate: Gate) -> Gate:
        if id(gate) not in converted:
            converted[id(gate)] = gate, _stock_gate(gate)
        return converted[id(gate)][1]

    leaves = flatten(circuit_parts(circuit), _is_leaf)
    return with_gates(circuit, [(convert(gate), qubits) for gate, qubits in leaves])


def _is_leaf(gate: Operation) -> bool:
    return isinstance(gate, Dense | DiagonalBlock) or gate.name in PLAIN_GATES or is_mcx(gate)


def _stock_gate(gate: Gate) -> Gate:
    if isinstance(gate, Dense):
        return UnitaryGate(gate.matrix, check_input=False)
    if isinstance(gate, DiagonalBlock):
        diagonal = DiagonalGate(gate.entries.tolist())
        diagonal.label = gate.label
        return diagonal
    return gate
