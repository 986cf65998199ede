"""IBM's cloud in this process, below the real client. Nothing here can open a connection."""

from tests.ibm.cloud import KEY, Cloud, Killed, offline, possible, reset, stall
from tests.ibm.install import installed
from tests.ibm.workloads import BILLED, FAILED, OPEN, PAID

__all__ = [
    "BILLED",
    "FAILED",
    "KEY",
    "OPEN",
    "PAID",
    "Cloud",
    "Killed",
    "installed",
    "offline",
    "possible",
    "reset",
    "stall",
]
