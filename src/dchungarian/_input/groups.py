"""Collections whose clouds have keys: a dict, or the groups of a long table."""

import copy
from collections.abc import ItemsView, Mapping
from typing import Any

import numpy as np

from .containers import columns_of, is_a, is_grouped
from .doubts import warn


def _pandas_groups(groups: Any) -> list[tuple[Any, Any]]:
    keys = list(groups.exclusions)
    return [
        (key, group.loc[:, ~group.columns.isin(keys)] if group.ndim == 2 else group)
        for key, group in groups
    ]


def _polars_groups(groups: Any) -> list[tuple[Any, Any]]:
    """Return the groups in order of first appearance, since polars's order may be random."""
    ordered = copy.copy(groups)
    ordered.maintain_order = True
    pairs = list(ordered)
    # A computed key, such as x > 0, is named after its column, but that column must be kept.
    named = [by for by in groups.named_by.values() if isinstance(by, str)]
    keys = [
        key
        for key in {*groups.agg().columns, *named}.intersection(groups.df.columns)
        if all(group[key].n_unique() == 1 for _, group in pairs)
    ]
    return [(key[0] if len(key) == 1 else key, group.drop(keys)) for key, group in pairs]


def _warn_of_key_column(pairs: list[tuple[Any, Any]], name: str) -> None:
    """Warn if frames that were split from a long table still contain the grouping column."""
    suspects = None
    for key, cloud in pairs:
        value = key[0] if isinstance(key, tuple) and len(key) == 1 else key
        if not np.isscalar(value):
            return
        columns = columns_of(cloud) or []
        found = {label for label, cells in columns if np.all(np.asarray(cells) == value)}
        if not (suspects := found if suspects is None else suspects & found):
            return
    if suspects and len(pairs) > 1:
        warn(
            f"the column {suspects.pop()!r} of each cloud of {name} holds that cloud's key, and is "
            "read as a coordinate; drop it, or pass the groupby itself"
        )


def _is_item(member: Any) -> bool:
    """Tell whether a list item is a (key, table) pair, which cannot itself be a cloud."""
    is_pair = isinstance(member, tuple) and len(member) == 2
    return is_pair and [len(getattr(part, "shape", ())) for part in member] == [0, 2]


def keyed_members(data: Any, name: str) -> list[tuple[Any, Any]] | None:
    """Return (key, cloud) pairs without the key columns, or None if `data` has no keys."""
    if isinstance(data, Mapping):
        data = data.items()
    if isinstance(data, ItemsView) or (
        isinstance(data, list) and data and all(map(_is_item, data))
    ):
        _warn_of_key_column(pairs := list(data), name)
        return pairs
    library = type(data).__module__.partition(".")[0]
    if library == "pandas" and hasattr(type(data), "groups"):
        return _pandas_groups(data)
    if not is_grouped(data):
        return None
    if library == "polars" and is_a(getattr(data, "df", None), "polars", "DataFrame"):
        return _polars_groups(data)
    if library == "xarray":
        return list(data)
    raise TypeError(
        f"{name} is a {type(data).__name__}, which cannot list its groups; group a pandas or an "
        "eager polars frame, or pass a list of clouds"
    )
