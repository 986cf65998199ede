"""The gradient of an exact potential, by Jordan's circuit."""

from dataclasses import dataclass

from qcircuits.arrays import Array
from qcircuits.estimators.cost import Cost
from qcircuits.estimators.jordan import JordanPlan, function_oracle, jordan_gradient, plan_jordan
from qcircuits.execution.driver import Context, Plan
from samplers.gradients.gradient import Memory
from samplers.targets.target import Target


@dataclass(frozen=True)
class JordanGradient:
    target: Target
    rmse: float

    def __call__(self, x: Array, memory: Memory, context: Context) -> Plan[Array]:
        assert self.target.potential is not None
        bound = self.target.gradient_bound(x)
        plan = self._plan(bound, context.limits.budget)
        return jordan_gradient(
            function_oracle(self.target.potential, x, plan, bound), plan, context
        )

    def cost(self, budget: int) -> Cost:
        return self._plan(self.target.gradient_bound(self.target.origin), budget).cost

    def _plan(self, bound: float, budget: int) -> JordanPlan:
        return plan_jordan(self.target.dim, bound, self.target.smoothness, self.rmse, budget)
