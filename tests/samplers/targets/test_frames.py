import numpy as np
import pandas as pd
import pytest

from samplers import linear_regression, logistic_regression

RNG = np.random.default_rng(0)
FRAME = pd.DataFrame({"dose": RNG.normal(size=60), "soil": ["sand", "clay", "loam"] * 20})
Y = 1 + 2 * FRAME.dose + 3 * (FRAME.soil == "sand") + 0.01 * RNG.normal(size=60)


def fit(features, response=Y):
    target = linear_regression(features, response)
    return dict(zip(target.parameter_names, target.to_user.offset.round(1), strict=True))


def test_text_and_categorical_columns_become_indicators():
    with pytest.warns(UserWarning, match="with 'clay'"):
        assert fit(FRAME) == {"intercept": 1, "dose": 2, "soil=loam": 0, "soil=sand": 3}
    codes = pd.Categorical(FRAME.soil.map({"sand": 7, "clay": 2, "loam": 4}), [7, 9, 4, 2])
    with pytest.warns(UserWarning, match="with '7'"):
        found = fit(FRAME.assign(soil=codes))
    assert found == {"intercept": 4, "dose": 2, "soil=4": -3, "soil=2": -3}


@pytest.mark.filterwarnings("error")
def test_series_booleans_and_one_column_frames_are_taken():
    assert list(fit(FRAME.dose, Y.to_frame())) == ["intercept", "dose"]
    assert fit(FRAME.assign(soil=FRAME.soil == "sand").convert_dtypes())["soil"] == 3
    assert logistic_regression(FRAME.dose, FRAME.soil == "sand").parameter_names[1] == "dose"
    kept = FRAME.dose > 0
    assert fit(FRAME.dose[kept], (2 * FRAME.dose + 0.01 * Y)[kept])["dose"] == 2


def test_row_ids_are_pointed_out():
    with pytest.warns(UserWarning, match="'rownames' looks like row ids"):
        fit(FRAME.assign(rownames=range(60)).drop(columns="soil"))


@pytest.mark.parametrize(
    ("features", "response", "cause"),
    [
        (FRAME.dose, Y.sort_values(), "different indexes"),
        (FRAME[1:], Y[:-1], "different indexes"),
        (FRAME.dose.mask(FRAME.index == 7), Y, "index 7, column 'dose': .*missing"),
        (FRAME.dose, Y.astype("Float64").mask(Y.index == 9), "index 9, the response: .*missing"),
        (np.ma.masked_less(FRAME.dose.to_numpy(), 0), Y, "column 'x1': .*missing"),
        (FRAME.dose.astype(str).mask(FRAME.index == 3, "0..5"), Y, "'dose': '0..5' is not a plain"),
        (FRAME.soil.replace("loam", "NA"), Y, "missing.*if it is a level"),
        ({"a": FRAME.dose, "b": Y[::-1]}, Y.to_numpy(), "different indexes"),
        (FRAME.to_dict("records"), Y, "holds a dict"),
        ([[1, 2], [3], [4, 5]], [1, 2, 3], "rows differ in length"),
        (FRAME.dose, FRAME.soil.replace("loam", "clay"), "response == 'sand'"),
        (FRAME.dose.mask(FRAME.index == 2, np.inf), Y, "index 2, column 'dose': .*infinite"),
        (FRAME.dose * 1j, Y, "complex"),
        (np.zeros((2, 20_000)), [1, 2], "limit is 200"),
    ],
)
def test_what_could_be_misread_is_refused(features, response, cause):
    with pytest.raises(ValueError, match=cause):
        linear_regression(features, response)
