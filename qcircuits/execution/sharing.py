"""One call of a user's vectorised function for all the plans that wait for its values.

Its rounding may depend on the size of its batch. So shared values may fill an oracle's table or
decide a check, and must never enter an estimate as numbers.
"""

from collections import defaultdict
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import suppress
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qcircuits.arrays import Array
from qcircuits.callbacks import checked_values

MAX_SHARED_VALUES = 2**12  # in one call; the widest grid of one chain has as many


class Evaluation(NamedTuple):
    function: Callable[..., ArrayLike]
    points: Array
    num_seeds: int | None
    """If it has seeds, it is called on all of them."""


Shared = Generator[Evaluation, Any, Array | None]


def shared_values(
    f: Callable[..., ArrayLike], points: Array, num_seeds: int | None = None
) -> Shared:
    """f's finite values, or None if the plan must make its own call, which explains any fault.

    A wrapper that differs from chain to chain passes the request on by its own `shared_values`.
    """
    if wrapped := getattr(type(f), "shared_values", None):
        values: Array | None = yield from wrapped(f, points, num_seeds)
    else:
        values = yield Evaluation(f, points, num_seeds)
    return values


def answer(waiting: Mapping[int, Evaluation]) -> dict[int, object]:
    """The reply to each plan, by its number."""
    groups: dict[tuple[int, int | None], list[int]] = defaultdict(list)
    for position, (function, _, num_seeds) in waiting.items():
        groups[id(function), num_seeds].append(position)
    return {
        position: values
        for group in groups.values()
        for position, values in zip(group, _together([waiting[at] for at in group]), strict=True)
    }


def _together(asked: list[Evaluation]) -> Iterator[Array | None]:
    function, _, num_seeds = asked[0]
    points, seeds = [each.points for each in asked], [np.arange(num_seeds)] if num_seeds else []
    size = max(1, MAX_SHARED_VALUES // (max(map(len, points)) * (num_seeds or 1)))
    for first in range(0, len(points), size):
        some, values = points[first : first + size], None
        if len(some) > 1:
            batch = np.concatenate(some), *seeds
            with suppress(Exception), np.errstate(all="ignore"):
                values = checked_values("f", function, *batch, shape=(*map(len, batch),)).copy()
        for start, end in pairwise(accumulate(map(len, some), initial=0)):
            yield None if values is None else values[start:end]
