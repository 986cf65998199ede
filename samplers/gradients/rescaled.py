"""Gradients in an adaptive chain's own units, on grids sized by its present step."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qcircuits.arrays import Array
from qcircuits.estimators.estimator import Reading
from qcircuits.execution.driver import Context, Plan
from samplers.gradients.gradient import Gradient, Query
from samplers.gradients.means import measured_batch_size
from samplers.targets.density import Density, SeededDensity

AIM_MARGIN = 4  # times the curvature, for grids whose readings no difference checks


@dataclass
class InUnits:
    inner: Any
    read_in: Array | None = None
    """The metric in which the inner state holds."""
    counterpart: int = 0
    """What differences would have spent so far."""


@dataclass(eq=False)
class Rescaled:
    """∂f/∂z, for a query in units of its own. It serves one chain."""

    gradient: Gradient[Any, Any]
    _view: Density | None = None

    def init(self) -> InUnits:
        return InUnits(self.gradient.init())

    def estimate(self, state: InUnits, query: Query, context: Context) -> Plan[Reading]:
        assert query.units is not None
        target, (metric, inverse, rmse, curvature) = self.gradient.target, query.units
        if (last := state.read_in) is None or not (last is metric or np.array_equal(last, metric)):
            state.read_in, self._view = metric, None
            if state.inner is not None:
                state.inner.forget()
        view = self._view = self._view or target.rescaled(metric)
        if isinstance(view, SeededDensity):
            sigma = target.sigma_at(query.x) * float(np.linalg.norm(metric, 2))
            view = replace(view, smoothness=AIM_MARGIN * curvature, sigma=sigma, sigma_slope=0)
            terms = measured_batch_size(view.num_seeds, sigma, rmse)
        else:
            view, terms = replace(view, smoothness=curvature), 1
        state.counterpart += terms * (target.dim + 1)
        gradient = replace(self.gradient, target=view, rmse=rmse).undeclared()
        return gradient.estimate(state.inner, Query(inverse @ query.x, query.excess), context)
