"""The analytic bounds, with the paper's symbols spelt out and its slips corrected."""

import math

import numpy as np

from qcircuits.validation import check_choice

JORDAN_FAILURE = 1 / 3  # Lemma 3.1's
AMPLITUDE_ESTIMATION_FAILURE = 1 - 8 / math.pi**2  # of the bound in `amplitude_estimation_error`
PHASE_ORACLE_FAILURE = 1 / 9  # Chebyshev's, for a shift over 3σ from the mean
JITTER_NODES = 32  # of a quadrature that is exact to rounding for dozens of leapfrog steps
QZ_POWERS = {"lmc": 2, "hmc": 5 / 4}  # of the dimension


def jordan_error(*, dim: int, evaluation_error: float, smoothness: float) -> float:
    """1500·√(dεβ): a coordinate errs by more with probability below 1/3 (Lemma 3.1).

    >>> round(jordan_error(dim=1, evaluation_error=1e-10, smoothness=1), 6)
    0.015
    """
    return 1500 * math.sqrt(dim * evaluation_error * smoothness)


def grover_probability(amplitude: float, *, iterations: int) -> float:
    """sin²((2k + 1)·θ), where sin θ is the amplitude.

    >>> grover_probability(0.5, iterations=1)
    1.0
    """
    return math.sin((2 * iterations + 1) * math.asin(amplitude)) ** 2


def amplitude_estimation_error(probability: float, *, bits: int) -> float:
    """2π·√(p(1 - p))/M + π²/M² for M = 2**bits, which holds with probability 8/π².

    >>> round(amplitude_estimation_error(0.5, bits=5), 3)
    0.108
    """
    cell = math.pi / (1 << bits)
    return 2 * cell * math.sqrt(probability * (1 - probability)) + cell**2


def mlmc_cost_factor() -> float:
    """The expected cost of Algorithm 6 over that of one biased estimate, if cost goes as 1/σ̂.

    >>> round(mlmc_cost_factor())
    94
    """
    ratio = math.pow(2, -1 / 4)
    return 10 * (1 + (1 + ratio**3) * ratio / (1 - ratio))


def svrg_lmc_variance(
    *,
    step_size: float,
    dim: int,
    epoch: int,
    gain: float,
    smoothness: float,
    log_sobolev: float,
    kl_sum: float = 0.0,
) -> float:
    """32L⁴η²m·ΣKL/(b²α) + 8ηdmL²/b², for η² ≤ 1/(6L²m²), as the proof of Lemma 2.4 ends.

    >>> svrg_lmc_variance(step_size=0.1, dim=1, epoch=2, gain=2, smoothness=1, log_sobolev=1)
    0.4
    """
    drift = 4 * smoothness**2 * step_size * kl_sum / log_sobolev
    return 8 * step_size * epoch * (smoothness / gain) ** 2 * (dim + drift)


def svrg_hmc_variance(
    *, step_size: float, dim: int, epoch: int, gain: float, smoothness: float, convexity: float
) -> float:
    """768·m²L²η²κd/b² (Lemma A.3).

    >>> svrg_hmc_variance(step_size=0.5, dim=1, epoch=2, gain=16, smoothness=1, convexity=1)
    3.0
    """
    return 768 * (epoch * smoothness * step_size / gain) ** 2 * smoothness / convexity * dim


def cv_hmc_variance(*, dim: int, gain: float, smoothness: float, convexity: float) -> float:
    """688·Ldκ/b² (Lemma A.4).

    >>> cv_hmc_variance(dim=1, gain=4, smoothness=1, convexity=1)
    43.0
    """
    return 688 * smoothness**2 / convexity * dim / gain**2


def qsvrg_lmc_kl(
    steps: int,
    *,
    initial_kl: float,
    step_size: float,
    dim: int,
    epoch: int,
    gain: float,
    smoothness: float,
    log_sobolev: float,
) -> float:
    """exp(-αηk)·KL₀ + (64m/b² + 24)·ηdL²/α, for m ≤ b², η ≤ α/(24L²m) (Theorem 2.5).

    >>> constants = {"dim": 1, "epoch": 1, "gain": 8, "smoothness": 1, "log_sobolev": 1}
    >>> qsvrg_lmc_kl(0, initial_kl=2, step_size=0.04, **constants)
    3.0
    """
    floor = (64 * epoch / gain**2 + 24) * step_size * dim * smoothness**2 / log_sobolev
    return math.exp(-log_sobolev * step_size * steps) * initial_kl + floor


def qz_lmc_kl(
    steps: int,
    *,
    initial_kl: float,
    step_size: float,
    dim: int,
    gradient_rmse: float,
    smoothness: float,
    log_sobolev: float,
) -> float:
    """exp(-αηk)·KL₀ + (8σ̂² + 32ηdL²)/α, for η ≤ α/(8L²) (the proof of Theorem 4.2).

    >>> constants = {"dim": 1, "smoothness": 1, "log_sobolev": 1}
    >>> qz_lmc_kl(0, initial_kl=2, step_size=0.125, gradient_rmse=0.5, **constants)
    8.0
    """
    floor = (8 * gradient_rmse**2 + 32 * step_size * dim * smoothness**2) / log_sobolev
    return math.exp(-log_sobolev * step_size * steps) * initial_kl + floor


def lmc_autocovariances(curvature: float, *, step_size: float) -> tuple[float, float, float]:
    """At lags 0, 1 and 2, of stationary LMC along an axis of a Gaussian with this `curvature` a.

    The variance is 1/(a·(1 - ηa/2)), and each step of size η multiplies the rest by 1 - ηa.

    >>> lmc_autocovariances(1, step_size=1)
    (2.0, 0.0, 0.0)
    """
    _check_stable(step_size * curvature / 2)
    variance, kept = 1 / (curvature * (1 - step_size * curvature / 2)), 1 - step_size * curvature
    return variance, variance * kept, variance * kept**2


def hmc_autocovariances(
    curvature: float, *, step_size: float, leapfrog_steps: int, jitter: float = 0.0
) -> tuple[float, float, float]:
    """The same for HMC. The variance is 1/(a·(1 - η²a/4)).

    A proposal multiplies the rest by cos Sθ, where cos θ = 1 - η²a/2 and S is `leapfrog_steps`.
    Where η varies by the share `jitter`, both are averaged over it.

    >>> [round(c, 9) for c in hmc_autocovariances(1, step_size=1, leapfrog_steps=3)]
    [1.333333333, -1.333333333, 1.333333333]
    """
    nodes, weights = np.polynomial.legendre.leggauss(JITTER_NODES)
    stiffness = (step_size * (1 + jitter * nodes)) ** 2 * curvature / 4
    _check_stable(stiffness.max())
    turns = leapfrog_steps * np.arccos(1 - 2 * stiffness)
    renewed = weights * (np.sin(turns) ** 2 + np.finfo(float).tiny)
    variance = float(np.average(1 / (curvature * (1 - stiffness)), weights=renewed))
    kept = float(np.average(np.cos(turns), weights=weights))
    return variance, variance * kept, variance * kept**2


def ulmc_autocovariances(
    curvature: float, *, step_size: float, friction: float
) -> tuple[float, float, float]:
    """The same for BAOAB, whose variance is the target's 1/a at any stable step h.

    With δ = exp(-friction·h), the correlations are ρ₁ = 1 - h²a·(1 + δ)/4 and
    ρ₂ = (1 + δ)·(1 - h²a/2)·ρ₁ - δ.

    >>> ulmc_autocovariances(1, step_size=1, friction=0)  # cos kθ, for cos θ = 1/2
    (1.0, 0.5, -0.5)
    """
    decay, stiffness = math.exp(-friction * step_size), step_size**2 * curvature / 4
    _check_stable(stiffness)
    first = 1 - stiffness * (1 + decay)
    second = (1 + decay) * (1 - 2 * stiffness) * first - decay
    return 1 / curvature, first / curvature, second / curvature


def _check_stable(stiffness: float) -> None:
    if not 0 < stiffness < 1:
        raise ValueError("no chain settles at this curvature; give a shorter step_size, above 0")


# The theorems' queries. Õ hides their constants and logarithms, and here L and μ too, so only
# ratios of these mean anything. With `quantum=False`, each is the classical count that it improves.


def mean_queries(*, rmse: float, sigma: float = 1, dim: int = 1, quantum: bool = True) -> float:
    """√d·σ/ε for a mean to the error ε = `rmse` (Lemma 2.1), against σ²/ε² for sampling.

    >>> mean_queries(rmse=0.25, dim=9), mean_queries(rmse=0.25, dim=9, quantum=False)
    (12.0, 16.0)
    """
    return math.sqrt(dim) * sigma / rmse if quantum else (sigma / rmse) ** 2


def gradient_queries(
    *, rmse: float, sigma: float = 1, dim: int = 1, smooth_seeds: bool = False, quantum: bool = True
) -> float:
    """d·σ/ε for a noisy gradient (Theorem 3.6), and √d·σ/ε with `smooth_seeds` (Theorem 3.9).

    Differences with shared seeds take d·σ²/ε². The paper compares with Gaussian smoothing, for
    which it gives d²σ²/ε².

    >>> gradient_queries(rmse=0.25, dim=9), gradient_queries(rmse=0.25, dim=9, smooth_seeds=True)
    (36.0, 12.0)
    """
    mean = mean_queries(rmse=rmse, sigma=sigma, dim=dim if smooth_seeds else dim**2)
    return mean if quantum else dim * (sigma / rmse) ** 2


def svrg_lmc_queries(*, accuracy: float, size: int, quantum: bool = True) -> float:
    """n + n^(1/3)/ε to reach KL ≤ ε on n = `size` terms (Theorem 2.6), against n + √n/ε.

    This and the next two are at a fixed dimension.

    >>> svrg_lmc_queries(accuracy=0.5, size=64, quantum=False)
    80.0
    """
    return size + math.pow(size, 1 / 3 if quantum else 1 / 2) / accuracy


def svrg_hmc_queries(*, accuracy: float, size: int, quantum: bool = True) -> float:
    """√n/ε^(3/4) + 1/ε to reach W2 ≤ ε (Theorem 2.8), against (n/ε)^(2/3) + 1/ε.

    >>> svrg_hmc_queries(accuracy=1 / 16, size=100)
    96.0
    """
    terms = math.sqrt(size / accuracy**1.5) if quantum else math.pow(size / accuracy, 2 / 3)
    return terms + 1 / accuracy


def cv_hmc_queries(*, accuracy: float, quantum: bool = True) -> float:
    """ε^(-3/2) to reach W2 ≤ ε (Theorem 2.9), against ε^(-2), once the full gradient is known.

    >>> cv_hmc_queries(accuracy=0.25), cv_hmc_queries(accuracy=0.25, quantum=False)
    (8.0, 16.0)
    """
    return math.pow(accuracy, -1.5 if quantum else -2)


def qz_queries(
    *, accuracy: float, sigma: float = 1, dim: int = 1, kernel: str, smooth_seeds: bool = False
) -> float:
    """From noisy values: d²σ/ε^(3/2) for the `kernel` "lmc", in KL (Theorem 4.2), and
    d^(5/4)·σ/ε^(3/2) for "hmc", in W2 (Theorem 4.1). `smooth_seeds` saves a factor of √d.

    >>> qz_queries(accuracy=0.25, dim=16, kernel="hmc", smooth_seeds=True)
    64.0
    """
    check_choice("kernel", kernel, QZ_POWERS)
    return math.pow(dim, QZ_POWERS[kernel] - smooth_seeds / 2) * sigma / math.pow(accuracy, 1.5)
