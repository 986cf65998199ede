"""From logical gates to a surface-code machine, by the resource estimator of the `qdk` package."""

import contextlib
import io
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from qcircuits.frames import user_failure
from qcircuits.validation import check_positive

SHOT_FAILURE = 0.01  # about as often as an ideal shot is an outlier
MAX_ERROR_RATE = 0.002  # at 0.0023, qdk's search for a factory already hangs
DISTANCES = range(3, 100, 2)
FACTORY_DISTANCES = (5, 9, 13, 17, 21, 25, 29, 33, 41, 51, 71, 99)  # few, as triples are tried
MAX_TRACED = 10**9  # gates; the estimator's clock overflows, in silence, at 585 years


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


class NoDesignError(ValueError):
    """The estimator knows no machine that is reliable enough."""


@dataclass(frozen=True)
class Physical:
    qubits: int
    """With the factories of magic states."""
    seconds: float
    """Of all shots, one after another, and of the job's own classical queries."""
    classical_seconds: float
    """Of the cheapest classical method, on one core."""
    query_seconds: float
    """What that core is taken to spend on a query."""
    break_even: float | None = None
    """The sigma/rmse at which the two times meet, for one estimate, if they do."""


@dataclass(frozen=True, kw_only=True)
class Machine:
    """A fault-tolerant computer under the surface code, and the classical core that it races."""

    error_rate: float = 1e-3
    """Of a physical gate or measurement."""
    gate_seconds: float = 50e-9
    measurement_seconds: float = 100e-9
    classical_seconds: float | None = None
    """For one classical query. The default is a nanosecond for each number that it returns."""

    @refusing_overflow()
    def __post_init__(self) -> None:
        if check_positive("error_rate", self.error_rate) > MAX_ERROR_RATE:
            raise ValueError(
                f"error_rate must be at most {MAX_ERROR_RATE}, or qdk finds no way to "
                "distil magic states"
            )
        for name in "gate_seconds", "measurement_seconds":
            if not 1e-9 <= check_positive(name, getattr(self, name)) <= 0.01:
                raise ValueError(f"{name} must lie between 1e-9 and 0.01")
        if self.classical_seconds is not None:
            check_positive("classical_seconds", self.classical_seconds)

    def shot(self, qubits: int, toffolis: int, erasures: int, rotations: int) -> tuple[int, float]:
        """The physical qubits and the seconds of the quickest way to run one shot.

        `erasures` of the Toffolis are measurements. Time and failure are both linear in the gates,
        so a long shot is estimated from a slice of it, with that slice's share of the failure.
        """
        qre = _estimator()
        slices = math.ceil((toffolis + rotations) / MAX_TRACED)
        # A slice holds whole rotations, and those of all slices share the error of synthesis.
        rotations = slices * -(-rotations // slices)
        trace, ids = qre.Trace(max(qubits, 3)), qre.instruction_ids
        kinds = (ids.CCX, toffolis - erasures, 3), (ids.MEAS_Z, erasures, 1), (ids.RZ, rotations, 1)
        for kind, count, width in kinds:
            if count:
                block = trace.add_block(repetitions=-(-count // slices))
                block.add_operation(kind, list(range(width)))

        class Shot(qre.Application[None]):  # type: ignore[name-defined,misc]
            def get_trace(self, parameters: None = None) -> Any:
                return trace

        code = qre.models.SurfaceCode.q(distance=list(DISTANCES))
        factory = qre.models.RoundBasedFactory.q(
            code_query=qre.models.SurfaceCode.q(distance=list(FACTORY_DISTANCES)),
            cache_dir=Path(_factory_cache().name),
        )
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            designs = qre.estimate(
                Shot(),
                qre.models.GateBased(
                    error_rate=self.error_rate,
                    gate_time=round(self.gate_seconds * 1e9),
                    measurement_time=round(self.measurement_seconds * 1e9),
                ),
                code * factory,
                qre.PSSPC.q(num_ts_per_rotation=_t_states(rotations)) * qre.LatticeSurgery.q(),
                max_error=SHOT_FAILURE / slices,
            )
        if not len(designs):
            raise NoDesignError(
                f"No code and factory that qdk knows keep a shot of {toffolis:.1e} Toffolis from "
                f"failing at an error rate of {self.error_rate:g}."
            )
        best = min(designs, key=lambda design: (design.runtime, design.qubits))
        return int(best.qubits), float(best.runtime * 1e-9 * slices)


def _t_states(rotations: int) -> int:
    """For each rotation, by qdk's rule. Leaving it to qdk's search is slow on many qubits."""
    return math.ceil(0.53 * math.log2(3 * max(1, rotations) / SHOT_FAILURE) + 5.3)


@cache
def _factory_cache() -> TemporaryDirectory[str]:
    """It lasts as long as the process. Left to itself, qdk writes to the user's home."""
    return TemporaryDirectory(prefix="qlangevin-")


@cache
def _estimator() -> Any:
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"  # it is read at import
    try:
        import qdk.qre.instruction_ids
        import qdk.qre.models
    except ImportError:
        raise ValueError(
            "physical resources need the qdk package: pip install 'qlangevin[qre]'"
        ) from None
    return qdk.qre
