"""What the public estimators share: settings, the size check, debiasing, checks and the result."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qcircuits.arrays import Array
from qcircuits.circuits.forms import FORMS
from qcircuits.errors import ReadoutError, SpreadError, check_choice, check_positive, issue_warnings
from qcircuits.estimators.cost import Cost
from qcircuits.estimators.estimate import Estimate
from qcircuits.estimators.mlmc import Biased, Mlmc
from qcircuits.estimators.noise import REMEDY, is_noisy
from qcircuits.estimators.shallow.mean import standard_errors, suits
from qcircuits.execution.calibration import begin_run
from qcircuits.execution.driver import Context, Execution, Executor, Seed, make_rng, run
from qcircuits.execution.limits import Limits
from qcircuits.hardware.backends import Backend, resolve_backend
from qcircuits.hardware.errors import BudgetError

CostAt = Callable[[float, int], Cost]
"""The cost of an estimate, given its rmse and the qubit budget."""

Audit = Callable[[Array | None, Context], None]
"""The checks that follow the circuits. They get the value, or None if no reading could be had."""

NO_BUDGET = 10**9


def for_checks(context: Context) -> Context:
    """The same ledger and alarms, with other random numbers, so that checks move no estimate."""
    seed = deepcopy(context.rng.bit_generator).random_raw(2)
    return replace(context, rng=np.random.default_rng(seed))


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

    def __post_init__(self) -> None:
        object.__setattr__(self, "rmse", check_positive("rmse", self.rmse))  # as a Python float
        check_choice("debias", self.debias, ["dither", "mlmc"])
        check_choice("form", self.form, FORMS)

    @cached_property
    def context(self) -> Context:
        kept: list[Execution] | None = [] if self.keep_circuits else None
        return Context(make_rng(self.seed), limits=self.limits, form=self.form, kept=kept)

    @cached_property
    def checks(self) -> Context:
        return for_checks(self.context)

    @cached_property
    def executor(self) -> Executor:
        executor = resolve_backend(self.backend)
        begin_run(executor, (deepcopy(self.context.rng).integers(2**62).item(), self.rmse))
        return executor

    def usual_method(self, size: int) -> str:
        """For the mean of `size` values: on a device, the one whose circuits it can run."""
        return "shallow" if suits(self.executor, size, self.form) else "reflection"

    @property
    def mlmc(self) -> Mlmc | None:
        return Mlmc(self.max_level) if self.debias == "mlmc" else None

    def finest(self, rmse: float) -> float:
        """The least error that a method is asked for, in an estimate of this rmse."""
        return self.mlmc.bias_bound(rmse) if self.mlmc else rmse

    def check_size(self, cost_at: CostAt) -> None:
        budget = self.limits.budget
        self.limits.check_accuracy(lambda at: self._cost(cost_at, at, budget).size, self.rmse)

    def estimate(
        self,
        method: str,
        biased: Biased,
        cost_at: CostAt,
        audit: Audit,
        schedule: str = "practical",
    ) -> Estimate:
        """Run an estimate that has passed `check_size`."""
        mlmc, context, checks, executor = self.mlmc, self.context, self.checks, self.executor
        checks.min_shots = executor.min_shots
        plan = mlmc(biased, self.rmse, context) if mlmc else biased(self.rmse, context)
        try:
            value = run(plan, context, executor)
        except ReadoutError as error:
            audit(None, checks)
            raise _explained(error, checks) from None
        except BudgetError as error:
            if mlmc or context.interim is None:
                raise
            value = context.interim
            reached = float(np.linalg.norm(np.asarray(standard_errors(context))))
            context.warn(
                "budget",
                f"this estimate has a standard error of {reached:.2g}, where rmse={self.rmse:g} "
                f"was asked for, because the run {error}",
            )
            audit(None, checks)
        else:
            audit(value, checks)
        split = self._cost(cost_at, self.rmse, self.limits.budget)
        whole = self._cost(cost_at, self.rmse, NO_BUDGET) if split.blocks > 1 else split
        return Estimate(
            value,
            context.ledger,
            method,
            schedule,
            split.blocks,
            max(0, round(split.queries - whole.queries)),
            mlmc.bias_bound(self.rmse) if mlmc else None,
            issue_warnings(context.alarms.values()),
            tuple(context.kept or ()),
            None if mlmc else standard_errors(context),
        )

    def _cost(self, cost_at: CostAt, rmse: float, budget: int) -> Cost:
        if self.mlmc:
            return self.mlmc.cost(lambda at: cost_at(at, budget), rmse)
        return cost_at(rmse, budget)


def _explained(error: ReadoutError, context: Context) -> ReadoutError:
    """The error, with the cause that the checks have found."""
    if causes := [message for kind, message in context.alarms.items() if kind != "noise"]:
        return SpreadError(error.finding, "; also, ".join(causes))
    if is_noisy(context):
        return ReadoutError(error.finding, f"device noise is the likely cause: {REMEDY}")
    return SpreadError(
        error.finding,
        "samples refute no declared bound, so either rare far values call for a larger sigma, or "
        "the backend is noisy without saying so",
    )
