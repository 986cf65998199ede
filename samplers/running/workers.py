"""Where chains run. Each owns its random stream, so the place never changes its draws."""

import math
import signal
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from itertools import pairwise
from multiprocessing import Pipe, resource_tracker

import cloudpickle

from qcircuits.errors import RunError
from qcircuits.validation import check_count
from samplers.chains.state import Chain, Segment
from samplers.running.cluster import connect
from samplers.running.job import Advance, Job
from samplers.running.worker_process import advance_packed, start_worker

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
LOCAL_SECONDS = 0.2  # a shorter run starts no process

Submit = Callable[[list[Chain], int], list[Future[list[Segment]]]]


@contextmanager
def open_workers(job: Job, workers: int | None, scheduler: str | None) -> Iterator[Advance]:
    """A function that advances chains. On a device they stay together, to share each job."""

    def here(chains: list[Chain], steps: int) -> list[Segment]:
        return job.sampler.advance(chains, steps, job.executor)

    if workers is not None:
        check_count("workers", workers)
    if scheduler is not None:
        if job.shares_jobs:
            raise ValueError(
                f"chains on {job.executor.name} share their jobs, so they cannot be spread over a "
                "cluster; leave out `scheduler`, or use the aer backend"
            )
        with _on_cluster(_pack(job), scheduler) as advance:
            yield advance
    elif job.shares_jobs or 1 in (workers, job.chains):
        yield here
    elif workers is None:
        with ExitStack() as stack:
            yield _spreading(here, job, stack)
    else:
        with _in_processes(_pack(job), min(workers, job.chains)) as submit:
            yield lambda chains, steps: _results(submit(chains, steps))


def _spreading(here: Advance, job: Job, stack: ExitStack) -> Advance:
    """Work in this process. If the run lasts, start one for each other core, and share with them.

    Nothing waits for their imports: they get chains only once they have answered an empty step.
    """
    from loky import cpu_count

    count = min(cpu_count(), job.chains)
    start_at = time.monotonic() + LOCAL_SECONDS if count > 1 else math.inf
    submit: Submit | None = None
    greetings: list[Future[list[Segment]]] = []

    def advance(chains: list[Chain], steps: int) -> list[Segment]:
        nonlocal start_at, submit
        if time.monotonic() > start_at:
            start_at = math.inf
            with suppress(ValueError):  # a target that cannot travel stays here
                submit = stack.enter_context(_in_processes(_pack(job), count - 1))
                greetings.extend(submit(chains[: count - 1], 0))
        if submit is None or not _answered(greetings):
            return here(chains, steps)
        kept = math.ceil(len(chains) / count)
        elsewhere = submit(chains[kept:], steps)
        return here(chains[:kept], steps) + _results(elsewhere)

    return advance


def _pack(job: Job) -> bytes:
    try:
        return bytes(cloudpickle.dumps((job.sampler, job.executor)))
    except Exception as error:
        raise ValueError(
            f"the target cannot be sent to other processes ({error}); use one local worker"
        ) from error


@contextmanager
def _in_processes(packed: bytes, count: int) -> Iterator[Submit]:
    from loky import BrokenProcessPool, ProcessPoolExecutor

    watched, held = Pipe(duplex=False)
    pool = ProcessPoolExecutor(
        count, initializer=start_worker, initargs=(packed, watched), env=ONE_THREAD
    )

    def submit(chains: list[Chain], steps: int) -> list[Future[list[Segment]]]:
        with _ctrl_c_held():
            shares = _shares(chains, count)
            return [pool.submit(advance_packed, None, share, steps) for share in shares]

    try:
        yield submit
    except BrokenProcessPool as error:
        raise RunError(
            "a worker process died, perhaps for lack of memory; use fewer workers"
        ) from error
    finally:
        pool.shutdown(kill_workers=True)
        watched.close()
        held.close()


def _answered(futures: list[Future[list[Segment]]]) -> bool:
    return all(future.done() and not future.exception() for future in futures)


def _results(futures: list[Future[list[Segment]]]) -> list[Segment]:
    return [segment for future in futures for segment in future.result()]


def _shares(chains: list[Chain], count: int) -> list[list[Chain]]:
    """One batch for each worker, in order."""
    count = min(count, len(chains))
    ends = (len(chains) * share // count for share in range(count + 1))
    return [chains[start:end] for start, end in pairwise(ends)]


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """A process started meanwhile inherits the hold, so Ctrl-C cannot break into its imports."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # its start would lift the hold
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _on_cluster(packed: bytes, address: str) -> Iterator[Advance]:
    with connect(address) as client:
        # A task rather than scattered data, so that the scheduler can replace a lost copy.
        shared = client.submit(bytes, packed, pure=False)

        def advance(chains: list[Chain], steps: int) -> list[Segment]:
            shares = _shares(chains, max(1, sum(client.nthreads().values())))
            futures = [client.submit(advance_packed, shared, s, steps, pure=False) for s in shares]
            return [segment for segments in client.gather(futures) for segment in segments]

        yield advance
