"""A user's own mean estimator: what it is given, and how it is made to look like a built-in one."""

from collections.abc import Callable, Mapping, Sequence
from pkgutil import resolve_name
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit

from qcircuits.arrays import Array, ComplexArray
from qcircuits.circuits.fused import OraclePhase
from qcircuits.circuits.marked import on_registers
from qcircuits.circuits.queries import counted
from qcircuits.estimators.estimator import Cost, Goal, MeanEstimator, Reading
from qcircuits.estimators.registry import ESTIMATORS, Entry, estimator_names
from qcircuits.estimators.sources import Source
from qcircuits.execution.driver import Context, Plan, Request
from qcircuits.hardware.intake import check_runnable
from qcircuits.own import own_name, own_plan, own_vector
from qcircuits.validation import check_array, check_choice, check_count, check_positive

SHOT_LIMIT = 10**7  # in one circuit; the outcomes are held at once


class MeanProblem:
    """The mean of a random vector X, as your own estimator sees it. docs/extending.md shows one.

    X is row i of a table, and an index register holds i. The values are reached only through
    `sample` and the circuits below, so every query is counted.
    """

    def __init__(self, source: Source, goal: Goal, context: Context | None = None) -> None:
        self._source, self._context = source, context
        self.dim = source.dim
        """The coordinates of X."""
        self.sigma = goal.sigma
        """A bound on the root of E|X - EX|², over all coordinates."""
        self.rmse = goal.rmse
        """The root of E|estimate - EX|² that is wanted."""
        self.bounds = goal.bounds
        """(low, high) around every value if the caller gave them, and otherwise None."""
        self.rarest = source.rarest
        """The least probability of a row."""
        self.index_qubits = source.index_qubits
        self.sample_queries = source.sample_queries
        """What one sample costs."""
        self.circuit_queries = 2 * source.call_queries
        """What one use of `amplitude` or `phase` costs: the oracle, and then its inverse."""

    @property
    def rng(self) -> np.random.Generator:
        """Draw all random numbers from this, so that one seed gives one result."""
        return self._running.rng

    @property
    def is_noisy(self) -> bool:
        """Whether the backend makes errors, which the estimator must then allow for."""
        return self._running.backend.is_noisy

    def sample(self, count: int) -> Plan[Array]:
        """`count` classical draws of X, as (count, dim). Call it with `yield from`."""
        if check_count("count", count) * self.dim > 10 * SHOT_LIMIT:
            raise ValueError(f"{count:,} samples are too many to hold; draw them in batches")
        return self._source.sample(int(count), self._running)

    def prepare(self) -> QuantumCircuit:
        """The circuit that takes the index from |0> to Σ√p_i·|i>. It makes no query."""
        qubits = self.index_qubits
        return on_registers([(self._source.index.prepare, range(qubits))], index=qubits)

    def amplitude(self, coordinate: int, low: float, high: float) -> QuantumCircuit:
        """A circuit from |0> whose last qubit reads 1 with probability (EX - low)/(high - low).

        That is for one `coordinate` of X, whose values past `low` or `high` count as that end.
        """
        check_positive("high - low", high - low)
        gate = self._source.marked(self._checked(coordinate), float(low), float(high)).gate
        return on_registers([(gate, range(gate.num_qubits))], index=self.index_qubits, flag=1)

    def phase(self, coordinate: int, angle: Callable[[Array], ArrayLike]) -> QuantumCircuit:
        """The circuit |i> -> exp(i·angle(X_i))·|i> on the index, for one `coordinate` of X.

        `angle` maps an array of values to radians, entry by entry.
        """
        column = self._source.variable.restrict(slice(self._checked(coordinate), coordinate + 1))

        def response(values: Array) -> ComplexArray:
            flat = values.ravel()
            angles = check_array("angle(values)", angle(flat.copy()), flat.shape)
            # The simulator passes the whole table, which an estimator must not learn from.
            ends = flat.argmin(), flat.argmax()
            if not all(np.allclose(angle(flat[[at]]), angles[at]) for at in ends):
                raise ValueError("`angle` must treat each value alone; centre it on samples")
            return np.asarray(np.exp(1j * angles))

        gate = OraclePhase(column.oracle, self.index_qubits, 0, response)
        return on_registers([(gate, range(self.index_qubits))], index=self.index_qubits)

    def run(self, circuits: QuantumCircuit | Sequence[QuantumCircuit], shots: int) -> Plan[Any]:
        """The outcomes of `shots` shots, as integers with classical bit 0 lowest. Use `yield from`.

        A list of `circuits` is one job on a device, and gives a list of such arrays.
        """
        if check_count("shots", shots) > SHOT_LIMIT:
            raise ValueError(f"shots must be at most {SHOT_LIMIT:,}; run the circuit several times")
        listed = circuits if isinstance(circuits, Sequence) else [circuits]
        drawn = yield [Request(self._countable(one), int(shots), own_shots=True) for one in listed]
        outcomes = [np.fromiter(each, np.int64, shots) for each in drawn]
        return outcomes if listed is circuits else outcomes[0]

    @property
    def _running(self) -> Context:
        if self._context is None:
            raise ValueError("a cost must follow from the problem's numbers, and can run nothing")
        return self._context

    def _checked(self, coordinate: int) -> int:
        if check_count("coordinate", coordinate, least=0) >= self.dim:
            raise ValueError(f"coordinate must be below dim, which is {self.dim}, not {coordinate}")
        return int(coordinate)

    def _countable(self, circuit: QuantumCircuit) -> QuantumCircuit:
        check_runnable(circuit)
        if doubt := counted(circuit)[1]:
            self._running.warn(
                "count", f"queries may be undercounted, so do not transpile: {doubt}"
            )
        return circuit.copy()  # its owner may go on to change it


class OwnEstimator(MeanEstimator):
    def __init__(self, own: Any) -> None:
        self.own, self.name = own, own_name(own, "estimator", "estimate", ESTIMATORS)

    def estimate(self, source: Source, goal: Goal, context: Context) -> Plan[Reading]:
        found = yield from own_plan(self.own.estimate, MeanProblem(source, goal, context))
        return own_reading(f"the estimate of {self.name}", found, source.dim)

    def cost(self, source: Source, goal: Goal, qubits: int) -> Cost:
        if not hasattr(self.own, "cost"):
            return super().cost(source, goal, qubits)
        if not isinstance(cost := self.own.cost(MeanProblem(source, goal)), Cost):
            raise ValueError(f"the cost of {self.name} must be a Cost, not {cost!r}")
        return cost


def own_reading(name: str, found: Any, dim: int) -> Reading:
    """From a user's numbers, or their `Reading`."""
    if not isinstance(found, Reading):
        return Reading(own_vector(name, found, dim))
    value = own_vector(name, found.value, dim)
    variance = check_array("its variance", found.variance)
    if variance.shape not in ((), (dim,)) or variance.min() < 0:
        raise ValueError(f"the variance of {name} must be 0 or above, with shape () or ({dim},)")
    return Reading(value, np.full(dim, variance) if variance.any() else 0.0, found.deviations)


def choose_estimator(
    method: object, *uses: str, name: str = "method", among: Mapping[str, Entry] = ESTIMATORS
) -> MeanEstimator:
    """A built-in one that serves these uses, or the user's. `name` is that of the argument."""
    if not isinstance(method, str):
        return method if isinstance(method, MeanEstimator) else OwnEstimator(method)
    check_choice(name, method, estimator_names(*uses, among=among))
    return cast(MeanEstimator, resolve_name(f"{__package__}.{among[method].place}")())
