"""The order in which set-up examines a log density, and what it tries where a step fails."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qcircuits.arrays import Array
from qcircuits.frames import user_failure
from samplers.targets import mistakes, scan, survey
from samplers.targets.log_density import inner_start
from samplers.targets.pilot import Pilot
from samplers.targets.survey import Bulk
from samplers.targets.tails import FALLEN, NEGLIGIBLE, ImproperError, Tails
from samplers.targets.target import Target

MAX_GAP = 1e9  # from the start to its nearer bound, over the start's size; more costs its digits
COARSE = 1e-3  # of a width: a step that descents take, so no greater one may be lost in rounding
PERIODS = 4  # times the span of the modes holds enough of a period that made them
PERIOD_REACH = 1e6  # where there are none to go by; it holds several days in seconds
MOST_MOVES = 4  # to a better mode, from which the parameters are scanned again


@dataclass(eq=False)
class Findings:
    modes: list[Bulk]
    """Chains start at the first."""
    doubts: tuple[str, ...] = ()
    heavy_tailed: tuple[str, ...] = ()
    noise: dict[str, Any] = field(default_factory=dict)


def set_up(f: Pilot, start: Array, names: Sequence[str] | None) -> Findings:
    """In the coordinates of `f.source`, which this may change."""
    labels = Target(dim=len(start), smoothness=1, names=names).parameter_names
    inside = inner_start(start, f.source.to_user, labels)
    with np.errstate(all="ignore"):
        try:
            modes = _in_fine_coordinates(f, inside, labels)
        except ValueError as error:
            if not user_failure(error) and (cause := _mistake(f, start, inside, labels, error)):
                raise ValueError(cause) from None
            raise
        to_user, tails = f.source.to_user, Tails(f, labels)
        found = _with_distant_modes(f, modes, labels)
        places = to_user(np.array([mode.centre for mode in found.modes]))
        reach = PERIODS * np.ptp(places, axis=0)
        if repeats := mistakes.repetition(f, places[0], start, labels, reach):
            found = Findings(found.modes[:1], tuple(repeats.values()))  # the others are copies
        boxed = np.flatnonzero(np.isfinite(to_user.low) & np.isfinite(to_user.high))
        if sign := mistakes.wrong_sign(f, inside, labels, boxed):  # with an open end it is refused
            found.doubts = (sign, *found.doubts)
        bulk = found.modes[0]
        found.heavy_tailed = tuple(n for n in tails.without_variance(bulk) if n not in repeats)
        if f.num_seeds is not None:
            mistakes.check_seeds_are_smooth(f, bulk, labels)
            found.noise = f.noise(bulk)
    return found


def _mistake(
    f: Pilot, start: Array, inside: Array, names: Sequence[str], refusal: ValueError
) -> str | None:
    """A truer cause of a refusal, if there is one."""
    with suppress(ValueError):  # a result that cannot be read has been refused already
        for point in (start, start.round()):
            if cause := mistakes.discreteness(f, point, names):
                return cause
        if isinstance(refusal, ImproperError):
            reach = np.full(len(start), PERIOD_REACH)
            if repeats := mistakes.repetition(f, inside, start, names, reach):
                return "; also, ".join(repeats.values())
            if sign := mistakes.wrong_sign(f, inside, names, range(len(start))):
                return f"{sign}. If it is not: {refusal}"
    return None


def _in_fine_coordinates(f: Pilot, start: Array, names: Sequence[str]) -> list[Bulk]:
    """Parameters are measured from their bounds, unless that loses digits which matter."""
    to_user, anchor = f.source.to_user, start
    gaps = np.minimum(start - to_user.low, to_user.high - start)[to_user.is_bounded]
    if np.all(gaps <= MAX_GAP * np.maximum(np.abs(start[to_user.is_bounded]), 1)):
        try:
            modes = _nearby_modes(f, start, names)
        except ValueError:
            if np.all(COARSE * gaps <= np.abs(start[to_user.is_bounded])):
                raise
        else:
            if not _is_coarse(f, modes[0]):
                return modes
            anchor = to_user(modes[0].centre)
    for _ in range(MOST_MOVES):  # a distant anchor loses digits too
        f.source = f.source.anchored(anchor)
        modes = _nearby_modes(f, anchor, names)
        if not _is_coarse(f, modes[0]):
            break
        anchor = f.source.to_user(modes[0].centre)
    return modes


def _is_coarse(f: Pilot, bulk: Bulk) -> bool:
    """Whether the map from the bounds moves in steps that show, and that are not float64's own."""
    to_user = f.source.to_user
    point = to_user(bulk.centre)
    grain = to_user.grain(point)
    if to_user.anchor is not None:
        grain = np.minimum(grain, np.spacing(np.abs(point - to_user.anchor)))
    if not (is_lossy := grain > 4 * np.spacing(np.abs(point))).any():
        return False
    moves = np.diag(grain / COARSE)[is_lossy]
    return any(np.ptp(f.loss(point + np.outer([-1, 0, 1], move))) > 1 for move in moves)


def _nearby_modes(f: Pilot, start: Array, names: Sequence[str]) -> list[Bulk]:
    """Where logp explodes, as a recursion may, descents go astray, so a scan gives a new start."""
    to_user = f.source.to_user
    f.check_start(x := to_user.invert(start), f.describe(x, names))

    def modes_below(x: Array) -> list[Bulk]:
        return survey.find_modes(f, _first_bulk(f, Tails(f, names), survey.nudged(f, x)))

    if survey.visible_bend(value := float(f(x[None])[0])) == 1:
        return modes_below(x)
    lower = to_user.invert(scan.downhill(f, start))
    if not f(lower[None])[0] < value - FALLEN * survey.visible_bend(value):
        return modes_below(x)
    try:
        modes = modes_below(x)
    except ValueError:
        return modes_below(lower)
    with suppress(ValueError):
        if (others := modes_below(lower))[0].log_mass > modes[0].log_mass + FALLEN:
            return others
    return modes


def _first_bulk(f: Pilot, tails: Tails, x: Array) -> Bulk:
    try:
        tails.check_start(x)
        bulk = survey.find_bulk(f, x, np.eye(len(x)))
        while f.needs_more_seeds(bulk):
            bulk = survey.find_bulk(f, bulk.centre, bulk.root)
        tails.check_bulk(bulk)
        return bulk
    except ValueError:
        if not f.doubts_seeds():
            raise
    return _first_bulk(f, tails, x)


def _with_distant_modes(f: Pilot, modes: list[Bulk], names: Sequence[str]) -> Findings:
    """Chains keep their starting mode unless it is negligible, so that stored runs resume."""
    to_user, tails = f.source.to_user, Tails(f, names)
    for _ in range(MOST_MOVES):
        main, found = modes[0], modes
        for well in scan.other_wells(f, to_user(main.centre)):
            x = to_user.invert(well)
            axes = np.diag(survey.axis_widths(f, x))
            found = survey.with_mode_below(f, x, axes, found, main.value)
        if found is modes:
            break
        # The few seeds that placed one mode may be far out on the height of another.
        found = [main, *(mode for mode in found if mode is not main)]
        values = f.mean(np.array([mode.centre for mode in found]), f.seeds(f.num_seeds or 1))
        exact = {replace(m, value=value): m for m, value in zip(found, values, strict=True)}
        heaviest = survey.ranked([*exact])
        best, gain = exact[heaviest[0]], heaviest[0].log_mass - next(iter(exact)).log_mass
        mattering = [exact[mode] for mode in heaviest]
        others = [m for m in mattering if m in modes[1:] or survey.apart(f, m.centre, main.centre)]
        # Two views of one mode, such as a funnel, may differ much in mass and still both serve.
        if gain < (NEGLIGIBLE if best in others else FALLEN):
            return Findings([main, *others])
        try:
            tails.check_bulk(best)
        except ValueError as error:
            here, there = (f.describe(mode.centre, names) for mode in (main, best))
            doubt = (
                f"chains start at {here}, but there is far more mass near {there}; exclude that "
                f"with `bounds`, or mend this: {error}"
            )
            return Findings(modes, (doubt,))
        modes = mattering
    return Findings(modes)
