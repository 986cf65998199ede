"""A run in the making: its chains advance in rounds, and it can stop after any of them."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qcircuits.arrays import Array, IntArray
from qcircuits.errors import UnpricedError
from qcircuits.execution.executor import Executor
from qcircuits.execution.ledger import Ledger
from qcircuits.execution.simulator import Simulator
from qcircuits.hardware.executor import Hardware
from qcircuits.validation import check_count
from samplers.chains.diagnosis import pooled_virial
from samplers.chains.sampler import Sampler
from samplers.chains.state import Chain, Segment
from samplers.costs.baselines import cheapest_of, classical_prices, classical_queries
from samplers.diagnostics.summary import MIN_ESS, mixing_warnings, tail_warnings
from samplers.results.run import Run

MAX_NUMBERS = 10**8  # 800 MB of draws
ROUND_SECONDS = 1.0  # short enough for Ctrl-C and a progress bar, long beside a round's copying
FLAGS = "diverging", "reached_max_treedepth"  # the statistics that ArviZ indexes with
# These change the draws.
HARDWARE_OPTIONS = "shots", "truncation_error", "decoupling", "twirling", "fractional", "drift"

Advance = Callable[[list[Chain], int], list[Segment]]
"""Moves each chain on by a number of steps."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A run between two rounds: the chains' states, and what has been kept so far."""

    seed: int
    chains: list[Chain]
    draws: Array
    queries: IntArray
    stats: dict[str, Array]

    @property
    def steps(self) -> int:
        return self.chains[0].steps


@dataclass(frozen=True, eq=False)
class Job:
    sampler: Sampler
    executor: Executor
    chains: int
    metadata: Mapping[str, str] = field(default_factory=dict)
    own_parts: dict[str, str] = field(init=False)
    """A description of each of the user's objects, as it was at the start."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "own_parts", self.sampler.described())
        rows = self.draws * check_count("chains", self.chains)
        if (numbers := rows * (self.sampler.target.dim + 1)) > MAX_NUMBERS:
            raise ValueError(
                f"the draws would hold {numbers:,} numbers and the limit is {MAX_NUMBERS:,}; "
                "ask for fewer draws or chains"
            )
        if self.chains % (groups := self.sampler.schedule.superchains or 1):
            raise ValueError(f"the schedule has {groups} superchains; give a multiple as chains")

    @property
    def draws(self) -> int:
        return self.sampler.schedule.draws

    @property
    def steps(self) -> int:
        return self.sampler.schedule.warmup + self.draws

    @property
    def shares_jobs(self) -> bool:
        """Whether the chains' circuits go to the backend together, as on a device."""
        return not isinstance(self.executor, Simulator)

    def start(self, seed: int) -> Snapshot:
        return Snapshot(seed, self.sampler.start(self.chains, seed), *self._arrays(0), {})

    def rounds(self, snapshot: Snapshot, advance: Advance) -> Iterator[Snapshot]:
        """The run after each round of about a second, from `snapshot` to the end."""
        target, warmup = self.sampler.target, self.sampler.schedule.warmup
        draws, queries = self._arrays(self.draws)
        kept = snapshot.draws.shape[1]
        draws[:, :kept], queries[:, :kept] = snapshot.draws, snapshot.queries
        stats: dict[str, Array] = defaultdict(lambda: np.full(queries.shape, np.nan))
        for name, values in snapshot.stats.items():
            stats[name][:, :kept] = values
        stride = 1
        while (done := snapshot.steps) < self.steps:
            steps = min(stride, (warmup if done < warmup else self.steps) - done)
            began = time.monotonic()
            segments = advance(snapshot.chains, steps)
            # Which circuits share a job depends on where rounds end, so that must not be timed.
            if not self.shares_jobs:
                stride = _next_stride(stride, time.monotonic() - began)
            if done >= warmup:
                window, kept = slice(kept, kept + steps), kept + steps
                draws[:, window] = [target.in_user_units(segment.positions) for segment in segments]
                queries[:, window] = [segment.queries for segment in segments]
                for chain, segment in enumerate(segments):
                    for name, values in segment.stats.items():
                        stats[name][chain, window] = values
            chains, so_far = [each.chain for each in segments], np.s_[:, :kept]
            measured = {name: stats[name][so_far] for name in sorted(stats)}
            snapshot = Snapshot(snapshot.seed, chains, draws[so_far], queries[so_far], measured)
            yield snapshot

    def result(self, snapshot: Snapshot) -> Run:
        sampler, stats = self.sampler, snapshot.stats
        return Run(
            draws=snapshot.draws,
            names=sampler.target.parameter_names,
            cumulative_queries=snapshot.queries,
            ledger=sum((chain.context.ledger for chain in snapshot.chains), Ledger()),
            setup_queries=sampler.target.setup_queries,
            classical_queries=None,
            algorithm=str(sampler.algorithm),
            schedule=sampler.schedule,
            backend=self.executor.name,
            seed=snapshot.seed,
            limits=sampler.limits,
            backend_options=_backend_options(self.executor),
            metadata={str(key): str(value) for key, value in self.metadata.items()},
            form=sampler.form,
            stats={name: stats[name] == 1 if name in FLAGS else stats[name] for name in stats},
            own_parts=self.own_parts,
        )

    def checked_result(self, snapshot: Snapshot) -> Run:
        """The result, with what its checks found and what classical samplers would spend."""
        run, diagnosis = self._priced(self.result(snapshot), snapshot), self.sampler.diagnosis
        summary = run.summary() if run.complete else []
        mixed = run.complete and min(row.ess for row in summary) > MIN_ESS / 4
        virial = pooled_virial(snapshot.chains)
        tails = tail_warnings(self.sampler.target, run.draws)
        mixing = mixing_warnings(summary, None if run.schedule.superchains else run.draws)
        found = *diagnosis.warnings(snapshot.chains, mixed), *tails, *mixing
        bias, error = virial.sd_bias if virial else (None, None)
        run = replace(run, warnings=found, step_bias=diagnosis.expected_bias)
        return replace(run, sd_bias=bias, sd_bias_error=error)

    def _priced(self, run: Run, snapshot: Snapshot) -> Run:
        if self.sampler.kernel.has_own_units:  # such a chain counts its own
            spent = (chain.gradient.counterpart for chain in snapshot.chains if chain.steps)
            return replace(run, classical_queries=sum(spent))
        with suppress(UnpricedError):
            each = classical_queries(self.sampler, snapshot.steps)
            cheapest = cheapest_of(classical_prices(self.sampler, self.chains * run.draws.shape[1]))
            run = replace(run, classical_queries=self.chains * each, cheapest_classical=cheapest)
        return run

    def _arrays(self, draws: int) -> tuple[Array, IntArray]:
        shape = self.chains, draws
        return np.empty((*shape, self.sampler.target.dim)), np.empty(shape, dtype=np.int64)


def _backend_options(executor: Executor) -> dict[str, Any]:
    if not isinstance(executor, Hardware):
        return {}
    later = {name: getattr(executor, name) for name in ("initial_layout", "optimization_level")}
    later["sampler_options"] = executor.runtime_options if executor.sampler_options else None
    given = {name: value for name, value in later.items() if value is not None}
    return {name: getattr(executor, name) for name in HARDWARE_OPTIONS} | given


def _next_stride(stride: int, seconds: float) -> int:
    return max(1, min(2 * stride, round(stride * ROUND_SECONDS / max(seconds, 1e-9))))
