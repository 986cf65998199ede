"""Connecting to a Dask cluster."""

from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from importlib.metadata import PackageNotFoundError, version
from typing import TYPE_CHECKING

from qcircuits.errors import RunError

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 10.0  # a scheduler that runs answers well within this
WORKER_SECONDS = 60.0  # workers may still be starting


@contextmanager
def connect(address: str) -> Iterator["Client"]:
    """A client of the scheduler at `address`, once it has a worker that runs this qlangevin."""
    try:
        from distributed import Client, KilledWorker
        from distributed.comm.core import CommClosedError
    except ImportError:
        raise ValueError("`scheduler` needs Dask: pip install 'qlangevin[dask]'") from None
    if not address.strip():
        raise ValueError("the scheduler's address is empty; give one such as tcp://127.0.0.1:8786")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"cannot reach a Dask scheduler at {address} ({error}); "
            "check the address, and that `dask scheduler` is running"
        ) from None
    with client:
        _check_workers(client, address)
        try:
            yield client
        except (CancelledError, CommClosedError, KilledWorker) as error:
            raise RunError(
                f"the cluster at {address} lost the work; check it and resume"
            ) from error


def _check_workers(client: "Client", address: str) -> None:
    def installed() -> str:  # nested, so that it travels by value to a worker without the package
        try:
            return version("qlangevin")
        except PackageNotFoundError:
            return "none"

    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        raise ValueError(
            f"the scheduler at {address} has no workers; start one with `dask worker {address}`"
        ) from None
    for worker, theirs in client.run(installed).items():
        if theirs != installed():
            raise ValueError(
                f"the worker {worker} has qlangevin version {theirs}; install {installed()} there"
            )
