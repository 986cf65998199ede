"""Runs on targets from `from_log_density`."""

import json
import math
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.densities import funnel
from qcircuits import AccuracyWarning, Limits, RunError
from qcircuits.errors import NonFiniteError
from qcircuits.estimators.estimator import Reading
from samplers import Interrupted, from_log_density, load, sample
from samplers.chains.configure import configure
from samplers.diagnostics.summary import tail_warnings
from samplers.monitors.monitor import Crossings, Move, Visits
from samplers.results.truth import true_marginals
from tests.components import walk_alone
from tests.runs import assert_same_run, stop_at
from tests.support import assert_moments

SHORT = {"backend": "blocks", "seed": 0, "chains": 2, "warmup": 10, "draws": 8}
LONG = {"backend": "blocks", "seed": 0, "chains": 2, "warmup": 60}
SD_BIAS = 0.04  # that of the default step on a skewed density
NOISE = stats.norm.ppf((np.arange(16) + 0.5) / 16)


def gamma(x):
    return 2 * np.log(x) - x


def simulator(points, seeds):
    return -((points[:, None] / 100 - 2 - 3 * NOISE[seeds]) ** 2) / 2


GAMMA = from_log_density(gamma, 1.0, bounds=(0, None), names="rate")
SIMULATOR = from_log_density(simulator, 0.0, num_seeds=16, vectorized=True)


def test_each_kind_of_bound_gives_the_users_law():
    def logp(x):
        return gamma(x[0]) + gamma(-1e3 * x[1]) + np.log(x[2] - 1) + 4 * np.log(2 - x[2])

    target = from_log_density(logp, [0, -1, 2], bounds=[(0, None), (None, 0), (1, 2)])
    run = sample(target, **LONG, draws=500)
    sds = [3**0.5, 3**0.5 / 1e3, stats.beta(2, 5).std()]
    assert_moments(run.draws, [3, -3e-3, 1 + 2 / 7], sds, SD_BIAS)
    assert [message for message in run.warnings if "ESS" not in message] == []


def test_warm_up_finds_a_scale_that_the_mode_hides():
    """The curvature at the mode gives an sd of 0.4, and the true one is 2.1."""

    def logp(x):
        return -np.sqrt(0.1**2 + x**2) / 1.5

    grid = np.linspace(-40, 40, 8001)
    sd = np.sqrt(np.average(grid**2, weights=np.exp(logp(grid))))
    assert_moments(sample(from_log_density(logp, 1), **LONG, draws=400).draws, 0, sd, 2 * SD_BIAS)


def test_a_simulator_needs_no_constants():
    run = sample(SIMULATOR, **LONG, draws=400)
    assert (run.algorithm, run.setup_queries) == ("qz-ulmc", SIMULATOR.setup_queries)
    assert run.ledger.quantum > 10 * run.ledger.classical
    assert_moments(run.draws, 200, 100, SD_BIAS)


@pytest.mark.parametrize("limits", [None, Limits(max_depth=100)])
def test_a_function_of_one_point_gets_narrow_grids_and_every_call_is_accounted_for(limits):
    calls = []

    def logp(x):
        calls.append(x)
        return -x @ x / 2

    target = from_log_density(logp, np.zeros(6))
    run = sample(target, **SHORT, limits=limits)
    assert run.ledger.qubits == 4
    assert run.queries == run.ledger.quantum == 2 * run.ledger.shots
    assert len(calls) == run.setup_queries + run.ledger.checks + 2**4 * run.circuits


def test_a_function_of_a_batch_gets_wider_grids_and_fewer_queries():
    narrow, wide = (
        sample(
            from_log_density(lambda x: -np.sum(x**2, axis=-1), np.ones(6), vectorized=v), **SHORT
        )
        for v in (False, True)
    )
    assert wide.ledger.qubits == 9
    assert wide.queries < narrow.queries / 2


@pytest.mark.parametrize("target", [GAMMA, SIMULATOR])
def test_a_stopped_run_resumes_and_loads_as_an_unbroken_one(target, tmp_path):
    out = tmp_path / "run.nc"
    for step in 1, 4, 11:
        with pytest.raises(Interrupted):
            sample(target, **SHORT, out=out, resume=True, progress=stop_at(step))
    run = sample(target, **SHORT, out=out, resume=True)
    assert_same_run(run, sample(target, **SHORT))
    assert_same_run(load(out), run)


def test_another_density_does_not_resume_a_run(tmp_path):
    out, other = tmp_path / "run.nc", from_log_density(gamma, 1.0, bounds=(0, 20), names="rate")
    with pytest.raises(Interrupted):
        sample(GAMMA, **SHORT, out=out, progress=stop_at(1))
    with pytest.raises(ValueError, match="target"):
        sample(other, **SHORT, out=out, resume=True)


def test_workers_give_the_same_draws():
    target = from_log_density(lambda x: 2 * np.log(x) - x, 1.0, bounds=(0, None))
    assert_same_run(sample(target, **SHORT, workers=2), sample(target, **SHORT))


def test_the_plot_is_in_the_users_units():
    run, law = sample(GAMMA, **SHORT), stats.gamma(3)
    (truth,) = true_marginals(GAMMA, run.draws)
    assert (truth.mean, truth.sd) == pytest.approx((law.mean(), law.std()), rel=1e-3)
    trace, marginal, _ = run.plot(target=GAMMA).axes
    assert np.array_equal(trace.lines[0].get_ydata(), run.draws[0, :, 0])
    grid, density = marginal.lines[0].get_data()
    assert density == pytest.approx(law.pdf(grid), abs=0.01)


@pytest.mark.parametrize(("shape", "is_jolted"), [(0.3, True), (3, False)])
def test_a_steep_edge_jolts_a_chain_often_enough_for_a_warning(shape, is_jolted):
    """The logarithm of a Gamma variable, with gradients as noisy as a circuit's."""

    def gradient(x):
        slope = (np.exp(x / shape**0.5) - 1) * shape**0.5
        return Reading(slope + chain.context.rng.normal(0, 0.5), 0.25)

    sampler = configure(GAMMA, None)
    for chain in (chains := sampler.start(4, 0)):
        chain.steps, rng = 1200, chain.context.rng
        chain.kernel = walk_alone(sampler.kernel, gradient, chain.position, chain.steps, rng)[1]
        chain.kernel.overruns = 0
    messages = sampler.diagnosis.warnings(chains, False)
    assert any("steep edge" in text for text in messages) == is_jolted


def test_the_true_density_is_drawn_though_logp_fails_far_out():
    target, law = from_log_density(lambda x: 39 * math.log(x) - x, 30), stats.gamma(40)
    (truth,) = true_marginals(target, law.rvs((1, 100, 1), random_state=0))
    assert (truth.mean, truth.sd) == pytest.approx((law.mean(), law.std()), rel=1e-3)


def test_the_command_takes_a_density_from_a_file(cli, tmp_path):
    (path := tmp_path / "model.py").write_text(
        "import qlangevin\n"
        "def logp(x): return -(x - 50) @ (x - 50)\n"
        "target = qlangevin.from_log_density(logp, [0] * 6, names=list('abcdef'))\n"
    )
    options = [f"--{name}={value}" for name, value in SHORT.items()]
    code, out, _ = cli("sample", "--target", f"{path}:target", *options, "--workers=1", "--json")
    report = json.loads(out)
    assert (code, report["algorithm"], report["ledger"]["qubits"]) == (0, "jordan-ulmc", 4)
    assert report["setup_queries"] > 0
    assert {row["name"]: round(row["mean"], -1) for row in report["parameters"]} == dict.fromkeys(
        "abcdef", 50
    )
    code, _, error = cli("sample", "--target", f"{path}:logp")
    assert code == 2
    assert "from_log_density(logp," in error


@pytest.mark.parametrize(
    ("logp", "start", "draws", "finding"),
    [
        (lambda x: -np.log1p(x**2), 0, 8, "tails of x0 are so heavy"),
        (lambda x: np.logaddexp(-(x**2), -((x - 40) ** 2)), 0, 8, "separate modes, at .*x0 = 40"),
        (lambda x: 50 * np.sin(x), 1, 8, "repeats every 6.283 in x0"),
        (funnel, np.ones(4), 300, "a funnel's neck"),
    ],
)
def test_a_shape_that_chains_cannot_follow_draws_a_warning(logp, start, draws, finding):
    with pytest.warns(AccuracyWarning) as issued:
        sample(from_log_density(logp, start), **SHORT | {"draws": draws})
    assert any(re.search(finding, str(warning.message)) for warning in issued)


@pytest.mark.parametrize(("law", "count"), [(stats.invgamma(1), 1), (stats.chi2(1), 0)])
def test_tails_that_only_the_draws_show_are_reported(law, count):
    assert len([*tail_warnings(GAMMA, law.rvs((4, 1000, 1), random_state=0))]) == count


@pytest.mark.parametrize(
    ("logp", "cause"),
    [
        (gamma, "NaN or infinite near x0 = .* its bounds"),
        (lambda x: 2 * math.log(x) - x, "math domain error.*test_densities.py.* its bounds"),
        (lambda x: -x if x > 0 else -1e10, "a wall at x0 = .* as bounds"),
        (lambda x: float(x > 1) - x**2 / 2, "jumps by 1 at x0 = 1,"),
        (lambda x: 1e16 - x**2 / 2, "take large constants out"),
        (lambda x: -((float(np.float32(x + 4e6)) - 4e6) ** 2), "steps of .* as in float32"),
        (lambda x: -((float(np.float32(x)) - 4e6) ** 2), "sees x0 = .* as a float32"),
        (lambda x: -((round(x) - 3) ** 2) / 8, "takes x0 as a whole number"),
    ],
)
def test_a_run_that_meets_a_fault_stops_with_its_cause(logp, cause):
    with pytest.raises((RunError, ValueError), match=cause):
        sample(from_log_density(logp, 1), **LONG)


def test_a_chain_that_rounds_to_a_declared_bound_is_not_told_to_declare_it():
    diagnosis = configure(GAMMA, None).diagnosis
    error = diagnosis.explain(None, GAMMA.to_user.invert(np.array([1e-320])), NonFiniteError())
    assert "piles up at rate = 0" in str(error)


@pytest.mark.parametrize(
    ("target", "options", "cause"),
    [
        (SIMULATOR, {"algorithm": "jordan-ulmc"}, "use qz-ulmc"),
        (GAMMA, {"algorithm": "jordan-lmc"}, "use jordan-ulmc"),
        (GAMMA, {"gradient_rmse": 1}, "set their own `gradient_rmse`"),
        (GAMMA, {"step_size": 2}, "give 1 or less"),
    ],
)
def test_settings_that_need_constants_are_refused(target, options, cause):
    with pytest.raises(ValueError, match=cause):
        sample(target, **options)


def test_a_tempered_density_is_sampled_at_its_temperature():
    assert_moments(sample(GAMMA.tempered(4), **LONG, draws=150).draws, 9 / 4, 3 / 4, SD_BIAS)


def test_a_field_that_chains_would_not_read_is_refused_or_reported():
    with pytest.raises(ValueError, match=r"`potential` .* cannot be replaced"):
        sample(replace(GAMMA, potential=lambda points: points[:, 0] ** 2))
    with pytest.raises(ValueError, match=r"`values` .* cannot be replaced"):
        replace(SIMULATOR, values=simulator).tempered(2)
    with pytest.warns(AccuracyWarning) as issued:
        sample(replace(GAMMA, smoothness=3), **SHORT)
    assert "not sized by the `smoothness`" in str(issued[0].message)


def test_a_chain_that_knew_fewer_modes_counts_its_arrivals_afresh():
    visits, x = Visits(np.ones(2), np.eye(2)[0]), np.zeros(1)
    Crossings(np.array([[0.0], [5], [9]]), warmup=0).observe(visits, [Move(999, x, x)], None)
    assert visits.arrivals.tolist() == [0, 0, 0]
