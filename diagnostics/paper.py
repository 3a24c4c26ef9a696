"""Probability paper: its ruling, its marks for suspensions and its box of estimates."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import expit, logit

from .style import Look, Pen, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.typing import ColorType

    from ..likelihoods.families.life import Life

# Ticks, in the order in which they get room.
_TICKS = (
    *(0.1, 0.5, 0.9, 0.01, 0.99, 1e-3, 0.999, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9),
    *(0.2, 0.05, 0.02, 0.7, 0.3, 5e-3, 2e-3, 5e-4, 2e-4, 5e-5, 2e-5, 0.95, 0.8, 0.03, 0.4),
)
_MOST_SUSPENSIONS = 300
#: Matplotlib ids of what is drawn on the paper.
POINTS, SUSPENSIONS, _BOX = "points", "suspensions", "estimates"
_BOX_WIDTH = 30


def rule_paper(ax: Axes, life: Life) -> None:
    """Space the vertical axis as the log quantiles of `life` are spaced."""
    odds = np.linspace(-36, 36, 1441)
    heights = np.ravel(life.log_time_at(odds))

    def forward(p: np.ndarray) -> np.ndarray:
        return np.interp(logit(np.clip(p, 0, 1)), odds, heights)

    ax.set_yscale("function", functions=(forward, lambda y: expit(np.interp(y, heights, odds))))


def mark_percentages(ax: Axes) -> None:
    """Put as many round percentages on the vertical axis as its limits leave room for."""
    from matplotlib.ticker import NullLocator

    low, high = ax.get_ylim()
    bottom, top, *heights = ax.yaxis.get_transform().transform(np.array([low, high, *_TICKS]))
    ticks: dict[float, float] = {}
    for tick, height in zip(_TICKS, heights, strict=True):
        if low <= tick <= high and all(
            abs(height - x) > (top - bottom) / 16 for x in ticks.values()
        ):
            ticks[tick] = height
    ax.set_yticks(sorted(ticks), [f"{100 * tick:g}" for tick in sorted(ticks)])
    ax.yaxis.set_minor_locator(NullLocator())


def mark_suspensions(ax: Axes, times: np.ndarray, colour: ColorType) -> None:
    """A row of arrowheads along the foot of the plot, at the ages of units still working."""
    times = np.unique(times[times > 0])
    if times.size > _MOST_SUSPENSIONS:
        spread = np.geomspace(times[0], times[-1], _MOST_SUSPENSIONS)
        times = np.unique(times[np.searchsorted(times, spread).clip(max=times.size - 1)])
    rows = [line for line in ax.lines if line.get_gid() == SUSPENSIONS]
    same = (np.array_equal(line.get_xdata(), times) for line in rows)
    if not times.size or any(same):
        return
    ax.plot(
        times,
        np.full(times.size, 0.02 + 0.025 * (len(rows) % 6)),
        ">",
        color=colour,
        fillstyle="none",
        markersize=5,
        markeredgewidth=0.8,
        transform=ax.get_xaxis_transform(),
        gid=SUSPENSIONS,
        label=None if rows else "Suspensions",
    )


def add_box(pen: Pen, lines: list[str]) -> None:
    """Write these lines in the box, under those of any earlier plot.

    The box stands beside the plot if the figure's layout can make room for it, and else in the
    lower right corner, which a rising line leaves empty.
    """
    ax = pen.ax
    text = "\n".join(plain(textwrap.fill(x, _BOX_WIDTH, subsequent_indent="  ")) for x in lines)
    for box in ax.texts:
        if box.get_gid() == _BOX:
            box.set(text=f"{box.get_text()}\n\n{text}", fontsize="x-small")
            return
    frame = {"facecolor": "white", "edgecolor": "0.6", "linewidth": 0.8, "pad": 2.5}
    look: Look = {"xycoords": "axes fraction", "fontsize": "small", "bbox": frame, "gid": _BOX}
    if _box_is_inside(ax):
        ax.annotate(text, (0.975, 0.1), ha="right", va="bottom", multialignment="left", **look)
    else:
        ax.annotate(text, (1, 1), (9, -3), textcoords="offset points", va="top", **look)


def move_legend_off_box(ax: Axes) -> bool:
    """Keep a legend inside the axes away from any box. Return False if they have no room."""
    box, legend = next((x for x in ax.texts if x.get_gid() == _BOX), None), ax.get_legend()
    if box is None or legend is None or legend.get_window_extent().y0 >= ax.bbox.y1:
        return True
    if _box_is_inside(ax):
        # Matplotlib's own choice of a place would often be the box's corner.
        legend.set_loc("upper left")
        return not legend.get_window_extent().overlaps(box.get_window_extent())
    # The layout has yet to take the box's width from the axes.
    return legend.get_window_extent().width + box.get_window_extent().width < ax.bbox.width


def _box_is_inside(ax: Axes) -> bool:
    return ax.figure.figure.get_layout_engine() is None
