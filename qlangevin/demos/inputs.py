"""A user's own function, point and values, and the bounds that they left out."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qcircuits.arrays import Array
from qcircuits.frames import issue_warnings
from qcircuits.oracles.random_variable import RandomVariable
from qcircuits.validation import check_array, check_non_negative
from samplers.targets.user_file import load_user_file, user_code

MARGIN = 1.25  # room for what a few probes miss, and for a sigma that was rounded down
# Shares of each coordinate's size. STEP is near the cube root of float64's precision, which suits a
# central difference. The probes lie far beyond it, so that its rounding is not taken for a bend.
STEP, PROBES = 1e-5, (1e-3, -1e-3, 0.03, -0.03)
MAX_COORDINATES = 64  # the bounds take 8·d² values of f


def load(reference: str) -> Any:
    """What `file.py:name` holds. A function prints to stderr, and fails with its line."""
    namespace, name, path = load_user_file(reference)
    if name not in namespace:
        raise ValueError(f"{path} defines no {name!r}; check the name after the colon")
    if not callable(found := namespace[name]):
        return found

    def guarded(*arguments: Any) -> Any:
        with user_code(path):
            return found(*arguments)

    return guarded


def load_function(reference: str) -> Callable[..., Any]:
    function: Callable[..., Any] = load(reference)
    if not callable(function):
        raise ValueError(f"{reference} is a {type(function).__name__}; name a function")
    return function


def load_value(reference: str) -> Any:
    """What `file.py:name` holds, or returns when called without arguments."""
    return found() if callable(found := load(reference)) else found


def numbers(option: str, text: str) -> Array:
    """
    >>> numbers("--point", "(1, -2.5e1)").tolist()
    [1.0, -25.0]
    """
    try:
        found = load_value(text) if ":" in text else text.strip("()[] ").split(",")
        array = np.atleast_1d(check_array(option, found))
    except ValueError:
        if ":" in text:
            raise
        raise ValueError(
            f"write {option} as finite numbers with commas between, or as file.py:name, "
            f"not {text!r}"
        ) from None
    if array.ndim != 1 or not array.size:
        raise ValueError(f"{option} must be one row of numbers, not of shape {array.shape}")
    return array


def round_up(value: float, digits: int = 2) -> float:
    """A short number that is no smaller, and 1 in place of 0.

    >>> round_up(0.01234), round_up(0)
    (0.013, 1.0)
    """
    if value == 0:
        return 1.0
    power = math.floor(math.log10(value)) - digits + 1
    return float(f"{math.ceil(value / 10.0**power - 1e-6)}e{power}")


@dataclass(frozen=True, eq=False)
class Table:
    values: Array
    weights: Array | None
    sigma: float
    assumed: dict[str, Array | float]

    @classmethod
    def given(
        cls, values: str | None, weights: str | None, sigma: float | None, default: "Table"
    ) -> "Table":
        if (values, weights, sigma) == (None, None, None):
            return default
        rows = default.values if values is None else numbers("--values", values)
        usual = default.weights if values is None else None
        shares = usual if weights is None else numbers("--weights", weights)
        table = cls(rows, RandomVariable.from_table(rows, shares).weights, 0, {})
        if sigma is None:
            sigma = table.assumed["sigma"] = round_up(table.spread)
        check_sigma(sigma, table.spread)
        return replace(table, sigma=sigma)

    @property
    def mean(self) -> float:
        return float(np.average(self.values, weights=self.weights))

    @property
    def spread(self) -> float:
        return math.sqrt(np.average((self.values - self.mean) ** 2, weights=self.weights))


def check_sigma(sigma: float, spread: float) -> None:
    if MARGIN * check_non_negative("sigma", sigma) < spread:
        issue_warnings(
            [f"the standard deviation is {spread:.3g}, so --sigma {sigma:g} is false; raise it"]
        )


def slopes(f: Callable[[Array], Array], x: Array) -> Array:
    """The gradient of each column of f, (d, columns), by classical differences."""
    if len(x) > MAX_COORDINATES:
        raise ValueError(f"a demo takes at most {MAX_COORDINATES} coordinates, not {len(x):,}")
    steps = STEP * _sizes(x)
    above, below = f(x + np.vstack([np.diag(steps), -np.diag(steps)])).reshape(2, len(x), -1)
    gradients: Array = (above - below) / (2 * steps[:, None])
    return gradients


def bounds_near(f: Callable[[Array], Array], x: Array) -> dict[str, float]:
    """A gradient_bound and a smoothness that hold at points near x, with a margin."""
    here = slopes(f, x)
    moves = np.vstack([share * np.diag(_sizes(x)) for share in PROBES])
    changes = np.array([np.linalg.norm(slopes(f, x + move) - here, axis=0).max() for move in moves])
    bound = round_up(MARGIN * max(float(np.linalg.norm(here.mean(axis=1))), changes.max()), 1)
    bending = 2 * (changes / np.linalg.norm(moves, axis=1)).max()
    # The floor keeps the grid about as near to x as the probes.
    smoothness = round_up(max(bending, bound / _sizes(x).min()), 1)
    return {"gradient_bound": bound, "smoothness": smoothness}


def _sizes(x: Array) -> Array:
    return np.where(x == 0, 1, np.maximum(np.abs(x), 0.01))
