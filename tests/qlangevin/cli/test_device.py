"""The first-device command, and a demo's view of the device."""

import json

import numpy as np
import pytest
from qiskit import qasm3
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from qiskit_ibm_runtime.utils.validations import validate_isa_circuits

from tests import ibm
from tests.support import Z


@pytest.fixture
def cloud(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    with ibm.installed(tmp_path) as cloud:
        yield cloud


def test_the_first_device_command_fits_the_free_plan_and_is_paid_for_once(cli, cloud, tmp_path):
    cloud.faults["result"] = [None, ibm.Killed()]
    with pytest.raises(ibm.Killed):
        cli("device", "--yes")
    code, out, err = cli("device", "--yes", "--json")
    circuits = json.loads(out)["circuits"]
    assert (code, "open plan, which is free" in err) == (0, True)
    assert len({job.result for job in cloud.jobs.values()}) == len(cloud.jobs) > 3
    assert cloud.billed < 60
    for circuit in circuits:  # the mock's device is ideal, but for the truncation of phases
        shares = np.array(circuit["shots"]) / 1000
        assert np.abs(shares - circuit["ideal"]).max() < Z * 0.5 / np.sqrt(1000)
    assert circuits[0]["model"] != circuits[0]["ideal"]
    assert (tmp_path / "device.html").read_text().count("<img") == 4


@pytest.mark.parametrize("drift", [0, 0.3])
def test_the_report_tells_a_device_that_is_not_as_calibrated(cli, cloud, drift):
    out = cli("device", "--backend", "fake:manila", "--seed", 0, "--drift", drift)[1]
    assert ("as the model" in out, "differs" in out) == (True, bool(drift))


def test_a_demo_shows_and_saves_the_devices_circuit(cli, cloud, tmp_path):
    line = "demo amplify --backend fake:manila --compiled --circuit c.qasm --chip chip.png --json"
    code, out, _ = cli(*line.split(), "--initial-layout", "3,4")
    saved, result = qasm3.load("c.qasm"), json.loads(out)
    validate_isa_circuits([saved], FakeManilaV2().target)
    assert (code, result["device_qubits"]) == (0, [3, 4])
    assert result["device_two_qubit_gates"] == saved.count_ops()["cx"]
    assert (tmp_path / "chip.png").read_bytes().startswith(b"\x89PNG")
    assert "need --backend" in cli("demo", "amplify", "--compiled")[2]


def test_flags_reach_the_service(cli, cloud):
    options = "--decoupling-sequence XY4 --sampler-option execution.rep_delay=0.0004"
    assert cli("demo", "amplify", "--backend", "ibm:manila", "--yes", *options.split())[0] == 0
    assert cloud.jobs["job0"].request["params"]["options"]["rep_delay"] == 0.0004
    assert '"XY4"' in json.dumps(cloud.jobs["job0"].request)
    err = cli("demo", "amplify", "--backend", "fake:manila", "--sampler-option", "default_shots=9")[
        2
    ]
    assert "set --shots instead" in err


def test_a_run_at_its_budget_shows_what_it_has_and_goes_on_when_that_is_raised(cli, cloud):
    line = "demo", "mean", "--backend", "ibm:manila", "--yes", "--json", "--max-qpu-seconds"
    code, out, err = cli(*line, 4)
    assert (code, "raise --max-qpu-seconds" in err, json.loads(out)["circuits"]) == (1, True, 4)
    code, out, _ = cli(*line, 60, "--circuit", "last.qpy")  # which is no other run
    assert (code, json.loads(out)["circuits"]) == (0, 4 * (len(cloud.jobs) - 1))  # and a histogram
