"""Tables with labels, ids, categories and gaps."""

import warnings
from pathlib import Path

import numpy as np
import pytest

from samplers import linear_regression, read_dataset

DOSES = [0.5, 2.5, 1.5, 4.5, 3.5, 1.0, 2.0, 3.0]


@pytest.fixture
def read(tmp_path):
    """Reads a column beside a dose and a response, and returns the data and the notices."""

    def with_column(name, cells, **options):
        cells = cells.split(",") if isinstance(cells, str) else cells
        rows = [f"{cell},{DOSES[j % 8]},{j**2}" for j, cell in enumerate(cells)]
        (tmp_path / "t.csv").write_text("\n".join([f"{name},dose,y", *rows]), encoding="utf-8")
        with warnings.catch_warnings(record=True, action="always") as caught:
            data = read_dataset(tmp_path / "t.csv", "y", **options)
        return data, "\n".join(str(each.message) for each in caught)

    return with_column


@pytest.mark.parametrize(
    ("name", "cells", "reason"),
    [
        ("rownames", range(1, 9), "row ids"),
        ("rownames", "3,9,1,20,5,6,70,8", "row ids"),
        ("rownames", [f"{k}.0" for k in range(8)], "row ids"),
        ("PassengerId", range(892, 900), "row ids"),
        ("subject_id", "7,7,1,20,5,6,70,8", "row ids"),
        ("Obs", "1,2,4,5,6,9,10,11", "row ids"),
        ("No.", "2,1,3,4,8,7,6,5", "row ids"),
        ("Unnamed: 0", range(8), "row labels"),
        ("...1", range(1, 9), "row labels"),
        ("state", "Ohio,Utah,Iowa,Maine,Texas,Idaho,Ohio,Guam", "labels"),
        ("code", "00M,1E5,ABC,LAX,JFK,SFO,ORD,BOS", "labels"),
        ("day", [f"2024-01-0{day // 2}" for day in range(2, 10)], "dates"),
        ("day", [f"0{day}.02.2024" for day in range(1, 9)], "dates"),
        ("period", [f"{1990 + k}Q1" for k in range(8)], "dates"),
        ("remarks", ",,wet,,,wet,,", "mostly empty"),
        ("spare", ",NA,,,,,,", "is empty"),
        ("region", ["north"] * 8, "only one value"),
        ("constant", [1] * 8, "only one value"),
    ],
)
def test_what_is_no_feature_is_left_out_with_a_notice(read, name, cells, reason):
    data, notices = read(name, cells)
    assert (data.names, data.features[:, 0].tolist()) == (("dose",), DOSES)
    assert f"column {name!r}" in notices
    assert reason in notices


@pytest.mark.parametrize(
    ("name", "cells", "notice"),
    [
        ("year", range(2001, 2009), ""),
        ("Jahr", range(2001, 2009), ""),
        ("time", range(8), ""),
        ("dose_mg", range(1, 9), ""),
        ("x", range(1, 9), ""),
        ("acid", "3,9,1,20,5,6,70,8", ""),
        ("index", [0.5, 0.7, 0.9, 1.2, 1.3, 1.4, 1.8, 2], ""),
        ("X", range(1, 9), "as row numbers do"),
        ("plot", range(101, 109), "as row numbers do"),
        ("subject", "1,1,2,2,3,3,4,4", "named like an id"),
        ("visit_date", range(45356, 45380, 3), "numbers for dates"),
        ("age", "31,45,-999,52,28,60,33,47", "holds -999"),
    ],
)
def test_numbers_that_may_be_data_are_used(read, name, cells, notice):
    data, notices = read(name, cells)
    assert data.names == (name, "dose")
    assert notice in notices
    assert bool(notices) == bool(notice)


def test_a_column_that_is_named_is_used(read):
    data, notices = read("rownames", range(1, 9), features=["rownames"])
    assert (data.features[:, 0].tolist(), notices) == (list(range(1, 9)), "")
    assert read("who", "a,b,c,d,e,f,g,a", features=["who"])[0].features.shape == (8, 6)
    assert read("year", range(8), exclude=["Year"])[0].names == ("dose",)
    with pytest.raises(ValueError, match="both `features` and `exclude`"):
        read("year", range(8), features=["year"], exclude=["year"])
    with pytest.raises(ValueError, match="no column 'a' or 'b'"):
        read("year", range(8), exclude=["a,b"])


@pytest.mark.parametrize(
    ("cells", "expected", "notice"),
    [
        ("sand,clay,loam,clay,sand,loam", {"loam": "001001", "sand": "100010"}, "with 'clay'"),
        ("Sun,sun.,Shade,SUN ,Sun,Shade,Ｓｕｎ,Sun", {"Sun": "11011011"}, "read as one level"),
        ("F,F,F,M,F,M", {"M": "000101"}, "with 'F'"),
        ("AA,Aa,aa,AA,Aa,aa", {"Aa": "010010", "aa": "001001"}, "kept apart"),
        ("None,low,None,low,None,None", {"None": "101011"}, "with 'low'"),
        ("+,-,-,+,+,-", {"-": "011001"}, "with '+'"),
        ("yes,no,maybe,no,maybe,yes", {"no": "010100", "yes": "100001"}, "with 'maybe'"),
        ("0,1,2+,0,2+,1", {"1": "010001", "2+": "001010"}, "with '0'"),
        ("loam,clay,lom,clay,loam,loam", {"loam": "100011", "lom": "001000"}, "one row of 'lom'"),
    ],
)
def test_categories_become_indicators(read, cells, expected, notice):
    data, notices = read("g", cells)
    found = ["".join(f"{one:.0f}" for one in column) for column in data.features.T[:-1]]
    assert dict(zip(data.names, found, strict=False)) == {f"g={k}": v for k, v in expected.items()}
    assert notice in notices


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("1,2,1,2,l,2,1,2", "line 6, column 'g': 'l' is not a plain"),
        ("1.5,2.5,3..5,4.5,5.5,6.5", "'3..5' is not a plain"),
        ("ND,ND,0.3,ND,ND,0.7,ND,1.1", "'ND' is not a plain.*line 3, 5, 6 and 8"),
        ("TRUE,FALSE,TRUE,FLASE,TRUE,FALSE", "'FLASE' is neither"),
        ("$5,$7,$12,$3,$9,$11", "holds text"),
        ([f"site {k % 40}" for k in range(120)], "has 40 levels"),
    ],
)
def test_a_slip_does_not_make_a_category(read, cells, cause):
    with pytest.raises(ValueError, match=cause):
        read("g", cells)


def test_rows_are_dropped_only_for_the_columns_in_use(read):
    data, notices = read("g", "a,NA,b,,b,a,<NA>,a", drop_missing=True)
    assert (data.response.tolist(), data.names) == ([0, 4, 16, 25, 49], ("g=b", "dose"))
    assert "dropped 3 of 8 rows" in notices
    assert "lines 3, 5 and 8" in notices
    assert len(read("g", "1,NA,2,3", drop_missing=True, exclude=["g"])[0].response) == 4
    with pytest.raises(ValueError, match="every row has a missing value"):
        read("g", "NA,NA,NA", drop_missing=True, features=["g"])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "slopes", "errors"),
    [
        ("row_ids", [1.783], [0.344]),
        ("categories", [1.726, 2.378, -1.136, 1.043], [0.165, 0.483, 0.517, 0.397]),
        ("gaps", [1.926], [0.387]),
    ],
)
def test_sample_tables_give_least_squares(name, slopes, errors):
    path = Path(__file__).parents[4] / "shared" / "tables" / f"{name}.csv"
    if not path.exists():
        pytest.skip("the sample tables are not beside this checkout")
    data = read_dataset(path, "yield", drop_missing=True)
    to_user = linear_regression(data.features, data.response).to_user
    assert to_user.offset[1:] == pytest.approx(slopes, abs=1e-3)
    assert np.linalg.norm(to_user.matrix, axis=1)[1:] == pytest.approx(errors, abs=1e-3)
