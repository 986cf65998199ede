"""The gradient of a noisy function, by any mean estimator over its seeds."""

from dataclasses import dataclass, replace

import numpy as np

from qcircuits.arrays import Array
from qcircuits.estimators.differences import DifferenceSource
from qcircuits.estimators.estimator import Cost, Goal, MeanEstimator, Reading
from qcircuits.execution.driver import Context, Plan
from qcircuits.oracles.noisy_function import NoisyFunction

CLIP_MARGIN = 5  # rmse past the bound; clipping at the bound itself would bias gradients near it


@dataclass(frozen=True, eq=False)
class NoisyGradient:
    """∇f(x), from evaluations whose gradients have a variance of at most sigma²."""

    estimator: MeanEstimator
    function: NoisyFunction
    x: Array
    sigma: float
    bound: float
    """On |∇f(x)|."""
    smoothness: float

    def problem(self, rmse: float) -> tuple[DifferenceSource, Goal]:
        source = DifferenceSource.resolving(self.function, self.x, self.smoothness, rmse)
        return source, noisy_goal(self.sigma, rmse)

    def cost(self, rmse: float, qubits: int) -> Cost:
        return self.estimator.cost(*self.problem(rmse), qubits)

    def __call__(self, rmse: float, context: Context) -> Plan[Reading]:
        """Past the bound the paper outputs zero, which would cost the full bound for a near miss.

        This gives the nearest vector within it, which is never further from the true gradient.
        """
        reading = yield from self.estimator.estimate(*self.problem(rmse), context)
        norm, limit = float(np.linalg.norm(reading.value)), self.bound + CLIP_MARGIN * rmse
        if norm <= limit:
            return reading
        context.warn(
            "gradient_bound",
            f"a gradient was read with norm {norm:.3g}, past gradient_bound={self.bound:.3g}, "
            f"and was cut back to {limit:.3g}; declare a larger `gradient_bound`",
        )
        return replace(reading, value=reading.value * (limit / norm))


def noisy_goal(sigma: float, rmse: float) -> Goal:
    """Even without noise a difference misses the gradient, so circuits always have work to do."""
    return Goal(max(sigma, rmse), rmse)
