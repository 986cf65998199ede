"""Shots from any Qiskit sampler primitive."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.primitives import BaseSamplerV2, SamplerPubResult, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2 as AerSampler

from qcircuits.arrays import IntArray
from qcircuits.errors import RunError
from qcircuits.execution.driver import Task
from qcircuits.execution.stock import stock_form


class PrimitiveExecutor:
    """Runs each round as one job for each number of shots, and is charged for every shot."""

    draws_spares = False
    min_shots = 1

    def __init__(self, sampler: BaseSamplerV2) -> None:
        self.sampler = sampler
        self.backend = _backend_of(sampler)
        self.name = str(self.backend.name if self.backend else type(sampler).__name__)

    def run(self, tasks: Sequence[Task]) -> list[IntArray]:
        jobs: dict[int, list[int]] = defaultdict(list)
        for position, task in enumerate(tasks):
            jobs[task.shots].append(position)
        outcomes: dict[int, IntArray] = {}
        for shots, positions in jobs.items():
            circuits = [self._compile(tasks[position].circuit) for position in positions]
            with _safe_settings(self.sampler, self.backend, tasks[positions[0]].seed):
                results = self.sampler.run(circuits, shots=shots).result()
            for position, result in zip(positions, results, strict=True):
                outcomes[position] = read_outcomes(result, tasks[position])
        return [outcomes[position] for position in range(len(tasks))]

    def _compile(self, circuit: QuantumCircuit) -> QuantumCircuit:
        if self.backend is None or _is_plain_aer(self.backend):
            return stock_form(circuit)
        if circuit.num_qubits > self.backend.num_qubits:
            raise ValueError(
                f"the circuit needs {circuit.num_qubits} qubits and {self.name} has "
                f"{self.backend.num_qubits}; choose a larger backend or a smaller problem"
            )
        return transpile(circuit, target=self.backend.target, seed_transpiler=0)


def read_outcomes(result: SamplerPubResult, task: Task) -> IntArray:
    """The shots of a result as integers, in the order drawn."""
    bits = result.join_data([register.name for register in task.circuit.cregs])
    if bits.num_shots < task.shots:
        raise RunError(f"the sampler returned {bits.num_shots} shots of the {task.shots} asked for")
    return np.array([int(word, 2) for word in bits.get_bitstrings()], dtype=np.int64)


def _backend_of(sampler: BaseSamplerV2) -> BackendV2 | None:
    backend = getattr(sampler, "backend", None) or getattr(sampler, "_backend", None)
    backend = backend() if callable(backend) else backend
    return backend if isinstance(backend, BackendV2) else None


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
        elif hasattr(options, "seed_simulator") and hasattr(
            getattr(backend, "options", None), "seed_simulator"
        ):
            override(options, "seed_simulator", seed)
        if isinstance(backend, AerSimulator):
            override(backend.options, "fusion_enable", False)
        yield
