"""On a device's model, calibrated noise passes, and anything worse fails."""

import json

import pytest

from qcircuits import Hardware
from qcircuits.estimators.shallow.mean import ShallowMean
from samplers.verify import verify
from samplers.verify.checks import Interval
from samplers.verify.statistics import worst

PROBABILITIES = ["grover", "shallow-signal", "shallow-herald"]


def verdicts(only, backend="fake:kingston"):
    return {c.name: c.verdict for c in verify(only=only, backend=backend, seed=0).checks}


def test_the_command_runs_what_fits_and_names_the_rest(cli):
    arguments = "verify", "--backend", "fake:kingston", "--seed", 0, "--only"
    code, out, _ = cli(*arguments, "grover,shallow,mean-quantile-bias", "--json")
    result = json.loads(out)
    assert (code, len(result["checks"])) == (0, 7)
    assert [(c["name"], c["fits"]) for c in result["not_counted"]] == [
        ("mean-quantile-bias", False)
    ]
    code, out, _ = cli(*arguments, "mean-quantile")
    assert code == 1
    assert "did not fit on fake:kingston:\nmean-quantile-bias, mean-quantile-variance\n" in out


def test_the_allowance_is_what_lets_calibrated_noise_pass():
    (check,) = verify(only=["shallow-herald"], backend="fake:kingston", seed=0).checks
    (ideal,) = verify(only=["shallow-herald"], seed=0).checks
    assert check.passed
    assert min(check.curve.measured) > ideal.bound


def test_a_device_far_noisier_than_its_calibration_fails():
    class Ailing(Hardware):
        def run(self, tasks):
            return Hardware("noisy:0.06").run(tasks)

    found = verdicts([*PROBABILITIES, "shallow-cost"], Ailing("fake:kingston"))
    assert found == dict.fromkeys([*PROBABILITIES, "shallow-cost"], "fail")


def test_a_control_shows_where_the_allowance_hides_a_fault():
    only = ["grover", "shallow-herald", "mean-quantile-bias"]
    checks = verify(only=only, controls=True, backend="fake:kingston", seed=0).checks
    assert [(c.verdict, c.control and c.control.verdict) for c in checks] == [
        ("pass", "fail"),
        ("skipped", None),
        ("vacuous", "pass"),
    ]


def test_a_coherent_drift_fails():
    assert verdicts(["shallow-signal"], Hardware("fake:kingston", drift=0.3)) == {
        "shallow-signal": "fail"
    }


def test_a_shifted_estimate_fails(monkeypatch):
    def shifted(estimator, source, goal, context):
        return (yield from sound(estimator, source, goal, context)).plus(2 * goal.rmse)

    sound = ShallowMean.estimate
    monkeypatch.setattr(ShallowMean, "estimate", shifted)
    names = ["shallow-bias", "shallow-variance", "shallow-standard-error"]
    assert verdicts(names) == dict.fromkeys(names, "fail")


@pytest.mark.parametrize(
    ("values", "bounds", "verdict"),
    [
        ([0.3, 0.05], [0.4, 0.01], "fail"),
        ([0.89, 0.05], [0.9, 0.1], "pass"),
        ([0.3, 0.05], [0.9, 0.6], "vacuous"),
    ],
)
def test_each_point_is_held_to_its_own_bound(values, bounds, verdict):
    found = [Interval.exact(value) for value in values]
    assert worst("x", [0, 1], found, bounds, ceiling=0.5).verdict == verdict
