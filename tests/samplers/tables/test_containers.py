"""The same data give the same numbers, or the same refusal, in whatever they come."""

import numpy as np
import pandas as pd
import pytest

from samplers import linear_regression, logistic_regression, read_dataset

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RNG = np.random.default_rng(0)
STEPS = RNG.permutation(24) * 1.25
ODD = np.arange(24) % 3 == 1
DOSE, NOISE = RNG.normal(size=(2, 24))
DATES = pd.Series(pd.Timestamp("1970-01-01") + pd.to_timedelta(19_800 + STEPS, unit="D"))
COLUMNS = {  # each with the numbers that it stands for
    "dates": (DATES, 19_800 + STEPS),
    "nanoseconds": (DATES.astype("M8[ns]"), 19_800 + STEPS),
    "across a change of clocks": (
        DATES.dt.tz_localize("UTC").dt.tz_convert("Europe/Berlin"),
        19_800 + STEPS,
    ),
    "durations": (pd.Series(pd.to_timedelta(STEPS - 2, unit="D")), STEPS - 2),
    "booleans": (pd.Series(ODD), ODD),
    "nullable booleans": (pd.Series(ODD, dtype="boolean"), ODD),
    "nullable integers": (pd.Series(4 * STEPS).astype("Int64"), 4 * STEPS),
    "numbers as text": (pd.Series(STEPS).astype("string"), STEPS),
    "yes and no": (pd.Series(np.where(ODD, "Yes", "no")), ODD),
    "yes and none": (pd.Series(np.where(ODD, "yes", "None")), ODD),
    "text": (pd.Series(np.where(ODD, "sand ", "clay")), ODD),
    "categorical": (pd.Series(np.where(ODD, "sand", "clay"), dtype="category"), ODD),
}


def from_file(frame, folder):
    frame.to_csv(folder / "t.csv", index=False)
    data = read_dataset(folder / "t.csv", "y", features=["a", "b"])
    return data.features, data.response


def forms(frame, folder):
    """Functions that each give the features and the response in another way."""
    x, y = frame[["a", "b"]], frame.y
    return [
        lambda: from_file(frame, folder),
        lambda: (x, y),
        lambda: (x.to_numpy(dtype=object), y.to_numpy()),
        lambda: (x.to_records(index=False), y.to_frame()),
        lambda: (list(x.itertuples(index=False)), y.tolist()),
        lambda: ({"a": x.a.array, "b": x.b.to_numpy()}, list(y.to_numpy())),
    ]


def assert_least_squares(frame, folder, a, b, y):
    expected = np.linalg.lstsq(np.c_[np.ones(24), a, b], y)[0]
    for form in forms(frame, folder):
        assert linear_regression(*form()).to_user.offset == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("kind", COLUMNS)
def test_a_feature(kind, tmp_path):
    column, numbers = COLUMNS[kind]
    y = DOSE + numbers + NOISE
    assert_least_squares(pd.DataFrame({"a": column, "b": DOSE, "y": y}), tmp_path, numbers, DOSE, y)


@pytest.mark.parametrize("kind", list(COLUMNS)[:-3])
def test_a_response(kind, tmp_path):
    column, numbers = COLUMNS[kind]
    frame = pd.DataFrame({"a": NOISE, "b": DOSE, "y": column})
    assert_least_squares(frame, tmp_path, NOISE, DOSE, numbers)


@pytest.mark.parametrize("kind", COLUMNS)
def test_a_gap_is_refused_with_its_place(kind, tmp_path):
    column = COLUMNS[kind][0].where(np.arange(24) != 5)
    for form in forms(pd.DataFrame({"a": column, "b": DOSE, "y": NOISE}), tmp_path):
        with pytest.raises(ValueError, match=r"(line 7|index 5), column '(a|x1)': .* is missing"):
            linear_regression(*form())


def test_times_are_said_to_be_days_and_masks_are_gaps():
    hours = (24 * STEPS).astype("m8[h]")
    with pytest.warns(UserWarning, match="durations.*read as days"):
        assert linear_regression(hours, 3 * STEPS, noise=1).to_user.offset[1] == pytest.approx(3)
    for values in hours, np.array(["a", "b"] * 12), STEPS.astype(int):
        with pytest.raises(ValueError, match=r"index 1, .*missing, as are 7 more"):
            linear_regression(np.ma.array(values, mask=ODD), NOISE)
    with pytest.raises(ValueError, match="with and without a time zone"):
        linear_regression([DATES[0].tz_localize("UTC"), *DATES[1:]], NOISE)


def test_a_response_of_words_is_coded_as_in_a_file():
    expected = logistic_regression(DOSE, ODD).to_user.offset
    words = np.where(ODD, "Yes", "No")
    for response in words, words.astype(bytes), pd.Categorical(words, ["Yes", "No"]):
        assert np.array_equal(logistic_regression(DOSE, response).to_user.offset, expected)


@pytest.mark.parametrize(
    ("cells", "response", "expected"),
    [
        ("mild,none,None,mild", "y=mild", [1, 0, 0, 1]),
        ("mild,none,NA,mild", "y=none", [0, 1, 0]),
        ("+,-,-,+", "y=+", [1, 0, 0, 1]),
        ("dead,None,alive,dead", "y=dead", [1, 0, 1]),
        ("True,None,False,True", "y", [1, 0, 1]),
        ("2,none,3,5", "y", [2, 3, 5]),
    ],
)
def test_none_is_a_level_of_a_response_only_beside_one_other(tmp_path, cells, response, expected):
    rows = (f"{dose},{cell}" for dose, cell in zip(DOSE, cells.split(","), strict=False))
    (tmp_path / "t.csv").write_text("\n".join(["x,y", *rows]))
    data = read_dataset(tmp_path / "t.csv", response, drop_missing=True)
    assert data.response.tolist() == expected


def test_a_wide_file_is_refused_by_its_first_rows_unless_columns_are_named(tmp_path):
    rows = [[f"c{j}" for j in range(3000)], *(RNG.integers(1, 99, (60, 3000)).astype(str))]
    text = "".join(",".join(row) + "\n" for row in rows)
    (tmp_path / "t.csv").write_text(text)
    assert read_dataset(tmp_path / "t.csv", "c0", features=["c7"]).features.shape == (60, 1)
    (tmp_path / "t.csv").write_text(text + '"' + "never read" * 20_000)
    with pytest.raises(ValueError, match="over 2,000 features"):
        read_dataset(tmp_path / "t.csv", "c0")
