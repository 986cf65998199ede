import numpy as np
import pytest

from qcircuits import RunError
from qcircuits.execution.driver import Context
from qcircuits.hardware.backends import resolve_backend
from samplers import double_well, gaussian, simulator
from samplers.chains.configure import configure
from tests.circuits import RandomBits
from tests.components import read_along
from tests.support import Z, assert_unbiased


def readings_along(target, points, backend="blocks"):
    context = Context(np.random.default_rng(0))
    return list(read_along(configure(target, None).gradient, points, context, backend)), context


@pytest.mark.parametrize(
    ("target", "truth"),
    [
        (gaussian([0.0, 0.0], [[1, 0.5], [0.5, 1]]), lambda x: x @ [[4, -2], [-2, 4]] / 3),
        (double_well(2), lambda x: 2 * x - 8 * x / (1 + x**2) ** 2),
        (simulator(2), lambda x: x - 1 + x / np.hypot(1, x)),
    ],
    ids=["gaussian", "double well", "simulator"],
)
def test_a_reading_is_unbiased_and_knows_its_variance(target, truth):
    points = 0.8 * np.random.default_rng(1).standard_normal((600, 2))
    readings, context = readings_along(target, points)
    errors = np.array([reading.value for reading in readings]) - truth(points)
    assert_unbiased(errors)
    assert_unbiased(errors * points)  # a reading that fell short would show here
    gaps = np.sum(errors**2, axis=1) - [reading.total_variance for reading in readings]
    assert abs(gaps.mean()) < Z * gaps.std() / np.sqrt(len(gaps))
    assert context.ledger.classical < context.ledger.quantum / 100
    assert context.alarms == {}


def test_the_aim_does_not_stand_in_for_the_circuit():
    """The declared curvature foretells this gradient exactly, yet only shots may give it."""
    points = np.random.default_rng(1).standard_normal((200, 1))
    with pytest.raises(RunError, match="herald"):
        readings_along(gaussian([0.0], size=64), points, RandomBits())
    _, context = readings_along(gaussian([0.0], size=2), points, SometimesRandom())
    assert "scatter" in context.alarms["noise"]


class SometimesRandom:
    """A backend that scrambles every second reading, and no herald."""

    name, draws_spares, min_shots = "scrambled", True, 1

    def run(self, tasks):
        outcomes = resolve_backend("blocks").run(tasks)
        for task, shots in zip(tasks, outcomes, strict=True):
            shots[1::2] ^= np.random.default_rng(task.seed).integers(8, size=len(shots) // 2)
        return outcomes
