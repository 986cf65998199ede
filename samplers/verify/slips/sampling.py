"""Errors in the paper's results on LMC and HMC."""

import math
from functools import partial

import numpy as np

from samplers.diagnostics.distances import whitened_kl
from samplers.schedules.theory import theory_schedule
from samplers.verify import bounds
from samplers.verify.paper import Finding


def gaussian_kl(mean: float, variance: float) -> float:
    return whitened_kl(np.array([mean]), np.array([[variance]]))


def _lmc_kl(curvature: float, step: float, steps: int) -> float:
    """Exact LMC on a Gaussian, in closed form, from 3 sds off the mode: KL₀ = 4.5."""
    shrink = 1 - step * curvature
    settled = 2 * step * curvature / (1 - shrink**2)
    return gaussian_kl(3 * shrink**steps, settled + (1 - settled) * shrink ** (2 * steps))


def step_bound() -> Finding:
    bound = partial(bounds.qsvrg_lmc_kl, dim=1, epoch=1, gain=1, smoothness=100, log_sobolev=100)

    def outcome(step: float) -> tuple[float, float]:
        return _lmc_kl(100, step, 10), bound(10, initial_kl=4.5, step_size=step)

    (bad, bad_bound), (good, good_bound) = outcome(1 / 24), outcome(1 / 2400)
    return Finding(
        "thm:qsvrgconvergence",
        f"η ≤ α²/(24L²m): at α = L = 100, ten steps give KL {bad:.2g}, "
        f"over its bound {bad_bound:.3g}",
        f"η ≤ α/(24L²m), as in the proof: KL {good:.2g}, under its bound {good_bound:.2g}",
        bad > bad_bound and good <= good_bound,
    )


def step_count() -> Finding:
    plan = theory_schedule(
        "qsvrg-lmc", accuracy=0.1, dim=1, smoothness=1, convexity=1, initial_kl=4.5
    )
    early, late = (_lmc_kl(1, plan.step_size, steps) for steps in (1, plan.warmup))
    return Finding(
        "thm:qlmc",
        f"K ≤ log(2KL₀/ε)/(αη) allows K = 1, where KL is {early:.2g} for ε = 0.1",
        f"K ≥ that: KL is {late:.2g} at K = {plan.warmup:,}",
        late <= 0.1 < early,
    )


def one_step_lemma() -> Finding:
    """From π itself, with curvatures α = 1 and L = 10, and gradient noise along the second."""
    noise = 1e4

    def outcome(step: float) -> tuple[float, float]:
        flat, stiff = (1 + (step * curvature) ** 2 for curvature in (1, 10))
        kl = gaussian_kl(0, flat) + gaussian_kl(0, stiff + 10 * step**2 * noise)
        return kl, math.exp(-1.5 * step) * (6 * step * noise + 16 * step**2 * 2 * 10**2)

    (bad, bad_bound), (good, good_bound) = outcome(2 / 3), outcome(1 / 20)
    return Finding(
        "lem:LSI-one-step-convergence",
        f"η = 2/(3α): at L = 10α, one noisy step gives KL {bad:,.0f}, "
        f"over its bound {bad_bound:,.0f}",
        f"η ≤ min(2/(3α), 1/(2L)), as in the proof: KL {good:,.0f}, "
        f"under its bound {good_bound:,.0f}",
        bad > bad_bound and good <= good_bound,
    )


def swapped_exponents() -> Finding:
    def exponent(per_gradient: float) -> float:
        def queries(dim: int) -> float:
            plan = theory_schedule("qz-hmc", accuracy=1e-4, dim=dim, smoothness=1, convexity=1)
            return plan.leapfrog_steps * math.pow(dim, per_gradient) / plan.gradient_rmse

        return math.log(queries(100) / queries(1), 100)

    return Finding(
        "thm:qzhmc",
        "The proof gives d^(3/4) for gradients that cost dσ/σ̂, and d^(5/4) for √d·σ/σ̂",
        f"The exponents are {exponent(1):.2f} and {exponent(0.5):.2f}, as in the statement",
        exponent(1) > 1 > exponent(0.5),
    )


def hmc_units() -> Finding:
    plan = partial(theory_schedule, "qcv-hmc", dim=1)
    plans = [plan(accuracy=0.1 / unit, smoothness=unit**2, convexity=unit**2) for unit in (1, 100)]
    drift = 100 * plans[1].step_size / plans[0].step_size
    stiff = plan(accuracy=0.1, smoothness=100, convexity=1)
    return Finding(
        "thm:qhmc-svrg-main, thm:qhmc-cv-main",
        f"η = ε/(√(Ld)·κ^1.5), T = Õ(1): in units 100 times larger, η√L changes by {drift / 100:g}",
        f"η = ε/(√d·κ^1.5), as in the proofs: by {drift:g}. T grows from {plans[0].warmup:,} to "
        f"{stiff.warmup:,} as κ goes from 1 to 100",
        math.isclose(drift, 1) and stiff.warmup > 50 * plans[0].warmup,
    )


def hmc_start() -> Finding:
    convexity = 1e-4
    bound = bounds.cv_hmc_variance(dim=1, gain=1, smoothness=convexity, convexity=convexity)

    def share(distance: float) -> float:
        """The variance that QCV asks for, L²·E|x - x₀|² under π, over the lemma's bound."""
        return convexity**2 * (distance**2 + 1 / convexity) / bound

    far, near = share(1 / convexity), share(convexity**-0.5)
    return Finding(
        "thm:qhmc-cv-main, lem:modified-variance-lemma2",
        f"The start lies within d/μ of the mode: at μ = {convexity:g}, the gradient's variance "
        f"may be {far:.0f} times the lemma's bound",
        f"It lies within √(d/μ): {near:.1g} times",
        near <= 1 < far,
    )


SLIPS = step_bound, step_count, one_step_lemma, swapped_exponents, hmc_units, hmc_start
