"""Chains that pass through ever colder targets, and stay at the last until they have settled."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from qcircuits.arrays import Array
from qcircuits.execution.executor import Executor
from samplers.chains.algorithms import Algorithm
from samplers.chains.configure import Tuning, configure
from samplers.chains.sampler import Sampler
from samplers.chains.state import Chain
from samplers.diagnostics.settling import MIN_READINGS, Settling, judge
from samplers.monitors.monitor import Recorder
from samplers.targets.noisy import NoisyEvaluations
from samplers.targets.target import Target

FIRST_RELAXATIONS, STAGE_RELAXATIONS = 10, 2  # at the curvature that the target declares
FALLING = 10  # the drop in β·f, for each coordinate, that no stage at rest would show
GROWTH = 0.25  # of the last stage so far, from one look at the evidence to the next
WINDOW = 0.6  # the share of the last stage that is evidence; the rest may remember the one before
LONGEST_PIECE = 200  # steps between two reports of progress
QUIETER = 0.3  # -ulmc can pay for more noise than the evidence can bear
DAMPING = 8  # the fewest times that -ulmc forgets its velocity within the window


def stage_sampler(target: Target, algorithm: Algorithm, tuning: Tuning) -> Sampler:
    """A sampler whose chains keep their gradients."""
    sampler = configure(target, algorithm, tuning)
    if sampler.kernel.pays_for_noise:
        rmse = QUIETER * sampler.schedule.gradient_rmse
        sampler = configure(target, algorithm, replace(tuning, gradient_rmse=rmse))
    return replace(sampler, observers=(Recorder(),))


def planned_steps(samplers: Sequence[Sampler]) -> list[int]:
    first, *others = (sampler.schedule.warmup for sampler in samplers)
    return [first, *(math.ceil(n * STAGE_RELAXATIONS / FIRST_RELAXATIONS) for n in others)]


@dataclass
class Annealing:
    chains: list[Chain]
    tuning: Tuning
    executor: Executor
    budget: int
    progress: Callable[[int, int], None] | None
    steps: int = 0
    _record: list[Array] = field(default_factory=list)
    _warnings: dict[str, str] = field(default_factory=dict)

    def run(self, samplers: Sequence[Sampler], allowed_gap: float) -> Settling:
        """Go on until the last stage shows a gap in β·f below `allowed_gap`, or the budget ends."""
        planned = planned_steps(samplers)
        share = min(1, self.budget / 2 / sum(planned))
        *lengths, last = (int(share * length) for length in planned)
        spare = self.budget // 2 - sum(lengths)
        for stage, length in zip(samplers, lengths, strict=False):
            sampler = self._enter(stage)
            self._advance(sampler, length)
            while 0 < length <= spare and self.is_falling:  # a far well is entered while warm
                self._advance(sampler, length)
                spare, length = spare - length, 2 * length
        sampler, began = self._enter(samplers[-1]), self.steps
        length = max(last, math.ceil(MIN_READINGS / WINDOW))
        while True:
            self._advance(sampler, min(length, self.budget - self.steps))
            noise = sampler.schedule.gradient_rmse / math.sqrt(sampler.target.dim)
            found = judge(*self.window, noise)
            if (found.is_centred and found.gap <= allowed_gap) or self.steps == self.budget:
                return found
            length = math.ceil(GROWTH * (self.steps - began))
            if sampler.kernel.pays_for_noise and found.flattest:
                sampler = self._damped(sampler, samplers[-1], found.flattest, self.steps - began)

    @property
    def window(self) -> tuple[Array, Array]:
        """The stage's latest points and their gradients, each (chains, readings, dim)."""
        rows = np.concatenate(self._record, axis=1)
        points, gradients = np.split(rows[:, -math.ceil(WINDOW * rows.shape[1]) :], 2, axis=2)
        return points, gradients

    @property
    def is_falling(self) -> bool:
        points, gradients = self.window
        drops = np.sum(gradients.mean(axis=1) * (points[:, 0] - points[:, -1]), axis=1)
        return bool(drops.max() > FALLING * points.shape[2])

    @property
    def warnings(self) -> list[str]:
        """Of the checks that hold at every step. The virial and R-hat need chains at rest."""
        return list(self._warnings.values())

    def _enter(self, sampler: Sampler) -> Sampler:
        """Begin a stage, with its bounds restated around the chains, which have left the start."""
        self.chains, self._record = [Chain(c.position, c.context) for c in self.chains], []
        target, here = sampler.target, self.chains[0].position
        if isinstance(target, NoisyEvaluations):
            target = replace(target, sigma=max(target.sigma_at(c.position) for c in self.chains))
        target = replace(target, start=here, start_gradient=target.gradient_bound(here))
        return replace(sampler, target=target)

    def _advance(self, sampler: Sampler, steps: int) -> None:
        end = self.steps + steps
        while piece := min(LONGEST_PIECE, end - self.steps):
            self.chains = [s.chain for s in sampler.advance(self.chains, piece, self.executor)]
            self._record.append(np.array([chain.monitors[Recorder.name] for chain in self.chains]))
            for chain in self.chains:
                chain.monitors[Recorder.name] = []
            self.steps += piece
            if self.progress and self.steps < self.budget:
                self.progress(self.steps, self.budget)
        for message in sampler.diagnosis.warnings(self.chains, mixed=False):
            self._warnings[re.sub(r"[\d.e+-]", "", message)] = message  # stages differ in figures

    def _damped(self, sampler: Sampler, declared: Sampler, flattest: float, steps: int) -> Sampler:
        """With the friction that suits the flattest direction that the chains have shown."""
        low, high = declared.target.typical_curvature
        least = (DAMPING / (WINDOW * steps * sampler.schedule.step_size)) ** 2
        target = replace(sampler.target, curvature=(min(low, max(flattest, least)), high))
        tuning = replace(self.tuning, step_size=sampler.schedule.step_size)
        return stage_sampler(target, sampler.algorithm, tuning)
