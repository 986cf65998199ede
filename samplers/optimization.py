"""Minimising f by sampling exp(-β·f) as β rises to a multiple of d/ε."""

import math
from dataclasses import replace

import numpy as np

from qcircuits.arrays import Array
from qcircuits.execution.driver import Seed
from qcircuits.execution.executor import begin_run
from qcircuits.execution.ledger import Ledger
from qcircuits.execution.limits import Limits
from qcircuits.frames import issue_warnings
from qcircuits.hardware.backends import Backend, resolve_backend
from qcircuits.validation import check_count, check_positive
from samplers.chains.algorithms import Algorithm, default_algorithm
from samplers.chains.annealing import Annealing, planned_steps, stage_sampler
from samplers.chains.configure import Tuning, as_target
from samplers.chains.state import choose_seed
from samplers.diagnostics.settling import Settling, most_central
from samplers.results.optimum import Optimum
from samplers.running.runner import Progress, choose_progress
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.nonsmooth import Nonsmooth
from samplers.targets.target import Target, count_terms

__all__ = ["Optimum", "optimize"]

COOLING = 3  # β grows by this factor from stage to stage
CANDIDATES = 4  # positions of each chain whose values are compared
USUAL_STEPS, SPARE = 20_000, 4  # the default budget: this many, or this multiple of the plan
MAX_STEPS = 10**7  # hours of circuits, and the last stage's gradients are all held
THERMAL_GAP = 2  # for each coordinate; chains at rest show a gap in β·f of a little over 1


def optimize(
    target: Target | Nonsmooth,
    *,
    accuracy: float,
    algorithm: str | object = None,
    estimator: str | object = "reflection",
    chains: int | None = None,
    max_steps: int | None = None,
    beta_constant: float = 4.0,
    backend: Backend = "aer",
    seed: Seed = None,
    limits: Limits | None = None,
    progress: Progress | bool | None = None,
) -> Optimum:
    """A point with f - min f ≤ `accuracy`, with high probability, from a draw at β = constant·d/ε.

    A finite sum is sampled by QSVRG-LMC, after Lemma 5.1 (lem:optimizerbeta1). A `Nonsmooth`
    function is smoothed over a radius of ε/2M and sampled by QZ-LMC, after Lemma 5.7
    (lem:optimizerbeta). No classical descent comes first. On several wells, or with one that is
    very narrow, the best of `chains` may still be a local minimum.

    Chains go on until their gradients show that they have settled, or for `max_steps` each: by
    default 20,000, or more where the declared constants call for it. The result's `converged` says
    which, and if it is False there is an AccuracyWarning. With flat directions, -ulmc is quicker.

    >>> from samplers import double_well
    >>> best = optimize(double_well(), accuracy=0.01, algorithm="svrg-lmc", seed=0)
    >>> round(abs(best.point[0])), best.value < 0.01, best.converged
    (1, True, True)
    """
    smooth = as_target(target)
    if smooth.adaptive:  # its set-up has found a mode classically, and its bounds would move it
        raise ValueError(
            "a target from from_log_density is for sampling, and optimize needs a smoothness; "
            "give it Target(dim=..., smoothness=..., potential=f), where f is minus the log density"
        )
    chosen = Algorithm.of(target, algorithm or None, None, "lmc")
    if chosen.gradient_kind.needs_mode:
        raise ValueError(
            f"{chosen} needs the minimum as its start; use {default_algorithm(target)}"
        )
    beta = check_positive("beta_constant", beta_constant) * smooth.dim
    beta /= check_positive("accuracy", accuracy)
    # More chains find more wells, which helps only where their values can be compared.
    usual = 4 if smooth is target and smooth.exact_function else 1
    count = usual if chains is None else chains
    seed, report = choose_seed(seed), choose_progress(progress)
    begin_run(executor := resolve_backend(backend), seed)
    if isinstance(smooth, FiniteSum):
        smooth = replace(smooth, start=smooth.origin)  # set-up would otherwise find the minimum
    smooth = chosen.view(smooth)
    if values_at := target.exact_function:
        values_at(smooth.origin[None])  # so that a faulty function fails before the run
        smooth = replace(smooth, setup_queries=smooth.setup_queries + count_terms(target))
    tuning = Tuning(estimator=estimator, limits=limits)
    stages = [stage_sampler(f, chosen, tuning) for f in _stages(target, smooth, beta, accuracy)]
    budget = _budget(sum(planned_steps(stages)), max_steps)
    states = stages[0].start(count, seed)
    annealing = Annealing(states, tuning, executor, budget, report)
    smoothing = accuracy / 2 if isinstance(target, Nonsmooth) else 0
    allowed = max(beta * (accuracy - smoothing), THERMAL_GAP * smooth.dim)
    found = annealing.run(stages, allowed)
    if report:
        report(annealing.steps, annealing.steps)
    gap = found.gap / beta + smoothing
    converged = found.is_centred and gap <= accuracy
    doubts = [] if converged else [_why_not(annealing, found, gap, accuracy, chosen)]
    ledger = sum((chain.context.ledger for chain in annealing.chains), Ledger())
    point, value = _best(target, _candidates(annealing, found), ledger)
    return Optimum(
        smooth.in_user_units(point),
        value,
        smooth.parameter_names,
        ledger,
        smooth.setup_queries,
        beta,
        str(chosen),
        executor.name,
        seed,
        converged=converged,
        gap=gap if gap < math.inf else None,
        steps=annealing.steps,
        max_steps=budget,
        warnings=issue_warnings([*doubts, *annealing.warnings]),
    )


def _budget(planned: int, max_steps: int | None) -> int:
    if planned > MAX_STEPS:
        raise ValueError(
            f"this accuracy takes {planned:,} steps and the limit is {MAX_STEPS:,}; "
            "ask for a larger accuracy, or declare tighter constants"
        )
    if max_steps is None:
        return min(max(USUAL_STEPS, SPARE * planned), MAX_STEPS)
    if check_count("max_steps", max_steps) > MAX_STEPS:
        raise ValueError(f"`max_steps` is {max_steps:,} and the limit is {MAX_STEPS:,}")
    return int(max_steps)


def _why_not(
    annealing: Annealing, found: Settling, gap: float, accuracy: float, algorithm: Algorithm
) -> str:
    if annealing.steps < annealing.budget:
        return (
            f"not converged: the chains are at rest, but so warm that f may be {gap:.2g} above its "
            f"minimum, which is more than {accuracy:g}; raise beta_constant"
        )
    if accuracy < gap < math.inf:
        cause = f"by the chains' gradients, f may still be {gap:.2g} above a minimum"
    elif annealing.is_falling:
        cause = "f was still falling; its minimum is far from the start, or it has none"
    else:
        cause = "in some direction f is too flat for the chains to have found its bottom yet"
    remedy = "raise `max_steps`, or declare a tighter smoothness"
    if not algorithm.kernel_kind.pays_for_noise:
        remedy = f"use {algorithm.gradient}-ulmc, which crosses flat ground faster, {remedy}"
    return f"not converged in the budget of {annealing.budget:,} steps: {cause}. To go on, {remedy}"


def _stages(
    target: Target | Nonsmooth, smooth: Target, beta: float, accuracy: float
) -> list[Target]:
    """Ever colder targets. The first is warm enough to cross from the start to the minimum."""
    rough = target if isinstance(target, Nonsmooth) else None
    span = rough.lipschitz**2 / (rough.convexity * accuracy) if rough else beta
    heats = COOLING ** np.arange(math.ceil(math.log(max(span, COOLING**2), COOLING)), -1, -1.0)
    return [
        (rough.smoothed(heat * accuracy / (2 * rough.lipschitz)) if rough else smooth).tempered(
            beta / heat
        )
        for heat in heats.tolist()
    ]


def _candidates(annealing: Annealing, found: Settling) -> Array:
    """Points that the chains visited, with the likeliest to be low at the end."""
    chosen = []
    for path, chain in zip(annealing.window[0], annealing.chains, strict=True):
        chosen += list(path[np.arange(CANDIDATES - 2) * len(path) // (CANDIDATES - 2)])
        ends = [chain.position, most_central(path)]
        chosen += ends if found.is_centred else ends[::-1]
    return np.array(chosen)


def _best(target: Target | Nonsmooth, points: Array, ledger: Ledger) -> tuple[Array, float | None]:
    """The point of least value. A value costs one query for each term or seed."""
    if (values_at := target.exact_function) is None:
        return points[-1], None
    values = values_at(points)
    ledger.classical += count_terms(target) * len(points)
    return points[values.argmin()], float(values.min())
