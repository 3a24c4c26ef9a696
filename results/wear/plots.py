"""The picture of a fit of wear."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import ArrayLike

from ...diagnostics.curves import plot_band
from ...diagnostics.intervals import draw_interval
from ...diagnostics.style import Colour, Pen, time_label
from ...inference.wear import WearSpecification
from ...likelihoods.arguments import Conditions, as_times, check_prob
from ...likelihoods.errors import DataError
from ...likelihoods.wear.paths import Path
from ..decisions.plots import draw_remaining
from ..display import condition_label
from ..fitted import AnyFit
from ..new_units import members_with_new_effects
from ..quantities import quantile
from ..views import add_legend, matches, plotted_conditions
from .remaining import remaining_life

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ITEMS = 60
# The plot goes on to the median life, but not past this many times the ages read.
_FARTHEST = 3.0


def plot_paths(
    fit: AnyFit,
    t: ArrayLike | None = None,
    *,
    prob: float = 0.95,
    at: Conditions = None,
    label: str | None = None,
    color: Colour = None,
    ax: Axes | None = None,
) -> Axes:
    """The readings, the limit, and the median wear with a band that should hold `prob` of readings.

    Under a path, each item's line is its fitted one; under a process it joins the readings. Up to
    60 items are drawn. With a formula there is a band for each condition of `at`, by default each
    in the data.

    Examples
    --------
    >>> import wearout as wo
    >>> model = wo.DegradationModel(wo.datasets.load("fatigue_cracks"), limit=1.8, path="gamma")
    >>> model.estimate().plot_paths().get_xlabel()
    'Time (millions of cycles)'
    """
    check_prob(prob)
    spec, conditions = cast(WearSpecification, fit.spec), plotted_conditions(fit, at)
    data, limit, rng = spec.data, spec.gauge.limit, fit.result.generator(None)
    times = _grid(fit, conditions, at is None) if t is None else as_times(t, "t", data.unit)
    pen, points = Pen(ax, label, color), fit.result.plausible_points(4000, rng)
    ax, band = pen.ax, f"{100 * prob:g}% of readings"
    shown = np.isin(data.rank, np.linspace(0, data.n_items - 1, _MOST_ITEMS).round())
    for i, condition in enumerate(conditions):
        members = members_with_new_effects(spec, points, spec.conditions(condition, True)[1], rng)
        with np.errstate(all="ignore"):
            values = members.readings(spec.gauge, times, rng)[:, 0]
        name = pen.name(condition_label(condition), default=f"Median, with {band}")
        bounds = draw_interval(values, prob, "eti")
        plot_band(times, np.median(values, axis=0), *bounds, label=name, ax=ax, style=pen.look(i))
        own = shown & matches(data.covariate_table, condition or {})
        if len(conditions) > 1:
            _items(fit, own, pen.look(i)["color"], None, ax)
            shown &= ~own
    _items(fit, shown, pen.ink("0.2"), "Readings" if pen.alone else None, ax)
    ax.axhline(limit, color="black", linestyle="--", linewidth=1.2, label=f"Limit, {limit:g}")
    low, high = min(data.value.min(), limit), max(data.value.max(), limit)
    heights = low - 0.1 * (high - low), high + 0.1 * (high - low)
    pen.frame(time_label(data.unit), "Reading", x=(0, times.max()), y=heights)
    add_legend(pen, None, band if conditions[0] or label else None, crowded=len(conditions) > 2)
    return ax


def plot_remaining_life(
    fit: AnyFit,
    horizon: float | None = None,
    *,
    prob: float = 0.95,
    label: str | None = None,
    color: Colour = None,
    ax: Axes | None = None,
) -> Axes:
    """Which of the items that have not failed to attend to first; see `remaining_life`."""
    table = remaining_life(fit, horizon, prob=prob).query("upper > 0")
    if table.empty:
        raise DataError("Every item has reached the limit. For a new one, use predict_life().")
    return draw_remaining(table, fit, Pen(ax, label, color))


def _grid(fit: AnyFit, conditions: list[dict | None], near_data: bool) -> np.ndarray:
    last, point = fit.spec.data.time.max(), fit.result.point[None]
    medians = [quantile(fit.spec, 0.5, at=x, quiet=True).values(point).item() for x in conditions]
    median = min(medians) if near_data else max(x if x < np.inf else 0 for x in medians)
    end = np.clip(1.3 * median, 1.05 * last, _FARTHEST * last if near_data else 1e6 * last)
    return np.linspace(end / 1000, end, 80)


def _items(fit: AnyFit, chosen: np.ndarray, colour: Colour, label: str | None, ax: Axes) -> None:
    spec = cast(WearSpecification, fit.spec)
    data, order = spec.data, spec.data.order[chosen[spec.data.order]]
    if not len(order):
        return
    for rows in np.split(order, np.flatnonzero(data.count[order])[1:]):
        t, path = data.time[rows], data.value[rows]
        members = spec.members(fit.result.point[None], spec.design_of(data.take(rows[:1])))
        if isinstance(members, Path) and t[-1] > 0:
            line = members.line_given(spec.rows.table[data.rank[rows[:1]]])
            t = np.linspace(t[0] or t[-1] / 100, t[-1], 40)
            path = members.path_of(line.intercept, line.slope, spec.gauge, t).ravel()
        ax.plot(t, path, color=colour, linewidth=0.5, alpha=0.6)
    rows = order[:: 1 + len(order) // 5000]
    ax.plot(data.time[rows], data.value[rows], ".", color=colour, markersize=3, label=label)
