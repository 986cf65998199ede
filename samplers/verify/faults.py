"""Negative controls: faulty components, which an experiment is given in place of the sound one."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from qcircuits.arrays import Array
from qcircuits.estimators.estimator import MeanEstimator, Reading
from qcircuits.estimators.reflection.stages import ReflectionPlan
from qcircuits.estimators.sources import Source
from qcircuits.execution.driver import Context, Plan


class Fault(NamedTuple):
    what: str
    spoil: Callable[[Any], Any]
    """From the component that an experiment tests to a faulty one. The first is left as it is."""
    kind: type = object
    """Of that component, where an experiment tests several."""


def overriding(method: str, change: Callable[..., Any]) -> Callable[[Any], Any]:
    """Spoil an object: its copy calls change(the sound method, *arguments) in that one's place."""

    def spoil(sound: Any) -> Any:
        def faulty(self: Any, *arguments: Any) -> Any:
            return change(getattr(super(type(self), self), method), *arguments)

        twin: Any = object.__new__(type("Faulty", (type(sound),), {method: faulty}))
        vars(twin).update(vars(sound))
        return twin

    return spoil


def calling(change: Callable[..., Any]) -> Callable[[Any], Any]:
    """Spoil a function: change(the sound one, *arguments) stands for it."""
    return lambda sound: partial(change, sound)


def _sampled(source: Source, count: int, context: Context) -> Plan[Reading]:
    return Reading((yield from source.sample(count, context)).mean(axis=0))


def _half_a_cell_up(read: Callable[..., Plan[Array]], *arguments: Any) -> Plan[Array]:
    return (yield from read(*arguments)) + 0.5


def _without_last_stage(plan: Callable[..., ReflectionPlan], *arguments: Any) -> ReflectionPlan:
    whole = plan(*arguments)
    return replace(whole, stages=whole.stages[:-1])


ONE_SAMPLE = Fault(
    "One classical sample stands for the quantum mean",
    overriding("estimate", lambda _, source, goal, context: _sampled(source, 1, context)),
    MeanEstimator,
)
SAMPLED = Fault(
    "Classical sampling to the same error stands for the circuits",
    overriding(
        "estimate",
        lambda _, source, goal, context: _sampled(
            source, math.ceil((goal.sigma / goal.rmse) ** 2), context
        ),
    ),
    MeanEstimator,
)
COARSE = Fault(
    "The plan is for three times the error",
    overriding(
        "estimate",
        lambda sound, source, goal, context: sound(
            source, goal._replace(rmse=3 * goal.rmse), context
        ),
    ),
    MeanEstimator,
)
HALF_CELL = Fault(
    "Each reading is decoded half a cell too high", overriding("read", _half_a_cell_up)
)
LAST_STAGE = Fault("The finest stage is left out", overriding("plan", _without_last_stage))
