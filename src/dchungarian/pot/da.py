"""POT's `ot.da`, with `EMDTransport` on our solver."""

from contextlib import suppress
from typing import Any, Self

import numpy as np
import ot
from sklearn.exceptions import NotFittedError

from .._core.runtime.free_memory import require_room_for_pot
from .._input.arrays import require_finite
from .._input.labels import Columns
from . import _dist, _forward
from ._checks import check_sizes
from ._exact import solve_exact
from ._labels import in_order_of_columns, names_of
from ._lazy.backends import as_float64, cast, to_numpy
from ._lazy.extremes import nearest_rows
from ._lazy.family import densify
from ._lazy.formula import Formula
from ._lazy.reductions import extreme, median
from ._log import logger
from ._plan import SparsePlan
from ._points import as_cloud, as_clouds, in_one_dtype
from ._stored import as_cost

__getattr__, __dir__ = _forward.mirror(ot.da)
# POT's label for a point of no known class.
_UNKNOWN = -1


class EMDTransport(ot.da.EMDTransport):
    """Map one cloud onto another along the exact transport plan, in linear memory.

    The parameters are those of `ot.da.EMDTransport`; `max_iter` has no effect. `fit` builds the
    dense cost matrix if both sides have labels, if `norm` is "log" or "loglog", or if `dist` passes
    the metric to POT.

    Attributes
    ----------
    coupling_ : array or tensor of shape (n, m)
        The dense plan, made when first read.
    sparse_coupling_ : COO array or tensor of shape (n, m)
        The plan in linear memory.
    cost_ : matrix of shape (n, m)
        The cost, dense or lazy, as `dist` would return it.
    log_ : dict
        The log of `emd` if `log=True`, else empty.

    Examples
    --------
    >>> import numpy as np
    >>> import dchungarian.pot as ot
    >>> source, target = np.array([[0.0], [5.0]]), np.array([[17.0], [12.0]])
    >>> mapping = ot.da.EMDTransport().fit(Xs=source, Xt=target)
    >>> mapping.transform(Xs=np.array([[0.0], [5.5]]))
    array([[12. ],
           [17.5]])
    """

    def fit(self, Xs: Any, ys: Any = None, Xt: Any = None, yt: Any = None) -> Self:
        """Find the plan from the points `Xs` to the points `Xt`, and return the estimator."""
        if Xs is None or Xt is None:
            raise ValueError("fit needs both clouds: call fit(Xs=source, Xt=target).")
        clouds = as_clouds(Xs, Xt)
        for stale in ("coupling_", "cost_", "_flow", "_recipe"):
            self.__dict__.pop(stale, None)
        if clouds is None:
            require_room_for_pot(Xs, Xt)
            logger.debug("EMDTransport.fit: passed to POT (%s)", _forward.FOREIGN_ARRAYS)
            return super().fit(Xs, ys, Xt, yt)

        check_sizes(*map(len, clouds))
        self.nx, (self.xs_, self.xt_) = ot.backend.get_backend(*clouds), clouds
        self._names = [names for table in (Xs, Xt) if (names := names_of(table))]
        measured = as_clouds(Xs, Xt, self.metric) if self.metric == "haversine" else None
        self.mu_s, self.mu_t = map(self.distribution_estimation, clouds)
        labelled = ys is not None and yt is not None
        cost: Any = _dist.geometry_of(*(measured or clouds), self.metric)
        if cost and not labelled and self.norm in (None, "max", "median"):
            self.norm_cost_ = _norm(cost, self.norm)
            if self.norm_cost_ is not None:
                cost = cost.then(("divide", float(as_float64(self.norm_cost_))))
            self._recipe = cost.copy().recipe
        else:
            matrix = densify(_dist.dist(*in_one_dtype(*(measured or clouds)), self.metric))
            matrix, self.norm_cost_ = ot.utils.cost_normalization(matrix, self.norm, True)
            self.cost_ = self._with_labels(matrix, ys, yt) if labelled else matrix
            cost = as_cost(self.cost_)
        solution = solve_exact("EMDTransport.fit", cost, self.mu_s, self.mu_t, log=self.log)
        self._flow: tuple[Any, ...] = tuple(solution.plan())
        self.log_ = solution.log(solution.total) if self.log else {}
        return self

    def _with_labels(self, matrix: Any, ys: Any, yt: Any) -> Any:
        """Raise the cost between points of different known labels to `limit_max`."""
        ys, yt = (np.asarray(to_numpy(y)) for y in (ys, yt))
        if (ys.shape, yt.shape) != (matrix.shape[:1], matrix.shape[1:]):
            raise ValueError("ys and yt must hold one label for each point of Xs and of Xt.")
        limit = self.limit_max * matrix.max() if self.limit_max != np.inf else np.inf
        apart = (ys[:, None] != yt) & (ys != _UNKNOWN)[:, None] & (yt != _UNKNOWN)
        raised = self.nx.nan_to_num(self.nx.maximum(matrix, limit))  # Finite, as in POT.
        return self.nx.where(cast(apart, matrix) > 0, raised, matrix)

    def __getattr__(self, name: str) -> Any:
        # Once read, these are ordinary attributes, which callers may edit or replace.
        if name == "coupling_" and "_flow" in vars(self):
            self.coupling_ = self._plan().dense("Read sparse_coupling_ instead.")
        elif name == "cost_" and "_recipe" in vars(self):
            formula = Formula(*self.__dict__.pop("_recipe"))
            self.cost_ = _dist.lazy_cost(formula) if formula.is_large else formula.dense()
        else:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return vars(self)[name]

    def _plan(self) -> SparsePlan:
        if "coupling_" in vars(self):
            return SparsePlan.of(self.coupling_)
        if "_flow" not in vars(self):
            raise NotFittedError("This EMDTransport is not fitted: call fit(Xs=..., Xt=...) first.")
        return SparsePlan(*self._flow)

    @property
    def sparse_coupling_(self) -> Any:
        """The plan as a COO array or tensor."""
        return self._plan().sparse()

    def transform(
        self, Xs: Any = None, ys: Any = None, Xt: Any = None, yt: Any = None, batch_size: int = 128
    ) -> Any:
        """Map source points to the target. A new point moves as its nearest fitted one does."""
        if not self._is_covered():
            return super().transform(Xs, ys, Xt, yt, batch_size)
        return _map(self._plan(), self.xs_, self.xt_, self._aligned(Xs, "Xs"), "Xs")

    def inverse_transform(
        self, Xs: Any = None, ys: Any = None, Xt: Any = None, yt: Any = None, batch_size: int = 128
    ) -> Any:
        """Map target points to the source. A new point moves as its nearest fitted one does."""
        if not self._is_covered():
            return super().inverse_transform(Xs, ys, Xt, yt, batch_size)
        return _map(self._plan().transpose(), self.xt_, self.xs_, self._aligned(Xt, "Xt"), "Xt")

    def transform_labels(self, ys: Any = None) -> Any:
        """Return for each target point the share of its mass that comes from each source class."""
        if not self._is_covered():
            return super().transform_labels(ys)
        return _spread(self._plan().transpose(), ys, "ys")

    def inverse_transform_labels(self, yt: Any = None) -> Any:
        """Return for each source point the share of its mass that goes to each target class."""
        if not self._is_covered():
            return super().inverse_transform_labels(yt)
        return _spread(self._plan(), yt, "yt")

    def _aligned(self, points: Any, name: str) -> Any:
        """Return a frame's columns in the order that the fitted points have."""
        known = Columns()
        for names in vars(self).get("_names", ()):
            with suppress(ValueError):  # `fit` has warned of it.
                known.order_of(names, name)
        return in_order_of_columns(points, known, name)

    def _is_covered(self) -> bool:
        """Tell whether the fitted arrays, if any, are NumPy's or PyTorch's."""
        return self.nx is None or self.nx.__name__ in ("numpy", "torch")

    def __getstate__(self) -> dict[str, Any]:
        # POT's PyTorch backend cannot be pickled, and is rebuilt from the points.
        state = {name: value for name, value in vars(self).items() if name != "nx"}
        if "_recipe" in state:
            state["_recipe"] = Formula(*state["_recipe"]).detach().recipe
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if (old := getattr(state.get("cost_"), "_held", None)) and not old.is_large:
            self.cost_ = old.dense()
        if "xs_" in state:
            self.nx = ot.backend.get_backend(self.xs_)


def _norm(formula: Formula, norm: str | None) -> Any:
    """Return the number that the cost is divided by, or None."""
    if norm is None:
        return None
    if norm == "max":
        value = extreme(formula, largest=True)
    else:
        value = cast([median(formula)], formula.like)[0]
    if value == 0:
        raise ValueError(f"The {norm} of the cost is 0 and cannot normalise it. Pass norm=None.")
    return value


def _map(plan: SparsePlan, fitted: Any, other: Any, points: Any, name: str) -> Any:
    """Map each point x to image(f) + x - f, where f is the nearest point of `fitted`."""
    if points is None:
        raise ValueError(f"The points to map are missing: pass {name}=points.")
    points = as_cloud(points, name)
    queries, anchors = as_float64(points), as_float64(fitted)
    if queries.shape[1] != anchors.shape[1]:
        raise ValueError(
            f"{name} must have shape (k, {anchors.shape[1]}), as in fit, not {queries.shape}."
        )
    require_finite(queries, name)
    images = plan.average(other)
    if np.array_equal(queries, anchors):
        return images
    nearest = nearest_rows(queries, anchors)
    return images[nearest] + points - fitted[nearest]


def _spread(plan: SparsePlan, labels: Any, name: str) -> Any:
    """Average the one-hot labels of the plan's columns over each of its rows."""
    if labels is None or len(labels) != plan.shape[1]:
        raise ValueError(f"{name} must hold a label for each of the {plan.shape[1]} fitted points.")
    return plan.average(ot.utils.labels_to_masks(labels, type_as=plan.mass, nx=plan.nx))
