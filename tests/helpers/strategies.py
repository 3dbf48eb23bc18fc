"""What the property tests draw: awkward clouds and weights, powers, metrics and size limits."""

import numpy as np
from hypothesis import strategies as st

seeds = st.integers(0, 2**32 - 1)
metrics = st.sampled_from(["euclidean", "cityblock", "chebyshev"])
hard_powers = st.sampled_from([1, 1, 1.3, 2, 2, 3, 8])
limits = st.sampled_from([2, 8, 640])


@st.composite
def awkward_clouds(draw, n, m):
    """Ties, clusters, shared points and many scales."""
    rng, d = np.random.default_rng(draw(seeds)), draw(st.sampled_from([1, 2, 2, 2, 3, 9, 33]))
    groups = draw(st.integers(1, 4))
    centres = rng.normal(size=(groups, d)) * 10.0 ** rng.integers(
        -3, draw(st.integers(-2, 9)), (groups, 1)
    )
    widths = 10.0 ** rng.integers(draw(st.integers(-12, 0)), 1, (groups, 1))
    offsets = rng.integers(0, 3, (n + m, d)) if draw(st.booleans()) else rng.normal(size=(n + m, d))
    balanced = np.r_[np.arange(n), np.arange(m)] % groups
    group = balanced if draw(st.booleans()) else rng.integers(0, groups, n + m)
    a, b = np.split(centres[group] + widths[group] * offsets, [n])
    shared = draw(st.just(min(n, m)) | st.integers(0, min(n, m)))
    b[:shared] = a[:shared]
    return a, b


@st.composite
def awkward_weights(draw, count):
    rng = np.random.default_rng(draw(seeds))
    weights = draw(
        st.sampled_from(
            [
                np.ones(count),
                rng.integers(1, 5, count).astype(float),
                rng.random(count),
                10.0 ** rng.uniform(-30, 0, count),
                np.where(rng.random(count) < 0.3, 10.0 ** rng.uniform(-25, -8, count), 1.0),
            ]
        )
    )
    if draw(st.booleans()):
        weights[1:][rng.random(count - 1) < 0.3] = 0.0
    return weights


@st.composite
def weight_pairs(draw, n, m):
    """Independent weights, or ones that agree in their first rows or in all that they share."""
    u, v = draw(awkward_weights(n)), draw(awkward_weights(m))
    shared = draw(st.sampled_from([0, 0, min(n, m) // 2, min(n, m) - 1, min(n, m)]))
    v[:shared] = u[:shared]
    if shared and draw(st.booleans()):
        light = 10.0 ** -draw(st.integers(5, 30))
        u[shared:] *= light
        v[shared:] *= light
    return u, v * draw(st.sampled_from([1, 1, 0.3]))
