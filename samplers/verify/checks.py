"""A claim, a measurement of it, and the verdict. Every claim is put as an upper bound."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from samplers.verify.faults import Fault

STATED, CORRECTED, OURS = "stated", "corrected", "ours"
BASES = {STATED: "bound as stated", CORRECTED: "bound as corrected", OURS: "our threshold"}
# Times its bound. A fault can scatter runs so much that their interval reaches down to any bound.
FAR_BEYOND = 4


class Interval(NamedTuple):
    value: float
    low: float
    high: float

    @classmethod
    def exact(cls, value: float) -> "Interval":
        return cls(float(value), float(value), float(value))


@dataclass(frozen=True)
class Claim:
    name: str
    place: str
    """A label in the paper's source, or the work that the paper takes the result from."""
    text: str
    fault: Fault
    """Its negative control, under which it must fail."""
    basis: str = OURS
    """Whose bound it is: a key of BASES. Choosing a constant that the paper hides makes it ours."""


@dataclass(frozen=True)
class Curve:
    """Measured against bound as something varies, for the report's plot."""

    x_label: str
    x: Sequence[float]
    measured: Sequence[float]
    bound: Sequence[float]
    y_label: str = ""
    log: bool = False


@dataclass(frozen=True)
class Measurement:
    found: Interval
    bound: float
    curve: Curve
    ceiling: float = math.inf
    """What would be measured if the circuits did nothing useful. A bound above it is vacuous."""
    note: str = ""
    is_test: bool = False
    """Whether the bound allows for the standard error, so that there is no interval."""

    @property
    def verdict(self) -> str:
        if not (self.found.low <= self.bound and self.found.value <= FAR_BEYOND * self.bound):
            return "fail"
        if self.bound >= self.ceiling:
            return "vacuous"
        return "pass" if self.found.value <= self.bound else "unresolved"


@dataclass(frozen=True)
class Control:
    """A check run again with a fault planted. Its `verdict` should be "fail"."""

    what: str
    verdict: str
    measured: float
    bound: float


@dataclass(frozen=True)
class Check:
    """One row of a verification.

    The `verdict` is "pass"; "fail", where the whole interval is above the bound, the value is
    over four times the bound, or the circuits broke down; "unresolved", where the value is above
    the bound short of that; "vacuous", where the bound could not have failed, or did not fail under
    its `control`; or "skipped".
    """

    name: str
    place: str
    claim: str
    verdict: str
    measured: float = math.nan
    interval: tuple[float, float] = (math.nan, math.nan)
    bound: float = math.nan
    note: str = ""
    curve: Curve | None = None
    fits: bool = True
    """False for one that was skipped because its circuits are too large for the backend."""
    basis: str = OURS
    """The bound is the paper's as "stated", the paper's as "corrected", or "ours"."""
    control: Control | None = None
    """None unless controls were asked for."""
    is_test: bool = False
    """True for the test of an equality: the bound holds the sampling error, not the interval."""

    @classmethod
    def unmeasured(cls, claim: Claim, verdict: str, note: str) -> "Check":
        return cls(claim.name, claim.place, claim.text, verdict, note=note, basis=claim.basis)

    def controlled(self, fault: Fault, faulty: "Check") -> "Check":
        """Given the same check under its fault. A pass that the fault leaves says nothing."""
        is_blind = self.passed and faulty.verdict not in ("fail", "skipped")
        control = Control(fault.what, faulty.verdict, faulty.measured, faulty.bound)
        return replace(self, verdict="vacuous" if is_blind else self.verdict, control=control)

    @property
    def ratio(self) -> float:
        return self.measured / self.bound if self.bound else math.nan

    @property
    def passed(self) -> bool:
        return self.verdict == "pass"


def judge(claims: Sequence[Claim], measurements: Sequence[Measurement]) -> list[Check]:
    checks = []
    for claim, each in zip(claims, measurements, strict=True):
        value, low, high = map(float, each.found)
        check = Check.unmeasured(claim, each.verdict, each.note)
        check = replace(check, curve=each.curve, is_test=each.is_test)
        checks.append(replace(check, measured=value, interval=(low, high), bound=float(each.bound)))
    return checks
