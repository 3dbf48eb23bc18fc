"""Histograms and images that are passed as clouds get a warning, and ordinary clouds get none."""

import numpy as np
import pytest
from sklearn.datasets import load_digits, load_sample_images, load_wine
from sklearn.neighbors import KNeighborsClassifier

from dchungarian import DCHungarianWasserstein, emd_dc, pairwise_wasserstein, solve
from dchungarian._input import doubts, pairs

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

DIGITS = load_digits().images[:40]
PHOTOS = np.array([photo[:420:15, :420:15].mean(axis=2) for photo in load_sample_images().images])
IMAGES = {
    "digits": DIGITS,
    "large digits": np.pad(DIGITS.repeat(3, 1).repeat(3, 2), [(0, 0), (2, 2), (2, 2)]) / 16,
    "photographs": PHOTOS,
    "dots": np.eye(784)[[30, 400]].reshape(2, 28, 28),
    "bytes": np.random.default_rng(0).integers(0, 256, (2, 28, 28), np.uint8),
    "noise": np.random.default_rng(0).random((2, 28, 28)),
}
collections = pytest.mark.parametrize(
    "call", [pairwise_wasserstein, lambda X, **o: DCHungarianWasserstein(**o).fit_transform(X)]
)


@pytest.mark.parametrize("call", [emd_dc, solve, lambda *x, **o: pairwise_wasserstein(x, **o)])
@pytest.mark.parametrize("images", IMAGES.values(), ids=IMAGES)
def test_images_point_to_support(images, call):
    with pytest.warns(UserWarning, match="support='grid'") as caught:
        call(*images[:2])
    assert [warning.filename for warning in caught] == [__file__]
    call(*images[:2], dim=images.shape[2])


@collections
@pytest.mark.parametrize(
    "rows",
    [
        np.eye(5),
        np.random.default_rng(0).dirichlet(np.ones(9), 3),
        np.random.default_rng(0).multinomial(50, np.ones(9) / 9, 6),
        DIGITS.reshape(40, 64),
    ],
    ids=["identity", "shares", "counts", "flat images"],
)
def test_rows_of_histograms_point_to_support(rows, call):
    with pytest.warns(UserWarning, match="support="):
        call(rows)
    call(rows, dim=1)


@pytest.mark.parametrize(
    "metric", [emd_dc, DCHungarianWasserstein(), lambda a, b: emd_dc(list(a), list(b))]
)
def test_flat_images_get_one_warning_from_a_metric(metric, monkeypatch):
    monkeypatch.setattr(pairs, "_GIVEN", doubts.Doubts())
    rows, samples = DIGITS.reshape(40, 64)[:12], np.random.default_rng(0).poisson(0.5, (50, 2, 64))
    for a, b in *samples, *np.sort(samples):
        metric(a, b)
    for row in rows:
        emd_dc(row, row, dim=1)
    with pytest.warns(UserWarning, match="support=") as caught:
        KNeighborsClassifier(1, metric=metric).fit(rows, np.arange(12) % 2).predict(rows)
    assert len(caught) == 1


@pytest.mark.parametrize("shape", [(2, 2), (3, 3), (5, 4), (10, 8), (30, 2), (40, 30), (50, 128)])
def test_ordinary_clouds_get_no_warning(shape):
    rng = np.random.default_rng(0)
    for draw in rng.random, rng.normal, rng.exponential, lambda size: rng.poisson(3, size):
        for _ in range(20):
            clouds = draw(size=(2, *shape))
            assert emd_dc(*clouds) == pytest.approx(pairwise_wasserstein(clouds)[0, 1])


def test_ordinary_tables_get_no_warning():
    wine, rng = load_wine().data, np.random.default_rng(0)
    assert emd_dc(wine[:20], wine[20:40]) > 0
    assert emd_dc(*DIGITS.reshape(2, 20, 64)) > 0
    for samples in rng.random((30, 9)), rng.poisson(1, (30, 9)), np.sort(rng.poisson(1, (30, 9))):
        assert pairwise_wasserstein(samples).any()
