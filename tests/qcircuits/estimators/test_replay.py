"""An estimate is a function of the shots and of the classical samples that were paid for."""

import numpy as np
import pytest

from qcircuits import estimate_gradient, estimate_mean
from qcircuits.estimators.reflection import mean as reflection
from qcircuits.estimators.sources import TableSource
from tests.components import MEAN_METHODS, NOISY_METHODS
from tests.replay import OneCellUp, Tape, Witness

pytestmark = pytest.mark.filterwarnings("ignore::qcircuits.AccuracyWarning")  # checks do see it

SEEDS, RMSE = 32, 0.1
TABLE = np.random.default_rng(0).uniform(-1, 1, (64, 2))
MLMC = {"debias": "mlmc", "max_level": 2, "rmse": 1.0}


def mean(witness, **settings):
    settings = {"sigma": 1, "bounds": (-2, 2), "rmse": RMSE} | settings
    return estimate_mean(witness.table(TABLE[:, : settings.pop("dim", 1)]), **settings)


def gradient(witness, **settings):
    """The checks get the changed function too, so nothing at all is read."""

    def f(points):
        return np.sin(points).sum(axis=1) + points @ tilt

    tilt, settings = witness.table(np.zeros((1, 2)))[0], {"rmse": RMSE} | settings
    return estimate_gradient(f, [0.4, -2], gradient_bound=3, smoothness=1, **settings)


def noisy_gradient(witness, **settings):
    def f(points, seeds):
        return np.sin(points) + points * TABLE[seeds, 0]

    settings = {"num_seeds": SEEDS, "sigma": 0.7, "rmse": 2 * RMSE} | settings
    f = witness.noisy(f, SEEDS)
    return estimate_gradient(f, [0.4], gradient_bound=3, smoothness=1, **settings)


CASES = {
    **{method: (mean, {"method": method}) for method in MEAN_METHODS},
    "two coordinates": (mean, {"dim": 2}),
    "weights": (mean, {"weights": np.arange(len(TABLE))}),
    "mlmc": (mean, MLMC),
    "jordan": (gradient, {}),
    "jordan in stages": (gradient, {"rmse": 1e-3}),
    "jordan with mlmc": (gradient, MLMC),
    **{f"noisy {method}": (noisy_gradient, {"method": method}) for method in NOISY_METHODS},
    "noisy with mlmc": (noisy_gradient, MLMC),
}


def record_and_replay(estimator, settings, monkeypatch):
    tape, witness = Tape(), Witness(monkeypatch)
    first = estimator(witness, backend=tape, seed=0, **settings)
    read = witness.read
    tape.rewind()
    witness.rewind()
    second = estimator(witness, backend=tape, seed=0, **settings)
    assert witness.changed
    assert np.array_equal(first.value, second.value), "the replay moved"
    assert np.array_equal(first.standard_error, second.standard_error)
    assert first.queries == second.queries
    return first, read


@pytest.mark.parametrize("case", CASES)
def test_rows_that_were_not_paid_for_move_nothing(case, monkeypatch):
    estimator, settings = CASES[case]
    estimate, read = record_and_replay(estimator, settings, monkeypatch)
    if estimator is noisy_gradient:  # the last check reads every seed, and the replay changes those
        assert read == estimate.ledger.classical + estimate.ledger.checks - 2 * SEEDS
    else:
        assert read == estimate.ledger.classical


@pytest.mark.parametrize("case", CASES)
def test_other_shots_move_every_coordinate(case, monkeypatch):
    (estimator, settings), witness = CASES[case], Witness(monkeypatch)
    true, other = (
        estimator(witness, backend=backend, seed=0, **settings).value
        for backend in (Tape(), OneCellUp())
    )
    # A cell is about the rmse. MLMC's are a tenth of that, and its levels' shifts partly cancel.
    least = settings.get("rmse", RMSE) / (1000 if "debias" in settings else 10)
    is_signed = settings.get("method") not in ("amplitude", "shallow")
    assert np.all((other - true if is_signed else np.abs(other - true)) > least)


def test_the_replay_catches_a_first_centre_that_is_read_from_the_table(monkeypatch):
    tables, sample = [], TableSource.sample

    def noting_sample(source, count, context):
        tables.append(source.variable.values)
        return sample(source, count, context)

    monkeypatch.setattr(TableSource, "sample", noting_sample)
    monkeypatch.setattr(reflection, "clipped_mean", lambda *_: tables[-1].mean(axis=0))
    with pytest.raises(AssertionError, match="the replay moved"):
        record_and_replay(mean, {}, monkeypatch)
