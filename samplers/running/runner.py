"""Seeing a job through, so that an interruption loses nothing."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace

from qcircuits.hardware.errors import BudgetError
from samplers.diagnostics.summary import mixing_warnings
from samplers.results.run import Interrupted, Run
from samplers.running.duration import warn_if_long
from samplers.running.job import Advance, Job, Snapshot
from samplers.running.output import Output

Progress = Callable[[int, int], None]
"""Called with the steps that each chain has made, and the steps that it will make in all."""

BAR_WIDTH = 30


def run_job(
    job: Job,
    workers: AbstractContextManager[Advance],
    seed: int,
    output: Output | None,
    progress: Progress | None,
) -> Run:
    snapshot = output.recover(seed) if output else job.start(seed)
    if isinstance(snapshot, Run):
        return snapshot
    warn_if_long(job, job.steps - snapshot.steps)
    began = False
    try:
        with workers as advance:
            began = True
            if output:  # before any circuit runs, so that a resumed run builds the same ones
                output.keep(snapshot)
            rounds = job.rounds(snapshot, advance)
            for snapshot in rounds:
                if output:
                    output.keep_if_due(snapshot)
                if progress:
                    progress(snapshot.steps, job.steps)
    except KeyboardInterrupt as stop:
        return _finish(job, snapshot, output, stop)
    except Exception as error:
        if isinstance(error, BudgetError) and snapshot.draws.size:
            return _finish(job, snapshot, output, error)
        if output and began:
            if snapshot.steps or job.shares_jobs:
                output.try_to_keep(snapshot)  # the first failure is the one to report
            else:  # nothing was spent, and the corrected command should not find it in its way
                output.discard_checkpoint()
        raise
    return _finish(job, snapshot, output, None)


def _finish(job: Job, snapshot: Snapshot, output: Output | None, stop: BaseException | None) -> Run:
    """Check and save the draws. Ctrl-C waits, since that loads libraries and writes files."""
    with ctrl_c_noted() as presses:
        if output and stop:
            output.try_to_keep(snapshot)
        run = job.checked_result(snapshot)
        if isinstance(stop, BudgetError):
            short = (
                f"each chain has only {run.draws.shape[1]:,} of its {job.draws:,} draws, so the "
                f"errors are wider than planned, because the run {stop}"
            )
            run = replace(run, warnings=(short, *run.warnings, *mixing_warnings(run.summary())))
        run = output.save(snapshot, run) if output else run
    if isinstance(stop, KeyboardInterrupt) or presses:
        raise Interrupted(run) from None
    return run


@contextmanager
def ctrl_c_noted() -> Iterator[list[int]]:
    """A list that gains an entry at each Ctrl-C, which then cannot break an import or a write."""
    presses: list[int] = []
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield presses
        return
    signal.signal(signal.SIGINT, lambda number, _: presses.append(number))
    try:
        yield presses
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def choose_progress(progress: Progress | bool | None) -> Progress | None:
    if progress is True:
        return _draw_bar
    if progress and not callable(progress):
        raise ValueError(f"progress must be True or a function of (done, total), not {progress!r}")
    return progress or None


def _draw_bar(done: int, total: int) -> None:
    """Plain text on one line, which terminals and notebooks both redraw without a widget."""
    filled = BAR_WIDTH * done // total
    bar = f"\r[{'#' * filled}{'-' * (BAR_WIDTH - filled)}] {done:,} of {total:,} steps"
    print(bar, end="\n" if done >= total else "", file=sys.stderr, flush=True)
