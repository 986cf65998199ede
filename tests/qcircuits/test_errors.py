import math
import pickle
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

from qcircuits.arrays import real_array
from qcircuits.callbacks import checked_values
from qcircuits.errors import AccuracyWarning, NonFiniteError
from qcircuits.frames import user_failure
from qcircuits.validation import check_array


def values(f, shape=(3, 2)):
    points = np.arange(1.0, 1 + np.prod(shape)).reshape(shape)
    return checked_values("f", f, points, shape=shape[:1])


@pytest.mark.parametrize(
    "f",
    [
        lambda x: x[0] ** 2 + x[1] ** 2,
        lambda x: np.sum(x**2),
        lambda x: math.exp(x[0]),
        lambda x: x[0] if x[1] > 0 else 0,
    ],
)
def test_a_function_of_one_point_is_told_that_it_gets_a_batch(f):
    with pytest.raises(ValueError, match="gets a batch of points"):
        values(f)


def test_a_scalar_for_one_point_is_accepted():
    density = multivariate_normal([1, 2]).logpdf
    assert values(density, (1, 2)) == pytest.approx([-math.log(2 * math.pi)])


def test_a_users_exception_keeps_its_type_and_gains_their_line():
    def f(points):
        return np.linalg.inv(np.zeros((2, 2)))

    with pytest.raises(np.linalg.LinAlgError) as caught:
        values(lambda points: checked_values("inner", f, points, shape=(3,)))
    line = f"{__file__}, line {f.__code__.co_firstlineno + 1}: return np.linalg.inv"
    assert line in user_failure(pickle.loads(pickle.dumps(caught.value)))
    assert len(caught.value.__notes__) == 1
    assert user_failure(ValueError("ours")) is None


def test_a_failure_at_some_points_is_not_blamed_on_the_batch():
    def f(points):
        if points.max() > 4:
            raise OverflowError("too far")
        return points.sum(axis=-1)

    with pytest.raises(OverflowError):
        values(f)


DATES = pd.Series(pd.date_range("2024", periods=2, unit="ns"))
WAITS = pd.Series(pd.to_timedelta([3, 5], unit="D"))


@pytest.mark.parametrize(
    "times",
    [
        DATES,
        DATES.dt.tz_localize("UTC"),
        DATES.astype("category"),
        DATES.to_frame().assign(x=1.5),
        [DATES.to_numpy(), np.ones(2)],
        np.ma.array(DATES.to_numpy(), mask=[0, 1]),
        np.array([("2024-01-01",)], dtype=[("day", "M8[D]")]),
        np.datetime64("2024-01-01"),
        [date(2024, 1, 1)],
        WAITS,
        WAITS.to_numpy(),
        list(WAITS.to_numpy()),
        [timedelta(3), None],
        np.array([np.timedelta64(3, "ns"), 1.5], dtype=object),
    ],
)
def test_times_never_become_ticks(times):
    with pytest.raises(ValueError, match=r"it holds (dates|durations).*for days"):
        real_array("x", times)


def test_durations_in_a_unit_of_the_users_choice_keep_it_and_say_so():
    with pytest.warns(AccuracyWarning, match="read in hours"):
        hours = real_array("x", np.array([3, "NaT"], dtype="m8[h]"))
    assert np.array_equal(hours, [3, np.nan], equal_nan=True)


@pytest.mark.parametrize(
    "gapped",
    [
        [1, None],
        [1, pd.NA],
        [1, pd.NaT],
        [1.0, np.datetime64("NaT", "D")],
        [1, np.ma.masked],
        pd.array([True, None]),
        pd.Series([1, None], dtype="Int64"),
        pd.Categorical([1, None]),
        np.ma.array(["1", "?"], mask=[0, 1]),
    ],
)
def test_every_kind_of_gap_becomes_nan(gapped):
    assert np.array_equal(real_array("x", gapped), [1, np.nan], equal_nan=True)


def test_masked_entries_are_refused_not_read():
    with pytest.raises(NonFiniteError, match=r"entry \[0\] is masked"):
        values(lambda p: np.ma.log(p[:, 0] - 2))
    assert check_array("x", np.ma.array([1, 2])).tolist() == [1, 2]
