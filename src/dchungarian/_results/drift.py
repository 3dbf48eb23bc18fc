"""The result of a drift test."""

import textwrap
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from .._core.runtime.jit import Floats
from .._input.design import LEVEL
from .pickles import check_format, public
from .plots import plot_panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMAT = 1
# The summary lists this many columns and pairs, in lines of this width.
LISTED_COLUMNS, _LISTED_PAIRS, _WIDTH = 8, 3, 100


class ColumnDrift(NamedTuple):
    """One column's adjusted p-value, and how far its distribution has moved."""

    pvalue: float
    distance: float


@public
@dataclass(frozen=True, eq=False)
class DriftTestResult:
    """The result of `drift_test`. Printing it says what changed.

    Attributes
    ----------
    pvalue : float
        For all views together. It is valid in samples of any size, and never zero.
    by_column : dict
        For each column (its name, or else its position), the most significant first, a record with
        two fields. `pvalue` is adjusted for all the columns. `distance` is the exact W_1 between
        the values that are there, in the column's units or in seconds; NaN if a sample has none.
        For a category it is the share of rows that must change level, and missing counts as one.
        With more than two samples, it is the largest between two of them.
    by_pair : dict
        For the strongest few pairs of columns, the p-value of a change in their correlation,
        adjusted for all pairs.
    by_row : tuple of ndarrays
        For each sample, in the order of the input: the share of each row's 24 nearest rows that are
        of its own sample, less that sample's share of all rows. It is high where one has grown.
    ignored : dict
        For each column that was left out, the reason.
    n_resamples : int
        The number of splits that the observed one was compared with.

    Examples
    --------
    >>> from dchungarian import drift_test
    >>> before = {"size": [1.0, 2.0, 3.0] * 10, "shop": ["a"] * 30}
    >>> after = {"size": [3.0, 4.0, 5.0] * 10, "shop": ["a"] * 30}
    >>> result = drift_test(before, after, rng=0)
    >>> result.by_column["size"].distance, result.ignored
    (2.0, {'shop': 'a constant'})
    >>> print(result)
    The samples differ: p-value 0.001, from 999 resamples.
    Columns that changed, with their adjusted p-values:
      size  0.001  mean 2 -> 4
    Ignored: shop (a constant)
    """

    pvalue: float
    by_column: dict[Any, ColumnDrift] = field(repr=False)
    by_pair: dict[tuple[Any, Any], float] = field(repr=False)
    by_row: tuple[Floats, ...] = field(repr=False)
    ignored: dict[Any, str] = field(repr=False)
    n_resamples: int
    # A few words on each of the first columns, and what `plot` draws. No row is kept but in those.
    _notes: list[str] = field(repr=False)
    _panels: list[dict[str, Any]] = field(repr=False)

    def _headline(self) -> str:
        verdict = "The samples differ" if self.pvalue <= LEVEL else "No clear change"
        return f"{verdict}: p-value {self.pvalue:.3g}, from {self.n_resamples:,} resamples."

    def _changes(self) -> list[str]:
        changed = [(str(name), p) for name, (p, _) in self.by_column.items() if p <= LEVEL]
        pairs = [f"{a} and {b} ({p:.3g})" for (a, b), p in self.by_pair.items() if p <= LEVEL]
        lines = ["Columns that changed, with their adjusted p-values:"] * bool(changed)
        width = max((len(name) for name, _ in changed[:LISTED_COLUMNS]), default=0)
        for (name, pvalue), note in zip(changed, self._notes, strict=False):
            lines.append(f"  {name:<{width}}  {pvalue:<5.3g}  {note}")
        if rest := [name for name, _ in changed[LISTED_COLUMNS:]]:
            more = f"and {len(rest)} more: {', '.join(rest)}"
            lines.append("  " + textwrap.shorten(more, _WIDTH))
        if pairs:
            lines.append(f"Dependence changed between: {'; '.join(pairs[:_LISTED_PAIRS])}")
        return lines or ["No single column or pair stands out. by_row shows which rows differ."]

    def __str__(self) -> str:
        lines = [self._headline(), *(self._changes() if self.pvalue <= LEVEL else ())]
        if self.ignored:
            reasons = ", ".join(f"{name} ({reason})" for name, reason in self.ignored.items())
            lines += textwrap.wrap(f"Ignored: {reasons}", _WIDTH, max_lines=3)
        return "\n".join(lines)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """Show the summary in a notebook too."""
        printer.text(str(self))

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the samples over each other, in the columns and pairs that changed most.

        This needs the extra ``plot``. If no column changed, it draws the first few.

        Parameters
        ----------
        figure : matplotlib.figure.Figure, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> from dchungarian import drift_test
        >>> figure = drift_test({"size": [1, 2] * 20}, {"size": [2, 3] * 20}, rng=0).plot()
        >>> figure.axes[0].get_title()
        'size: p = 0.001'
        """
        if not self._panels:
            raise ValueError("there is nothing to draw, since all the columns were ignored")
        return plot_panels(self._panels, self._headline(), figure)

    def __getstate__(self) -> dict[str, Any]:
        records = {name: tuple(record) for name, record in self.by_column.items()}
        return {**vars(self), "by_column": records, "format": _FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        check_format(state.pop("format"), _FORMAT, "DriftTestResult")
        records = {name: ColumnDrift(*record) for name, record in state["by_column"].items()}
        vars(self).update(state, by_column=records)
