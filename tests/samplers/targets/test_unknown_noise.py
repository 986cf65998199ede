import numpy as np
import pytest
from scipy import stats

from qcircuits import AccuracyWarning
from samplers import check_constants, linear_regression, sample
from tests.support import Z


def table(rows, features=6, offset=3):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(rows, features)) * np.geomspace(0.01, 100, features) + 1
    return x, offset + x[:, -1] / 50 + 0.7 * rng.normal(size=rows)


CASES = {
    "few rows": (*table(16), None),
    "one spare row": (*table(8), None),
    "many rows": (*table(3000, 2), None),
    "prior": (*table(16), 2.0),
    "prior that fights": (*table(20, 2, offset=500), 1.0),
    "collinear": (table(12, 1)[0][:, [0, 0]], table(12, 1)[1], 3.0),
}


@pytest.mark.filterwarnings("ignore::qcircuits.AccuracyWarning")
@pytest.mark.parametrize("case", CASES)
def test_the_potential_is_the_posterior_and_the_constants_hold(case):
    x, y, prior_sd = CASES[case]
    target = linear_regression(x, y, noise="unknown", prior_sd=prior_sd)
    points, step = 1.5 * np.random.default_rng(1).normal(size=(6, target.dim)), 1e-5
    shifts, rows = step * np.eye(target.dim), np.arange(len(y))
    offsets = []
    for point, user in zip(points, target.to_user(points), strict=True):
        density = stats.norm.logpdf(y, user[0] + x @ user[1:-1], user[-1]).sum() - np.log(user[-1])
        density += stats.norm.logpdf(user[:-1], scale=prior_sd).sum() if prior_sd else 0
        jacobian = target.to_user(point + shifts) - target.to_user(point - shifts)
        offsets.append(density + np.linalg.slogdet(jacobian)[1] + target.potential(point[None])[0])
        slopes = target.values(point + shifts, rows) - target.values(point - shifts, rows)
        assert slopes.T / (2 * step) == pytest.approx(target.gradients(point, rows), abs=1e-4)
    assert np.ptp(offsets) < 1e-5
    assert target.values(points, rows).mean(axis=1) == pytest.approx(target.potential(points))
    assert target.to_user.invert(target.to_user(points)) == pytest.approx(points, abs=1e-6)
    assert all(check.holds for check in check_constants(target, seed=0))
    assert target.typical_curvature == pytest.approx((1, 1), abs=0.3)


@pytest.mark.filterwarnings("error")
def test_draws_follow_students_law_with_sixteen_rows_and_six_features():
    x, y = table(16)
    design = np.column_stack([np.ones(16), x])
    fit, (squares,), *_ = np.linalg.lstsq(design, y)
    errors = np.sqrt(squares / 9 * np.diag(np.linalg.inv(design.T @ design)))
    run = sample(linear_regression(x, y, noise="unknown"), "svrg-ulmc", draws=4000, seed=0)
    assert run.names[-1] == "noise_sd"
    levels = stats.t.cdf((run.draws[..., :-1] - fit) / errors, 9)
    levels = np.dstack([levels, stats.chi2.sf(squares / run.draws[..., -1] ** 2, 9)])
    outside = np.mean(np.abs(levels - 0.5) > 0.475, axis=(0, 1))  # a fixed noise sd gives 0.024
    least_ess = min(row.ess for row in run.summary())
    assert outside == pytest.approx(0.05, abs=Z * np.sqrt(0.05 * 0.95 / least_ess))


def test_a_fixed_noise_sd_is_kept_and_warns_where_it_matters(recwarn):
    x, y = table(200, 2)
    residuals = np.linalg.lstsq(np.column_stack([np.ones(200), x]), y)[1]
    assert linear_regression(x, y).noise_sd == pytest.approx(np.sqrt(residuals[0] / 197))
    linear_regression(x, y, prior_sd=10)
    linear_regression(*table(16), noise=0.7)
    assert not recwarn
    with pytest.warns(AccuracyWarning, match="15% wider; use `noise=.unknown.`"):
        linear_regression(*table(16))
    with pytest.warns(AccuracyWarning, match="fights the data.*intercept"):
        linear_regression(x, y + 500, prior_sd=1)


def test_a_noise_sd_with_two_modes_is_named():
    y = 14.2 + np.random.default_rng(0).normal(size=60)
    with pytest.warns(AccuracyWarning) as caught:
        linear_regression(np.empty((60, 0)), y, noise="unknown", prior_sd=0.8)
    assert any("two modes" in str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("rows", "noise", "cause"), [(7, "unknown", "fit is exact"), (16, "unkown", "or 'unknown'")]
)
def test_bad_input_is_named(rows, noise, cause):
    with pytest.raises(ValueError, match=cause):
        linear_regression(*table(rows), noise=noise)
