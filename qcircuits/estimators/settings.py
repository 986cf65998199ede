"""What the public estimators share: settings, the size check, debiasing, checks and the result."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from qcircuits.arrays import Array
from qcircuits.checks.noise import REMEDY
from qcircuits.circuits.forms import FORMS
from qcircuits.errors import OutOfQueriesError, ReadoutError, SpreadError, UnpricedError
from qcircuits.estimators.estimate import Estimate
from qcircuits.estimators.estimator import NO_BUDGET, Cost, Reading, any_margin
from qcircuits.estimators.margin import Margin
from qcircuits.estimators.mlmc import Biased, Mlmc
from qcircuits.estimators.registry import DEFAULT_ESTIMATOR, DEVICE_ESTIMATOR
from qcircuits.estimators.shallow.mean import suits
from qcircuits.execution.driver import Context, Execution, Seed, make_rng, run
from qcircuits.execution.executor import Capabilities, Executor, begin_run
from qcircuits.execution.limits import Limits
from qcircuits.frames import issue_warnings
from qcircuits.hardware.backends import Backend, resolve_backend
from qcircuits.hardware.errors import BudgetError
from qcircuits.validation import check_choice, check_positive

CostAt = Callable[[float, int], Cost]
"""The cost of an estimate, given its rmse and the qubit budget."""

Audit = Callable[[Array | None, Context], None]
"""The checks that follow the circuits. They get the value, or None if no reading could be had."""


@dataclass(frozen=True)
class Settings:
    """Those of one estimate."""

    rmse: float
    debias: str
    max_level: int
    form: str
    backend: Backend
    seed: Seed
    limits: Limits
    keep_circuits: bool = False
    max_queries: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "rmse", check_positive("rmse", self.rmse))  # as a Python float
        check_choice("debias", self.debias, ["dither", "mlmc"])
        check_choice("form", self.form, FORMS)

    @cached_property
    def context(self) -> Context:
        kept: list[Execution] | None = [] if self.keep_circuits else None
        rng, most = make_rng(self.seed), self.max_queries
        return Context(rng, limits=self.limits, form=self.form, kept=kept, max_queries=most)

    @cached_property
    def checks(self) -> Context:
        return self.context.for_checks()

    @cached_property
    def executor(self) -> Executor:
        executor = resolve_backend(self.backend)
        begin_run(executor, (self.context.peek(lambda rng: int(rng.integers(2**62))), self.rmse))
        return executor

    def usual_method(self, size: int) -> str:
        """For the mean of `size` values: on a device, the one whose circuits it can run."""
        is_shallow = suits(Capabilities.of(self.executor), size, self.form)
        return DEVICE_ESTIMATOR if is_shallow else DEFAULT_ESTIMATOR

    @property
    def mlmc(self) -> Mlmc | None:
        return Mlmc(self.max_level) if self.debias == "mlmc" else None

    def finest(self, rmse: float) -> float:
        """The least error that a method is asked for, in an estimate of this rmse."""
        return self.mlmc.bias_bound(rmse) if self.mlmc else rmse

    def check_size(self, cost_at: CostAt) -> None:
        budget = self.limits.budget
        with suppress(UnpricedError):  # the driver still checks each circuit
            self.limits.check_accuracy(lambda at: self._cost(cost_at, at, budget).size, self.rmse)

    def estimate(
        self,
        method: str,
        biased: Biased,
        cost_at: CostAt,
        audit: Audit,
        margin: Callable[[Reading, float], Margin],
        schedule: str = "practical",
    ) -> Estimate:
        """Run an estimate that has passed `check_size`."""
        mlmc, context, checks, executor = self.mlmc, self.context, self.checks, self.executor
        checks.backend, reached = Capabilities.of(executor), self.rmse
        plan = mlmc(biased, self.rmse, context) if mlmc else biased(self.rmse, context)
        try:
            reading = run(plan, context, executor)
        except ReadoutError as error:
            audit(None, checks)
            raise _explained(error, checks) from None
        except (BudgetError, OutOfQueriesError) as error:
            if mlmc or context.interim is None:
                raise
            reading = Reading(*context.interim)
            reached = math.sqrt(reading.total_variance)
            if isinstance(error, BudgetError):  # with a budget of queries, no rmse was asked for
                context.warn(
                    "budget",
                    f"this estimate has a standard error of {reached:.2g}, where "
                    f"rmse={self.rmse:g} was asked for, because the run {error}",
                )
            audit(None, checks)
        else:
            audit(reading.value, checks)
        split = whole = Cost.classical(0)
        with suppress(UnpricedError):
            split = self._cost(cost_at, self.rmse, self.limits.budget)
            whole = self._cost(cost_at, self.rmse, NO_BUDGET) if split.blocks > 1 else split
        return Estimate(
            reading.value,
            context.ledger,
            method,
            schedule,
            split.blocks,
            max(0, round(split.queries - whole.queries)),
            mlmc.bias_bound(self.rmse) if mlmc else None,
            issue_warnings(context.warnings),
            tuple(context.kept or ()),
            reading.standard_error,
            reached,
            _margin=(any_margin if mlmc else margin)(reading, reached),
        )

    def _cost(self, cost_at: CostAt, rmse: float, budget: int) -> Cost:
        if self.mlmc:
            return self.mlmc.cost(lambda at: cost_at(at, budget), rmse)
        return cost_at(rmse, budget)


def _explained(error: ReadoutError, context: Context) -> ReadoutError:
    """The error, with the cause that the checks have found."""
    if causes := [message for kind, message in context.alarms.items() if kind != "noise"]:
        return SpreadError(error.finding, "; also, ".join(causes))
    if context.backend.is_noisy:
        return ReadoutError(error.finding, f"device noise is the likely cause: {REMEDY}")
    return SpreadError(
        error.finding,
        "samples refute no declared bound, so either rare far values call for a larger sigma, or "
        "the backend is noisy without saying so",
    )
