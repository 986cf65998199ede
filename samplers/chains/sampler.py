"""The one chain loop, which sampling, optimisation and verification all run."""

import copy
import gc
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from qcircuits.arrays import Array, largest
from qcircuits.errors import NonFiniteError, RunError
from qcircuits.estimators.estimator import MeanEstimator, Reading
from qcircuits.execution.driver import PAUSE, Context, Plan, immediately, run_together
from qcircuits.execution.executor import Executor
from qcircuits.execution.limits import Limits
from qcircuits.own import description
from qcircuits.validation import check_count
from samplers.chains.algorithms import Algorithm
from samplers.chains.diagnosis import Diagnosis
from samplers.chains.state import Chain, Segment
from samplers.chains.undeclared import UndeclaredDiagnosis
from samplers.gradients.gradient import Gradient, Query, StrayedError, Units
from samplers.gradients.rescaled import Rescaled
from samplers.kernels.kernel import Kernel
from samplers.monitors.monitor import Event, Guard, Monitor, Move, Sighting
from samplers.schedules.schedule import Schedule
from samplers.targets.target import Target

DIVERGENCE = 1e6  # standard deviations from the start, which no sound chain reaches
MAX_CHAINS = 10_000  # each is copied and stored at every round
MAX_EVENTS = 256  # held before monitors see them; more would save no time
HELD_OBJECTS = 200  # by a chain that waits for shots, and by its latest events


@dataclass(frozen=True, eq=False)
class Sampler:
    target: Target
    algorithm: Algorithm
    schedule: Schedule
    estimator: MeanEstimator
    limits: Limits
    form: str = "fused"
    observers: tuple[Monitor[Any], ...] = ()
    """A caller's monitors, beside those of the diagnosis."""

    @cached_property
    def kernel(self) -> Kernel[Any]:
        return self.algorithm.build_kernel(self.schedule)

    @cached_property
    def gradient(self) -> Gradient[Any, Any]:
        return self.algorithm.build_gradient(self.target, self.schedule, self.estimator)

    @cached_property
    def diagnosis(self) -> Diagnosis:
        kind = UndeclaredDiagnosis if self.target.adaptive else Diagnosis
        return kind(self.target, self.schedule, self.kernel, self.gradient)

    @cached_property
    def monitors(self) -> list[Monitor[Any]]:
        return [*self.diagnosis.monitors, *self.observers]

    @property
    def own_parts(self) -> dict[str, Any]:
        """The user's objects, by their roles."""
        parts = {"gradient": self.algorithm.own_gradient, "kernel": self.algorithm.own_kernel}
        parts["estimator"] = getattr(self.estimator, "own", None)
        return {role: own for role, own in parts.items() if own is not None}

    def described(self) -> dict[str, str]:
        return {role: description(own) for role, own in self.own_parts.items()}

    def context(self, rng: np.random.Generator) -> Context:
        return Context(rng, limits=self.limits, form=self.form)

    def start(self, chains: int, seed: int) -> list[Chain]:
        """Chains scattered around the target's start, each with a random stream of its own."""
        if check_count("chains", chains) > MAX_CHAINS:
            raise ValueError(f"the limit is {MAX_CHAINS:,} chains; ask for fewer, longer ones")
        rngs = np.random.default_rng(seed).spawn(chains)
        scatter = 1 / math.sqrt(self.target.typical_curvature[1])
        points = [rng.normal(self.target.origin, scatter) for rng in rngs]
        together = chains // (self.schedule.superchains or chains)  # nested R-hat needs this
        return [Chain(points[n - n % together], self.context(rng)) for n, rng in enumerate(rngs)]

    def init(self, chain: Chain) -> None:
        """Give the chain its states. A kernel may draw random numbers, so this waits for a step."""
        chain.kernel = self.kernel.init(chain.position, chain.noise or chain.context.rng)
        chain.gradient = _Walk(self, chain).reader.init()
        chain.monitors = {monitor.name: monitor.init() for monitor in self.monitors}

    def advance(self, chains: Sequence[Chain], steps: int, executor: Executor) -> list[Segment]:
        """Move copies of the chains on in lock step. The originals survive an interruption."""
        before, walks = self.described(), [_Walk(self, copy.deepcopy(chain)) for chain in chains]
        plans = [(walk.take(steps), walk.chain.context) for walk in walks]
        with _fewer_collections(len(chains)):
            found = run_together(plans, executor)
        for role, _ in self.described().items() - before.items():
            found[0].chain.context.warn(
                f"own {role}",
                f"the {role} changed its own attributes, which all chains share and no checkpoint "
                "holds, so draws depend on workers and resuming; keep what changes in its state",
            )
        return found


@contextmanager
def _fewer_collections(chains: int) -> Iterator[None]:
    """What waiting chains hold looks like garbage piling up, and sets off searches for it.

    At Python's usual threshold those take an eighth of the time of 64 chains.
    """
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and max(usual[0], HELD_OBJECTS * chains))
    try:
        yield
    finally:
        gc.set_threshold(*usual)


class _Walk:
    """A stretch of one chain. To its kernel it is f, and it shows the monitors what is asked."""

    def __init__(self, sampler: Sampler, chain: Chain) -> None:
        self.sampler, self.chain, target = sampler, chain, sampler.target
        gradient = sampler.gradient
        self.reader = Rescaled(gradient) if sampler.kernel.has_own_units else gradient
        self.guards = [monitor for monitor in sampler.monitors if isinstance(monitor, Guard)]
        self.events: list[Event] = []
        self.is_first = True
        sd = 1 / math.sqrt(target.typical_curvature[0])
        self.reach = DIVERGENCE * (sd + float(np.abs(target.origin).max()))

    def take(self, steps: int) -> Plan[Segment]:
        sampler, chain, context = self.sampler, self.chain, self.chain.context
        positions, queries = np.empty((steps, sampler.target.dim)), np.empty(steps, dtype=np.int64)
        stats: dict[str, Array] = defaultdict(lambda: np.full(steps, np.nan))
        if steps and not chain.steps:
            sampler.init(chain)
            for monitor in sampler.monitors:
                monitor.start(chain.position, context)
        for step in range(steps):
            start, self.is_first, rng = chain.position, True, chain.noise or context.rng
            stepping = sampler.kernel.step(chain.kernel, start, self, rng)
            chain.kernel, chain.position, found = yield from stepping
            yield PAUSE
            self._note(Move(chain.steps, start, chain.position))
            chain.steps += 1
            if chain.steps == sampler.schedule.warmup:
                context.alarms.pop("gradient_bound", None)  # one cut back on the way in is harmless
            positions[step], queries[step] = chain.position, context.ledger.queries
            for name, value in found.items():
                stats[name][step] = value
        self._review()
        if not largest(chain.position) < self.reach:
            self._fail(chain.position, StrayedError())
        return Segment(chain, positions, queries, dict(stats))

    @property
    def is_warming_up(self) -> bool:
        return self.chain.steps < self.sampler.schedule.warmup

    def gradient(self, x: Array, excess: float = 0.0, units: Units | None = None) -> Plan[Reading]:
        chain = self.chain
        try:
            if not largest(x) < self.reach:
                raise StrayedError
            query = Query(x, excess, units)
            reading = yield from self.reader.estimate(chain.gradient, query, chain.context)
            yield PAUSE
            seen = Reading(reading.value @ units.inverse) if units else reading
            self._note(sighting := Sighting(chain.steps, x, seen, self.is_first))
            self.is_first = False
            for guard in self.guards:
                guard.check(chain.monitors[guard.name], sighting, chain.context)
        except (ValueError, ArithmeticError, RunError, StrayedError) as error:
            self._fail(x, error)
        yield PAUSE
        return reading

    def value(self, x: Array) -> Plan[float]:
        target, context = self.sampler.target, self.chain.context
        if (f := target.exact_function) is None:
            raise ValueError("the kernel needs values of f; give the target potential=f(points)")
        if self.sampler.gradient.remembers(self.chain.gradient):
            context.warn(
                "history",
                f"the gradient {self.sampler.algorithm.gradient} depends on the chain's past, so a "
                "Metropolis correction does not make the chain exact; use qcv, cv or exact",
            )
        context.ledger.classical += target.value_queries
        try:
            return immediately(float(f(x[None])[0]))
        except NonFiniteError as error:
            if error.value != math.inf:
                context.warn(
                    "support",
                    f"f is {error.value} at {target.describe(x)}, which was taken to be off the "
                    "support; if it is, return infinity there, and otherwise mend f",
                )
            return immediately(math.inf)

    def _note(self, event: Event) -> None:
        self.events.append(event)
        if len(self.events) == MAX_EVENTS:
            self._review()

    def _review(self) -> None:
        events, self.events, chain = self.events, [], self.chain
        for monitor in self.sampler.monitors if events else ():
            monitor.observe(chain.monitors[monitor.name], events, chain.context)

    def _fail(self, x: Array, error: Exception) -> NoReturn:
        self._review()
        if cause := self.sampler.diagnosis.explain(self.chain, x, error):
            raise cause from error
        raise error
