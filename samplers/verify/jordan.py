"""Claims about Jordan's gradient algorithm."""

from dataclasses import replace
from functools import partial

import numpy as np

from qcircuits import estimate_gradient
from qcircuits.arrays import Array
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.jordan import jordan_circuit, tabulate
from qcircuits.estimators.jordan import paper_grid
from samplers.verify import bounds
from samplers.verify.checks import STATED, Claim, Interval, Measurement
from samplers.verify.faults import COARSE, Fault, calling
from samplers.verify.lab import Lab, experiment
from samplers.verify.statistics import mean_of, worst

HALF_PHASE = Fault(
    "The phase is π·F, and not 2π·F",
    calling(lambda sound, oracle, grid, side, cell: sound(oracle, grid, side=side, cell=2 * cell)),
)
LAX = COARSE._replace(
    spoil=calling(lambda sound, *f_and_x, rmse, **rest: sound(*f_and_x, rmse=3 * rmse, **rest)),
    kind=object,
)
FAILURE = "Pr[error > 1500√(dεβ)] < 1/3"


def sines(points: Array) -> Array:
    values: Array = np.sin(points).sum(axis=1)
    return values


def jordan_failure(lab: Lab, dim: int, evaluation_error: float) -> Measurement:
    """The paper's algorithm to the letter, on Σ sin x with evaluation errors of the full ±ε."""
    bound = 2.0
    bits, stage = paper_grid(dim, bound, 1, evaluation_error)
    grid = Grid(dim, bits, "uniform")
    allowed = bounds.jordan_error(dim=dim, evaluation_error=evaluation_error, smoothness=1)
    readings = stage.cell * grid.signed(grid.cells(np.arange(2**grid.num_qubits)))[:, 0]

    def perturbed(points: Array) -> Array:
        signs: Array = lab.rng.choice([-1.0, 1.0], len(points))
        return sines(points) + evaluation_error * signs

    def failure(x: float) -> tuple[Interval, float]:
        oracle = tabulate(perturbed, np.full(dim, x), grid, stage.side)
        circuit = lab.tested(jordan_circuit)(oracle, grid, side=stage.side, cell=stage.cell)
        wrong = np.flatnonzero(np.abs(readings - np.cos(x)) > allowed).tolist()
        return lab.chance(circuit, wrong), bounds.JORDAN_FAILURE + lab.noise(circuit)

    places = np.linspace(0.2, 3, 8).tolist()
    return replace(
        worst("x", places, *zip(*map(failure, places), strict=True)),
        ceiling=max(0, 1 - allowed / bound),  # how often a random reading would fail
        note=f"{bits} bits a coordinate; the error allowed is {allowed / stage.cell:.1f} cells",
    )


@experiment(
    Claim("jordan-failure", "lem:jordan_whp", f"{FAILURE}, at d = 1", HALF_PHASE, STATED),
    Claim("jordan-failure-2d", "lem:jordan_whp", f"{FAILURE}, at d = 2", HALF_PHASE, STATED),
)
def failure_probability(lab: Lab) -> list[Measurement]:
    """At these ε the grid is as coarse as the algorithm allows, so the bound is at its nearest."""
    return [jordan_failure(lab, 1, 2.7e-9), jordan_failure(lab, 2, 2.2e-8)]


@experiment(
    Claim("jordan-variance", "sec:Jordan", "A median of repeats has E|error|²/rmse² ≤ 1", LAX)
)
def median_of_repeats(lab: Lab) -> list[Measurement]:
    x, rmse, estimate = np.array([0.4, -2.0]), 0.2, lab.tested(estimate_gradient)
    estimator = partial(estimate, sines, x, rmse=rmse, gradient_bound=1.5, smoothness=1)
    values, _ = lab.repeat(estimator, lab.trials(300, least=30))
    return [mean_of(np.sum((values - np.cos(x)) ** 2, axis=1) / rmse**2, 1)]


EXPERIMENTS = failure_probability, median_of_repeats
