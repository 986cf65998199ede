"""Many short chains for a device, where a step is a job and a job costs more than its shots."""

import math
from dataclasses import dataclass, replace
from itertools import product

from samplers.schedules.schedule import Schedule

SUPERCHAINS = 4  # as many groups as R-hat usually has chains
WARMUP_RELAXATIONS = 8  # chains start near the mode with about the right spread
# Each draw is a job, so there are few; a job holds all the chains, so there are many.
DRAWS, CHAINS = range(12, 25, 2), range(2 * SUPERCHAINS, 257, SUPERCHAINS)
ESS_A_RELAXATION = 0.4  # an autocorrelation time is a little over two relaxations
WANTED_ESS = 600  # half as much again as the ESS that draws a warning
USUAL_BUDGET = 300  # QPU seconds, on a model that was given none
BUDGET_SHARE = 0.92  # the rest is for readings that are taken again


@dataclass(frozen=True)
class Price:
    """The QPU seconds of a step."""

    fixed: float
    each_chain: float


def short_chains(
    schedule: Schedule, price: Price, budget: float | None, warmup: int | None
) -> tuple[Schedule, int]:
    """The cheapest schedule and chains that reach the wanted ESS, or the best that the budget buys.

    >>> schedule = Schedule("practical", step_size=1, warmup=20, friction=1)
    >>> sized, chains = short_chains(schedule, Price(2, 0.012), budget=60, warmup=None)
    >>> chains, sized.warmup, sized.draws
    (60, 8, 12)
    """
    relaxation = max(1, 1 / (schedule.friction * schedule.step_size))
    steps = round(WARMUP_RELAXATIONS * relaxation) if warmup is None else warmup

    def seconds(size: tuple[int, int]) -> float:
        return (steps + size[0]) * (price.fixed + size[1] * price.each_chain)

    def merit(size: tuple[int, int]) -> tuple[float, float]:
        ess = size[1] * max(1, size[0] * ESS_A_RELAXATION / relaxation)
        return min(ess, WANTED_ESS), -seconds(size)

    sizes = list(product(DRAWS, CHAINS))
    most = BUDGET_SHARE * (budget or USUAL_BUDGET)
    if budget and seconds(sizes[0]) > most:
        raise ValueError(
            f"the budget of {budget:g} QPU seconds is too small: the shortest run takes "
            f"{math.ceil(seconds(sizes[0]) / BUDGET_SHARE)}, and an ESS near {WANTED_ESS} takes "
            f"{math.ceil(seconds(max(sizes, key=merit)) / BUDGET_SHARE)}; raise `max_qpu_seconds`, "
            "or give `chains` and `draws`"
        )
    affordable = (size for size in sizes if seconds(size) <= most)
    draws, chains = max(affordable, key=merit, default=sizes[0])
    return replace(schedule, warmup=steps, draws=draws, superchains=SUPERCHAINS), chains
