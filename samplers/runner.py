"""Running a configured sampler in rounds, and collecting its draws."""

import secrets
import time
from collections.abc import Callable

import numpy as np

from qcircuits.errors import check_count
from qcircuits.execution.driver import Executor
from qcircuits.execution.ledger import Ledger
from samplers.chains import Sampler
from samplers.costs import classical_queries
from samplers.results import Run
from samplers.workers import open_workers

MAX_NUMBERS = 10**8  # 800 MB of draws
ROUND_SECONDS = 1.0

Progress = Callable[[int, int], None]
"""Called with the steps that each chain has made, and the steps that it will make in all."""


def run_sampler(
    sampler: Sampler,
    executor: Executor,
    *,
    draws: int,
    chains: int,
    seed: int | None,
    workers: int = 1,
    progress: Progress | None = None,
) -> Run:
    target, warmup = sampler.target, sampler.schedule.warmup
    numbers = check_count("draws", draws) * check_count("chains", chains) * (target.dim + 1)
    if numbers > MAX_NUMBERS:
        raise ValueError(
            f"the draws would hold {numbers:,} numbers and the limit is {MAX_NUMBERS:,}; "
            "ask for fewer draws or chains"
        )
    seed = secrets.randbits(63) if seed is None else check_count("seed", seed, least=0)
    states = sampler.start(chains, seed)
    kept = np.empty((chains, draws, target.dim))
    spent = np.empty((chains, draws), dtype=np.int64)
    done, stride = 0, 1
    with open_workers(sampler, executor, min(check_count("workers", workers), chains)) as advance:
        while done < warmup + draws:
            steps = min(stride, (warmup if done < warmup else warmup + draws) - done)
            began = time.monotonic()
            segments = advance(states, steps)
            stride = 2 * stride if time.monotonic() - began < ROUND_SECONDS else stride
            states = [segment.chain for segment in segments]
            if done >= warmup:
                window = slice(done - warmup, done - warmup + steps)
                kept[:, window] = [target.in_user_units(segment.positions) for segment in segments]
                spent[:, window] = [segment.queries for segment in segments]
            done += steps
            if progress:
                progress(done, warmup + draws)
    return Run(
        kept,
        target.parameter_names,
        spent,
        sum((state.context.ledger for state in states), Ledger()),
        target.setup_queries,
        chains * classical_queries(sampler, done),
        str(sampler.algorithm),
        sampler.schedule,
        executor.name,
        seed,
    )
