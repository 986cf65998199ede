"""From what a user passes as `backend` to an executor."""

from typing import TypeAlias

from qiskit.primitives import BackendSamplerV2, BaseSamplerV2
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator

from qcircuits.execution import aer, blocks
from qcircuits.execution.executor import Executor
from qcircuits.execution.kinds import is_hardware_name, is_ibm_device, is_ibm_model
from qcircuits.execution.primitive import PrimitiveExecutor, backend_of, has_errors
from qcircuits.execution.simulator import Simulator
from qcircuits.hardware.executor import Hardware

Backend: TypeAlias = str | BackendV2 | BaseSamplerV2 | Executor

SIMULATORS = {
    "aer": Simulator("aer", aer.final_state, program=aer.AerProgram),
    "blocks": Simulator(
        "blocks", blocks.final_state, packs_bits=True, program=blocks.BlocksProgram
    ),
}


def resolve_backend(backend: Backend) -> Executor:
    if isinstance(backend, BaseSamplerV2) and _models_a_device(wrapped := _all_of(backend)):
        backend = wrapped
    if is_hardware_name(backend) or is_ibm_device(backend) or _models_a_device(backend):
        return Hardware(backend).connect()
    if isinstance(backend, str):
        if backend not in SIMULATORS:
            raise ValueError(
                f"unknown backend {backend!r}; choose from {', '.join(SIMULATORS)}, noisy:P, "
                "fake:NAME, ibm:NAME, ibm:least-busy"
            )
        return SIMULATORS[backend]
    if isinstance(backend, BackendV2):
        return PrimitiveExecutor(BackendSamplerV2(backend=backend))
    if isinstance(backend, BaseSamplerV2):
        return PrimitiveExecutor(backend)
    if hasattr(backend, "draws_spares"):
        return backend
    raise ValueError(f"backend must be a name, a BackendV2 or a BaseSamplerV2, not {backend!r}")


def _all_of(sampler: BaseSamplerV2) -> BackendV2 | None:
    """The sampler's backend, unless the sampler brings noise of its own."""
    options = getattr(sampler, "options", None)
    own = (getattr(options, "run_options", None) or {}).get("noise_model")
    layers = getattr(getattr(options, "simulator", None), "layer_noise_model", None)
    return backend_of(sampler) if own is None and not layers else None


def _models_a_device(backend: object) -> bool:
    """One of IBM's models, or `AerSimulator.from_backend` of a device."""
    if isinstance(backend, AerSimulator):
        return backend.options.noise_model is not None and has_errors(backend.target)
    return is_ibm_model(backend)
