"""Bad input raises ValueError; a run that fails on good input raises RunError."""

import math


class RunError(RuntimeError):
    """A run could not finish: the herald kept failing, a chain diverged, a job was lost."""


class ReadoutError(RunError):
    """No reading could be had. A caller may know a truer remedy for the finding."""

    def __init__(self, finding: str, remedy: str) -> None:
        super().__init__(finding, remedy)
        self.finding = finding

    def __str__(self) -> str:
        return "; ".join(self.args)


class SpreadError(ReadoutError):
    """Samples or shots scatter more than a declared bound allows."""


class AccuracyWarning(UserWarning):
    """A check found that a result may be wrong. The result lists the message in `.warnings`."""


class NonFiniteError(ValueError):
    """An input, or a value that a user's function returned, is NaN or infinite."""

    value = math.nan


class UnpricedError(ValueError):
    """A cost was asked of a user's estimator or kernel that states none."""


class OutOfQueriesError(RunError):
    """The next shot or sample would pass an estimate's budget of queries."""
