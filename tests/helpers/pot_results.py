"""Compare what the swap returns with what POT returns."""

import numpy as np
import ot as pot
from numpy.testing import assert_allclose
from scipy.sparse import issparse


def assert_same(ours, theirs, tolerance=1e-9):
    """Compare types, keys, dtypes and values all the way down."""
    if isinstance(theirs, pot.utils.OTResult):
        assert isinstance(ours, pot.utils.OTResult)
        for name in ("value", "value_linear", "plan", "sparse_plan", "potentials", "lazy_plan"):
            assert_same(getattr(ours, name), getattr(theirs, name), tolerance)
        assert (ours.status, ours.log) == (theirs.status, theirs.log)
        return
    assert type(ours) is type(theirs)
    if isinstance(theirs, dict):
        assert list(ours) == list(theirs)
        assert_same(list(ours.values()), list(theirs.values()), tolerance)
    elif isinstance(theirs, list | tuple):
        for mine, other in zip(ours, theirs, strict=True):
            assert_same(mine, other, tolerance)
    elif issparse(theirs):
        assert_same(ours.toarray(), theirs.toarray(), tolerance)
    elif theirs is not None:
        assert np.asarray(ours).dtype == np.asarray(theirs).dtype
        assert_allclose(ours, theirs, rtol=tolerance, atol=tolerance)
