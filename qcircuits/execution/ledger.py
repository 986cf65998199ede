"""What a computation has spent."""

from dataclasses import dataclass


@dataclass
class Ledger:
    """Oracle queries by kind, and the circuits that made the quantum ones."""

    quantum: int = 0
    """Oracle calls in each circuit that ran, times its shots, discarded ones included."""
    classical: int = 0
    """Classical samples and minibatches."""
    full_gradient: int = 0
    circuits: int = 0
    shots: int = 0
    qubits: int = 0
    """The width of the widest circuit."""
    checks: int = 0
    """What checking the result took. It never moves an estimate, and is not part of `queries`."""

    @property
    def queries(self) -> int:
        return self.quantum + self.classical + self.full_gradient

    def __add__(self, other: "Ledger") -> "Ledger":
        sums = {name: count + getattr(other, name) for name, count in vars(self).items()}
        return Ledger(**sums | {"qubits": max(self.qubits, other.qubits)})


class Charged:
    """A result with a ledger."""

    ledger: Ledger

    @property
    def queries(self) -> int:
        return self.ledger.queries

    @property
    def circuits(self) -> int:
        return self.ledger.circuits
