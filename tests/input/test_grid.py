"""Histograms on their own index grid."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from interfaces import every_interface_with_support
from oracles import assert_potentials_prove, costs_of, exactly, pot_plan
from PIL import Image
from scipy import sparse
from sklearn.datasets import load_digits
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

from dchungarian import DCHungarianWasserstein, emd_dc, pairwise_wasserstein, solve

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def histograms(*shapes):
    rng = np.random.default_rng(0)
    return [rng.integers(0, 5, shape) for shape in shapes]


def cells(histogram):
    return np.array(list(np.ndindex(histogram.shape)))


def by_pot(a, b, p=1, metric="euclidean"):
    return pot_plan(cells(a), cells(b), p, metric, a.ravel(), b.ravel())[1] ** (1 / p)


@every_interface_with_support
@pytest.mark.parametrize(("p", "metric"), [(1, "euclidean"), (2, "euclidean"), (1, "cityblock")])
@pytest.mark.parametrize(
    "shapes",
    [[(9,), (14,)], [(5, 7), (5, 7)], [(4, 6), (6, 4)], [(3, 4, 2), (2, 2, 5)], [(26, 24)] * 2],
    ids=str,
)
def test_agrees_with_pot(shapes, p, metric, distance):
    a, b = histograms(*shapes)
    assert distance(a, b, support="grid", p=p, metric=metric) == exactly(by_pot(a, b, p, metric))


@pytest.mark.parametrize("layout", [np.array, np.asfortranarray])
def test_the_plan_and_the_potentials_follow_ravel(layout):
    a, b = map(layout, histograms((4, 6), (7, 3)))
    transport = solve(a, b, support="grid")
    np.testing.assert_allclose(transport.plan.sum(1), a.ravel() / a.sum())
    np.testing.assert_allclose(transport.plan.sum(0), b.ravel() / b.sum())
    assert_potentials_prove(transport, costs_of(cells(a), cells(b)))


@every_interface_with_support
@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        pd.DataFrame,
        xr.DataArray,
        sparse.csr_array,
        lambda image: Image.fromarray(image.astype(np.uint8)),
    ],
)
def test_forms_of_an_image(form, distance):
    a, b = histograms((5, 7), (6, 4))
    assert distance(form(a), form(b), support="grid") == exactly(by_pot(a, b))


@every_interface_with_support
def test_a_share_of_an_image(distance):
    assert distance([[1, 0, 0, 1]], [[0], [1]], support="grid", mass=0.5) == exactly(0.5)


def test_masks_and_even_images():
    a, b = (image > 2 for image in histograms((5, 7), (6, 4)))
    assert emd_dc(a, b, support="grid") == exactly(by_pot(a, b))
    assert emd_dc(np.ones((3, 1)), [[7]], support="grid") == 1


@every_interface_with_support
def test_labelled_axes_are_aligned(distance):
    ticks = {"y": [10, 20, 30], "x": list("abcd")}
    image = xr.DataArray(histograms((3, 4))[0], ticks, ("y", "x"))
    assert distance(image, image.T, support="grid") == 0
    assert distance(image, image[::-1], support="grid") == 0


@pytest.mark.parametrize("shape", [(4, 9), (4, 5, 6), (4, 3, 2, 3)])
def test_the_first_axis_of_an_array_counts_its_histograms(shape):
    (stack,) = histograms(shape)
    wanted = [[by_pot(a, b) for b in stack] for a in stack]
    np.testing.assert_allclose(pairwise_wasserstein(stack, support="grid"), wanted, rtol=1e-9)
    fitted = DCHungarianWasserstein(support="grid").fit(stack)
    np.testing.assert_allclose(fitted.transform(stack), wanted, rtol=1e-9)
    cut = stack[..., :-1]
    assert fitted.transform(cut)[1, 0] == exactly(by_pot(cut[1], stack[0]))


def test_images_in_a_pipeline():
    digits = load_digits()
    steps = DCHungarianWasserstein(support="grid"), KNeighborsClassifier(1, metric="precomputed")
    scores = cross_val_score(make_pipeline(*steps), digits.images[:90], digits.target[:90], cv=2)
    assert scores.mean() > 0.8


@every_interface_with_support
@pytest.mark.parametrize(
    ("b", "options", "message"),
    [
        (np.ones((2, 2, 3)), {}, "2 and 3.*3 axes"),
        ([[1, 1], [-1, 1]], {}, "negative weight -1 in row 1"),
        ([[1, 1], [np.nan, 1]], {}, "NaN.*row 1"),
        (np.zeros((2, 2)), {}, "all zero"),
        (np.zeros((0, 2)), {}, "at least one axis and one entry"),
        (np.eye(2), {"metric": "haversine"}, "no angles"),
        (np.eye(2), {"dim": 2}, "not both"),
        (np.eye(2), {"support": "mesh"}, "support must be points or 'grid'"),
    ],
)
def test_refusal(b, options, message, distance):
    with pytest.raises(ValueError, match=message):
        distance(np.eye(2), b, **{"support": "grid", **options})
