"""Advancing chains."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcircuits.arrays import Array
from qcircuits.errors import RunError, check_count
from qcircuits.execution.driver import Context, Executor, Plan, run_together
from qcircuits.execution.limits import Limits
from samplers.chains.algorithms import Algorithm
from samplers.chains.failures import divergence, explain
from samplers.chains.state import Chain, Segment
from samplers.chains.watch import Trail, Watch
from samplers.gradients.gradient import Memory, Reading, StrayedError
from samplers.schedules.schedule import Schedule
from samplers.targets.target import Target

DIVERGENCE = 1e6  # standard deviations from the start
GROWTH = 1000  # of a gradient, over the first one and the usual ones
MAX_CHAINS = 10_000
MAX_TRAIL = 256  # gradients held before they are checked


@dataclass(frozen=True, eq=False)
class Sampler:
    target: Target
    algorithm: Algorithm
    schedule: Schedule
    limits: Limits
    form: str = "fused"

    @cached_property
    def watch(self) -> Watch:
        return Watch(self.target, self.algorithm, self.schedule)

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
        return [
            Chain(points[number // together * together], self.context(rng))
            for number, rng in enumerate(rngs)
        ]

    def advance(self, chains: Sequence[Chain], steps: int, executor: Executor) -> list[Segment]:
        """Move copies of the chains on in lock step. The originals survive an interruption."""
        copies = copy.deepcopy(list(chains))
        return run_together(
            [(self._walk(chain, steps), chain.context) for chain in copies], executor
        )

    def _walk(self, chain: Chain, steps: int) -> Plan[Segment]:
        kernel = self.algorithm.build_kernel(self.schedule)
        gradient = self.algorithm.build_gradient(self.target, self.schedule)

        watch, trail, rng, memory = self.watch, Trail(), chain.context.rng, chain.memory

        def gradient_at(x: Array) -> Plan[Reading]:
            try:
                self._check_reach(x)
                reading = yield from gradient(x, memory, chain.context)
                trail.add(chain.steps, x, reading)
                self._check_growth(reading, memory)
                if watch.spot_checks and not trail.repeats_step:
                    watch.spot_checks.after_gradient(chain.steps, x, reading.value, chain.context)
            except (ValueError, ArithmeticError, RunError, StrayedError) as error:
                watch.review(chain, trail)
                if cause := explain(watch, chain, x, error):
                    raise cause from error
                raise
            if len(trail.steps) == MAX_TRAIL:
                watch.review(chain, trail)
            return reading

        if watch.spot_checks and not chain.steps:
            watch.spot_checks.before_first_step(chain.position, chain.context)
        positions, queries = np.empty((steps, self.target.dim)), np.empty(steps, dtype=np.int64)
        for step in range(steps):
            chain.position = yield from kernel(chain.position, gradient_at, rng, memory)
            chain.steps += 1
            if (
                chain.steps == self.schedule.warmup
            ):  # a gradient cut back on the way in does no harm
                chain.context.alarms.pop("gradient_bound", None)
            positions[step], queries[step] = chain.position, chain.context.ledger.queries
        watch.review(chain, trail)
        if not np.abs(chain.position).max() < self._reach:
            raise divergence(watch, chain)
        return Segment(chain, positions, queries)

    @cached_property
    def _reach(self) -> float:
        sd = 1 / math.sqrt(self.target.typical_curvature[0])
        return DIVERGENCE * (sd + float(np.abs(self.target.origin).max()))

    def _check_reach(self, x: Array) -> None:
        if not np.abs(x).max() < self._reach:
            raise StrayedError

    def _check_growth(self, reading: Reading, memory: Memory) -> None:
        """Circuits deepen with the gradient, so a diverging chain must stop early."""
        size, target = np.abs(reading.value).max(), self.target
        if "largest_gradient" not in memory:
            usual = math.sqrt(target.smoothness * target.dim) + self.schedule.gradient_rmse
            memory["largest_gradient"] = np.array(GROWTH * (size + usual))
        if size > memory["largest_gradient"] + 10 * math.sqrt(reading.total_variance):
            raise StrayedError
