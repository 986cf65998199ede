import numpy as np
import pytest
from scipy import stats

from samplers.results.truth import mapped_marginals
from samplers.targets.bounds import Bounded
from samplers.targets.target import Affine


@pytest.mark.parametrize("anchor", [None, np.array([5, 2.5, -1, 0.5])])
def test_each_kind_of_bound_inverts_and_has_its_jacobian(anchor):
    rng = np.random.default_rng(0)
    inner = Affine(rng.normal(size=4), rng.normal(size=(4, 4)))
    low, high = np.array([-np.inf, 2, -np.inf, -1]), np.array([np.inf, np.inf, 3, 4])
    to_user, points = Bounded(inner, low, high, anchor), rng.normal(size=(20, 4))
    assert np.all((low < to_user(points)) & (to_user(points) < high))
    assert to_user.invert(to_user(points)) == pytest.approx(points)
    ahead, behind = (to_user(points[:, None] + step * np.eye(4)) for step in (1e-6, -1e-6))
    measured = np.linalg.slogdet(ahead - behind)[1]
    assert np.ptp(measured - to_user.log_jacobian(points)) < 1e-5


@pytest.mark.parametrize("matrix", [np.eye(2), np.array([[0.6, 0.3], [-0.4, 0.7]])])
def test_marginals_come_out_in_the_users_units(matrix):
    laws = stats.gamma(3), stats.beta(2, 5)
    to_user = Bounded(Affine(np.array([1.0, -1]), matrix), np.zeros(2), np.array([np.inf, 1]))

    def potential(points):
        logs = [law.logpdf(column) for law, column in zip(laws, to_user(points).T, strict=True)]
        return -sum(logs) - to_user.log_jacobian(points)

    draws = np.column_stack([law.rvs(200, random_state=0) for law in laws])
    marginals = mapped_marginals(potential, to_user, draws, np.eye(2), np.empty((0, 2)))
    for law, found in zip(laws, marginals, strict=True):
        assert (found.mean, found.sd) == pytest.approx((law.mean(), law.std()), rel=1e-4)
        assert found.density == pytest.approx(law.pdf(found.grid), abs=0.02 * found.density.max())
