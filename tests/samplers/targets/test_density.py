"""What set-up makes of a log density, before any chain runs."""

import math
import pickle
import re

import numpy as np
import pytest
from scipy import signal, stats

from samplers import from_log_density

POSITIVE = {"bounds": (0, None)}
NOISE = stats.norm.ppf((np.arange(64) + 0.5) / 64)
SINGULAR = np.cov([NOISE, NOISE**3, NOISE / 3 + NOISE**3 / 7])


def gamma(x):
    return 2 * np.log(x) - x


def centre_and_sds(target):
    return target.in_user_units(target.origin), np.linalg.norm(target.to_user.inner.matrix, axis=1)


@pytest.mark.parametrize("start", [0, 1e-8, 1.0, [1], 1e4])
def test_the_mode_is_found_from_any_start_within_the_bounds(start):
    centre, sd = centre_and_sds(from_log_density(gamma, start, **POSITIVE))
    # In log x the mode is at log 3, and the curvature there is 3.
    assert abs(np.log(centre / 3)) < sd / 2
    assert sd == pytest.approx(3**-0.5, rel=0.1)


@pytest.mark.parametrize("constant", [0, -1e12])
def test_correlated_scales_over_six_decades_are_whitened(constant):
    sds, means = np.array([1e-3, 1, 1e3]), np.array([2, -50, 1e4])
    law = stats.multivariate_normal(cov=0.99 + 0.01 * np.eye(3))
    target = from_log_density(lambda x: constant + law.logpdf((x - means) / sds), np.zeros(3))
    whitened = np.linalg.solve(
        np.linalg.cholesky(law.cov) * sds[:, None], target.to_user.inner.matrix
    )
    assert np.linalg.svd(whitened)[1] == pytest.approx(1, rel=0.1)
    assert np.all(np.abs(target.in_user_units(target.origin) - means) < sds / 2)


@pytest.mark.parametrize("num_seeds", [None, 64])
def test_setup_queries_are_the_calls_of_logp(num_seeds):
    calls = []

    def logp(x, seed=0):
        calls.append(x)
        return -((x - NOISE[seed]) ** 2) / 2

    assert from_log_density(logp, 0.0, num_seeds=num_seeds).setup_queries == len(calls) > 0


def fails_below_zero(x):
    assert x > 0
    return -x


def fails_far_out(x):
    if abs(x) > 50:
        raise RuntimeError("the solver gave up")
    return -((x - 3) ** 2) / 2


@pytest.mark.parametrize(
    ("logp", "start", "options", "cause"),
    [
        (gamma, -1, POSITIVE, "x0 = -1, outside its bounds 0, inf"),
        (gamma, -1, {}, "NaN or infinite at the start"),
        (gamma, [1, 1], POSITIVE, "for each of the 2 coordinates"),
        (stats.expon.logpdf, 1, {}, "stops being finite at x0 = .*e-1.* give that edge in bounds"),
        (fails_below_zero, 1, {}, r"(?s)fails \(AssertionError.*assert x > 0.* give that edge"),
        (lambda x: -x @ x if x[0] < x[1] else -np.inf, [0, 1], {}, "constraint between them"),
        (stats.poisson(3).logpmf, 2, {}, "x0 as a whole number.*sum it out"),
        (stats.nbinom(4, 0.3).logpmf, 9.5, POSITIVE, "x0 as a whole number"),
        (lambda x: stats.binom.logpmf(3, *x), [6, 0.5], {"names": ["n", "p"]}, "n as a whole"),
        (lambda x: -gamma(x), 1, POSITIVE, "its sign is wrong"),
        (lambda x: -4 * np.log(x * (1 - x)), 0.3, {"bounds": (0, 1)}, "its sign is wrong"),
        (lambda x: np.cos(x / 4) / 2, 1, {}, r"repeats every 25.13 .*\(-12.56.*, 12.56"),
        (lambda x: (-x @ x, -2 * x), [0, 0], {}, r"a tuple.*logp\(\*args\)\[0\]"),
        (lambda x: (-(x**2), x), 0, {"vectorized": True}, "returned a tuple"),
        (lambda x, seed: {"lp": -(x**2)}, 0, {"num_seeds": 4}, "returned a dict"),
        (lambda x: -x @ SINGULAR @ x, [0, 0, 0], {}, "collinear.*no finite integral"),
        (lambda x, s: -((np.float32(x) - 1e7 - NOISE[s]) ** 2), 1e7, {"num_seeds": 64}, "float32"),
        (stats.beta(0.1, 0.1).logpdf, 0.5, {"bounds": (0, 1)}, "piles up at x0 = 1"),
        (lambda x: -np.log(x) - x, 1, POSITIVE, "piles up at x0 = 0.*proper prior"),
        (lambda x: -np.log(x), 1, POSITIVE, "no finite integral"),
        (lambda x: -np.logaddexp(0, -x), 0, {}, "no finite integral"),
        (stats.norm.pdf, 0, {}, "the logarithm of a density"),
        (lambda x: -(x[0] ** 2), [0, 0], {"names": ["a", "b"]}, "fall off along b,"),
        (lambda x: -(x.sum() ** 2), [0, 0], {}, "a combination of x0, x1"),
        (lambda x: x @ x, [1, 1], {}, "pass its negative"),
        (stats.norm([1, 2]).logpdf, [0, 0], {}, r"add up its terms with \.sum"),
        (stats.norm(), 0, {}, "must be a function"),
        (lambda x: None, 0, {}, "returned None"),
        (lambda x: np.random.default_rng().random() - x**2, 0, {}, "give num_seeds"),
        (lambda x, s: 2 * (x > NOISE[s]) - x**2 / 2, 0, {"num_seeds": 64}, "logp jumps by 2 at"),
        (lambda x, s: x * NOISE[s], 0, {"num_seeds": 64}, "no finite integral"),
    ],
)
def test_a_refusal_names_its_cause(logp, start, options, cause):
    with pytest.raises(ValueError, match=cause):
        from_log_density(logp, start, **options)


@pytest.mark.parametrize(
    ("logp", "start", "error", "note"),
    [
        (lambda x: {}["rate"], 0, KeyError, "test_density.py, line"),
        (lambda x: x[0], 0, IndexError, "x is a plain number"),
        (lambda x: -sum(range(x)), 3, TypeError, "a discrete parameter must be summed out"),
        (lambda a, b: -a * b, [0, 0], TypeError, "x is an array of length 2"),
    ],
)
def test_a_failure_at_the_start_is_the_users_own_with_a_note(logp, start, error, note):
    with pytest.raises(error, match=note):
        from_log_density(logp, start)


@pytest.mark.parametrize(
    ("logp", "options"),
    [(fails_far_out, {}), (lambda x: 2 * math.log(x) - x, POSITIVE)],
)
def test_a_failure_far_from_the_mass_does_no_harm(logp, options):
    assert centre_and_sds(from_log_density(logp, 1, **options))[0] == pytest.approx(3, abs=0.5)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_simulator_is_not_judged_by_a_few_seeds(sign):
    """With one of the signs, the first seeds' mean curves the wrong way."""
    target = from_log_density(
        lambda x, seed: -(x**2) * (1 + 40 * sign * NOISE[seed]) / 2, 1, num_seeds=64
    )
    assert centre_and_sds(target)[1] == pytest.approx(1, rel=0.5)


def test_the_pilot_covers_a_simulators_noise_and_takes_no_kink_for_a_jump():
    target = from_log_density(
        lambda x, seed: -(x**2) / 2 - abs(x) + 5 * x * NOISE[seed], 1, num_seeds=64
    )
    truth = 5 * NOISE.std() * centre_and_sds(target)[1]
    assert truth <= target.sigma <= 1.5 * truth


@pytest.mark.parametrize(
    ("law", "bounds", "has_variance"),
    [
        (stats.cauchy(), None, False),
        (stats.t(2), None, False),
        (stats.t(3), None, True),
        (stats.laplace(), None, True),
        (stats.halfcauchy(), (0, None), False),
        (stats.invgamma(1.5), (0, None), False),
        (stats.invgamma(3), (0, None), True),
        (stats.lognorm(2), (0, None), True),
        (stats.uniform(), (0, 1), True),
    ],
)
def test_tails_without_a_variance_are_found(law, bounds, has_variance):
    target = from_log_density(
        lambda x: law.logpdf(x[:, 1]) - x[:, 0] ** 2,
        [0, 0.5],
        bounds=[None, bounds],
        vectorized=True,
    )
    assert target.heavy_tailed == (() if has_variance else ("x1",))


def assert_bulk(target, mode, sd):
    """A descent ends within half an sd of the mode, and a width is found to a tenth."""
    centre = target.in_user_units(target.origin)
    steps = target.in_user_units(0.01 * np.eye(target.dim)) - centre
    assert np.all(np.abs(centre - mode) < np.asarray(sd) / 2)
    assert np.linalg.norm(100 * steps, axis=0) / sd == pytest.approx(1, rel=0.1)
    assert (len(target.modes), target.doubts) == (1, ())


def test_tempering_raises_the_users_density_to_a_power_and_the_result_pickles():
    """Gamma(3, 1) to the fourth is Gamma(9, 4). With the Jacobian tempered it would be (12, 4)."""
    plain = from_log_density(gamma, 1, **POSITIVE)
    cold = pickle.loads(pickle.dumps(plain.tempered(8).tempered(0.5)))
    assert_bulk(cold, 9 / 4, 3 / 4)
    assert cold.setup_queries > plain.setup_queries


def test_tempering_finds_a_simulators_noise_and_the_tails_anew():
    hot = from_log_density(lambda x, s: -((x - NOISE[s]) ** 2) / 2, 1, num_seeds=64).tempered(1 / 9)
    assert NOISE.std() / 3 <= hot.sigma <= 1.5 * NOISE.std() / 3
    student = from_log_density(stats.t(5).logpdf, 0, vectorized=True)
    assert student.tempered(0.4).heavy_tailed == ("x0",)
    with pytest.raises(ValueError, match="no finite integral"):
        student.tempered(0.1)
    with pytest.raises(ValueError, match="beta must be"):
        student.tempered(0)


@pytest.mark.parametrize(("start", "bounds"), [(0.6, (0.2, 9)), (8, (0, None)), (2, None)])
def test_the_best_of_many_narrow_modes_is_found(start, bounds):
    times = np.random.default_rng(0).uniform(0, 40, 50)

    def logp(rate):
        misfit = np.sin(np.outer(rate, times)) - np.sin(3.7 * times)
        return -np.sum(misfit**2, axis=1) / (2 * 0.2**2) - rate**2 / 200

    target = from_log_density(logp, start, bounds=bounds, vectorized=True)
    assert_bulk(target, 3.7, 0.2 / np.linalg.norm(times * np.cos(3.7 * times)))


@pytest.mark.parametrize(("gain", "mode", "count"), [(30, [0.9, 0.6], 1), (1, [0.1, 0.2], 2)])
def test_a_mode_off_the_axes_is_found_and_chains_move_only_for_a_far_better_one(gain, mode, count):
    def logp(x):
        first, second = (np.sum((x - at) ** 2, axis=1) / 2e-8 for at in ([0.1, 0.2], [0.9, 0.6]))
        return np.logaddexp(-first, gain - second)

    target = from_log_density(logp, [0.1, 0.2], bounds=[(0, 1)] * 2, vectorized=True)
    assert target.in_user_units(target.origin) == pytest.approx(mode, abs=1e-4)
    assert len(target.modes) == count


@pytest.mark.parametrize("sign", [1, -1])
def test_a_distant_mode_that_only_a_few_seeds_show_is_not_believed(sign):
    def logp(x, seeds):
        bump = np.exp(-(((x - 0.8) / 0.02) ** 2))[:, None]
        return -1e3 * np.log1p((x[:, None] / 1e-2) ** 2) + 1e6 * sign * bump * NOISE[seeds]

    target = from_log_density(logp, 0, bounds=(-1, 1), num_seeds=64, vectorized=True)
    assert_bulk(target, 0, 1e-2 / 2e3**0.5)


@pytest.mark.parametrize("factor", [1.3, -2, 4])
def test_a_start_where_a_recursion_explodes_leads_to_the_mode(factor):
    shocks = np.random.default_rng(0).normal(size=150)
    series = signal.lfilter([1], [1, -0.6], shocks)

    def logp(x):
        return -np.sum((signal.lfilter([x[0]], [1, -x[1]], shocks) - series) ** 2) / 2

    centre = (target := from_log_density(logp, [0.5, factor])).in_user_units(target.origin)
    assert centre == pytest.approx([1, 0.6], abs=0.03)  # half an sd


def test_a_polynomial_in_the_calendar_year_is_proper():
    years = np.arange(1985.0, 2015)
    powers, centred = np.vander(years, 4), np.vander(years - 2000, 4)
    heights = centred @ [0.01, 0, 1, 5]
    target = from_log_density(lambda b: -np.sum((powers @ b - heights) ** 2) / 2, np.zeros(4))
    centre, sds = centre_and_sds(target)
    sd = np.linalg.inv(centred.T @ centred)[0, 0] ** 0.5  # centring leaves the leading term alone
    assert abs(centre[0] - 0.01) < sd / 2
    assert sds[0] == pytest.approx(sd, rel=0.1)


@pytest.mark.parametrize(
    ("mean", "sd", "start", "bounds"),
    [
        (7, 1e-5, 2, (-1e8, 1e8)),
        (7, 1, 2, (-1e300, 1e300)),
        (7, 1e-6, 2, (None, 1e9)),
        (4e-21, 1e-21, 0.5, (-1, 1)),
    ],
)
def test_distant_bounds_cost_no_digits(mean, sd, start, bounds):
    target = from_log_density(lambda x: -(((x - mean) / sd) ** 2) / 2, start, bounds=bounds)
    assert_bulk(target, mean, sd)


@pytest.mark.parametrize(
    ("logp", "bounds", "doubt"),
    [
        (lambda x: 40 * np.cos(np.radians(x - 20)), None, r"every 360 .*\(-160, 200\)"),
        (lambda x: 40 * np.cos(x) - x**2 / 800, None, None),
        (lambda x: 40 * np.cos(x - np.pi), (-np.pi, np.pi), None),
        (lambda x: 20 * (x - 0.25) ** 2, (-1, 1), "least near x0 = 0.2[45].*its sign is wrong"),
        (stats.beta(0.4, 0.5).logpdf, (0, 1), None),
        (lambda x: 100 * x, (0, 1), None),
        (lambda x: -((x**2 - 100) ** 2) / 100, None, None),
        (lambda x: -((x**2 - 100) ** 2) / 100, (-15, 15), None),
    ],
)
def test_a_period_and_the_shape_of_a_loss_are_doubted_and_their_look_alikes_are_not(
    logp, bounds, doubt
):
    doubts = from_log_density(logp, 0.5, bounds=bounds, vectorized=True).doubts
    assert [bool(re.search(doubt, text)) for text in doubts] == [True] * bool(doubt)
