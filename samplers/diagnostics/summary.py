"""Each parameter's moments and interval, and whether poor mixing or heavy tails spoil them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri, ndtri

from qcircuits.arrays import Array
from samplers.targets.density import Density
from samplers.targets.target import Target

MIN_ESS = 400  # the least that Vehtari and others (2021) advise for R-hat to be trusted
MAX_R_HAT, USUAL_CHAINS = 1.02, 4  # sound runs of 400 effective draws often exceed 1.01
FALSE_ALARM = 1e-3  # of each comparison of the chains' halves, over all parameters
HALVES_RATIO = 1.5  # (1 + r)/(1 - r): halves of three autocorrelation times have r = 0.1 to 0.2
MIN_DRAWS = 4  # in a chain, for ESS and R-hat
MAX_NAMED = 12  # parameters; more would bury the message
MAX_SHAPE = 0.5  # of a generalised Pareto tail; from here on it has no variance
TAIL_SHARE, FEWEST_DRAWS = 0.1, 2000  # so a tail has 200 draws to fit its shape to


@dataclass(frozen=True)
class Parameter:
    """One row of a summary. A figure that the run is too short to give is NaN."""

    name: str
    mean: float
    sd: float
    ess: float
    r_hat: float
    lower: float = np.nan
    """With `upper`, the central 95% interval."""
    upper: float = np.nan


def summarise(name: str, draws: Array, superchains: int = 0) -> Parameter:
    """`draws` is (chain, draw). With `superchains`, R-hat is the nested one over those groups."""
    from arviz_stats.base.array import array_stats

    if not draws.size:
        return Parameter(name, np.nan, np.nan, np.nan, np.nan)
    (chains, length), ess, r_hat = draws.shape, np.nan, np.nan
    if length >= MIN_DRAWS:
        ess = float(array_stats.ess(draws))
        if superchains:
            groups = np.arange(chains) // (chains // superchains)
            r_hat = float(array_stats.rhat_nested(draws, groups))
        elif chains > 1:
            r_hat = float(array_stats.rhat(draws))
    sd = float(draws.std(ddof=1)) if draws.size > 1 else np.nan
    lower, upper = np.quantile(draws, [0.025, 0.975]).tolist()
    return Parameter(name, float(draws.mean()), sd, ess, r_hat, lower, upper)


def mixing_warnings(summary: Sequence[Parameter], draws: Array | None = None) -> Iterator[str]:
    """Given the `draws` (chain, draw, dim) of independent chains, their shortness is no fault."""
    if few := [row.name for row in summary if not row.ess >= MIN_ESS]:
        yield (
            f"ESS is below {MIN_ESS} for {_listed(few)}; take more draws (on a device, give it a "
            "larger budget)"
        )
    apart = [
        row.name
        for j, row in enumerate(summary)
        if row.r_hat > MAX_R_HAT
        and (draws is None or not _are_only_short(draws[..., j], row.r_hat, len(summary)))
    ]
    if apart:
        yield (
            f"R-hat is above {MAX_R_HAT} for {_listed(apart)}, so the chains disagree; take more "
            "draws and a longer warm-up, and look in their traces for separate modes"
        )


def _are_only_short(draws: Array, r_hat: float, parameters: int) -> bool:
    """Whether the chains' shortness explains their R-hat.

    At equilibrium R-hat² - 1 is about 2·chains/ESS, so at one ESS it grows with the chains. Such
    chains still differ no more than the two halves of each do, and they do not drift together.
    """
    from scipy.stats import rankdata

    chains, half = len(draws), draws.shape[1] // 2
    if r_hat**2 - 1 > (MAX_R_HAT**2 - 1) * chains / USUAL_CHAINS:
        return False
    level = 1 - FALSE_ALARM / parameters
    for values in (draws, np.abs(draws - np.median(draws))):  # the location, then the scale
        scores = ndtri((rankdata(values).reshape(draws.shape) - 0.5) / draws.size)
        first, second = scores[:, :half].mean(axis=1), scores[:, -half:].mean(axis=1)
        between, within = (first + second).var(ddof=1), (first - second).var(ddof=1)
        if between > HALVES_RATIO * fdtri(chains - 1, chains - 1, level) * within:
            return False
        if chains * np.mean(first - second) ** 2 > fdtri(1, chains - 1, level) * within:
            return False
    return True


def _tail_shape(draws: Array) -> float:
    """That of the Pareto law which fits the draws furthest from the median. A Cauchy's is 1."""
    from scipy.stats import genpareto

    distances = np.abs(draws - np.median(draws)).ravel()
    edge = np.quantile(distances, 1 - TAIL_SHARE)
    excess = distances[distances > edge] - edge
    return float(genpareto.fit(excess / np.median(excess), 0.1, floc=0)[0]) if len(excess) else 0


def tail_warnings(target: Target, draws: Array) -> Iterator[str]:
    """`draws` is (chain, draw, dim). Chains may not reach the tails that set-up has followed."""
    if not isinstance(target, Density):
        return
    is_long = draws[..., 0].size >= FEWEST_DRAWS
    heavy = [
        name
        for name, column in zip(target.parameter_names, np.moveaxis(draws, -1, 0), strict=True)
        if name in target.heavy_tailed or (is_long and _tail_shape(column) > MAX_SHAPE)
    ]
    if heavy:
        yield (
            f"the tails of {_listed(heavy)} are so heavy that the sd may not exist, and the draws' "
            "mean, sd and far quantiles are unreliable; report the median and quartiles, or "
            "sample a logarithm or asinh of the parameter"
        )


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - MAX_NAMED:,} more" if len(names) > MAX_NAMED else ""
    return ", ".join(names[:MAX_NAMED]) + more
