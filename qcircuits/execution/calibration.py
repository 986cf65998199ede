"""What an estimator knows of a device's noise before it runs anything."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Calibration:
    """The errors of a device's best line of 2, 3, ... qubits, in that order.

    A loss is minus the logarithm of the chance that nothing goes wrong.
    """

    gate_loss: tuple[float, ...]
    """Of one two-qubit gate, with the one-qubit gates and the waiting that go with it."""
    readout_loss: tuple[float, ...]
    """Of measuring the whole line."""

    def __post_init__(self) -> None:
        for name in ("gate_loss", "readout_loss"):  # JSON gives lists
            object.__setattr__(self, name, tuple(getattr(self, name)))


def calibration_of(executor: object) -> Calibration | None:
    """None for an ideal simulator, and for a backend that we know nothing about."""
    return getattr(executor, "calibration", None)


def begin_run(executor: object, run: object) -> None:
    """Tell a device which run this is, so that a repeat plans from the same calibration."""
    if begin := getattr(executor, "begin", None):
        begin(repr(run))


def device_calibration(executor: object) -> Calibration | None:
    """That of a device or its model. noisy:P is for studying any circuit, and so is not one."""
    is_abstract = str(getattr(executor, "name", "")).startswith("noisy:")
    return None if is_abstract else calibration_of(executor)
