"""The result of a two-sample test."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .._core.runtime.jit import Floats
from .pickles import public
from .plots import plot_columns, plot_null

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The summary lists this many columns.
_LISTED = 5


@public
@dataclass(frozen=True, eq=False)
class WassersteinTestResult:
    """The result of `wasserstein_test`. It unpacks as ``statistic, pvalue``.

    The last three attributes are None unless ``explain=True`` was passed. With it, the result
    prints as a short summary.

    Attributes
    ----------
    statistic : float
        The p-Wasserstein distance between the samples, after `preprocess` and `ranks`.
    pvalue : float
    n_resamples : int
        The number of resamples used.
    null_distribution : ndarray or None
        The statistic of each resample, in the order drawn, if ``keep_null=True`` was passed.
    baseline : float or None
        The mean distance of a few random splits: what sampling alone gives at these sizes.
    by_column : dict or None
        For each column (its name, or else its position), its part of the observed cost
        ``statistic ** p``, less its mean part in those splits. The largest comes first. The cost of
        moving a row is shared out as its squared differences are, or its absolute differences for
        "cityblock". Other metrics give None. With a transformer, the columns are its output's.
    by_row : tuple of two ndarrays, or None
        For `x` and for `y`, the mean cost of moving each row's mass, in the order of the input.

    Examples
    --------
    >>> from dchungarian import wasserstein_test
    >>> statistic, pvalue = wasserstein_test([0, 1, 2], [5, 6, 7])
    >>> statistic, pvalue
    (5.0, 0.1)
    >>> x, y = {"age": [0, 1, 2], "size": [1, 1, 1]}, {"age": [5, 6, 7], "size": [1, 1, 1]}
    >>> result = wasserstein_test(x, y, p=2, explain=True, rng=0)
    >>> list(result.by_column), result.by_row[0].round(6).tolist()
    (['age', 'size'], [25.0, 25.0, 25.0])
    """

    statistic: float
    pvalue: float
    n_resamples: int
    null_distribution: Floats | None = field(repr=False)
    # Older pickles lack these, and find the defaults on the class.
    baseline: float | None = field(default=None, repr=False)
    by_column: dict[Any, float] | None = field(default=None, repr=False)
    by_row: tuple[Floats, Floats] | None = field(default=None, repr=False)

    def __str__(self) -> str:
        if self.baseline is None:
            return repr(self)
        lines = [
            f"p-value {self.pvalue:.3g}, from {self.n_resamples:,} resamples",
            f"distance {self.statistic:.4g}, where sampling alone gives {self.baseline:.4g}",
        ]
        if self.by_column:
            listed = list(self.by_column.items())[:_LISTED]
            width = max(len(str(name)) for name, _ in listed)
            lines.append("cost beyond sampling, by column:")
            lines += [f"  {name!s:<{width}}  {part:+.3g}" for name, part in listed]
            if rest := len(self.by_column) - len(listed):
                lines.append(f"  and {rest:,} more")
        return "\n".join(lines)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """Show the summary in a notebook too."""
        printer.text(str(self))

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, index: int) -> float:
        return (self.statistic, self.pvalue)[index]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw `by_column`, or else the null distribution. Needs the extra ``plot``.

        Of many columns, the 20 with the largest parts are drawn.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, the current axes.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from dchungarian import wasserstein_test
        >>> wasserstein_test([0, 1, 2], [5, 6, 7], keep_null=True).plot().get_title()
        'p-value 0.1'
        """
        if self.by_column is not None:
            return plot_columns(self.by_column, self.pvalue, ax)
        if self.null_distribution is None:
            raise ValueError(
                "the null distribution was not kept; pass keep_null=True to wasserstein_test, or "
                "draw the columns' parts with explain=True and metric='euclidean' or 'cityblock'"
            )
        return plot_null(self.null_distribution, self.statistic, self.pvalue, ax)
