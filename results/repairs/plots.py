"""Plots of a fit of repairs."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ...diagnostics.curves import plot_band
from ...diagnostics.style import Colour, Pen, time_label
from ...inference.quantity import Quantity
from ...likelihoods.arguments import Conditions, as_times, check_prob
from ...likelihoods.repairs.data import RecurrentData
from ..display import condition_label
from ..fitted import AnyFit
from ..views import add_legend, affordable, matches, plotted_conditions
from . import quantities

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STEPS = 2000


def plot_mcf(
    fit: AnyFit,
    t: ArrayLike | None = None,
    *,
    prob: float = 0.95,
    kind: str | None = None,
    at: Conditions = None,
    label: str | None = None,
    color: Colour = None,
    ax: Axes | None = None,
) -> Axes:
    """The expected count with its band, over Nelson's estimate from the data and its limits.

    With a formula there is a curve for each condition of `at`, by default each in the data. If
    every record starts late, the data's curve starts from the fitted count at the first entry.

    Examples
    --------
    >>> import wearout as wo
    >>> wo.RecurrentModel(wo.datasets.load("valve_seats")).estimate().plot_mcf().get_ylabel()
    'Mean cumulative repairs'
    """
    pen, data = Pen(ax, label, color), fit.spec.data
    conditions = _curves(fit, quantities.expected_count, t, prob, kind, at, pen)
    for i, condition in enumerate(conditions):
        (rows,) = matches(data.covariate_table, condition or {}).nonzero()
        if len(rows):
            own = data.take(rows)
            before = quantities.expected_count(fit.spec, own.since.min(), at=condition, quiet=True)
            colour = pen.look(i)["color"] if len(conditions) > 1 else None
            _steps(own, before.values(fit.result.point[None]).item(), prob, colour, pen)
    pen.frame(ylabel="Mean cumulative repairs", y=(0, 1.05 * pen.ax.dataLim.y1))
    _legend(fit, pen, conditions, prob, kind)
    return pen.ax


def plot_intensity(
    fit: AnyFit,
    t: ArrayLike | None = None,
    *,
    prob: float = 0.95,
    kind: str | None = None,
    at: Conditions = None,
    label: str | None = None,
    color: Colour = None,
    ax: Axes | None = None,
) -> Axes:
    """The rate of repairs with its band. It rises where things are getting worse."""
    pen, unit = Pen(ax, label, color), fit.spec.data.unit
    drawn = len(pen.ax.lines)
    conditions = _curves(fit, quantities.intensity, t, prob, kind, at, pen)
    # Near age 0 an intensity may run off, which would flatten all the rest.
    curves = [np.asarray(line.get_ydata()) for line in pen.ax.lines[drawn:]]
    later = np.concatenate([y[len(y) // 20 :] for y in curves])
    top = 1.1 * later[np.isfinite(later)].max(initial=0.0) or 1.0
    pen.frame(ylabel=time_label(unit, "Intensity", -1), y=(0, top))
    _legend(fit, pen, conditions, prob, kind)
    return pen.ax


def _curves(
    fit: AnyFit,
    function: Callable[..., Quantity],
    t: ArrayLike | None,
    prob: float,
    kind: str | None,
    at: Conditions,
    pen: Pen,
) -> list[dict | None]:
    check_prob(prob)
    spec, conditions = fit.spec, plotted_conditions(fit, at)
    end = 1.05 * spec.rows.time.max()
    grid = affordable(np.linspace(end / 1000, end, 80), kind)
    times = grid if t is None else as_times(t, "t", spec.data.unit)
    whole = f"{spec.family.display_name()} intensity, {fit.result.band_label(prob, kind)}"
    for i, condition in enumerate(conditions):
        band = fit.result.band(function(spec, times, at=condition, quiet=True), prob, kind)
        label = pen.name(condition_label(condition), default=whole)
        plot_band(times, *band, label=label, ax=pen.ax, style=pen.look(i))
    pen.frame(time_label(spec.data.unit), x=(0, times.max()))
    return conditions


def _steps(data: RecurrentData, before: float, prob: float, colour: Colour, pen: Pen) -> None:
    """Nelson's estimate. One among several has the colour of its curve, and no limits."""
    ages = np.unique(np.r_[data.since.min(), data.time[data.event], data.time.max()])
    ages = np.unique(np.append(ages[:: 1 + len(ages) // _MOST_STEPS], ages[-1]))
    table, ax = before + data.mcf(ages, prob=prob), pen.ax
    if any(np.array_equal(line.get_ydata(), table["estimate"]) for line in ax.lines):
        return
    name = "Nelson's estimate" if data.n_systems > 1 else "Repairs so far"
    label = None if colour else pen.name(name)
    ax.step(ages, table["estimate"], where="post", color=colour or pen.ink(), lw=1.1, label=label)
    if pen.alone and not colour and data.n_systems > 1:
        for side, label in (("lower", f"Its {100 * prob:g}% robust limits"), ("upper", None)):
            ax.step(ages, table[side], ":", where="post", color="black", lw=0.8, label=label)


def _legend(
    fit: AnyFit, pen: Pen, conditions: list[dict | None], prob: float, kind: str | None
) -> None:
    title = fit.result.band_label(prob, kind) if conditions[0] or pen.label else None
    add_legend(pen, None, title, crowded=len(conditions) > 2)
