"""Telling one target from another, though each is made of functions, and so too this code."""

import hashlib
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from samplers.results.files import to_json
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.noisy import NoisyEvaluations
from samplers.targets.target import Target

PROBES = 3
MAX_SEEDS = 10**6


def fingerprint(target: Target) -> str:
    """A hash of the target's constants, and of every component at a few points near its start."""
    declared = (getattr(target, name, None) for name in (*target.linear_in_f, "num_seeds"))
    constants = [value for value in declared if not callable(value)]
    digest = hashlib.sha256(to_json([target.parameter_names, constants]).encode())
    for values in _probe(target):
        digest.update(np.ascontiguousarray(values, dtype="<f8").data)
    return digest.hexdigest()


@cache
def code_hash() -> str:
    """A hash of the source that decides a run's circuits and draws."""
    digest = hashlib.sha256()
    for package in "qcircuits", "samplers":
        for path in sorted(Path(import_module(package).__path__[0]).rglob("*.py")):
            digest.update(path.read_text(encoding="utf-8").encode())  # alike for any line ends
    return digest.hexdigest()


def _probe(target: Target) -> Iterator[ArrayLike]:
    offsets = np.sin(1 + np.arange(PROBES * target.dim)).reshape(PROBES, -1)
    points = target.origin + offsets / np.sqrt(target.typical_curvature[1])
    yield target.in_user_units(points)
    if isinstance(target, FiniteSum):
        yield from (target.components(point, np.arange(target.size)) for point in points)
    elif isinstance(target, NoisyEvaluations):
        yield target.function.evaluate(points, np.arange(min(target.num_seeds, MAX_SEEDS)))
    elif target.potential:
        yield target.potential(points)
