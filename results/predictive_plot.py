"""The data's survival curve among those of data simulated from the fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..diagnostics.curves import plot_data_once, step_corners
from ..diagnostics.nonparametric import nonparametric
from ..diagnostics.style import Colour, Pen, log_ticks, plain_ticks, time_label
from ..inference.settings import whole
from ..likelihoods.arguments import Conditions, Which
from ..likelihoods.errors import DataError
from ..likelihoods.families.base import Seed
from .display import condition_label
from .fitted import AnyFit
from .recensoring import Recensoring
from .views import (
    add_legend,
    completed,
    has_few_conditions,
    plotted_conditions,
    single_lives,
    units_at,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SIMULATED = 50_000_000
_SPREAD = 0.9


def plot_predictive(
    fit: AnyFit,
    replicates: int = 40,
    *,
    at: Conditions = None,
    of: Which = None,
    seed: Seed = None,
    label: str | None = None,
    color: Colour = None,
    ax: Axes | None = None,
) -> Axes:
    """The data's Kaplan-Meier or Turnbull curve among those of data simulated from the fit.

    Each simulated set has the real units' covariates, entry, censoring and inspections. If the
    model is right, the real curve looks like one of the others. A formula with few conditions
    gets a band for each, which holds the middle 90% of its simulated curves at each time; `at`
    picks among them.

    Examples
    --------
    >>> import wearout as wo
    >>> mle = wo.WeibullModel(wo.datasets.load("generator_fans")).estimate()
    >>> mle.plot_predictive(seed=1).get_ylabel()
    'Reliability'
    """
    data, rng = single_lives(fit, of), fit.result.generator(seed)
    replicates = whole(replicates, "replicates", 1, 1000)
    if data.n_units * max(replicates, 10) > _MOST_SIMULATED:
        raise DataError(
            f"Simulating {data.n_units:,} units {replicates} times passes the limit of "
            f"{_MOST_SIMULATED:,} lives. With so many, plot_reliability shows the same."
        )
    pooled = at is None and not has_few_conditions(fit)
    conditions = [None] if pooled else plotted_conditions(fit, at)
    groups = [units_at(fit, data, condition, seen_only=True) for condition in conditions]
    if missing := [x for x, group in zip(conditions, groups, strict=True) if group is None]:
        raise DataError(f"No units were run at {condition_label(missing[0])}. Leave at= out.")
    points, pen = fit.result.plausible_points(replicates, rng), Pen(ax, label, color)
    ax, ends, floor = pen.ax, [group.time.max() for group in groups], 1.0
    start, end = 0.0, 1.05 * max(ends) or 1.0
    if end > 8 * min(ends) > 0:
        # The shortest lives would be squeezed against the axis.
        start, end = min(group.time[group.time > 0].min() for group in groups) / 3, 1.15 * end
        ax.set_xscale("log")
    for i, (condition, group) in enumerate(zip(conditions, groups, strict=True)):
        look, source = pen.look(i), Recensoring(fit.spec, group, of)
        drawn = (completed(fit, source.draw(point, rng)) for point in points)
        curves = [step_corners(nonparametric(sample)) for sample in drawn]
        if len(groups) > 1:
            times = (np.geomspace if start else np.linspace)(start, max(ends[i], start), 300)
            spread = [np.interp(times, *curve) for curve in curves]
            low, high = np.quantile(spread, [(1 - _SPREAD) / 2, (1 + _SPREAD) / 2], axis=0)
            ax.fill_between(times, low, high, color=look["color"], alpha=0.18, linewidth=0)
            floor = min(floor, low.min())
        else:
            for j, (x, y) in enumerate(curves):
                name = None if j else pen.name(default="Simulated from the fit")
                ax.plot(x, y, color=look["color"], alpha=0.25, linewidth=0.7, label=name)
                floor = min(floor, y[x <= end].min(initial=1.0))
        if lines := plot_data_once(pen, completed(fit, group).merged()):
            lines[0].set(linewidth=2, zorder=3)
            floor = min(floor, np.asarray(lines[0].get_ydata()).min())
        for j, line in enumerate(lines if condition else []):
            line.set(color=look["color"], label=None if j else pen.name(condition_label(condition)))
            line.set_linestyle("none" if j else look["linestyle"])
    late = any(group.entry.min() for group in groups)
    ylabel = "Reliability" + ", given survival to the first entry" * late
    margin = 0.04 * (1 - floor) or 0.02
    pen.frame(time_label(data.unit), ylabel, x=(start, end), y=(floor - margin, 1 + margin))
    (log_ticks if ax.get_xscale() == "log" else plain_ticks)(ax.xaxis)
    title = f"Shaded: the middle {_SPREAD:.0%} of simulated curves" if len(groups) > 1 else None
    add_legend(pen, of, title, crowded=len(conditions) > 2)
    return ax
