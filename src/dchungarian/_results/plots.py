"""Plots. They need matplotlib, which is an optional dependency."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._core.geometry.directions import SQUARED_RADIUS
from .._core.runtime.jit import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from scipy.sparse import coo_array

# The names of more bars than this overlap in a figure of the default size.
_BARS = 20


def _pyplot() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "plotting needs matplotlib: install it, or the 'plot' extra, dchungarian[plot]"
        ) from error
    return pyplot


def axes_to_draw_on(ax: "Axes | None") -> "Axes":
    return _pyplot().gca() if ax is None else ax


def plot_plan(
    a: Floats, b: Floats, plan: "coo_array", metric: str, title: str, ax: "Axes | None"
) -> "Axes":
    """Draw both clouds, and a line for each edge of the plan, as wide as its mass."""
    if a.shape[1] != 2:
        raise ValueError(f"plot() draws clouds in 2 dimensions, but these have {a.shape[1]}")
    ax = axes_to_draw_on(ax)
    from matplotlib.collections import LineCollection

    if metric == "haversine":
        a, b = np.degrees(a[:, ::-1]), np.degrees(b[:, ::-1])
        ax.set(xlabel="longitude (degrees)", ylabel="latitude (degrees)")
    if metric == "cosine":  # Directions, on the unit circle.
        a, b = a / SQUARED_RADIUS**0.5, b / SQUARED_RADIUS**0.5
    size = float(np.clip(5000 / (len(a) + len(b)), 1, 30))
    widths = np.sqrt(size / 8 * plan.data / plan.data.max())
    lines = np.stack([a[plan.coords[0]], b[plan.coords[1]]], axis=1)
    ax.add_collection(LineCollection(list(lines), linewidths=widths, colors="0.6", zorder=1))
    for points, label in (a, "a"), (b, "b"):
        ax.scatter(points[:, 0], points[:, 1], s=size, linewidths=0, label=label, zorder=2)
    ax.set(title=title, aspect="equal")
    ax.legend(loc="upper right", markerscale=np.sqrt(30 / size))
    return ax


def plot_null(null: Floats, observed: float, pvalue: float, ax: "Axes | None") -> "Axes":
    """Draw a histogram of the resampled distances, and a line at the observed one."""
    ax = axes_to_draw_on(ax)
    span = min(null.min(), observed), max(null.max(), observed)
    bins = 50 if span[1] - span[0] > 1e-9 * span[1] else 1
    ax.hist(null, bins=bins, range=span, color="0.7", label=f"{null.size} resamples")
    ax.axvline(observed, color="C3", label=f"observed, {observed:.4g}")
    ax.set(title=f"p-value {pvalue:.3g}", xlabel="Wasserstein distance", ylabel="resamples")
    ax.legend()
    return ax


def plot_columns(parts: dict[Any, float], pvalue: float, ax: "Axes | None") -> "Axes":
    """Draw a bar for each of the first columns, from the top down."""
    ax = axes_to_draw_on(ax)
    names, values = list(parts)[:_BARS], list(parts.values())[:_BARS]
    places = -np.arange(len(names))
    ax.barh(places, values, color=["C3" if value > 0 else "0.7" for value in values])
    ax.set_yticks(places, [str(name) for name in names], parse_math=False)
    ax.axvline(0, color="0.3", linewidth=0.8)
    ax.set(title=f"p-value {pvalue:.3g}", xlabel="cost beyond sampling")
    if len(names) < len(parts):
        ax.set_ylabel(f"the first {len(names)} of {len(parts):,} columns")
    return ax


def _draw_panel(ax: "Axes", panel: dict[str, Any]) -> None:
    """Draw the samples over each other: as points, as a histogram, or as bars for levels."""
    count = len(panel["samples"])
    for at, values in enumerate(panel["samples"]):
        style: dict[str, Any] = {"color": f"C{at}", "label": f"sample {at}"}
        if "edges" in panel:
            ax.stairs(values, panel["edges"], fill=True, alpha=0.45, **style)
        elif "levels" in panel:
            places = np.arange(len(values)) + (at + 0.5) * 0.8 / count - 0.4
            ax.barh(places, values, 0.8 / count, **style)
        else:
            ax.scatter(values[0], values[1], s=7, alpha=0.5, linewidths=0, **style)
    for axis, name, levels in zip((ax.xaxis, ax.yaxis), panel["axes"], panel["ticks"], strict=True):
        axis.set_label_text(name, parse_math=False)
        if levels:
            axis.set_ticks(range(len(levels)), levels, parse_math=False)
    if "levels" in panel:
        ax.invert_yaxis()
    ax.set_title(panel["title"], parse_math=False, fontsize="medium")


def plot_panels(panels: list[dict[str, Any]], title: str, figure: "Figure | None") -> "Figure":
    """Draw panels, three to a row."""
    width, height = min(len(panels), 3), (len(panels) + 2) // 3
    if figure is None:
        figure = _pyplot().figure(figsize=(3.7 * width, 3 * height + 0.4), layout="constrained")
    for at, panel in enumerate(panels):
        _draw_panel(figure.add_subplot(height, width, at + 1), panel)
    figure.axes[-len(panels)].legend()
    figure.suptitle(title)
    return figure
