"""A ground metric whose axes wrap round."""

import numbers
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from .._core.geometry.metrics import PERIODIC, ground_of
from .._core.geometry.torus import Torus, with_periods
from .labels import listed

# Half of a shorter period would be rounded.
_SHORTEST = 2.0**-1021


def _checked(period: Any, may_be_none: bool = True) -> float | None:
    if period is None and may_be_none:
        return None
    if isinstance(period, bool) or not isinstance(period, numbers.Real):
        raise TypeError(
            f"a period must be a number, or None for one column that does not wrap, not {period!r}"
        )
    if not _SHORTEST <= float(period) < np.inf:
        raise ValueError(
            f"a period must be positive and finite, not {period}; for a column that does not wrap "
            "pass None"
        )
    return float(period)


@dataclass(frozen=True)
class Periodic:
    """A ground metric whose axes wrap round, as hours, angles and periodic boxes do.

    Pass it as `metric=`. Memory stays linear. Coordinates may lie outside one period.

    Parameters
    ----------
    period : float, sequence or dict
        One number for all columns, or one for each column with None where it does not wrap, or a
        dict from the names of the columns that wrap to their periods.
    metric : {"euclidean", "cityblock", "chebyshev"}, default "euclidean"
        How the distances along the axes are combined.

    Examples
    --------
    >>> from dchungarian import Periodic, emd_dc
    >>> emd_dc([23, 10], [1, 12], metric=Periodic(24))
    2.0
    >>> Periodic([24, None])([23, 0], [2, 4])
    5.0
    """

    period: Any
    _: KW_ONLY
    metric: str = "euclidean"

    def __post_init__(self) -> None:
        if not isinstance(self.metric, str) or self.metric not in PERIODIC:
            raise ValueError(f"metric must be one of {listed(list(PERIODIC))}, not {self.metric!r}")
        period: Any
        if isinstance(self.period, Mapping) or hasattr(self.period, "to_dict"):
            period = {name: _checked(value) for name, value in self.period.items()}
        elif np.ndim(given := np.array(self.period, object).tolist()):
            period = tuple(map(_checked, given))
        else:
            period = _checked(given, may_be_none=False)
        object.__setattr__(self, "period", period)

    def __hash__(self) -> int:
        is_named = isinstance(self.period, dict)
        return hash((frozenset(self.period.items()) if is_named else self.period, self.metric))

    def __call__(self, x: Any, y: Any) -> float:
        """Return the distance between two points. For periods by name, they are dicts or rows."""
        names = list(x.keys()) if hasattr(x, "keys") else None
        if names is not None and hasattr(y, "keys"):
            x, y = ([point[name] for name in names] for point in (x, y))
        both = np.array([x, y], float).reshape(2, -1)
        points, space = with_periods(both, periods_for(self, both.shape[1], names, "x")), Torus()
        steps = space.steps(*np.split(space.place(points), 2))
        return float(np.linalg.norm(steps[0], ground_of(self.metric, 1).norm))


# Pickles refer to this name, so that the module stays free to move.
Periodic.__module__ = "dchungarian"


def periods_for(metric: Periodic, count: int, names: list[Any] | None, owner: str) -> list[float]:
    """Return the period of each of `count` columns, or zero. Unnamed columns go by position."""
    period = metric.period
    if isinstance(period, dict):
        names = names[:count] if names else list(range(count))
        if unknown := [name for name in period if name not in names]:
            raise ValueError(
                f"Periodic has a period for {listed(unknown)}, but the columns of {owner} are "
                f"{listed(names)}; name those, or pass one period for each column"
            )
        period = tuple(map(period.get, names))
    if isinstance(period, float):
        return [period] * count
    if len(period) != count:
        raise ValueError(
            f"Periodic has {len(period)} periods, but {owner} has {count} columns; pass one for "
            "each column, with None where it does not wrap"
        )
    return [value or 0.0 for value in period]
