"""What a demonstration shows, and how it takes its shots."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from matplotlib.figure import Figure
from qiskit import ClassicalRegister, QuantumCircuit

from qcircuits.arrays import Array
from qcircuits.execution.driver import Context, Seed, ShotStream, make_rng, run_together
from qcircuits.execution.ledger import Ledger
from qcircuits.hardware.backends import SIMULATORS, Backend, resolve_backend
from qcircuits.validation import check_count

MAX_SHOTS = 10**6  # each is held in memory, and shot noise is then under 0.1%


class Bench:
    """A backend, and what has been spent on it."""

    def __init__(self, shots: int, backend: Backend, seed: Seed) -> None:
        if check_count("shots", shots) > MAX_SHOTS:
            raise ValueError(f"shots must be at most {MAX_SHOTS:,}, not {shots:,}")
        self.shots, self.rng, self.executor = shots, make_rng(seed), resolve_backend(backend)

    def measure(self, circuits: Sequence[QuantumCircuit], ledger: Ledger) -> list[Array]:
        """The shots of each outcome of each circuit, from one job."""
        context = Context(self.rng, ledger)
        plans = [(ShotStream(circuit).take(self.shots), context) for circuit in circuits]
        return [
            np.bincount(outcomes, minlength=2**circuit.num_clbits).astype(np.float64)
            for circuit, outcomes in zip(circuits, run_together(plans, self.executor), strict=True)
        ]


@dataclass(frozen=True, eq=False)
class Demo:
    about: str
    circuit: QuantumCircuit
    outcome: str
    """What the histogram's labels are."""
    histogram: dict[str, int]
    quantity: str
    estimate: Array | float
    """NaN where the shots hold no reading."""
    truth: Array | float
    ledger: Ledger
    """What the estimate cost."""
    draw: Callable[[Ledger], Figure]
    """Draws the figure. Circuits that it runs on the backend are charged to this ledger."""
    standard_error: Array | None = None
    resolution: float = 0
    """The size of a difference that matters in the estimate."""
    histogram_queries: int = 0
    """The cost of shots that were taken for the histogram alone."""
    readings: dict[str, str] = field(default_factory=dict)
    """The value that each label stands for, where it is not one itself."""
    assumed: dict[str, Array | float] = field(default_factory=dict)
    """Bounds that the user left out, and that were found classically."""
    whole: QuantumCircuit | None = None
    """The circuit as it was run, where `circuit` has been opened to show its parts."""


def exact_law(circuit: QuantumCircuit) -> Array:
    return SIMULATORS["blocks"].probabilities(circuit)


def with_readout(circuit: QuantumCircuit, flag: int) -> QuantumCircuit:
    circuit.add_register(ClassicalRegister(1, "outcome"))
    circuit.measure(flag, 0)
    return circuit
