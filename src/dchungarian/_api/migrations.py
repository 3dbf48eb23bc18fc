"""Bringing the pickled state of a `DCHungarianWasserstein` from an earlier format up to date."""

from contextlib import suppress
from typing import Any

import numpy as np

from .._input.clouds import Memory
from .._input.labels import latitude_first

# The arguments that earlier formats lack: format 1 all of them, and format 2 all but the first.
_ADDED = {"mass": 1, "radius": None, "bandwidth": None, "preprocess": None}


def _from_format_1(state: dict[str, Any]) -> None:
    """Upgrade a fitted state from pickle format 1, in place.

    Format 1 kept one list of column names, and read column 0 as latitude whatever its name.
    """
    names, options = state.pop("_columns"), state["_options"]
    if names and options["metric"] == "haversine" and _begins_with_longitude(names):
        points = state["_clouds"]["points"][:, ::-1]
        if (np.abs(points[:, 0]) <= np.pi / 2).all():
            names = [names[1], names[0], *names[2:]]
            state["_clouds"] = {**state["_clouds"], "points": points}
    headers = [list(state["feature_names_in_"])] if "feature_names_in_" in state else []
    state["_labels"] = Memory([names] if names else [], headers)._asdict()


def _begins_with_longitude(names: list[Any]) -> bool:
    with suppress(ValueError):
        return latitude_first(names, "X")[:2] == [1, 0]
    return False


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """Return a copy of a state, with all that its format lacks."""
    state = _ADDED | state
    if "_clouds" not in state:  # It was not fitted.
        return state
    if state["_format"] == 1:
        _from_format_1(state)
    state["_options"] = {"mass": 1.0, **state["_options"]}
    return {"preprocess_": None, "bandwidth_": None} | state
