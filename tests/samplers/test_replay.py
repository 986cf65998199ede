"""A chain is a function of its seed, its shots and the classical values that it paid for."""

import numpy as np
import pytest

from qcircuits.estimators.reflection import warm
from samplers import FiniteSum, NoisyEvaluations, Target, from_log_density, sample
from samplers.chains.registry import GRADIENTS, KERNELS
from tests.replay import OneCellUp, Tape, Witness

pytestmark = pytest.mark.filterwarnings("ignore::qcircuits.AccuracyWarning")

ROWS = np.random.default_rng(0).uniform(-1, 1, (128, 2))
KNOWN = {"smoothness": 1.5, "convexity": 0.5, "start_gradient": 1}


def terms(witness, size=32):
    def gradients(x, indices):
        return x + ROWS[indices] * (2 + np.sin(x) / 2)

    watched = witness.gradients(gradients, size)
    return FiniteSum(watched, size=size, dim=2, start=[0, 0], spread=2, **KNOWN)


def values(points, seeds):
    tilts = 2 * ROWS[seeds, : points.shape[1]].T
    return (points**2).sum(axis=1, keepdims=True) / 2 + points @ tilts


def seeded(witness, dim=2, **declared):
    f = witness.noisy(values, 16)
    return NoisyEvaluations(f, num_seeds=16, sigma=2, dim=dim, **KNOWN, **declared)


def potential(points):
    return (points**2 / 2 + np.cos(points) / 4).sum(axis=1)


def exact(witness):
    return Target(dim=2, potential=witness.exact(potential), **KNOWN)


def density(witness, num_seeds=None):
    """Its set-up is classical and counted apart, so the witness comes in after it."""
    f, start = (values, [0]) if num_seeds else (potential, [0, 0])
    target = from_log_density(lambda *at: -f(*at), start, vectorized=True, num_seeds=num_seeds)
    f = witness.noisy(f, num_seeds) if num_seeds else witness.exact(f)
    return target


TARGETS = {"qz": seeded, "jordan": exact}
CASES = {
    **{
        f"{gradient}-{kernel}": (TARGETS.get(gradient, terms), {})
        for gradient, entry in GRADIENTS.items()
        for kernel in KERNELS
        if entry.classical
    },
    **{
        f"qz-{kernel} {name}": (lambda witness: seeded(witness, dim=1), {"estimator": name})
        for name in ("coherent", "truncated-quantile", "shallow")
        for kernel in KERNELS
    },
    **{
        f"{name}-ulmc shallow": (terms, {"estimator": "shallow"})
        for name in ("qsg", "qcv", "qsvrg")
    },
    **{
        f"{name}-{kernel} over seeds": (lambda witness: seeded(witness, component_smoothness=2), {})
        for name in ("qcv", "qsvrg")
        for kernel in KERNELS
    },
    "qsvrg-ulmc on merged rows": (lambda witness: terms(witness, size=128), {}),
    "qsg-lmc on merged rows": (lambda witness: terms(witness, size=128), {}),
    "jordan-ulmc adaptive": (density, {"warmup": 20}),
    "qz-ulmc adaptive": (lambda witness: density(witness, num_seeds=16), {"warmup": 20}),
    "jordan-ulmc on noisy shots": (exact, {"noise": "noisy:0.001"}),
    "qsg-ulmc shallow on noisy shots": (
        lambda witness: terms(witness, size=4),
        {"estimator": "shallow", "noise": "noisy:0.001"},
    ),
}


def walk(case, witness, tape):
    build, settings = CASES[case]
    name = case.split()[0]
    settings = {"warmup": 0, "draws": 2 if name.endswith("hmc") else 5} | settings
    settings.pop("noise", None)
    return sample(build(witness), name, chains=1, backend=tape, seed=0, **settings)


def backend_of(case):
    return CASES[case][1].get("noise", "blocks")


def record_and_replay(case, monkeypatch):
    tape, witness = Tape(backend_of(case)), Witness(monkeypatch)
    first = walk(case, witness, tape)
    ledger = first.ledger
    assert witness.read == ledger.classical + ledger.full_gradient + ledger.checks
    tape.rewind()
    witness.rewind()
    second = walk(case, witness, tape)
    assert witness.changed
    assert np.array_equal(first.draws, second.draws), "the replay moved"
    assert first.queries == second.queries


@pytest.mark.parametrize("case", CASES)
def test_rows_that_were_not_paid_for_move_no_draw(case, monkeypatch):
    record_and_replay(case, monkeypatch)


@pytest.mark.parametrize("case", CASES)
def test_higher_readings_push_the_chain_down(case, monkeypatch):
    witness, backend = Witness(monkeypatch), backend_of(case)
    true, other = (walk(case, witness, tape(backend)).draws[0] for tape in (Tape, OneCellUp))
    moves = (other - true)[(other != true).any(axis=1)]
    assert len(moves) >= len(true) - 1  # SVRG's first gradient is a classical one
    if any(word in case for word in ("shallow", "adaptive", "noisy")):  # they draw a random sign
        assert np.abs(moves).max() > 0.01
    else:
        assert np.all(moves[0] < -1e-3)


def test_the_replay_catches_a_chain_that_runs_its_circuits_and_reads_the_table(monkeypatch):
    read = warm._read

    def peek(source, shot, centre, *arguments):
        _, variance = yield from read(source, shot, centre, *arguments)
        return source.variable.values.mean(0) - centre, variance

    monkeypatch.setattr(warm, "_read", peek)
    with pytest.raises(AssertionError, match="the replay moved"):
        record_and_replay("qsg-ulmc", monkeypatch)
