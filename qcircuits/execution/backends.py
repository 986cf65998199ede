"""From what a user passes as `backend` to an executor."""

from typing import TypeAlias

from qiskit.primitives import BackendSamplerV2, BaseSamplerV2
from qiskit.providers import BackendV2

from qcircuits.errors import check_choice
from qcircuits.execution import aer, blocks
from qcircuits.execution.driver import Executor
from qcircuits.execution.primitive import PrimitiveExecutor
from qcircuits.execution.simulator import Simulator

Backend: TypeAlias = str | BackendV2 | BaseSamplerV2 | Executor

SIMULATORS = {
    "aer": Simulator("aer", aer.final_state),
    "blocks": Simulator("blocks", blocks.final_state),
}


def resolve_backend(backend: Backend) -> Executor:
    if isinstance(backend, str):
        check_choice("backend", backend, SIMULATORS)
        return SIMULATORS[backend]
    if isinstance(backend, BackendV2):
        return PrimitiveExecutor(BackendSamplerV2(backend=backend))
    if isinstance(backend, BaseSamplerV2):
        return PrimitiveExecutor(backend)
    if hasattr(backend, "draws_spares"):
        return backend
    raise ValueError(f"backend must be a name, a BackendV2 or a BaseSamplerV2, not {backend!r}")
