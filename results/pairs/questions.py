"""The questions and plots that a fit of pairs adds, posterior or point estimate."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ...diagnostics.joint import density_levels, plot_contours, plot_pairs
from ...diagnostics.style import Colour, Pen, plain
from ...likelihoods.arguments import Conditions, as_times
from ...likelihoods.errors import DataError
from ...likelihoods.regression.members import one_member
from ..display import condition_label
from ..draws import Draws
from ..fitted import Answer, AnyFit
from ..quantities import reliability
from ..views import matches
from . import quantities

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GRID = 120
_PLOTTED_DRAWS = 100
_RELIABILITIES = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)


def joint_reliability(
    fit: AnyFit,
    t1: ArrayLike,
    t2: ArrayLike,
    *,
    prob: float = 0.95,
    kind: str | None = None,
    at: Conditions = None,
    draws: bool = False,
) -> Answer:
    """The probability that component 1 outlives `t1` and component 2 outlives `t2`.

    Examples
    --------
    >>> import wearout as wo
    >>> mle = wo.MarshallOlkinModel(wo.datasets.load("retinopathy")).estimate()
    >>> round(mle.joint_reliability(24, 12)["estimate"].item(), 3)
    0.707
    """
    found = quantities.joint_reliability(fit.spec, t1, t2, at=at)
    return fit.result.answer([found], prob, kind, draws)


def conditional_reliability(
    fit: AnyFit,
    t: ArrayLike,
    given: float,
    age: ArrayLike | None = None,
    *,
    of: int,
    prob: float = 0.95,
    kind: str | None = None,
    at: Conditions = None,
    draws: bool = False,
) -> Answer:
    """The probability that component `of` survives a further `t`, given the other's failure.

    Parameters
    ----------
    given : float
        The time at which the other component failed.
    age : array_like, optional
        The age at which this one is known to work. By default `given`: it has just been
        left alone. With 0 nothing is known of it.
    """
    failed = as_times(given, "given", fit.spec.data.unit).squeeze()
    found = reliability(fit.spec, t, failed if age is None else age, at=at, of=of, given=failed)
    return fit.result.answer([found], prob, kind, draws)


def variance(
    fit: AnyFit,
    *,
    of: int | str,
    part: str | None = None,
    prob: float = 0.95,
    kind: str | None = None,
    at: Conditions = None,
    draws: bool = False,
) -> Answer:
    """The variance of the time to failure."""
    found = quantities.variance(fit.spec, at=at, of=of, part=part)
    return fit.result.answer([found], prob, kind, draws)


def correlation(
    fit: AnyFit,
    *,
    prob: float = 0.95,
    kind: str | None = None,
    at: Conditions = None,
    draws: bool = False,
) -> Answer:
    """The correlation of the two components' lives."""
    return fit.result.answer([quantities.correlation(fit.spec, at=at)], prob, kind, draws)


def plot_joint_reliability(
    fit: AnyFit,
    *,
    at: Conditions = None,
    label: str | None = None,
    color: Colour = None,
    ax: Axes | None = None,
) -> Axes:
    """Contours of the probability that both components outlive their times, over the data.

    A posterior shows its mean. With a formula, `at` is one condition, and only the pairs
    tested at it are drawn.
    """
    pen = Pen(ax, label, color)
    members, t1, t2 = _joint_plot(fit, at, pen)
    values = members.sf(t1, t2[:, None]).mean(axis=0)
    levels = {level: f"{level:g}" for level in _RELIABILITIES}
    if sum(values.min() < level < values.max() for level in levels) < 3:
        spread = np.linspace(values.min(), values.max(), 6)[1:-1]
        levels = {float(level): f"{level:.5g}" for level in spread}
    plot_contours(pen, t1, t2, values, levels, "Joint reliability")
    return _with_legend(pen)


def plot_joint_density(
    fit: AnyFit,
    *,
    at: Conditions = None,
    label: str | None = None,
    color: Colour = None,
    ax: Axes | None = None,
) -> Axes:
    """Contours of the joint density over the data, each labelled by the probability inside.

    Simultaneous failures lie on the diagonal, and count towards no contour. See
    `plot_joint_reliability` for the rest.
    """
    pen = Pen(ax, label, color)
    members, t1, t2 = _joint_plot(fit, at, pen)
    cell = (t1[1] - t1[0]) * (t2[1] - t2[0])
    if members.common_kind.simultaneous:
        # The nudge keeps the grid off the diagonal, whose density is of another kind.
        values = members.pdf(t1, t2[:, None] * (1 + 1e-9)).mean(axis=0)
    else:
        # Each cell's own probability, since a ridge on the diagonal may be thinner than a cell.
        x, y = (np.append(0.0, t + t[0]) for t in (t1, t2))
        values = np.diff(np.diff(members.sf(x, y[:, None]).mean(axis=0)), axis=0) / cell
    levels = density_levels(values, cell)
    plot_contours(pen, t1, t2, values, levels, "Joint density")
    if members.common_kind.simultaneous:
        ends = [0, min(t1[-1], t2[-1])]
        pen.ax.plot(ends, ends, ":", color="0.3", linewidth=1, label="Simultaneous failure")
    return _with_legend(pen)


def _joint_plot(fit: AnyFit, at: Conditions, pen: Pen) -> tuple[Any, np.ndarray, np.ndarray]:
    """Draw the data. Return members along a first axis, and the centres of a grid."""
    data, shown = fit.spec.data, None
    conditions, rows = fit.spec.conditions(at)
    if rows is not None and len(rows) > 1:
        raise DataError(f"at gives {len(rows)} conditions, and a joint plot shows one.")
    typical = one_member(fit.spec.members(fit.result.point[None], rows), "A joint plot")
    if conditions is not None:
        condition = conditions.to_dict("records")[0]
        shown = matches(data.covariate_table, condition)
    times = [
        t[(data.count > 0) & (True if shown is None else shown)] for t in (data.time1, data.time2)
    ]
    ends = [
        1.05 * t.max() if len(t) > 1 and t.any() else typical.life(which).ppf(0.95).item()
        for which, t in enumerate(times, 1)
    ]
    plot_pairs(data, pen, shown)
    pen.frame(x=(0, ends[0]), y=(0, ends[1]))
    if rows is not None:
        pen.ax.set_title(plain(condition_label(condition)))
    points = fit.result.points if isinstance(fit.result, Draws) else fit.result.point[None]
    members = fit.spec.members(points[:: 1 + len(points) // _PLOTTED_DRAWS], rows)
    centres = (np.arange(_GRID) + 0.5) / _GRID
    return members, centres * ends[0], centres * ends[1]


def _with_legend(pen: Pen) -> Axes:
    pen.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return pen.ax
