"""Collections whose clouds have keys: a dict, or the groups of a long table."""

import copy
import sys
from collections.abc import ItemsView, Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from .arrays import as_array
from .containers import columns_of, is_grouped
from .doubts import warn
from .libraries import is_a


def _pandas_groups(groups: Any) -> list[tuple[Any, Any]]:
    pairs = list(groups)
    if not pairs or pairs[0][1].ndim != 2:
        return pairs
    kept = groups.shift(0).columns  # A transform leaves out the columns that are keys.
    return [(key, group.loc[:, group.columns.isin(kept)]) for key, group in pairs]


def _flat(given: Iterable[Any]) -> list[Any]:
    parts = [part for one in given for part in (one if isinstance(one, list | tuple) else [one])]
    return [part for part in parts if part is not None]


def _polars_keys(frame: Any, by: list[Any]) -> tuple[set[str], set[str]]:
    """Return the columns that are keys, under any name or type, and those that keys come from."""
    polars, keys, sources = sys.modules["polars"], set(), set()
    for part in by:
        is_expression = isinstance(part, polars.Expr)
        roots = part.meta.root_names() if is_expression else []
        for key in frame.select(part.meta.undo_aliases() if is_expression else part):
            for name in {key.name, *roots}.intersection(frame.columns):
                sources.add(name)
                with suppress(polars.exceptions.PolarsError):
                    if key.cast(frame[name].dtype).equals(frame[name]):
                        keys.add(name)
    return keys, sources - keys


def _resolved(frame: Any, parts: list[Any]) -> list[Any]:
    """Evaluate the keys that do not name their columns, such as `pl.exclude("x")` or `pl.nth(0)`.

    To list its groups, polars adds a column of row numbers, which such a key would also select.
    """
    expression = sys.modules["polars"].Expr
    keys: list[Any] = []
    for part in parts:
        is_selector = isinstance(part, expression) and part.meta.has_multiple_outputs()
        keys += frame.select(part).get_columns() if is_selector else [part]
    return keys


def _polars_groups(groups: Any, name: str) -> list[tuple[Any, Any]]:
    """Return the groups in order of first appearance, since polars's order may be random."""
    ordered = copy.copy(groups)
    ordered.maintain_order = True
    if hasattr(groups, "time_column"):  # The windows of `group_by_dynamic` and `rolling`.
        by = _flat([groups.time_column, groups.group_by])
        ordered.group_by = _resolved(groups.df, by[1:]) or None
    else:
        by = _flat([*groups.by, *groups.named_by.values()])
        ordered.by = _resolved(groups.df, _flat(groups.by))
        ordered.named_by = {
            label: _resolved(groups.df, [part])[0] for label, part in groups.named_by.items()
        }
    keys, sources = _polars_keys(groups.df, by)
    pairs = [(key[0] if len(key) == 1 else key, group.drop(keys)) for key, group in ordered]
    # As in pandas, a column stays if the key is only computed from it, like x > 0.
    for source in sorted(sources):
        if 1 < len(pairs) < len(groups.df) and all(g[source].n_unique() == 1 for _, g in pairs):
            _warn_of_key(source, name)
    return pairs


def _key_columns(pairs: list[tuple[Any, Any]]) -> set[Any]:
    """Return the columns that, in every cloud, hold nothing but its key or one part of its key."""
    found: set[tuple[Any, int]] | None = None
    for key, cloud in pairs:
        is_dataset = is_a(cloud, "xarray", "Dataset")
        here = {
            (label, at)
            for label, cells in (cloud.data_vars.items() if is_dataset else columns_of(cloud) or [])
            for at, part in enumerate(key if isinstance(key, tuple) else [key])
            if (found is None or (label, at) in found) and _holds_only(cells, part)
        }
        if not (found := here):
            break
    return {label for label, _ in found or ()}


def _holds_only(cells: Any, value: Any) -> bool:
    with suppress(TypeError, ValueError):  # Missing values and vectors do not compare.
        return np.isscalar(value) and bool(np.all(as_array(cells) == value))
    return False


def _xarray_groups(groups: Any) -> list[tuple[Any, Any]]:
    pairs = list(groups)
    keys = _key_columns(pairs) & {grouper.group.name for grouper in groups.groupers}
    return [(key, group.drop_vars(keys)) for key, group in pairs]


def _warn_of_key(column: Any, name: str) -> None:
    warn(
        f"the column {column!r} of each cloud of {name} holds that cloud's key, and is read as a "
        "coordinate; drop it, or pass a groupby that has this column's name as its key"
    )


def _checked(pairs: list[tuple[Any, Any]], name: str) -> list[tuple[Any, Any]]:
    """Warn if frames that were split from a long table still contain the grouping column."""
    if len(pairs) > 1 and (suspects := _key_columns(pairs)):
        _warn_of_key(min(suspects, key=str), name)
    return pairs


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
        return _checked(list(data), name)
    library = type(data).__module__.partition(".")[0]
    if library == "pandas" and hasattr(type(data), "groups"):
        return _checked(_pandas_groups(data), name)
    if not is_grouped(data):
        return None
    if library == "polars" and is_a(getattr(data, "df", None), "polars", "DataFrame"):
        return _polars_groups(data, name)
    if library == "xarray":
        return _checked(_xarray_groups(data), name)
    raise TypeError(
        f"{name} is a {type(data).__name__}, which cannot list its groups; group a pandas or an "
        "eager polars frame, or pass a list of clouds"
    )
