"""Where chains run. Each owns its random stream, so the place never changes its draws."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from qcircuits.execution.driver import Executor
from qcircuits.execution.simulator import Simulator
from samplers.chains import Chain, Sampler, Segment

Advance = Callable[[list[Chain], int], list[Segment]]
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@contextmanager
def open_workers(sampler: Sampler, executor: Executor, workers: int) -> Iterator[Advance]:
    """A function that advances chains. On a device they stay together, to share each job."""
    if workers == 1 or not isinstance(executor, Simulator):
        yield lambda chains, steps: sampler.advance(chains, steps, executor)
        return
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(workers, env=ONE_THREAD)

    def advance(chains: list[Chain], steps: int) -> list[Segment]:
        futures = [pool.submit(sampler.advance, [chain], steps, executor) for chain in chains]
        return [future.result()[0] for future in futures]

    try:
        yield advance
    finally:
        pool.shutdown(kill_workers=True)
