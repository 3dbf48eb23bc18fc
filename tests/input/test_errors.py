"""Bad input gets an error that names the cause."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

from dchungarian import emd_dc, solve

GOOD = np.arange(8.0).reshape(4, 2) / 8


def spoilt(value):
    points = GOOD.copy()
    points[2, 1] = value
    return points


@pytest.mark.parametrize("function", [emd_dc, solve])
@pytest.mark.parametrize(
    ("b", "options", "error", "message"),
    [
        (spoilt(np.nan), {}, ValueError, "b contains NaN.*row 2"),
        (spoilt(-np.inf), {}, ValueError, "b contains infinity.*row 2"),
        (np.ma.masked_invalid(spoilt(np.nan)), {}, ValueError, "b has masked entries.*row 2"),
        (pd.DataFrame(spoilt(np.nan)).astype("Float64"), {}, ValueError, "missing value.*row 2"),
        (pl.DataFrame({"x": [1, None], "y": [1, 2]}), {}, ValueError, "missing value.*row 1"),
        ([[1, 2], [None, 3]], {}, ValueError, "missing value.*row 1"),
        (list(np.ma.masked_invalid(spoilt(np.nan))), {}, ValueError, "masked entries.*row 2"),
        (GOOD + 1j, {}, TypeError, "b holds complex"),
        ([["1", "2"]], {}, TypeError, "b holds text"),
        (
            pd.DataFrame({"x": [1], "city": ["Oslo"]}),
            {},
            TypeError,
            "column 'city' of b holds text",
        ),
        (
            pl.DataFrame({"x": [1], "city": ["Oslo"]}),
            {},
            TypeError,
            "column 'city' of b holds text",
        ),
        (np.zeros((2, 2), "datetime64[s]"), {}, TypeError, "b must hold real numbers"),
        (sparse.csr_array(GOOD), {}, TypeError, "b is a sparse matrix"),
        (np.empty((0, 2)), {}, ValueError, "b is empty"),
        ([], {}, ValueError, "b is empty"),
        (3.0, {}, ValueError, "b must have shape"),
        (np.zeros((2, 2, 2)), {}, ValueError, "pairwise_wasserstein"),
        ([[1, 2], [3]], {}, ValueError, "b is ragged .row 1"),
        (np.zeros((4, 3)), {}, ValueError, "same dimension.*2 and 3"),
        (np.broadcast_to(0.0, (10**9, 2)), {}, ValueError, "the limit is 100,000,000"),
        (GOOD, {"b_weights": [1, 1, -1, 1]}, ValueError, "b_weights has the negative.*row 2"),
        (GOOD, {"a_weights": [0, 0, 0, 0]}, ValueError, "a_weights is all zero"),
        (GOOD, {"a_weights": [1, 2]}, ValueError, "a_weights must have length 4"),
        (GOOD, {"a_weights": [1, 2, np.nan, 1]}, ValueError, "a_weights contains NaN"),
        (GOOD, {"p": 0.5}, ValueError, "p must be at least 1"),
        (GOOD, {"p": np.nan}, ValueError, "p must be at least 1"),
        (GOOD, {"p": np.inf}, ValueError, "at most 64"),
        (GOOD, {"p": "2"}, TypeError, "p must be a real number"),
        (GOOD, {"metric": "sqeuclidean"}, ValueError, "p=2"),
        (GOOD, {"metric": "cosin"}, ValueError, "metric must be one of"),
        (GOOD * 90, {"metric": "haversine"}, ValueError, "latitude 22.5 in row 1.*np.radians"),
        ([[0.5, -74.0]], {"metric": "haversine"}, ValueError, "longitude -74 in row 0.*np.radians"),
        (GOOD, {"method": "fast"}, ValueError, "method must be one of"),
        (GOOD[:3], {"method": "hungarian"}, ValueError, "equal size.*4 and 3"),
        (GOOD, {"method": "reference", "a_weights": [1, 2, 3, 4]}, ValueError, "weights differ"),
        (np.zeros(7), {"dim": 2}, ValueError, "not a multiple of dim=2"),
        (GOOD, {"dim": 3}, ValueError, "2 columns, but dim=3"),
        (GOOD, {"dim": 0}, ValueError, "dim must be a positive integer"),
        (GOOD, {"dim": 2, "support": GOOD}, ValueError, "not both"),
        (GOOD, {"support": GOOD}, ValueError, "a must have length 4.*support"),
        (GOOD, {"support": GOOD, "a_weights": [1] * 4}, ValueError, "omit a_weights"),
        (GOOD, {"n_jobs": 0}, ValueError, "n_jobs must not be 0"),
        (GOOD, {"n_jobs": 1.5}, TypeError, "n_jobs must be an integer"),
        (GOOD, {"random_state": "x"}, TypeError, "random_state must be"),
        (GOOD, {"random_state": -1}, ValueError, "random_state must be"),
    ],
)
def test_refusal(function, b, options, error, message):
    with pytest.raises(error, match=message):
        function(GOOD, b, **options)


@pytest.mark.parametrize("function", [emd_dc, solve])
def test_habits_from_pot(function):
    with pytest.raises(TypeError, match=r"dchungarian\.pot\.emd"):
        function([0.5, 0.5], [0.2, 0.8], np.ones((2, 2)))
    with pytest.warns(UserWarning, match="not as histograms") as caught:
        function([0.5, 0.5], [0.2, 0.8])
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
def test_no_warning_once_the_reading_is_stated():
    assert emd_dc([0.5, 0.5], [0.25, 0.75], dim=1) == 0.25
    assert emd_dc([0.5, 0.5], [0.25, 0.75], support=[0, 2]) == 0.5
