"""Estimators are generators that yield circuits and are sent shots. This drives them."""

from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice, starmap
from typing import Any, Final, NamedTuple, TypeVar

import numpy as np
from qiskit import QuantumCircuit

from qcircuits.arrays import Array, IntArray
from qcircuits.checks.variance import SigmaTest
from qcircuits.circuits.queries import visible_queries
from qcircuits.circuits.template import Bound, Runnable, built
from qcircuits.errors import OutOfQueriesError
from qcircuits.execution.executor import Capabilities, Executor, Task
from qcircuits.execution.ledger import Ledger
from qcircuits.execution.limits import Limits
from qcircuits.execution.sharing import Evaluation, answer
from qcircuits.validation import check_count

T = TypeVar("T")
SYMPTOMS = "gradient_bound", "reading"  # a gradient was cut back; a value is far off


class Request(NamedTuple):
    circuit: Runnable
    shots: int
    is_check: bool = False
    """Whether its queries go to the ledger's line for checks."""
    own_shots: bool = False
    """Whether the shots already allow for noise, so that a device need not add to them."""


PAUSE: Final = None
"""A plan yields this to let the others catch up. It changes no result.

A chain's step runs more code than a processor's caches hold. Where all chains take one part of it
in turn, 64 of them take a fifth less time.
"""

Plan = Generator[Request | list[Request] | Evaluation | None, Any, T]
"""A computation that needs shots. An outcome is an integer with classical bit 0 lowest.

A request is answered by an iterator of outcomes. A list of them runs together, and gets a list.
"""


@dataclass(frozen=True, eq=False)
class Execution:
    """A circuit that ran, and the shots that were paid for, in the order drawn."""

    circuit: QuantumCircuit
    outcomes: list[int]

    @property
    def counts(self) -> dict[str, int]:
        """The shots as Qiskit counts them."""
        return dict(Counter(f"{shot:0{self.circuit.num_clbits}b}" for shot in self.outcomes))

    @property
    def queries(self) -> int:
        return visible_queries(self.circuit) * len(self.outcomes)


@dataclass
class Context:
    """The randomness, the ledger and the settings of one estimate or one chain."""

    rng: np.random.Generator
    ledger: Ledger = field(default_factory=Ledger)
    limits: Limits = field(default_factory=Limits)
    form: str = "fused"
    """How far the circuits are written out before they run."""
    backend: Capabilities = field(default_factory=Capabilities)
    """Set by the driver."""
    alarms: dict[str, str] = field(default_factory=dict)
    """The first message of each kind of check that has failed. Only reports read them."""
    sigma: SigmaTest = field(default_factory=SigmaTest)
    """The evidence against the declared sigma, which a chain carries from step to step."""
    spacing: float = 0.0
    """Of f's values, once a check has measured how they are rounded."""
    kept: list[Execution] | None = None
    """If a list, each circuit that runs is added to it."""
    interim: tuple[Array, Array | float] | None = None
    """An estimator's best value so far and its variance, if that is worth having."""
    max_queries: int | None = None

    def afford(self, queries: int) -> None:
        """Stop before these queries are made, if they would pass the budget."""
        if self.max_queries is not None and self.ledger.queries + queries > self.max_queries:
            raise OutOfQueriesError(
                f"the budget of {self.max_queries:,} queries ran out before there was an estimate; "
                "raise `queries`, or give `rmse` in its place"
            )

    def warn(self, kind: str, message: str) -> None:
        self.alarms.setdefault(kind, message)

    @property
    def warnings(self) -> list[str]:
        """Each cause that was found, or failing any, the first symptom."""
        causes = [message for kind, message in self.alarms.items() if kind not in SYMPTOMS]
        return causes or list(self.alarms.values())[:1]

    def for_checks(self) -> "Context":
        """The same ledger and alarms, with other random numbers, so checks move no estimate."""
        seed = self.peek(lambda rng: rng.bit_generator.random_raw(2))
        return replace(self, rng=np.random.default_rng(seed), max_queries=None)

    def peek(self, draw: Callable[[np.random.Generator], T]) -> T:
        """The next random numbers, which stay in the stream."""
        state, drawn = self.rng.bit_generator.state, draw(self.rng)
        self.rng.bit_generator.state = state
        return drawn


Seed = int | np.random.SeedSequence | np.random.Generator | None


def make_rng(seed: Seed) -> np.random.Generator:
    if not isinstance(seed, np.random.SeedSequence | np.random.Generator | None):
        check_count("seed", seed, least=0)
    return np.random.default_rng(seed)


def outcome_type(circuit: Runnable) -> type:
    """Several wide value registers do not fit one machine integer."""
    return np.int64 if isinstance(circuit, Bound) or circuit.num_clbits < 64 else object


class ShotStream:
    """The shots of one circuit, which runs again only when those already drawn are used up."""

    def __init__(self, circuit: Runnable, is_check: bool = False) -> None:
        self.circuit, self.is_check = circuit, is_check
        self._drawn: Iterator[int] = iter(())

    def take(self, count: int) -> Plan[IntArray]:
        return np.array((yield from self.listed(count)), dtype=outcome_type(self.circuit))

    def listed(self, count: int) -> Plan[list[int]]:
        outcomes = list(islice(self._drawn, count))
        while missing := count - len(outcomes):
            self._drawn = yield Request(self.circuit, missing, self.is_check)
            outcomes += islice(self._drawn, missing)
        return outcomes


def immediately(value: T) -> Plan[T]:
    """A plan that needs no circuit."""
    yield from ()
    return value


def run(plan: Plan[T], context: Context, executor: Executor) -> T:
    return run_together([(plan, context)], executor)[0]


def run_together(plans: Sequence[tuple[Plan[T], Context]], executor: Executor) -> list[T]:
    """Advance the plans in lock step, so that each round of their circuits is one job."""
    backend = Capabilities.of(executor)
    for _, context in plans:
        context.backend = backend
    results: dict[int, T] = {}
    replies: dict[int, object] = dict.fromkeys(range(len(plans)))
    while asked := _advance(plans, replies, results):
        prepared = [
            _prepare(request, plans[position][1])
            for position, wanted in asked
            for request in (wanted if isinstance(wanted, list) else [wanted])
        ]
        outcomes = executor.run([order.task for order in prepared]) if prepared else []
        answers = starmap(_charge, zip(prepared, outcomes, strict=True))
        replies = {
            position: [next(answers) for _ in wanted] if isinstance(wanted, list) else next(answers)
            for position, wanted in asked
        }
    return [results[position] for position in range(len(plans))]


def _advance(
    plans: Sequence[tuple[Plan[T], Context]], replies: dict[int, object], results: dict[int, T]
) -> list[tuple[int, Request | list[Request]]]:
    """Send the replies, and go on until each of those plans asks for circuits or has its result."""
    asked: dict[int, Request | list[Request]] = {}
    waiting: dict[int, Evaluation] = {}
    while replies:
        paused: dict[int, object] = {}
        for position, reply in replies.items():
            try:
                wanted = plans[position][0].send(reply)
            except StopIteration as finished:
                results[position] = finished.value
                continue
            if wanted is PAUSE:
                paused[position] = None
            elif isinstance(wanted, Evaluation):
                waiting[position] = wanted
            else:
                asked[position] = wanted
        if not (replies := paused) and waiting:
            replies, waiting = answer(waiting), {}
    return sorted(asked.items())


class _Order(NamedTuple):
    task: Task
    calls: int
    """Of the oracle, in one shot."""
    is_check: bool
    context: Context


def _prepare(request: Request, context: Context) -> _Order:
    if not isinstance(request, Request):
        raise ValueError("an estimator or a kernel used `yield`; write `yield from` in its place")
    circuit, limits = request.circuit, context.limits
    if context.form == "fused":
        calls = circuit.queries if isinstance(circuit, Bound) else visible_queries(circuit)
        limits.check((circuit.num_qubits, calls))
    else:
        circuit = limits.written(
            built(circuit), context.form, context.form in context.backend.packed_forms
        )
        calls = visible_queries(circuit)
    if not request.is_check:
        context.afford(request.shots * calls)
    # A seed shared between circuits would give a chain correlated shot noise.
    task = Task(circuit, request.shots, int(context.rng.integers(2**62)), request.own_shots)
    return _Order(task, calls, request.is_check, context)


def _charge(order: _Order, outcomes: IntArray) -> Iterator[int]:
    """The shots that were asked for are paid at once, and each spare when it is used."""
    task, _, is_check, context = order
    ledger, drawn = context.ledger, outcomes.tolist()
    paid = task.shots if context.backend.draws_spares else len(drawn)
    used: list[int] = []
    if not is_check:
        ledger.circuits += 1
        ledger.qubits = max(ledger.qubits, task.runnable.num_qubits)
        if context.kept is not None:
            context.kept.append(Execution(task.circuit, used))
    spares = (_pay(order, used, [outcome])[0] for outcome in drawn[paid:])
    return chain(_pay(order, used, drawn[:paid]), spares)


def _pay(order: _Order, used: list[int], shots: list[int]) -> list[int]:
    ledger = order.context.ledger
    if order.is_check:
        ledger.checks += len(shots) * order.calls
    else:
        order.context.afford(len(shots) * order.calls)
        ledger.shots += len(shots)
        ledger.quantum += len(shots) * order.calls
        used += shots
    return shots
