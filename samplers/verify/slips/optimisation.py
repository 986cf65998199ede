"""Errors in the paper's results on optimisation."""

import math
from collections.abc import Callable

from scipy import integrate, stats

from samplers.schedules.theory import theory_schedule
from samplers.verify.paper import Finding

ACCURACY, WIDTH = 0.1, 1e-6  # a well so narrow holds next to no mass at β = 4/ε


def _narrow_well(x: float) -> float:
    """Locally Lipschitz and within ε of a quadratic, as both lemmas allow in one dimension."""
    return x**2 / 2 + 2 * ACCURACY * min(1, x / WIDTH)


def _mean(of: Callable[[float], float], f: Callable[[float], float], beta: float) -> float:
    """The mean of a function of f under exp(-β·f), for an even f whose minimum is 0."""

    def integral(g: Callable[[float], float]) -> float:
        def weighted(x: float) -> float:
            return g(f(x)) * math.exp(-beta * f(x))

        return float(integrate.quad(weighted, 0, 3, points=[WIDTH / 2, WIDTH], epsabs=0)[0])

    return integral(of) / integral(lambda _: 1)


def optimiser_integral() -> Finding:
    beta = 4 / ACCURACY
    well, convex = (_mean(float, f, beta) for f in (_narrow_well, lambda x: x**2 / 2 + x))
    return Finding(
        "lem:optimizerbeta1",
        "A slope of O(d), integrated from β to ∞, gives E[f - min f] ≤ O(d/β). That integral is "
        f"infinite, and no constant serves every f: with a well {WIDTH:g} wide in a bowl, the gap "
        f"at β = 4d/ε is {well / ACCURACY:.1f}ε",
        "For a convex f, which is how the paper uses it, the gap is at most d/β: on x²/2 + |x| it "
        f"is {convex * beta:.2f}·d/β",
        well > ACCURACY and convex <= 1 / beta,
    )


def smoothed_lemma() -> Finding:
    missed = _mean(lambda gap: gap > ACCURACY, _narrow_well, 4 / ACCURACY)
    constant = 15
    # Smoothing over ε/(CMd) moves the log density by at most 1 each way.
    tails = (stats.gamma.sf(constant * dim, dim + 1) for dim in range(3, 100))
    worst = math.exp(2 * constant + 2) * max(tails)
    return Finding(
        "lem:optimizerbeta",
        "The proof takes the same integral. At d ≤ 2 no constant serves every f: at d = 1 and "
        f"β = 4d/ε, a draw misses that well with probability {missed:.2f}",
        f"From d = 3 the lemma is true, by another proof: at β = {constant}d/ε and "
        f"v ≤ ε/({constant}Md), a draw fails with probability at most {worst:.2g}",
        worst <= 0.1 < missed,
    )


def optimiser_wording() -> Finding:
    success = float(stats.chi2.cdf(2 * 4, 1))  # β·f is χ²/2 on a quadratic, and β·ε = 4
    return Finding(
        "lem:optimizerbeta, lem:optimizerbeta1",
        "The first says that success has probability at least 0.1, and the second f(x*) = sup f",
        f"The proof bounds failure by 0.1, and f(x*) = inf f. "
        f"On a quadratic at β = 4d/ε, success has probability {success:.3f}",
        success >= 0.9,
    )


def dropped_sigma() -> Finding:
    def queries(dim: int, accuracy: float, with_sigma: bool) -> float:
        """Without logarithms, for the potential β·f_v, where M = μ = 1 and α = β."""
        beta = dim / accuracy
        smoothness = beta**2 * math.sqrt(dim)
        plan = theory_schedule(
            "qz-lmc", accuracy=0.01, dim=dim, smoothness=smoothness, convexity=beta
        )
        return dim * (beta if with_sigma else 1) / plan.gradient_rmse / (beta * plan.step_size)

    def exponents(with_sigma: bool) -> tuple[float, float]:
        first, *others = (queries(*at, with_sigma) for at in [(1, 0.1), (10, 0.1), (1, 0.01)])
        in_dim, in_accuracy = (round(math.log10(other / first), 2) for other in others)
        return in_dim, in_accuracy

    stated, counted = exponents(False), exponents(True)
    return Finding(
        "thm:optimization",
        f"The proof leaves out σ, and so counts d^{stated[0]:g}/ε^{stated[1]:g} queries",
        f"For the potential β·f, σ is O(βM). The proof gives d^{counted[0]:g}/ε^{counted[1]:g}",
        stated == (4.5, 1.5) and counted == (5.5, 2.5),
    )


SLIPS = optimiser_integral, smoothed_lemma, optimiser_wording, dropped_sigma
