"""What a run returns."""

from dataclasses import dataclass

import numpy as np

from qcircuits.arrays import Array, IntArray
from qcircuits.execution.ledger import Ledger
from samplers.schedules.schedule import Schedule

MIN_ESS = 400
MAX_R_HAT = 1.02
MIN_DRAWS_FOR_DIAGNOSTICS = 4


@dataclass(frozen=True)
class Parameter:
    """One row of a summary. A figure that the run is too short to give is NaN."""

    name: str
    mean: float
    sd: float
    ess: float
    r_hat: float


@dataclass(frozen=True, eq=False)
class Run:
    """Draws, and what they cost.

    >>> from samplers import gaussian, sample
    >>> run = sample(gaussian([3.0], size=10), "exact-lmc", draws=1000, chains=2, warmup=0, seed=0)
    >>> run.draws.shape, run.queries
    ((2, 1000, 1), 20000)
    >>> round(run.summary()[0].mean)
    3
    """

    draws: Array
    """(chain, draw, dim), in the user's units."""
    names: tuple[str, ...]
    cumulative_queries: IntArray
    """(chain, draw): what the chain had spent by that draw, warm-up included."""
    ledger: Ledger
    setup_queries: int
    """Whitening, mode finding and constants. They are not part of `queries`."""
    classical_queries: int
    """What the classical counterpart spends on as many gradients, at the same variance bound."""
    algorithm: str
    schedule: Schedule
    backend: str
    seed: int

    @property
    def queries(self) -> int:
        return self.ledger.queries

    @property
    def circuits(self) -> int:
        return self.ledger.circuits

    def summary(self) -> list[Parameter]:
        """Each parameter's mean, sd, bulk ESS and rank-normalised split R-hat."""
        return [_summarise(name, self.draws[..., j]) for j, name in enumerate(self.names)]


def _summarise(name: str, draws: Array) -> Parameter:
    from arviz_stats.base.array import array_stats

    chains, length = draws.shape
    long_enough = length >= MIN_DRAWS_FOR_DIAGNOSTICS
    return Parameter(
        name,
        float(draws.mean()) if draws.size else np.nan,
        float(draws.std(ddof=1)) if draws.size > 1 else np.nan,
        float(array_stats.ess(draws)) if long_enough else np.nan,
        float(array_stats.rhat(draws)) if long_enough and chains > 1 else np.nan,
    )


def convergence_warnings(summary: list[Parameter]) -> list[str]:
    few = [row.name for row in summary if not row.ess >= MIN_ESS]
    apart = [row.name for row in summary if row.r_hat > MAX_R_HAT]
    warnings = []
    if few:
        warnings.append(f"ESS is below {MIN_ESS} for {', '.join(few)}; take more draws")
    if apart:
        warnings.append(f"R-hat is above {MAX_R_HAT} for {', '.join(apart)}; take more draws")
    return warnings
