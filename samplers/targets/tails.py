"""Refusing a density that does not fall off, or that ends where no bound was declared."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from qcircuits.arrays import Array
from samplers.targets.bounds import Bounded
from samplers.targets.pilot import Pilot
from samplers.targets.survey import BARRIER, MAX_TURNS, Bulk, axis_widths, find_bulk, visible_bend

# Widths, out to where float64 no longer resolves one. The halvings place an edge to 12 digits.
RUNGS, HALVINGS = 4.0 ** np.arange(31), 40
FALLEN = 50  # a rise of f after which a tail is left: the density has fallen by over 1e21
THIN = 3  # in log mass: a last rung with over a twentieth of the greatest has not thinned out
NEGLIGIBLE = 8  # a rise of f, to a density of 3e-4, at which an edge is left for the chains to meet
FAR = 30  # a bounded coordinate this far out is within rounding of its bound, or overflows
TINY = 1e-300  # a gap this small is near the least that float64 holds in full
MAX_CONDITION = 1e7  # past it, the squares of a bulk's axes span float64, so rounding may shape it
MAX_ROUGHNESS = 1e-3  # of f along a ridge that is real; a chain's grids bear a few times this
IMPROPER = (
    "so exp(logp) has no finite integral; check that it is the logarithm of a density, with the "
    "right sign, and give each parameter a proper prior or bounds"
)


class ImproperError(ValueError):
    """logp was followed far out along a parameter, or up to its bound, and did not fall."""


def crowding(to_user: Bounded, names: Sequence[str], x: Array) -> str | None:
    """Why logp has no value just past x, if that is because x rounds to a declared bound."""
    point = to_user(x)
    gaps = np.minimum(point - to_user.low, to_user.high - point)
    if not (on_bound := gaps <= np.maximum(4 * np.spacing(abs(point)), TINY)).any():
        return None
    name, bound = names[on_bound.argmax()], point[on_bound.argmax()].round(12)
    return (
        f"the density piles up at {name} = {bound:g}, closer than float64 resolves; if it has a "
        "finite integral there, write it for the logarithm of the distance to that bound, and if "
        f"not, give {name} a proper prior"
    )


@dataclass(frozen=True, eq=False)
class Tail:
    end: Array
    """The last point with a finite f."""
    rise: float
    is_cut: bool
    """Whether f stops being finite there."""
    is_heavy: bool
    failure: str | None = None
    """What logp raised beyond the cut."""


@dataclass(frozen=True, eq=False)
class Tails:
    f: Pilot
    names: Sequence[str]

    def check_start(self, x: Array) -> None:
        """Follow each coordinate both ways."""
        value = float(self.f(x[None])[0])
        axes = np.diag(axis_widths(self.f, x))
        pairs = [[self._follow(x, value, sign * axis) for sign in (1, -1)] for axis in axes]
        if any(all(tail.rise < -FALLEN and self._is_open(tail) for tail in pair) for pair in pairs):
            raise ValueError(
                "logp grows without limit on both sides of the start, as a potential or a loss "
                "does; if it is one, its sign is wrong, so pass its negative"
            )
        for name, pair in zip(self.names, pairs, strict=True):
            if opened := [*filter(self._is_open, pair)]:
                if len(opened) == 1:
                    self._check_crowding(*opened)
                raise ImproperError(f"logp does not fall off along {name}, {IMPROPER}")

    def check_bulk(self, bulk: Bulk) -> None:
        """Follow each of its axes both ways."""
        sds = np.linalg.norm(bulk.root, axis=1)
        lengths = np.linalg.norm(bulk.root / sds[:, None], axis=0)
        is_ridge = not np.linalg.cond(bulk.root / sds[:, None]) < MAX_CONDITION
        for axis, length in zip(bulk.root.T, lengths, strict=True):
            tails = [self._follow(bulk.centre, bulk.value, sign * axis) for sign in (1, -1)]
            for tail in tails:
                if tail.is_cut and tail.rise < NEGLIGIBLE:
                    self._check_crowding(tail)
                    if not self._is_far(tail.end):
                        raise self._edge_error(tail)
            is_lost = is_ridge and length == lengths.max() and not self._is_resolved(bulk)
            if is_lost or any(map(self._is_open, tails)):
                shares = np.abs(axis) / sds
                names = list(compress(self.names, shares > shares.max() / 3))
                along = names[0] if len(names) == 1 else f"a combination of {', '.join(names)}"
                if len(names) > 1:
                    raise ValueError(
                        f"logp does not fall off along {along}, as far as float64 can tell. Either "
                        "they are nearly collinear: centre and scale their predictors. Or "
                        "exp(logp) has no finite integral: drop one, or give each a proper prior"
                    )
                raise ImproperError(f"logp does not fall off along {along}, {IMPROPER}")

    def without_variance(self, bulk: Bulk) -> tuple[str, ...]:
        """The parameters whose second moment, with the others held fixed, does not converge."""
        axes = np.diag(axis_widths(self.f, bulk.centre))
        return tuple(
            name
            for name, axis in zip(self.names, axes, strict=True)
            if any(self._is_wide(bulk, sign * axis) for sign in (1, -1))
        )

    def _is_resolved(self, bulk: Bulk) -> bool:
        """Whether a ridge ends by the shape of f. One with no end is followed until f is noise."""
        for _ in range(MAX_TURNS):
            again = find_bulk(self.f, bulk.centre, bulk.root)
            if again.log_mass < bulk.log_mass + BARRIER:
                break
            bulk = again
        else:
            return False
        short = np.linspace(1, 1.01, 12)[:, None]  # a smooth f is a quadratic over so little
        lines = (self.f(bulk.centre + short * each) for each in bulk.root.T)
        return all(np.abs(np.diff(line, 3)).max() < MAX_ROUGHNESS for line in lines)

    def _is_wide(self, bulk: Bulk, axis: Array) -> bool:
        logs, to_user = [], self.f.source.to_user
        for rung in RUNGS * math.sqrt(visible_bend(bulk.value)):
            point = bulk.centre + rung * axis
            if (rise := float(self.f(point[None])[0]) - bulk.value) == math.inf:
                return False
            distance = np.abs(to_user(point) - to_user(bulk.centre)).max()
            logs.append(math.log(rung) - rise + 2 * np.log(distance))
            if rise > FALLEN:
                break
        return bool(logs[-1] > max(logs) - THIN) and len(logs) > 1

    def _check_crowding(self, tail: Tail) -> None:
        if tail.is_cut and (finding := crowding(self.f.source.to_user, self.names, tail.end)):
            raise ImproperError(finding)

    def _edge_error(self, tail: Tail) -> ValueError:
        what = f"fails ({tail.failure})" if tail.failure else "stops being finite"
        place = self.f.describe(tail.end, self.names)
        return ValueError(
            f"logp {what} at {place}, where the density is still high; if it "
            "ends there, give that edge in bounds, as in bounds=[(0, None)]. Parameters must be "
            "continuous, and any constraint between them written out, such as a < b as b = a + gap"
        )

    def _is_open(self, tail: Tail) -> bool:
        return tail.is_heavy and (not tail.is_cut or self._is_far(tail.end))

    def _is_far(self, x: Array) -> bool:
        to_user = self.f.source.to_user
        return bool(np.any(np.abs(to_user.logits(x)) > np.where(to_user.is_bounded, FAR, 1e100)))

    def _follow(self, x: Array, value: float, axis: Array) -> Tail:
        def at(distance: float) -> float:
            return float(self.f(x + distance * axis[None])[0])

        axis = axis * math.sqrt(visible_bend(value))
        distance, height, heaviest, is_cut = 0.0, value, -value, False
        for rung in RUNGS.tolist():
            if is_cut := (further := at(rung)) == math.inf:
                for _ in range(HALVINGS):
                    middle = (distance + rung) / 2
                    if (further := at(middle)) == math.inf:
                        rung = middle
                    else:
                        distance, height = middle, further
                break
            distance, height = rung, further
            heaviest = max(heaviest, math.log(distance) - height)
            if height + heaviest > FALLEN + 1e3 * math.ulp(height):
                return Tail(x + distance * axis, height - value, False, False)
        is_heavy = distance > 0 and math.log(distance) - height >= heaviest - THIN
        return Tail(x + distance * axis, height - value, is_cut, is_heavy, self.f.failure)
