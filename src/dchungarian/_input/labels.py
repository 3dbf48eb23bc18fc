"""Label alignment: the same labels in another order are aligned, and none is ignored silently.

If two sets of labels have nothing in common, the data is matched by position.
"""

import re
from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from .._core.runtime.jit import Floats
from .doubts import Doubts

_LATITUDE, _LONGITUDE = "latitude", "longitude"
_ANGLES = {
    **dict.fromkeys(["lat", "latitude"], _LATITUDE),
    **dict.fromkeys(["lon", "lng", "long", "longitude"], _LONGITUDE),
}
# Angles on the sky. These words have other meanings too, as in "lat_dec" for decimal degrees, so
# they count only as a pair, and only if no column has one of the names above.
_SKY_ANGLES = {
    **dict.fromkeys(["dec", "decl", "declination", "de", "dej", "glat", "elat"], _LATITUDE),
    **dict.fromkeys(["alt", "altitude", "el", "elevation"], _LATITUDE),
    **dict.fromkeys(["ra", "raj", "ascension", "glon", "elon", "az", "azimuth"], _LONGITUDE),
}
_PLANE_AXES = {"y": _LATITUDE, "x": _LONGITUDE}
# A word ends at anything but a letter, and at a capital after a small letter.
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_NUMBER = re.compile(r"-?\d+(\.\d*)?", re.ASCII)
_LISTED = 12


class Labels:
    """The labels along one axis: a list, or a pandas index.

    `are_keys` means that the user chose them, like the keys of a dict, so they are never positions.
    `is_count` means that they seem to come from `value_counts`.
    """

    def __init__(self, index: Any, *, are_keys: bool = False, is_count: bool = False) -> None:
        self.index, self.are_keys, self.is_count = index, are_keys, is_count

    @cached_property
    def values(self) -> list[Any]:
        return self.index if isinstance(self.index, list) else self.index.tolist()

    @cached_property
    def places(self) -> dict[Any, int]:
        """The position of each label; for a repeated label, the last one."""
        return {label: place for place, label in enumerate(self.values)}

    @property
    def is_unique(self) -> bool:
        return len(self.places) == len(self.index)

    @cached_property
    def is_plain(self) -> bool:
        """Whether the labels are the default index 0, 1, 2, ..."""
        return not self.are_keys and all(
            isinstance(label, int) and not isinstance(label, bool) and label == place
            for place, label in enumerate(self.values)
        )

    def equals(self, other: "Labels") -> bool:
        """Tell whether two axes have the same labels in the same order."""
        if isinstance(self.index, list) or isinstance(other.index, list):
            return self.values == other.values
        return self.index.equals(other.index)

    def places_of(self, other: "Labels") -> list[int] | None:
        """Return the position here of each label of `other`; None if any is missing or repeated."""
        found = [self.places.get(label, -1) for label in other.values]
        return found if self.is_unique and other.is_unique and -1 not in found else None

    def displaced(self, other: "Labels") -> list[Any]:
        """Return the labels of `other` (of equal length) that are at a different position here."""
        pairs = zip(self.values, other.values, strict=True)
        return [theirs for ours, theirs in pairs if theirs in self.places and ours != theirs]


def listed(labels: Sequence[Any]) -> str:
    """Format labels for a message, shortening a long list."""
    return str(list(labels)) if len(labels) <= _LISTED else f"{list(labels[:_LISTED])} and more"


def in_row_order(
    masses: Floats, own: Labels | None, rows: Labels | None, names: tuple[str, str], doubts: Doubts
) -> Floats:
    """Reorder `masses`, labelled `own`, to match `rows`. `names` names the two in warnings."""
    if own is None or rows is None or own.equals(rows):
        return masses
    name, owner = names
    if (order := own.places_of(rows)) is None:
        if not (own.is_plain or rows.is_plain) and (displaced := rows.displaced(own)):
            doubts.warn(
                "rows",
                f"the label {displaced[0]!r} stands in different places in {name} and in {owner}, "
                "whose labels differ or repeat and cannot be aligned, so they are paired by "
                f"position; give both the same labels, or pass {name} as an array to confirm",
            )
        return masses
    if not (own.is_plain or rows.is_plain):
        return masses[order]
    if not np.array_equal(masses, masses[order]):
        doubts.warn(
            "rows",
            f"{name} has the row labels of {owner} in another order, but one of them is the plain "
            "index 0, 1, 2, ..., which may be fresh, so they are paired by position; to pair them "
            f"by label use {name}.reindex({owner}.index), and to confirm use {name}.to_numpy()",
        )
    return masses


def _plain_name(name: Any) -> Any:
    """Return what stays of a name when a file or another library turns it into text."""
    if isinstance(name, tuple):
        name = tuple(str(part).strip() for part in name)
    text = str(name).strip().casefold()
    return Decimal(text) if _NUMBER.fullmatch(text) else text


def _angles(name: Any, known: dict[str, str]) -> list[str | None]:
    """Return for each word of a name the angle that it stands for, if any."""
    text = " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
    return [known.get(word.lower()) for word in _WORD.findall(text)] or [None]


def _columns_named(names: list[Any], known: dict[str, str]) -> tuple[list[int], list[int]]:
    """Return the columns named for latitude, and for longitude.

    Any word of a name can match, as in "lat_rad", if that finds exactly one column for each angle.
    Otherwise only the last word is used.
    """
    words, angles = [_angles(name, known) for name in names], (_LATITUDE, _LONGITUDE)
    anywhere, last = (
        [[at for at, found in enumerate(words) if angle in found[start:]] for angle in angles]
        for start in (0, -1)
    )
    is_clear = len(anywhere[0]) == len(anywhere[1]) == 1 and anywhere[0] != anywhere[1]
    latitudes, longitudes = anywhere if is_clear else last
    return latitudes, longitudes


def _angle_columns(names: list[Any]) -> tuple[list[int], list[int]]:
    """Return the columns of latitude and of longitude, on Earth or else on the sky."""
    if any(on_earth := _columns_named(names, _ANGLES)):
        return on_earth
    latitudes, longitudes = _columns_named(names, _SKY_ANGLES)
    return (latitudes, longitudes) if len(latitudes) == len(longitudes) == 1 else ([], [])


def latitude_first(names: list[Any], name: str) -> list[int]:
    """Return the column order that puts latitude, then longitude, first, judging by the names."""
    order = list(range(len(names)))
    if len(names) < 2:
        return order
    latitudes, longitudes = _angle_columns(names)
    if len(names) == 2 and 2 in (len(latitudes), len(longitudes)):
        raise ValueError(
            f"metric='haversine' needs a latitude and a longitude, but the columns of {name} are "
            f"{listed(names)}; choose one of each"
        )
    if not (latitudes or longitudes) and all(_columns_named(names, _PLANE_AXES)):
        raise ValueError(
            f"the columns {listed(names)} of {name} do not say which is the latitude, since x is "
            "the longitude in GIS; for metric='haversine' name them 'lat' and 'lon'"
        )
    if len(latitudes) == len(longitudes) == 1:
        first = latitudes + longitudes
    else:
        first = [1, 0] if longitudes == [0] or latitudes == [1] else []
    return first + [at for at in order if at not in first]


class Columns:
    """Aligns the columns of compared tables. `namings` holds each list of names seen so far."""

    def __init__(self, namings: Sequence[list[Any]] = ()) -> None:
        self.namings: list[list[Any]] = []
        self._by_set: dict[frozenset[Any], list[Any]] = {}
        self._holders: dict[Any, tuple[int, list[Any]]] = {}
        for names in namings:
            self._add(names)

    def _add(self, names: list[Any]) -> None:
        self.namings.append(names)
        self._by_set.setdefault(frozenset(map(_plain_name, names)), names)
        for place, key in enumerate(map(_plain_name, names)):
            self._holders.setdefault(key, (place, names))

    def known_order(self, names: list[Any]) -> list[int] | None:
        """Return the order that turns these names into a known naming, if there is one."""
        keys = list(map(_plain_name, names))
        known = self._by_set.get(frozenset(keys))
        if known is None or len(known) != len(names):
            return None
        wanted = list(map(_plain_name, known))
        order = Labels(names).places_of(Labels(known)) or Labels(keys).places_of(Labels(wanted))
        return order or (list(range(len(names))) if keys == wanted else None)

    def order_of(self, names: list[Any], name: str, *, on_sphere: bool = False) -> list[int]:
        """Return the order in which to take a table's columns, and remember its names."""
        if (order := self.known_order(names)) is not None:
            return order
        order = latitude_first(names, name) if on_sphere else list(range(len(names)))
        self._refuse_displaced([names[at] for at in order], name)
        if self.namings and not on_sphere:  # Such as "lon" and "lat" against their full names.
            latitudes, longitudes = _angle_columns(names)
            if (longitudes, latitudes) == _angle_columns(self.namings[0]):
                for first, second in zip(latitudes, longitudes, strict=False):
                    order[first], order[second] = second, first
        self._add([names[at] for at in order])
        return order

    def _refuse_displaced(self, names: list[Any], name: str) -> None:
        """Refuse a name that has another position in an earlier table. Numbers are ignored."""
        for place, key in enumerate(map(_plain_name, names)):
            there, other = self._holders.get(key, (place, names))
            if (
                there == place
                or len(other) != len(names)
                or not isinstance(names[place], str | tuple)
            ):
                continue
            if _plain_name(other[place]) != key:
                raise ValueError(
                    f"{name} has the columns {listed(names)} and is compared with "
                    f"{listed(other)}: {names[place]!r} stands in two different places, and the "
                    "other names do not match; rename the columns alike, or pass arrays to "
                    "compare by position"
                )
