"""What a backend is, and what it says that it can do."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from qiskit import QuantumCircuit

from qcircuits.arrays import IntArray
from qcircuits.circuits.template import Runnable, built


class Task(NamedTuple):
    runnable: Runnable
    shots: int
    seed: int
    own_shots: bool = False

    @property
    def circuit(self) -> QuantumCircuit:
        return built(self.runnable)


class Executor(Protocol):
    """A simulator or a device. It states its `Capabilities` as attributes of the same names."""

    @property
    def name(self) -> str: ...

    def run(self, tasks: Sequence[Task]) -> list[IntArray]:
        """At least the shots that each task asks for, in the order drawn."""


@dataclass(frozen=True)
class Calibration:
    """The errors of a device's best line of 2, 3, ... qubits, in that order.

    A loss is minus the logarithm of the chance that nothing goes wrong.
    """

    gate_loss: tuple[float, ...]
    """Of one two-qubit gate, with the one-qubit gates and the waiting that go with it."""
    readout_loss: tuple[float, ...]
    """Of measuring the whole line."""

    def __post_init__(self) -> None:
        for name in ("gate_loss", "readout_loss"):  # JSON gives lists
            object.__setattr__(self, name, tuple(getattr(self, name)))


@dataclass(frozen=True)
class Capabilities:
    """All that a plan may know of the backend that runs it."""

    is_noisy: bool = False
    min_shots: int = 1
    """The shots that a readout should combine."""
    draws_spares: bool = False
    """Whether shots past those asked for are free until used, as only a simulator's are."""
    packed_forms: tuple[str, ...] = ()
    """The forms whose work qubits it holds as packed bits, outside the state."""
    calibration: Calibration | None = None
    """None for an ideal simulator, and for a backend that we know nothing about."""
    is_device: bool = False
    """Whether it is a calibrated device or its model. noisy:P is for studying any circuit."""

    @classmethod
    def of(cls, executor: Executor) -> "Capabilities":
        """One that does not say whether it is noisy is taken to be if it asks for many shots."""
        usual = cls(is_noisy=getattr(executor, "min_shots", 1) > 1)
        return cls(**{name: getattr(executor, name, value) for name, value in vars(usual).items()})


def begin_run(executor: Executor, run: object) -> None:
    """Tell a device which run this is, so that a repeat plans from the same calibration."""
    if begin := getattr(executor, "begin", None):
        begin(repr(run))
