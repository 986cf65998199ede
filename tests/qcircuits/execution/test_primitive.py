import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2 as AerSampler
from qiskit_ibm_runtime import Sampler

from qcircuits import RunError, estimate_mean
from qcircuits.execution.executor import Task
from qcircuits.execution.primitive import stock_form
from qcircuits.hardware.backends import resolve_backend
from tests.qcircuits.hardware.test_synthesis import reflection, state
from tests.support import assert_rmse_within

SEEDED = {
    "statevector": lambda: StatevectorSampler(seed=1),
    "aer sampler": lambda: AerSampler(seed=1),
    "aer backend": lambda: AerSimulator(seed_simulator=1),
    "backend sampler": lambda: BackendSamplerV2(
        backend=AerSimulator(), options={"seed_simulator": 1}
    ),
    "runtime local": lambda: Sampler(AerSimulator(), {"simulator": {"seed_simulator": 1}}),
}


@pytest.mark.parametrize("make", SEEDED.values(), ids=SEEDED)
def test_a_sampler_with_a_fixed_seed_draws_anew_for_each_task(make):
    coins = QuantumCircuit(4)
    coins.h(range(4))
    coins.measure_all()
    executor = resolve_backend(make())
    first, other, again = (executor.run([Task(coins, 20, seed)])[0].tolist() for seed in (5, 6, 5))
    assert first == again != other


@pytest.mark.parametrize("name", ["statevector", "aer sampler", "aer backend"])
def test_estimates_hold_on_any_sampler(name):
    errors = [
        estimate_mean([1, 2, 6], sigma=2.2, rmse=0.3, backend=SEEDED[name](), seed=seed).value - 3
        for seed in range(8)
    ]
    assert_rmse_within(errors, 0.3)


def test_aers_gate_fusion_is_off_for_the_job():
    backend, seen = AerSimulator(), []
    run = backend.run
    backend.run = lambda *a, **k: (seen.append(backend.options.fusion_enable), run(*a, **k))[1]
    resolve_backend(backend).run([Task(reflection(1), 1, seed=0)])
    assert (seen, backend.options.fusion_enable) == ([False], True)


def test_a_noisy_backend_gets_many_shots_and_its_width_is_checked():
    assert resolve_backend(AerSimulator()).min_shots == 1
    executor = resolve_backend(GenericBackendV2(2, seed=0))
    assert executor.min_shots == 128
    with pytest.raises(ValueError, match="needs 5 qubits"):
        executor.run([Task(reflection(1), 1, seed=0)])


def test_a_sampler_that_may_be_a_device_draws_a_warning():
    class Elsewhere(BaseSamplerV2):
        def run(self, pubs, *, shots=None):
            return StatevectorSampler().run(pubs, shots=shots)

    with pytest.warns(UserWarning, match="nothing limits what this run spends"):
        resolve_backend(Elsewhere())


def test_the_stock_form_has_the_same_state():
    circuit = reflection(steps=2)
    assert np.allclose(state(stock_form(circuit)), state(circuit))


def test_qiskits_own_errors_do_not_leak():
    class Failing(StatevectorSampler):
        def run(self, *_, **__):
            raise QiskitError("out of helium")

    settings = {"sigma": 1, "rmse": 0.5, "seed": 0}
    with pytest.raises(RunError, match="failed to run a job: out of helium"):
        estimate_mean([0, 1], backend=Failing(), **settings)
    with pytest.raises(ValueError, match="cannot be compiled"):
        estimate_mean([0, 1], backend=GenericBackendV2(6, ["x", "cx"]), **settings)
