"""Every kind of gradient along a chain, against the true gradient at the points that it met."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from qcircuits.arrays import Array
from qcircuits.estimators.estimator import Reading
from qcircuits.execution.driver import Plan
from samplers.chains.algorithms import Algorithm
from samplers.chains.configure import Tuning, configure
from samplers.chains.registry import GRADIENTS
from samplers.chains.sampler import Sampler
from samplers.gradients.gradient import Gradient
from samplers.verify.checks import Claim, Measurement
from samplers.verify.faults import Fault, overriding
from samplers.verify.following import Trajectories, follow
from samplers.verify.lab import Lab, experiment
from samplers.verify.problems import Bowl
from samplers.verify.statistics import BIAS_SHARE, Gap, batch_means, largest_gap

BOWL = replace(Bowl.tilted(1.5), bend=1.0)
TARGET = BOWL.as_sum(size=16, spread=1.5, start=[0.4, -0.3])
PLACE, CHAINS = "algo:LMC", 8
MOST = 1.5  # in units of a gradient's error or of its square, and far above what chance brings
ROUGHLY = 0.1  # of a variance; one that is measured along a chain starts from a prior
NOISELESS = 1e-12  # of the variance that was asked for; less is rounding
UNBIASED = "Along a chain, each kind of gradient has a bias of at most a tenth of its error"
WITHIN = "Its mean square error is at most the one that was asked for"
HONEST = "Under ULMC, the variance that it states to the kernel is its true one"


def _changed(what: str, change: Callable[[Reading], Reading]) -> Fault:
    def estimate(sound: Callable[..., Plan[Reading]], *arguments: Any) -> Plan[Reading]:
        return change((yield from sound(*arguments)))

    return Fault(what, overriding("estimate", estimate), Gradient)


SHORT = _changed("Gradients are 20% short", lambda one: replace(one, value=0.8 * one.value))
HALF_STATED = _changed(
    "Gradients state half their variance",
    lambda one: Reading(one.value, one.total_variance / (2 * len(one.value))),
)


def _samplers() -> Iterator[tuple[Sampler, int]]:
    """With their steps. A coarse gradient shows its noise, and a fine one shows a small bias."""
    for name, entry in GRADIENTS.items():
        steps = 48 if entry.classical else 72
        yield configure(TARGET, f"{name}-ulmc"), 3 * steps
        yield configure(TARGET, f"{name}-lmc", Tuning(gradient_rmse=0.25, gain=8)), steps // 3
        if Algorithm(name, "").estimator_uses:
            yield configure(TARGET, f"{name}-ulmc", Tuning(estimator="shallow")), steps


def _name(sampler: Sampler) -> str:
    estimator = sampler.gradient.estimator
    return f"{sampler.algorithm}{f' by {estimator.name}' if estimator else ''}"


def _biases(sampler: str, chains: Trajectories, errors: Array) -> Iterator[Gap]:
    """An unbiased error is uncorrelated with all that came before it."""
    gradients, moves = BOWL.gradient(chains.queried), np.diff(chains.queried, axis=1, prepend=0)
    moves[:, 0] = 0
    lines = {"the gradient": gradients, "the last move": moves}
    lines |= {f"axis {j}": axis + 0 * moves for j, axis in enumerate(np.eye(BOWL.dim))}
    for name, line in lines.items():
        along = np.vecdot(errors, line) / np.sqrt(np.vecdot(line, line).mean())
        yield Gap(f"{sampler}, along {name}", batch_means(along), BIAS_SHARE)


@experiment(
    Claim("chain-gradient-bias", PLACE, UNBIASED, SHORT),
    Claim("chain-gradient-error", PLACE, WITHIN, SHORT),
    Claim("chain-gradient-noise", PLACE, HONEST, HALF_STATED),
    runs_chains=True,
)
def along_chains(lab: Lab) -> list[Measurement]:
    biases: list[Gap] = []
    excesses, misstatements = [], []
    for sampler, steps in _samplers():
        chains = follow(lab, sampler, BOWL.draw(CHAINS, lab.rng), lab.trials(steps, least=12))
        errors, name = chains.estimates - BOWL.gradient(chains.queried), _name(sampler)
        squares, asked = np.vecdot(errors, errors), sampler.schedule.gradient_rmse**2
        is_stated = (stated := chains.variances.mean()) > NOISELESS * asked
        unit = stated if is_stated else asked
        biases += _biases(name, chains, errors / unit**0.5)
        # ULMC asks for an error. The paper's kernels ask for a gain, which gives a stated bound.
        is_paid = sampler.kernel.pays_for_noise
        excess = squares / (asked if is_paid else unit) - 1
        excesses.append(Gap(name, batch_means(excess), ROUGHLY, is_two_sided=False))
        if is_paid and sampler.gradient.reports_variance:
            misstatements.append(Gap(name, batch_means(squares - chains.variances) / unit, ROUGHLY))
    return [largest_gap(gaps, MOST) for gaps in (biases, excesses, misstatements)]


EXPERIMENTS = (along_chains,)
