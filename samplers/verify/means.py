"""Claims about mean estimation, and about the ledger that its costs are read from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from qcircuits import Estimate, FixedPoint, estimate_mean
from qcircuits.arrays import Array, IntArray
from qcircuits.circuits.forms import explicit_form
from qcircuits.estimators.estimator import Goal, Reading
from qcircuits.estimators.problem import choose_estimator
from qcircuits.estimators.sources import Source, TableSource
from qcircuits.execution.driver import Context, Plan
from qcircuits.execution.executor import Capabilities, Executor, Task
from samplers.verify.checks import STATED, Claim, Interval, Measurement
from samplers.verify.faults import COARSE, HALF_CELL, LAST_STAGE, SAMPLED, Fault, overriding
from samplers.verify.lab import Experiment, Lab, experiment
from samplers.verify.statistics import bias_of, exponent_of, mean_of, worst

PLACE = "lem:var-reduction"
UNBIASED = "The bias is at most σ̂/10, or what the runs can resolve"
WITHIN = "E|error|²/σ̂² ≤ 1"
LINEAR_COST = "Queries are Õ(σ/σ̂): the fitted exponent is near 1"
ROOT_COST = "Queries are Õ(√d): the fitted exponent is near 1/2"

Sound = Callable[..., Plan[Reading]]


def _without_last_row(sound: Sound, source: Any, *rest: Any) -> Plan[Reading]:
    return sound(TableSource(replace(source.table, values=source.table.values[:-1])), *rest)


def _half_charged(sound: Sound, source: Source, goal: Goal, context: Context) -> Plan[Reading]:
    reading = yield from sound(source, goal, context)
    context.ledger.quantum //= 2
    return reading


LAST_ROW = Fault(
    "The index leaves out the table's last row", overriding("estimate", _without_last_row)
)
ONE_BY_ONE = Fault(
    "Each coordinate has circuits of its own",
    overriding("plan", lambda sound, source, goal, _: sound(source, goal, 0)),
)
HALF_CHARGED = Fault(
    "The ledger forgets the calls that uncompute", overriding("estimate", _half_charged)
)


def _estimator(lab: Lab, method: str = "reflection", **settings: Any) -> Callable[..., Estimate]:
    """Named, since a device would get the shallow estimator, which has checks of its own."""
    return partial(estimate_mean, sigma=1, method=lab.tested(choose_estimator(method)), **settings)


def log_normal(dim: int, size: int = 16) -> Array:
    column = np.exp(ndtri((np.arange(size) + 0.5) / size))
    table = np.column_stack([np.roll(column, 5 * j) for j in range(dim)])
    unit: Array = table / np.sqrt(table.var(axis=0).sum())
    return unit


def accuracy(
    lab: Lab, estimator: Callable[..., Estimate], truth: Array, rmse: float, trials: int
) -> list[Measurement]:
    """The bias and the mean square error."""
    values, queries = lab.repeat(partial(estimator, rmse=rmse), trials)
    variance = mean_of(np.sum((values - truth) ** 2, axis=1) / rmse**2, 1)
    return [bias_of(values - truth, rmse), replace(variance, note=f"{queries.mean():,.0f} queries")]


def accuracy_claims(
    prefix: str, place: str, skewed: Fault = HALF_CELL, noisy: Fault = LAST_STAGE
) -> tuple[Claim, Claim]:
    """The paper's bias is 0, which no finite run can show, so that threshold is ours."""
    return (
        Claim(f"{prefix}-bias", place, UNBIASED, skewed),
        Claim(f"{prefix}-variance", place, WITHIN, noisy, STATED),
    )


def _table(
    prefix: str, table: Array, rmse: float, trials: int, *faults: Fault, **settings: Any
) -> Experiment:
    truth = np.average(table, axis=0, weights=settings.get("weights"))

    def measure(lab: Lab) -> list[Measurement]:
        estimator = partial(_estimator(lab, **settings), table)
        return accuracy(lab, estimator, truth, rmse, lab.trials(trials))

    return Experiment(accuracy_claims(prefix, PLACE, *faults), measure)


def _queries(lab: Lab, dim: int, gain: float) -> Array:
    estimator = partial(_estimator(lab), log_normal(dim, size=4), rmse=1 / gain)
    return lab.repeat(estimator, lab.trials(8))[1]


@experiment(
    Claim("mean-cost", PLACE, LINEAR_COST, SAMPLED),
    Claim("mean-cost-dimension", PLACE, ROOT_COST, ONE_BY_ONE),
)
def cost(lab: Lab) -> list[Measurement]:
    gains, dims = [10, 30, 100, 300, 1000], [1, 2, 3]
    return [
        exponent_of("σ/σ̂", gains, [_queries(lab, 1, gain) for gain in gains], 1),
        exponent_of("d", dims, [_queries(lab, dim, 15) for dim in dims], 0.5),
    ]


@dataclass
class _Audit:
    """Passes circuits on, and counts the oracle gates of their explicit form."""

    executor: Executor
    calls: int = 0
    name: str = "audit"
    draws_spares: bool = False

    def __post_init__(self) -> None:
        self.inner = Capabilities.of(self.executor)
        self.min_shots, self.is_noisy = self.inner.min_shots, self.inner.is_noisy

    def run(self, tasks: Sequence[Task]) -> list[IntArray]:
        drawn = self.executor.run(tasks)
        if self.inner.draws_spares:
            drawn = [outcomes[: task.shots] for outcomes, task in zip(drawn, tasks, strict=True)]
        for outcomes, task in zip(drawn, tasks, strict=True):
            self.calls += len(outcomes) * explicit_form(task.circuit).count_ops().get("oracle", 0)
        return drawn


@experiment(
    Claim("ledger", "eq:binary-oracle", "Oracle gates that ran/queries charged ≤ 1", HALF_CHARGED)
)
def ledger(lab: Lab) -> list[Measurement]:
    def ratio(gain: float) -> Interval:
        audit, estimator = _Audit(lab.executor), _estimator(lab, encoding=FixedPoint(2))
        estimate = estimator([1, -1, 0], rmse=1 / gain, backend=audit, seed=lab.rng)
        return Interval.exact(audit.calls / max(1, estimate.ledger.quantum))

    gains = [3, 10, 30]
    return [worst("σ/σ̂", gains, [ratio(gain) for gain in gains], 1)]


LONG, SHORT = log_normal(1), log_normal(1, size=4)
EXPERIMENTS = (
    _table("mean", log_normal(2, size=4), 0.1, 900),
    _table("mean-spike", np.array([[0.0], [10.0]]), 1 / 30, 900, weights=[99, 1]),
    _table("mean-amplitude", LONG, 0.125, 500, LAST_ROW, COARSE, method="amplitude", bounds=(0, 5)),
    _table("mean-quantile", SHORT, 0.3, 1500, HALF_CELL, COARSE, method="truncated-quantile"),
    cost,
    ledger,
)
