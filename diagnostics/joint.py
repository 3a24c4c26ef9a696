"""A function of two times as contours, over the pairs that were observed."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .style import Look, Pen, time_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.contour import ContourSet
    from matplotlib.typing import ColorType

    from ..likelihoods.paired_data import PairedData

_MOST_POINTS = 2000
# The width and height that a contour's name needs, as fractions of the axes.
_LABEL_SIZE = np.array([0.11, 0.06])
_HELD = (0.95, 0.8, 0.5, 0.25)
# An arrow points to where the unseen failure lies.
_PATTERNS = (
    (True, True, "o", "Both failed"),
    (False, True, ">", "1 still working"),
    (True, False, "^", "2 still working"),
    (False, False, "+", "Both still working"),
)


def plot_pairs(data: PairedData, pen: Pen, rows: np.ndarray | None = None) -> None:
    """Draw the pairs, or those in the mask `rows`, with a marker for each censoring pattern."""
    ax, ink = pen.ax, pen.ink()
    shown = np.flatnonzero((data.count > 0) & (True if rows is None else rows))
    if len(shown) > _MOST_POINTS:
        shown = np.random.default_rng(0).choice(shown, _MOST_POINTS, replace=False)
    for failed1, failed2, marker, label in _PATTERNS:
        some = shown[(data.event1[shown] == failed1) & (data.event2[shown] == failed2)]
        places = np.column_stack([data.time1[some], data.time2[some]])
        # Another fit of the same data may have drawn them.
        if some.size and not any(np.array_equal(x.get_offsets(), places) for x in ax.collections):
            ax.scatter(
                places[:, 0],
                places[:, 1],
                s=16 * np.minimum(np.sqrt(data.count[some]), 10),
                marker=marker,
                facecolors=ink if failed1 == failed2 else "none",
                edgecolors=None if marker == "+" else ink,
                linewidths=0.7,
                alpha=0.6 if len(shown) < 300 else 0.25,
                label=pen.name(label),
            )
    pen.frame(
        xlabel=time_label(data.unit, "Time of component 1"),
        ylabel=time_label(data.unit, "Time of component 2"),
    )


def plot_contours(
    pen: Pen,
    t1: np.ndarray,
    t2: np.ndarray,
    values: np.ndarray,
    levels: dict[float, str],
    name: str,
) -> None:
    """Draw labelled contours of ``values[j, i]``, which belongs to ``(t1[i], t2[j])``."""
    ax, look = pen.ax, pen.look()
    if inside := sorted(level for level in levels if values.min() < level < values.max()):
        style: Look = {
            "colors": [look["color"]],
            "linestyles": [look["linestyle"]],
            "linewidths": 1.5,
        }
        label_contours(ax, ax.contour(t1, t2, values, inside, **style), levels, look["color"])
    ax.plot([], [], linewidth=1.5, label=pen.name(default=name), **look)


def label_contours(ax: Axes, lines: ContourSet, names: dict[float, str], colour: ColorType) -> None:
    """Name each contour once, as far as it allows from the other names and from the frame.

    Contours that crowd into a corner leave no room for all, and some then go unnamed.
    """
    # Reading the limits brings them up to date with what was drawn.
    ax.get_xlim()
    to_axes = ax.transScale + ax.transLimits
    taken = [to_axes.transform(text.get_position()) for text in ax.texts]
    paths = [
        (float(level), np.asarray(path.vertices))
        for level, path in zip(np.asarray(lines.levels), lines.get_paths(), strict=True)
        if len(path)
    ]
    # The shortest have the least choice.
    for level, points in sorted(paths, key=lambda pair: len(pair[1])):
        places = to_axes.transform(points)
        room = 2 * (np.minimum(places, 1 - places) / _LABEL_SIZE).min(axis=1)
        for other in taken:
            room = np.minimum(room, (np.abs(places - other) / _LABEL_SIZE).max(axis=1))
        if room[best := room.argmax()] >= 1:
            taken.append(places[best])
            behind = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 0.8}
            look: Look = {"ha": "center", "va": "center", "fontsize": 9, "bbox": behind}
            ax.text(points[best, 0], points[best, 1], names[level], color=colour, **look)


def density_levels(density: np.ndarray, cell: float) -> dict[float, str]:
    """Heights of a density on an even grid, each labelled by the probability above it in view."""
    heights = np.sort(density, axis=None)[::-1]
    held = np.cumsum(heights) * cell
    targets = [p for p in _HELD if p < held[-1]]
    if len(targets) < 3:
        # Censoring keeps most of the probability out of view.
        targets = [float(f"{p * held[-1]:.2g}") for p in _HELD]
    places = np.minimum(np.searchsorted(held, targets), len(held) - 1)
    return {float(heights[i]): f"{100 * p:.3g}%" for i, p in zip(places, targets, strict=True)}
