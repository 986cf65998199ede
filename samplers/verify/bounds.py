"""The analytic bounds, with the paper's symbols spelt out and its slips corrected."""

import math

JORDAN_FAILURE = 1 / 3  # Lemma 3.1's
AMPLITUDE_ESTIMATION_FAILURE = 1 - 8 / math.pi**2  # of the bound in `amplitude_estimation_error`
PHASE_ORACLE_FAILURE = 1 / 9  # Chebyshev's, for a shift over 3σ from the mean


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
