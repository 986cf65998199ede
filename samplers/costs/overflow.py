"""Numbers that are each allowed can still give a cost that no float holds."""

from collections.abc import Iterator
from contextlib import contextmanager

from qcircuits.frames import user_failure


@contextmanager
def refusing_overflow() -> Iterator[None]:
    """Costs are formulas in the caller's numbers, so an arithmetic error is one of bad input."""
    try:
        yield
    except (ArithmeticError, ValueError) as error:
        # Python refuses to round an infinity with an OverflowError, and a NaN with a ValueError.
        is_arithmetic = isinstance(error, ArithmeticError) or "float NaN to integer" in str(error)
        if user_failure(error) or not is_arithmetic:
            raise
        raise ValueError(
            "a number is too large or too small to compute a cost with; "
            "ask for less, or rescale the problem so that its constants are nearer 1"
        ) from error
