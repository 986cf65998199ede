import json
import os
import sys
from importlib.util import find_spec

import pytest

from samplers import Machine, OracleCost, estimate_resources, gaussian, run_resources
from samplers.costs import physical

needs_qdk = pytest.mark.skipif(not find_spec("qdk"), reason="the qre extra is not installed")
CYCLE = 5 * 50e-9 + 100e-9  # of the default machine: five layers of gates and a measurement
MEAN = {"size": 10**18, "dim": 1, "sigma": 1, "oracle": OracleCost(toffolis=1000)}


@needs_qdk
@pytest.mark.parametrize("toffolis", [10**6, 10**12, 10**20])
def test_a_shot_agrees_with_the_surface_codes_formulas(toffolis):
    """100 qubits take 230 patches, a Toffoli takes 3 steps, and a step takes d cycles."""
    steps = 3 * toffolis
    least = next(d for d in range(3, 99, 2) if 230 * steps * 0.03 * 0.1 ** (d // 2 + 1) < 0.01)
    qubits, seconds = Machine().shot(100, toffolis, 0, 0)
    assert round(seconds / (steps * CYCLE)) in (least, least + 2)
    assert qubits > 230 * 2 * least**2  # the rest are factories


@needs_qdk
@pytest.mark.parametrize("toffolis", [10**13, 10**22])
def test_a_few_rotations_add_nothing_to_a_long_shot(toffolis):
    bare, *others = (Machine().shot(100, toffolis, 0, rotations)[1] for rotations in (0, 1, 1000))
    assert others == pytest.approx([bare, bare], rel=0.06)  # one step of the code's distance


@needs_qdk
@pytest.mark.parametrize("query_seconds", [1e-6, 1e-2])
def test_the_two_times_cross_at_the_break_even(query_seconds):
    machine = Machine(classical_seconds=query_seconds)
    gain = estimate_resources(**MEAN, rmse=0.1, machine=machine).physical.break_even
    ratios = []
    for factor in 0.8, 1.25:
        times = estimate_resources(**MEAN, rmse=1 / (factor * gain), machine=machine).physical
        ratios.append(times.seconds / times.classical_seconds)
    assert ratios[0] > 1 > ratios[1]


@needs_qdk
def test_a_lookup_never_breaks_even(cli):
    code, out, _ = cli("resources", "--size", "1e9", "--rmse", 1e-3, "--physical", "--json")
    found = json.loads(out)
    assert code == 0
    assert found["physical"]["seconds"] > 10**9 * found["physical"]["query_seconds"]
    assert found["physical"]["break_even"] is None
    assert "No accuracy breaks even" in found["notes"][0]


@needs_qdk
def test_a_runs_time_includes_its_own_classical_queries():
    target = gaussian([0.0], size=12)
    quick, slow = (
        run_resources(target, machine=Machine(classical_seconds=seconds)) for seconds in (1, 2)
    )
    quantum = sum(kind.shots * kind.queries for kind in quick.circuit_costs)
    assert slow.physical.seconds - quick.physical.seconds == pytest.approx(quick.queries - quantum)


@needs_qdk
def test_a_shot_too_long_for_any_code_is_said_to_be():
    huge = MEAN | {"oracle": OracleCost(toffolis=10**50)}
    found = estimate_resources(**huge, rmse=0.1, machine=Machine())
    assert found.physical is None
    assert "No code and factory" in found.notes[0]


def test_telemetry_is_off_before_the_import_and_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setenv("QDK_PYTHON_TELEMETRY", "true")
    for name in {"qdk", *(name for name in sys.modules if name.startswith("qdk."))}:
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(ValueError, match=r"pip install 'qlangevin\[qre\]'"):
        physical._estimator.__wrapped__()
    assert os.environ["QDK_PYTHON_TELEMETRY"] == "none"
