"""Curves against time: an estimate in its band, and the data's own survival curve."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .nonparametric import SurvivalSteps, nonparametric
from .style import Look, Pen

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

    from ..likelihoods.life_data import LifeData

#: The Matplotlib id of a curve that the data alone give.
DATA_CURVE = "data"
_MOST_STEPS = 2000
_MOST_MARKS = 100


def plot_band(
    times: ArrayLike,
    estimate: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    label: str | None,
    ax: Axes,
    style: Look,
) -> None:
    """Draw a curve and its band. The caller escapes the label, and adds the legend."""
    x, y, low, high = (np.asarray(a, dtype=float) for a in (times, estimate, lower, upper))
    ax.fill_between(x, low, high, color=style["color"], alpha=0.15, linewidth=0)
    # In greyscale only the dashes of its edges tell whose band is whose.
    for edge in (low, high):
        ax.plot(x, edge, linewidth=0.6, alpha=0.7, **style)
    ax.plot(x, y, linewidth=2, label=label, **style)


def plot_nonparametric(data: LifeData, ax: Axes, start: float = 1.0) -> Axes:
    """Draw the Kaplan-Meier or Turnbull curve, with a tick where units were last seen working.

    Across an interval in which the data do not place the failures, the curve is a slope. The data
    cannot show the reliability at their first entry; `start` supplies it. The caller labels the
    axes.
    """
    steps = nonparametric(data)
    times, levels = step_corners(steps)
    ax.plot(times, start * levels, color="black", linewidth=1.1, label=steps.label, gid=DATA_CURVE)

    working = np.unique(data.lower[np.isinf(data.upper) & (data.count > 0)])
    if working.size:
        marks = working[_thin(working, _MOST_MARKS)]
        ax.plot(
            marks, start * steps.sf(marks), "|", color="black", markersize=7, label="Still working"
        )
    return ax


def plot_data_once(pen: Pen, data: LifeData, start: float = 1.0) -> list[Line2D]:
    """`plot_nonparametric` under a fit's curve, unless another fit of these data has drawn it."""
    before = list(pen.ax.lines)
    lines = list(plot_nonparametric(data, pen.ax, start).lines[len(before) :])
    if any(np.array_equal(line.get_xydata(), lines[0].get_xydata()) for line in before):
        for line in lines:
            line.remove()
        return []
    for line in lines:
        line.set_color(pen.ink())
    if not pen.alone:
        lines[0].set_label(pen.name(lines[0].get_label()))
        for line in lines[1:]:
            line.set_label(None)
    return lines


def frame_reliability(pen: Pen) -> None:
    """Make the vertical axis one of reliability, as far as the curves on it reach."""
    low, high = pen.ax.dataLim.intervaly
    margin = 0.04 * (high - low) or 0.02
    pen.frame(ylabel="Reliability", y=(max(low - margin, -0.02), min(high + margin, 1.03)))


def step_corners(steps: SurvivalSteps) -> tuple[np.ndarray, np.ndarray]:
    """The times and levels of a line through the steps, thinned to what a picture can show."""
    keep = np.union1d(_thin(steps.times, _MOST_STEPS), _thin(-steps.survival, _MOST_STEPS))
    corners = np.column_stack([steps.starts[keep], steps.times[keep]]).ravel()
    times = np.concatenate([[steps.origin], corners, [steps.end]])
    return times, np.repeat(np.append(1.0, steps.survival[keep]), 2)


def _thin(increasing: np.ndarray, limit: int) -> np.ndarray:
    """Indices of at most `limit` of the values, spread evenly over their range."""
    if increasing.size <= limit:
        return np.arange(increasing.size)
    return np.unique(np.searchsorted(increasing, np.linspace(increasing[0], increasing[-1], limit)))
