"""What an estimate is expected to take, from declared bounds alone."""

from dataclasses import dataclass

from qcircuits.estimators.stages import plan_reflection
from qcircuits.execution.limits import Size


@dataclass(frozen=True)
class Cost:
    size: Size
    """The qubits and the oracle calls of the largest circuit."""
    queries: float
    circuits: float
    shots: float
    blocks: int = 1


def reflection_cost(
    dim: int,
    index_qubits: int,
    sigma: float,
    rmse: float,
    budget: int,
    *,
    step_queries: int,
    sample_queries: int,
) -> Cost:
    plan = plan_reflection(dim, index_qubits, sigma, rmse, budget)
    queries = plan.queries(step_queries, sample_queries)
    return Cost(plan.size(step_queries), queries, plan.circuits, plan.shots, plan.blocks)
