"""A gradient from one round of shallow circuits, which on a device is one job for all chains.

The declared curvatures say in what range the gradient lies, and the round is made just sensitive
enough for the error that the kernel can pay for. Within that range the shots alone place it.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from qcircuits.arrays import Array, empty
from qcircuits.checks.noise import check_scatter
from qcircuits.checks.variance import SigmaTest
from qcircuits.estimators.declared import Sketch
from qcircuits.estimators.estimator import Cost, Goal, Reading, WarmStart
from qcircuits.estimators.shallow import tally
from qcircuits.estimators.shallow.design import Noise, rung
from qcircuits.estimators.sources import Source
from qcircuits.execution.driver import Context, Plan
from qcircuits.execution.executor import Capabilities
from qcircuits.execution.ledger import Ledger
from qcircuits.oracles.random_variable import Variable

SHOTS = 20  # for each of a coordinate's two circuits, at least
SCALE = 0.7  # over sigma. A reading falls short by up to (SCALE/4)², and half of that is put back
WIDEST_TURN = 2.2  # radians at the edge of the range; a reading wraps at π
JITTER = 0.65  # the least share of its scale that a round takes, so that no wrap can last
PRECISION = 0.5  # of the error allowed, where the range leaves the choice
TOLERANCE = 1.3  # times the error allowed, past which another round is worth a job
GUARD = 3.5  # sds of a reading, within which the next round looks
FAR = 1.7  # times the usual spread of the terms, which the shots must serve
FIRST_SAMPLES = 16  # aim a chain's first round where nothing is declared, to within sigma
MAX_ROUNDS = 12  # each at least halves the range
FAINT = 0.4  # below this contrast a phase is often random, and pulls to the aim
READINGS_TO_WARN = 12  # of 40 shots or more, so that a contrast is known to about 0.05
DOUBT = 7  # standard deviations of a reading, whose tails are heavier than a Gaussian's


class Range(NamedTuple):
    """Each coordinate is within `radius` of the centre's."""

    centre: Array
    radius: float


@dataclass
class Bearing:
    """The last reading, the strength of the signal so far, and the test that readings are near."""

    last_x: Array | None = None
    last_gradient: Array = field(default_factory=empty)
    last_radius: float = 0.0
    signal: Array = field(default_factory=lambda: np.zeros(2))
    """A sum of squared contrasts, and their number."""
    aim: SigmaTest = field(default_factory=SigmaTest)


class WarmShallow(WarmStart[Bearing]):
    """The usual sigma sets the shots, the same for all chains so that they share a job."""

    def init(self) -> Bearing:
        return Bearing()

    def shots(self, noise: Noise) -> int:
        """Of each circuit: more than the usual few only where noise keeps the circuits short."""
        if not noise.step:
            return SHOTS
        source, steps = self.declared, rung(noise.deepest)
        sigma = self.usual.sigma * math.sqrt(2**source.index_qubits / source.size)
        phase = SCALE * steps * self.usual.rmse / math.sqrt(source.dim) / (FAR * sigma or 1)
        return math.ceil(max(SHOTS / noise.worth(1), 1 / (2 * phase**2 * noise.worth(steps))))

    def stage(self, sigma: float, radius: float, error: float, noise: Noise) -> tuple[int, float]:
        """The steps and the scale for a coordinate within `radius` of its centre."""
        wanted = 1 / (PRECISION * error * math.sqrt(2 * self.shots(noise) * noise.worth(1)))
        turn = min(wanted, WIDEST_TURN / radius) if radius else wanted  # for a unit of the mean
        widest = SCALE / (math.hypot(sigma, radius / 2) or error)
        steps = rung(min(1.2 * turn / widest + 1, noise.deepest))
        return steps, min(turn / steps, widest)

    def estimate(
        self, state: Bearing, x: Array, known: Array, source: Source, goal: Goal, context: Context
    ) -> Plan[Reading]:
        noise, table = tally.device_noise(source, context), source.variable
        sigma = goal.sigma * tally.levelled_spread(table, context)
        if not (ranges := self._ranges(x, state)):
            samples = yield from source.sample(FIRST_SAMPLES, context)
            ranges = [Range(known + samples.mean(axis=0), goal.sigma)]
        aim = min(ranges, key=lambda each: each.radius)
        mean, radius, shots = aim.centre - known, aim.radius, self.shots(noise)
        error = goal.rmse / math.sqrt(len(x))
        for _ in range(MAX_ROUNDS):
            steps, scale = self.stage(sigma, radius, error, noise)
            scale *= (jitter := context.rng.uniform(JITTER, 1))
            turns, variances = yield from _turns(table, mean, scale, steps, shots, state, context)
            unit = (1 + (scale * sigma / 4) ** 2 / 2) / scale  # of the mean, for a radian a step
            mean = mean + 4 * unit * np.tan(turns / (4 * steps))
            sd = unit / steps / math.sqrt(2 * shots * noise.worth(steps))
            if jitter * sd <= TOLERANCE * error or GUARD * sd > radius / 2:
                break
            radius = GUARD * sd
        ranges, gradient = [Range(r.centre - known, r.radius) for r in ranges], known + mean
        yield from check_range(mean, goal.sigma, sd, ranges, source, state, context)
        state.last_x, state.last_gradient, state.last_radius = x, gradient, GUARD * sd
        return Reading(gradient, variances * (unit / steps) ** 2)

    def cost(self, source: Source, sigma: float, move: float, qubits: int) -> Cost:
        """Of one round, on an ideal machine."""
        depth = 2 * source.call_queries * (self._usual(sigma, move)[0] + 1)
        size, circuits = (source.index_qubits + 1, depth), 2 * source.dim
        return Cost(size, circuits * SHOTS * depth, circuits, circuits * SHOTS)

    def circuits(
        self, source: Source, steps: Iterable[tuple[float, float]], qubits: int
    ) -> Iterator[Sketch]:
        stages = [self._usual(*step) for step in steps]
        scales = dict(stages)  # they change few gates, so one stands for all of a depth
        for depth, times in Counter(depth for depth, _ in stages).items():
            yield tally.round_sketch(source, depth, scales[depth], times)

    def device_round(self, backend: Capabilities) -> tuple[int, int]:
        noise = Noise.of(self.declared.index_qubits, backend.calibration, True)
        return 2 * self.declared.dim, self.shots(noise)

    def _usual(self, sigma: float, move: float) -> tuple[int, float]:
        error = self.usual.rmse / math.sqrt(self.declared.dim)
        radius = GUARD * PRECISION * error + self.landscape.leeway * move
        return self.stage(sigma, radius, error, Noise())

    def _ranges(self, x: Array, state: Bearing) -> list[Range]:
        """Those that follow from a declared start gradient, and from the chain's last reading."""
        land, anchors = self.landscape, []
        if land.start_gradient is not None:
            anchors.append((land.start, np.zeros(len(x)), land.start_gradient))
        if state.last_x is not None:
            anchors.append((state.last_x, state.last_gradient, state.last_radius))
        return [
            Range(gradient + land.middle * (x - point), radius + land.leeway * math.dist(x, point))
            for point, gradient, radius in anchors
        ]


def check_range(
    mean: Array,
    sigma: float,
    sd: float,
    ranges: list[Range],
    source: Source,
    state: Bearing,
    context: Context,
) -> Plan[None]:
    """A gradient far out of range wraps, and the terms then lie far from its reading."""
    aside = replace(context, ledger=Ledger())
    (sample,) = yield from source.sample(1, aside)
    context.ledger.checks += aside.ledger.queries
    # The test is for two draws, whose squared distance is twice the variance.
    spread = math.hypot(sigma, 2 * sd * math.sqrt(len(mean))) / math.sqrt(2)
    is_far = state.aim.weigh(np.array([sample, mean]), spread)
    if is_far or any(np.abs(mean - r.centre).max() > r.radius + DOUBT * sd for r in ranges):
        context.warn(
            "range",
            "a gradient lies outside the range that the declared constants allow, so readings "
            "may have wrapped and the draws may be wrong; check smoothness, convexity, "
            "start_gradient and sigma",
        )


def _turns(
    table: Variable,
    centre: Array,
    scale: float,
    steps: int,
    shots: int,
    state: Bearing,
    context: Context,
) -> Plan[tuple[Array, Array]]:
    """How far each coordinate turns the readout qubit, and the variance of that."""
    # With a random sign and a random angle, no fault of the device or of arctan is a bias.
    signs = context.rng.choice([-1, 1], table.dim).tolist()
    dithers = context.rng.uniform(0, 2 * np.pi, table.dim)
    probes = [
        tally.Column(j, float(centre[j]), scale, steps, (signs[j],), float(dithers[j]))
        for j in range(table.dim)
    ]
    tallies = yield from tally.read_round(table, probes, shots, context)
    phases, variances, signals = np.array([counts.phase() for counts in tallies]).T
    total, readings = state.signal = state.signal + np.array([signals.sum(), len(signals)])
    if readings >= READINGS_TO_WARN:
        remedy = "or fewer rows, and check the declared smoothness and sigma"
        check_scatter(readings / max(total, 1), FAINT**-2, remedy, context)
    return (phases + dithers + np.pi) % (2 * np.pi) - np.pi, variances
