"""The paper's table of exponents, as one study for each row and variable."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from samplers.verify import bounds
from samplers.verify.lab import Lab
from samplers.verify.studies.runs import ROWS, Chains, Estimates, Method
from samplers.verify.studies.study import Series, Study


class Plan(NamedTuple):
    name: str
    place: str
    title: str
    variable: str
    method: str
    measure: Callable[[Lab], tuple[Series, ...]]
    is_known_short: bool = False

    def __call__(self, lab: Lab) -> Study:
        about = self.name, self.place, self.title, self.variable, self.method
        return Study(*about, self.measure(lab), self.is_known_short)


def _lmc_queries(*, accuracy: float, **known: Any) -> float:
    """The proof's step is the lesser of ε/176 and 1/(24m), which weighs the theorem's two terms."""
    return bounds.svrg_lmc_queries(accuracy=accuracy * 24 / 176, **known)


def _ladder(first: float, ratio: float, near: int, far: int, wide: float) -> list[float]:
    """`near` values a `ratio` apart, to be run, and then `far` more that are `wide` apart."""
    values = [first * ratio**rung for rung in range(near)]
    return [float(f"{x:.3g}") for x in values + [values[-1] * wide**k for k in range(1, far + 1)]]


CLASSICAL, SMOOTH = {"quantum": False}, {"smooth_seeds": True}
ERRORS, DIMS = _ladder(1 / 30, 10**-0.5, 4, 8, 10**-0.5), [1, 2, 3, *(2**k for k in range(2, 11))]
SIZES = [8, 64, 512, *(10**k for k in range(3, 10))]
HMC_ERRORS = _ladder(0.35, 0.5, 4, 10, 10**-0.5)
GRADIENT = "thm:zeroth-order-gradient1, thm:smooth-gradient"
ENDLESS = "Sampling draws with replacement, so these stand for a population too large to read."
ON_TABLE = f"A skewed table of {ROWS} rows with σ = 1. {ENDLESS}"
ON_SEEDS = f"Σ sin x, where each of {ROWS} seeds adds a slope, with σ = 1. {ENDLESS}"
ONE_CIRCUIT = "Predictions are for one circuit over all the coordinates, however wide."
ON_LMC = (
    "N(0, 1), from 1 sd off, on the theorem's schedule with its proof's constants. The error is "
    "W2, bounded by a coupling to the exact diffusion, over the theorem's √(2ε). Its line includes "
    "log(1/ε), for the time to forget the start, and weighs its two terms as the proof does."
)
ON_HMC = (
    "N(0, 1), from 1 sd off, on the theorem's schedule with a seventh of its proposals. The error "
    "is W2, bounded by a coupling to exact HMC. The theorem's line includes log(2/ε), for the "
    "time to forget the start."
)
_lmc = partial(Chains, "qsvrg-lmc", ("n + n^(1/3)/ε", "n + n^(1/2)/ε"), _lmc_queries)
_hmc = partial(
    Chains,
    "qsvrg-hmc",
    ("n^(1/2)/ε^(3/4) + 1/ε", "n^(2/3)/ε^(2/3) + 1/ε"),
    bounds.svrg_hmc_queries,
)
PLANS = (
    Plan(
        "mean",
        "lem:var-reduction",
        "A mean",
        "ε",
        ON_TABLE,
        Estimates(
            False,
            (
                Method("reflection", "√d·σ/ε", [200] * 4, {}),
                Method("classical", "σ²/ε²", [200] * 4, CLASSICAL),
            ),
            ERRORS,
        ),
    ),
    Plan(
        "mean-dimension",
        "lem:var-reduction",
        "A mean, at ε = 0.01",
        "d",
        f"{ON_TABLE} {ONE_CIRCUIT}",
        Estimates(
            False,
            (
                Method("reflection", "√d·σ/ε", [8] * 3, {}),
                Method("classical", "σ²/ε²", [8] * 3, CLASSICAL),
            ),
            DIMS,
            0.01,
        ),
    ),
    Plan(
        "gradient",
        GRADIENT,
        "A noisy gradient",
        "ε",
        ON_SEEDS,
        Estimates(
            True,
            (
                Method("truncated-quantile", "d·σ/ε", [100, 60, 40, 20, 16], {}),
                Method("coherent", "√d·σ/ε", [100, 100, 60, 30], SMOOTH),
                Method("reflection", "√d·σ/ε", [200] * 4, SMOOTH),
                Method("classical", "d·σ²/ε²", [100] * 4, CLASSICAL),
            ),
            ERRORS,
        ),
    ),
    Plan(
        "gradient-dimension",
        GRADIENT,
        "A noisy gradient, at ε = 0.03",
        "d",
        f"{ON_SEEDS} {ONE_CIRCUIT} Our first centre takes classical samples at d + 1 values each, "
        "so in many dimensions it outweighs the circuits.",
        Estimates(
            True,
            (
                Method("truncated-quantile", "d·σ/ε", [3] * 2, {}),
                Method("coherent", "√d·σ/ε", [4] * 2, SMOOTH),
                Method("reflection", "√d·σ/ε", [8] * 3, SMOOTH),
                Method("classical", "d·σ²/ε²", [8] * 3, CLASSICAL),
            ),
            DIMS,
            0.03,
        ),
        is_known_short=True,
    ),
    Plan(
        "gradient-dimension-fine",
        GRADIENT,
        "A noisy gradient, at ε = 10⁻⁶",
        "d",
        f"At this accuracy the circuits outweigh the first centre. {ONE_CIRCUIT}",
        Estimates(
            True,
            (
                Method("truncated-quantile", "d·σ/ε", [], {}),
                Method("coherent", "√d·σ/ε", [], SMOOTH),
                Method("reflection", "√d·σ/ε", [], SMOOTH),
                Method("classical", "d·σ²/ε²", [], CLASSICAL),
            ),
            DIMS,
            1e-6,
        ),
    ),
    Plan(
        "svrg-lmc",
        "thm:qlmc",
        "SVRG-LMC in KL, on 64 terms",
        "ε",
        ON_LMC,
        _lmc(_ladder(0.2, 0.5, 3, 10, 10**-0.5), 3, 2, {"size": 64}, 0.3),
    ),
    Plan(
        "svrg-lmc-terms",
        "thm:qlmc",
        "SVRG-LMC, at ε = 0.1",
        "n",
        f"{ON_LMC} The n^(1/3) shows only below n = (7.3/ε)^(3/2), which here is about 600.",
        _lmc(SIZES, 3, 2, {"accuracy": 0.1}, 0.3),
    ),
    Plan(
        "svrg-lmc-terms-fine",
        "thm:qlmc",
        "SVRG-LMC, at ε = 10⁻⁶",
        "n",
        "The theorem's schedule again, which at this accuracy can only be predicted. The n^(1/3) "
        "shows up to n = 2e10.",
        _lmc(SIZES, 0, 0, {"accuracy": 1e-6}, 0.3),
    ),
    Plan(
        "svrg-hmc",
        "thm:qhmc-svrg-main",
        "SVRG-HMC in W2, on 1,024 terms",
        "ε",
        ON_HMC,
        _hmc(HMC_ERRORS, 4, 3, {"size": 1024}),
    ),
    Plan(
        "svrg-hmc-terms",
        "thm:qhmc-svrg-main",
        "SVRG-HMC, at ε = 0.175",
        "n",
        f"{ON_HMC} The theorem's count leaves out the first full gradient, whose n outweighs it.",
        _hmc([64, 256, 1024, *(10**k for k in range(4, 13))], 3, 3, {"accuracy": 0.175}),
    ),
    Plan(
        "cv-hmc",
        "thm:qhmc-cv-main",
        "CV-HMC in W2",
        "ε",
        f"{ON_HMC} Its gain constant is 7. There are {ROWS} terms. {ENDLESS}",
        Chains(
            "qcv-hmc", ("ε^(-3/2)", "ε^(-2)"), bounds.cv_hmc_queries, HMC_ERRORS, 4, 6, {}, 1, 7
        ),
    ),
)
