"""Rows of sums and means are left out, and rows of data stay."""

import itertools

import numpy as np
import pandas as pd
import pytest

from qcircuits import AccuracyWarning
from samplers import linear_regression, read_dataset

pytestmark = pytest.mark.filterwarnings("ignore:.*(noise sd|categories|left out unless)")

RNG = np.random.default_rng(0)
RAIN = RNG.uniform(10, 90, 24)
EXACT = pd.DataFrame(
    {"rain": RAIN, "seed": RNG.poisson(6, 24), "y": RAIN / 9 + RNG.normal(size=24)}
)
DATA = EXACT.round(2)
GROUPS = [DATA[:7], DATA[7:8], DATA[8:17], DATA[17:]]


def of(frame, *statistics):
    return frame.agg(list(statistics)).round(3)


TABLES = {
    "sums below": [DATA, of(DATA, "sum")],
    "sums above": [of(DATA, "sum"), DATA],
    "sums at both ends": [of(DATA, "sum"), DATA, of(DATA, "sum")],
    "sums among the rows": [DATA[:9], of(DATA, "sum"), DATA[9:]],
    "sums, then later rows": [DATA[:19], of(DATA[:19], "sum"), DATA[19:]],
    "sums shown whole": [DATA, of(DATA, "sum").round()],
    "sums of hidden digits": [DATA, of(EXACT, "sum")],
    "one sum beside blanks": [DATA, of(DATA[["y"]], "sum")],
    "sums beside a ratio": [DATA, of(DATA, "sum").assign(y=0.11)],
    "means": [DATA, of(DATA, "mean")],
    "sums and means apart": [DATA[:3], of(DATA, "mean"), DATA[3:9], of(DATA, "sum"), DATA[9:]],
    "a description": [DATA, DATA.describe()],
    "subtotals": [*(part for g in GROUPS for part in (g, of(g, "sum"))), of(DATA, "sum")],
    "subtotals above": [part for g in GROUPS for part in (of(g, "sum"), g)],
    "means of groups": [part for g in GROUPS for part in (g, of(g, "mean"))],
}


def fit(frame, **options):
    return linear_regression(frame.drop(columns="y"), frame.y, **options)


@pytest.mark.parametrize("kind", TABLES)
def test_summaries_are_left_out_of_files_frames_and_arrays(kind, tmp_path):
    frame = pd.concat(TABLES[kind], ignore_index=True)
    frame.to_csv(tmp_path / "t.csv", index=False, sep=";", decimal=",")
    with pytest.warns(AccuracyWarning, match="left out line"):
        data = read_dataset(tmp_path / "t.csv", "y")
    assert np.array_equal(np.c_[data.features, data.response], DATA)
    expected = np.linalg.lstsq(np.c_[np.ones(24), data.features], data.response)[0]
    single = frame.to_numpy(dtype=np.float32)
    for x, y in (frame[["rain", "seed"]], frame.y), (single[:, :2], single[:, 2]):
        with pytest.warns(AccuracyWarning, match="left out index"):
            assert linear_regression(x, y).to_user.offset == pytest.approx(expected, rel=1e-4)


def test_a_label_in_a_column_of_numbers_goes_with_its_row(tmp_path):
    frame = pd.concat([DATA, of(DATA, "sum").assign(rain="Gesamt")])
    frame.to_csv(tmp_path / "t.csv", index=False)
    with pytest.warns(AccuracyWarning, match="left out line 26"):
        assert read_dataset(tmp_path / "t.csv", "y").features[:, 0].tolist() == list(DATA.rain)


@pytest.mark.parametrize("label", ["{}", "{} total"])
def test_totals_of_levels_are_found_apart_from_their_rows(label):
    plots = DATA.assign(soil=["clay", "loam", "sand"] * 8)
    totals = plots.groupby("soil", as_index=False).sum()
    totals["soil"] = totals.soil.map(label.format)
    with pytest.warns(AccuracyWarning, match="left out index 24, 25 and 26"):
        target = fit(pd.concat([plots, totals], ignore_index=True))
    assert target.to_user.offset == pytest.approx(fit(plots).to_user.offset)


def test_rows_can_be_kept():
    frame = pd.concat(TABLES["sums below"], ignore_index=True)
    assert fit(frame, keep_summaries=True).size == 25


def test_a_total_whose_rows_have_changed_is_known_by_its_label():
    frame = pd.concat([DATA[3:], of(DATA, "sum")])
    with pytest.raises(ValueError, match="index sum is labelled 'sum'"):
        fit(frame)
    with pytest.warns(AccuracyWarning, match="index sum may hold sums"):
        assert fit(frame[::-1]).size == 22


CORNERS = np.array([*itertools.product([150, 200], repeat=3), [175] * 3])
DOSES = 0.5 * 2.0 ** np.arange(8)


@pytest.mark.filterwarnings("error:.*sums")
@pytest.mark.parametrize(
    ("x", "y"),
    [
        (CORNERS, [49.8, 47.2, 52.4, 49.7, 51.1, 48.2, 51.3, 50.3, 50.0]),
        (np.linspace(-1, 1, 21), np.sin(np.linspace(-1, 1, 21))),
        ([-3, 1, 2, -1, 1, 0], [-2, 3, 1, -1, -1, 0]),
        ([1, 2, 1, 0, 4], [0, 1, 1, 1, 3]),
        (DOSES, [1.5, 2.9, 6.2, 11.7, 24.1, 47.8, 94.2, 188.4]),
        (np.r_[DATA.rain, DATA.rain.mean()], np.r_[DATA.y, 3.3]),
        (np.repeat(np.sort(DATA.rain), 2), np.repeat(np.sort(DATA.y), 2)),
    ],
    ids=["centre point", "odd", "centred", "small", "doubling", "imputed", "duplicates"],
)
def test_data_that_happen_to_match_are_used_in_silence(x, y):
    assert linear_regression(x, y, noise=1).size == len(y)
