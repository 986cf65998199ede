"""Choosing experiments, running them, and collecting the verdicts."""

import warnings
import zlib
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from qcircuits.errors import AccuracyWarning, RunError
from qcircuits.execution.executor import Executor
from qcircuits.execution.simulator import Simulator
from qcircuits.hardware.backends import Backend, resolve_backend
from qcircuits.hardware.errors import JobError
from qcircuits.hardware.preflight import Rehearsal
from samplers.chains.state import choose_seed
from samplers.gradients.gradient import StrayedError
from samplers.verify import (
    amplification,
    convergence,
    gradients,
    jordan,
    means,
    phase_oracle,
    readings,
    shallow,
    stationary,
    variance,
)
from samplers.verify.checks import CORRECTED, OURS, STATED, Check, judge
from samplers.verify.faults import Fault
from samplers.verify.lab import Experiment, Lab
from samplers.verify.slips import REMARKS, SLIPS, Finding
from samplers.verify.statistics import TAIL
from samplers.verify.studies.study import Study
from samplers.verify.studies.table import PLANS

ON_CIRCUITS = jordan, amplification, phase_oracle, means, shallow, gradients
ON_CHAINS = variance, readings, stationary, convergence
FAMILIES = *ON_CIRCUITS, *ON_CHAINS
EXPERIMENTS: tuple[Experiment, ...] = tuple(each for f in FAMILIES for each in f.EXPERIMENTS)
FULL_EFFORT, NOISY_EFFORT = 10, 0.02  # a noisy circuit takes some fifty times as long


@dataclass(frozen=True)
class Verification:
    checks: tuple[Check, ...]
    findings: tuple[Finding, ...]
    """Slips in the paper. They are no fault of the circuits, so they never fail a run."""
    backend: str
    seed: int
    remarks: tuple[Finding, ...] = ()
    """Where the paper is right, and following it to the letter is too dear."""
    studies: tuple[Study, ...] = ()
    """With `scaling=True`, the paper's exponents, in place of the checks."""

    @property
    def passed(self) -> bool:
        """Nothing failed, and not everything was skipped."""
        verdicts = {check.verdict for check in self.checks}
        verdicts |= {"pass" if study.passed else "fail" for study in self.studies}
        return "fail" not in verdicts and verdicts != {"skipped"}

    @property
    def false_alarm_rate(self) -> float:
        """Bounds the chance that sound circuits fail a run. Exact checks add nothing to it."""
        return TAIL * sum(
            each.is_test or each.interval[0] < each.interval[1] for each in self.checks
        )

    @property
    def summary(self) -> str:
        if self.studies:
            passes = sum(study.verdict == "pass" for study in self.studies)
            others = (f", {s.name} falls short" for s in self.studies if s.verdict == "short")
            failed = (f", {study.name} fails" for study in self.studies if not study.passed)
            tally = f"{passes} of {len(self.studies)} pass{''.join([*others, *failed])}"
            return f"Exponents on {self.backend}, seed {self.seed}: {tally}."
        counts = Counter(check.verdict if check.fits else "did not fit" for check in self.checks)
        tally = ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())
        is_calibrated = self.backend.startswith(("fake:", "ibm:"))
        bases = Counter(check.basis for check in self.checks if check.passed)
        whose = (
            f"Of those that pass, {bases[STATED]} hold a published bound as stated, "
            f"{bases[CORRECTED]} one as corrected, and {bases[OURS]} a threshold of our own. "
        )
        controls = [check.control.verdict for check in self.checks if check.control]
        caught = f"{controls.count('fail')} of {len(controls)} failed under their controls. "
        return (
            f"{len(self.checks)} checks on {self.backend}, seed {self.seed}: {tally or 'none'}. "
            f"{whose * bool(bases)}{caught * bool(controls)}"
            f"{'Bounds on probabilities allow for the calibrated noise. ' * is_calibrated}"
            f"Sound circuits would fail such a run {self.false_alarm_rate:.2%} of the time at most."
        )


def verify(
    *,
    only: Sequence[str] = (),
    full: bool = False,
    controls: bool = False,
    scaling: bool = False,
    backend: Backend = "aer",
    seed: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Verification:
    """Run the checks whose names hold any text in `only`, or all. "slips" selects the findings.

    `full` takes ten times the runs. Off the ideal simulators each circuit is slow, so there are
    few runs, and checks that run chains are skipped unless `only` or `full` asks for them. On a
    device or its model, the bounds on probabilities allow for the calibrated noise.

    `controls` runs each check again with a fault planted. One that does not then fail is vacuous.

    `scaling` runs the studies of the paper's exponents in place of the checks, and `only` then
    selects among those. They take minutes, and an ideal simulator.

    >>> (check,) = verify(only=["grover"], controls=True, seed=0).checks
    >>> check.verdict, check.control.what, check.control.verdict
    ('pass', 'One iteration too many', 'fail')
    """
    only = [only] if isinstance(only, str) else only
    if scaling:
        return _studied(only, full, controls, backend, choose_seed(seed), progress)
    wanted = _select(only, [claim.name for each in EXPERIMENTS for claim in each.claims], "slips")
    seed = choose_seed(seed)
    executor = resolve_backend(backend)
    if isinstance(executor, Rehearsal):
        executor.survives_refusals = True
    is_ideal = isinstance(executor, Simulator)
    effort = (1 if is_ideal else NOISY_EFFORT) * (FULL_EFFORT if full else 1)
    chosen = [each for each in EXPERIMENTS if wanted & {claim.name for claim in each.claims}]
    checks: list[Check] = []
    for done, experiment in enumerate(chosen):
        if progress:
            progress(done, len(chosen))
        if experiment.runs_chains and not (is_ideal or only or full):
            note = "runs chains; ask with `only` or `full=True`"
            checks += _unmeasured(experiment, "skipped", note)
            continue
        lab_for = partial(_lab, experiment.claims[0].name, executor, seed, effort)
        found = run_experiment(experiment, lab_for())
        checks += with_controls(experiment, found, lab_for, wanted) if controls else found
    on_paper = not only or "slips" in only
    slips, remarks = (tuple(find() for find in kind if on_paper) for kind in (SLIPS, REMARKS))
    kept = tuple(check for check in checks if check.name in wanted)
    return Verification(kept, slips, executor.name, seed, remarks)


def _studied(
    only: Sequence[str],
    full: bool,
    controls: bool,
    backend: Backend,
    seed: int,
    progress: Callable[[int, int], None] | None,
) -> Verification:
    if controls:
        raise ValueError("the studies of `scaling` have no `controls`; give one or the other")
    wanted = _select(only, [plan.name for plan in PLANS])
    if not isinstance(executor := resolve_backend(backend), Simulator):
        raise ValueError("`scaling` runs circuits far too deep for noise; use aer or blocks")
    studies = []
    for done, plan in enumerate(plan for plan in PLANS if plan.name in wanted):
        if progress:
            progress(done, len(wanted))
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            studies.append(plan(_lab(plan.name, executor, seed, FULL_EFFORT if full else 1)))
    return Verification((), (), executor.name, seed, studies=tuple(studies))


def _lab(name: str, executor: Executor, seed: int, effort: float) -> Lab:
    """Each experiment has a stream of its own, so selecting it does not change its figures."""
    return Lab(executor, np.random.default_rng([seed, zlib.crc32(name.encode())]), effort)


def with_controls(
    experiment: Experiment, checks: list[Check], lab_for: Callable[[], Lab], wanted: set[str]
) -> list[Check]:
    """Repeat the experiment, with the same seed and runs, once under each fault of its claims."""

    @cache
    def under(fault: Fault) -> list[Check]:
        return run_experiment(experiment, replace(lab_for(), fault=fault))

    return [
        check.controlled(claim.fault, under(claim.fault)[at])
        if check.name in wanted and check.fits
        else check
        for at, (claim, check) in enumerate(zip(experiment.claims, checks, strict=True))
    ]


def run_experiment(experiment: Experiment, lab: Lab) -> list[Check]:
    try:
        # Among thousands of estimates a few draw a false alarm, and the verdict says more.
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            measurements = experiment.measure(lab)
    except JobError:
        raise
    except (RunError, StrayedError) as error:
        return _unmeasured(experiment, "fail", str(error))
    except ValueError as refusal:
        if lab.is_ideal:
            raise
        cause = str(refusal).partition("; ")[0]  # its remedy is for a user's own problem
        return [replace(check, fits=False) for check in _unmeasured(experiment, "skipped", cause)]
    return judge(experiment.claims, measurements)


def _unmeasured(experiment: Experiment, verdict: str, note: str) -> list[Check]:
    return [Check.unmeasured(claim, verdict, note) for claim in experiment.claims]


def _select(only: Sequence[str], names: list[str], *others: str) -> set[str]:
    for text in only:
        if text not in others and not any(text in name for name in names):
            choices = ", ".join([*names, *others])
            raise ValueError(f"no check matches {text!r}; choose from {choices}")
    return {name for name in names if not only or any(text in name for text in only)}
