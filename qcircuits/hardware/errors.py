"""What stops a run on hardware."""

import importlib
from collections.abc import Sequence
from types import ModuleType

from qcircuits.errors import RunError


class JobError(RunError):
    """A job failed, the service is out of reach, or the budget is spent. No circuit is at fault."""


class BudgetError(JobError):
    """The next job would pass the budget."""


class JobPendingError(JobError):
    """With `wait=False`, the run has reached jobs that are not finished. Run it again later.

    >>> JobPendingError(["d3k9"]).job_ids
    ('d3k9',)
    """

    def __init__(self, job_ids: Sequence[str]) -> None:
        super().__init__(tuple(job_ids))
        self.job_ids = tuple(job_ids)

    def __str__(self) -> str:
        return f"waiting for job {', '.join(self.job_ids)}; run again with the same seed to go on"


def require_extra() -> None:
    for module in ("qiskit_ibm_runtime", "platformdirs", "tenacity"):
        from_extra(module)


def from_extra(module: str) -> ModuleType:
    """Import a module that the `ibm` extra installs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ValueError(
            f"IBM devices, their models and their jobs need the ibm extra ({error}); run "
            "pip install 'qlangevin[ibm]', or in a checkout pip install -e '.[ibm]'"
        ) from None
