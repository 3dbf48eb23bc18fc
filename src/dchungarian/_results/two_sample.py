"""The result of a two-sample test."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from .._core.runtime.jit import Floats
from .pickles import public
from .plots import plot_null

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@public
@dataclass(frozen=True, eq=False)
class WassersteinTestResult:
    """The result of `wasserstein_test`. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic : float
        The p-Wasserstein distance between the samples, or between their ranks.
    pvalue : float
    n_resamples : int
        The number of resamples used.
    null_distribution : ndarray or None
        The statistic of each resample, in the order drawn, if ``keep_null=True`` was passed.

    Examples
    --------
    >>> from dchungarian import wasserstein_test
    >>> statistic, pvalue = wasserstein_test([0, 1, 2], [5, 6, 7])
    >>> statistic, pvalue
    (5.0, 0.1)
    """

    statistic: float
    pvalue: float
    n_resamples: int
    null_distribution: Floats | None = field(repr=False)

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, index: int) -> float:
        return (self.statistic, self.pvalue)[index]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the null distribution and the observed value. Needs the extra ``plot``.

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
        if self.null_distribution is None:
            raise ValueError(
                "the null distribution was not kept; pass keep_null=True to wasserstein_test"
            )
        return plot_null(self.null_distribution, self.statistic, self.pvalue, ax)
