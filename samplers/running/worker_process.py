"""What runs in a worker. It imports little, so that it watches its parent from the start."""

import os
import signal
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING

import cloudpickle

if TYPE_CHECKING:
    from samplers.chains.state import Chain, Segment

_packed_here = b""  # the sampler and its executor, sent once


def start_worker(packed: bytes, parent: Connection) -> None:
    """Nothing is sent through `parent`. It closes when the parent dies, on every system."""
    global _packed_here
    _packed_here = packed
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)  # stdout may hold JSON, which a target's printing would spoil

    def exit_with_parent() -> None:
        with suppress(EOFError, OSError):
            parent.recv_bytes()
        os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()


def advance_packed(packed: bytes | None, chains: "list[Chain]", steps: int) -> "list[Segment]":
    from qcircuits.errors import RunError

    try:
        sampler, executor = cloudpickle.loads(packed or _packed_here)
    except ImportError as error:
        raise RunError(f"a worker cannot load the target ({error}); install it there") from error
    segments: list[Segment] = sampler.advance(chains, steps, executor)
    return segments
