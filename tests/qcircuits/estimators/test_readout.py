from itertools import cycle, repeat

import numpy as np
import pytest
from qiskit import QuantumCircuit

from qcircuits import RunError
from qcircuits.circuits.grid import Grid
from qcircuits.estimators.readout import circular_median, read_agreed, read_median
from qcircuits.execution.driver import Context, ShotStream
from qcircuits.execution.executor import Capabilities

GRID = Grid(1, 4)
FAILED = GRID.size  # an outcome whose herald does not hold


def read(reader, outcomes, *arguments, grid=GRID, min_shots=1):
    """What `reader` makes of these shots, and the shots that it left."""
    context = Context(np.random.default_rng(0), backend=Capabilities(min_shots=min_shots))
    outcomes, plan = (
        iter(outcomes),
        reader(ShotStream(QuantumCircuit(1)), grid, *arguments, context),
    )
    next(plan)
    with pytest.raises(StopIteration) as finished:
        plan.send(outcomes)
    return finished.value.value.tolist(), list(outcomes)


@pytest.mark.parametrize(
    ("outcomes", "votes", "reading"),
    [
        ([2], 1, 2),
        ([FAILED + 1, FAILED, 14], 1, -2),
        ([15, 0], 2, -0.5),
        ([1, 9, 2], 2, 1.5),
        ([7, 1, 1], 1, 1),
        ([6, 6], 1, 6),
    ],
    ids=["one", "heralds", "wraps", "outlier", "surprise refuted", "surprise confirmed"],
)
def test_shots_are_taken_until_enough_agree(outcomes, votes, reading):
    assert read(read_agreed, [*outcomes, 3], votes, np.array([0.25])) == ([reading + 0.25], [3])


def test_every_coordinate_must_agree():
    outcomes = [0x11, 0x91, 0x21]
    assert read(read_agreed, outcomes, 2, np.zeros(2), grid=Grid(2, 4)) == ([1, 1.5], [])


def test_a_noisy_backend_sets_the_least_shots():
    assert read(read_agreed, [9, 1, 2, 1, 2, 3], 1, np.zeros(1), min_shots=5) == ([1.5], [3])


def test_failing_heralds_end_in_an_error():
    with pytest.raises(RunError, match="passed the herald"):
        read(read_agreed, repeat(FAILED), 1, np.zeros(1))


def test_readings_that_never_agree_end_in_an_error():
    with pytest.raises(RunError, match="readings agree"):
        read(read_agreed, cycle(range(0, 256, 5)), 3, np.zeros(1), grid=Grid(1, 8))


def test_the_median_goes_round_the_circle():
    assert circular_median(np.array([[15], [0], [1], [15], [14]]), GRID).tolist() == [15]
    assert read(read_median, [15, FAILED, 1, 0], 3, np.array([0.1])) == ([pytest.approx(0.1)], [])
