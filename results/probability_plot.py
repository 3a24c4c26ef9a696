"""The data and the fit on probability paper, which shows whether the family suits them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from ..diagnostics.curves import plot_band
from ..diagnostics.nonparametric import nonparametric
from ..diagnostics.paper import (
    POINTS,
    add_box,
    mark_percentages,
    mark_suspensions,
    move_legend_off_box,
    rule_paper,
)
from ..diagnostics.style import Colour, Pen, log_ticks, marker, time_label
from ..inference.estimation.rank_regression import RANK_METHODS, median_ranks
from ..likelihoods.arguments import Conditions, Which, check_prob
from ..likelihoods.families.composition import Composition
from ..likelihoods.families.family import Family
from ..likelihoods.life_data import LifeData
from ..likelihoods.regression.members import typical
from ..likelihoods.wording import plural
from . import quantities
from .display import condition_label, number
from .draws import Draws
from .fitted import AnyFit
from .modes import causes_of, incidence_of
from .views import (
    add_legend,
    affordable,
    central_life,
    central_members,
    has_few_conditions,
    lives_of_rows,
    mixes_groups,
    moved_to,
    plotted_conditions,
    separable_modes,
    single_lives,
    units_at,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 500
_MOST_ESTIMATES = 8


class Marks(NamedTuple):
    """The data on probability paper, and what to call the points."""

    times: np.ndarray
    failed: np.ndarray
    source: str
    suspensions: np.ndarray


def plot(fit: AnyFit, **options: Any) -> Axes:
    """The usual picture of a fit, with its options: `plot_probability`.

    For pairs it is `plot_reliability`, which shows both components.
    """
    usual = "plot_probability" if fit.spec.family.n_components == 1 else "plot_reliability"
    return getattr(fit, usual)(**options)


def plot_probability(
    fit: AnyFit,
    *,
    prob: float = 0.95,
    kind: str | None = None,
    at: Conditions = None,
    of: Which = None,
    box: bool = True,
    label: str | None = None,
    color: Colour = None,
    ax: Axes | None = None,
) -> Axes:
    """The data on paper that makes the fitted family a straight line, with the fit's band.

    Points that bend away from the line speak against the family. They are Kaplan-Meier or
    Turnbull plotting positions; under late entry the fit supplies the fraction that failed
    before anyone was watched. A condition with no data of its own shows all units, moved to
    it by the fitted effects. `kind` is as in `plot_reliability`, so "lower" bounds life from
    below, and the fraction failed from above.

    A composition is drawn on the paper of its first part. Each mode's own life is drawn beside
    the total, with hollow points where the data name the modes. Under a cutoff the fit supplies
    the units that outlived it.

    Tied failures are several points, one above another. Arrowheads along the foot mark the ages
    of suspensions, the units still working. A box gives the estimates and the counts, unless
    `box` is false. A second fit on the same `ax` is drawn on the paper of the first.

    Examples
    --------
    >>> import wearout as wo
    >>> mle = wo.WeibullModel(wo.datasets.load("generator_fans")).estimate()
    >>> mle.plot_probability().get_ylabel()
    'Percent failed (Weibull paper)'
    """
    check_prob(prob)
    data = single_lives(fit, of)
    conditions = plotted_conditions(fit, at)
    if at is None and not has_few_conditions(fit):
        conditions = conditions[1:2]
    marks = [_plotting_positions(fit, condition, of) for condition in conditions]
    times, fractions = (np.concatenate([mark[i] for mark in marks]) for i in (0, 1))
    # Conditions with no failures have no points, and their lines must still show.
    shown = (fractions.min(), fractions.max()) if fractions.size else (0.01, 0.5)
    low, high = expit(logit(shown) + np.array([-0.8, 0.8]))
    ends = [central_life(fit, x, of).ppf(np.array(shown)).ravel() for x in conditions]
    span = np.concatenate([times, *ends])
    # A quantile that is never reached sets no limit.
    span = np.append(span[span < np.inf], data.time.max() if np.isinf(span).any() else []).clip(
        1e-300, 1e300
    )
    # Early suspensions say little, and may lie decades before the first failure.
    working = np.concatenate([mark.suspensions for mark in marks])
    span = np.append(span, working[working > span.min() / 10])
    grid = np.geomspace(span.min() / 1.5, span.max() * 1.5, 150)
    grid = affordable(grid, kind, mixes_groups(fit, at))

    pen = Pen(ax, label, color, width=8.5 if box else 7)
    ax, several = pen.ax, len(conditions) > 1
    family, band = fit.spec.family.display_name(), fit.result.band_label(prob, kind)
    if pen.first or ax.get_yscale() != "function":
        life = fit.spec.life(typical(central_members(fit, conditions[0])), of=of)
        # No paper straightens a composition, so it takes that of its first part.
        while isinstance(life, Composition):
            life = life.part_member(life.parts[0])
        rule_paper(ax, life)
        paper = life.display_name() if isinstance(life, Family) else family
        ax.set(xscale="log", ylabel=f"Percent failed ({paper} paper)")
    if kind in ("lower", "upper"):
        band, kind = f"{band} on life", "upper" if kind == "lower" else "lower"
    for i, (condition, mark) in enumerate(zip(conditions, marks, strict=True)):
        found = quantities.cdf(fit.spec, grid, at=condition, quiet=True, of=of)
        name = pen.name(
            condition_label(condition),
            default=f"{'Total' if of is None and causes_of(fit.spec) else family}, {band}",
        )
        curve, look = fit.result.band(found, prob, kind), pen.look(i)
        plot_band(grid, *curve, label=None if several else name, ax=ax, style=look)
        if several:
            # Without colour, only the legend ties a condition's marker to its dashes.
            ax.plot([], [], marker=marker(pen.place(i)), markersize=5, label=name, **look)
        _plot_points(pen, mark, i, several)
    if of is None and not several and not mixes_groups(fit, at):
        _plot_causes(fit, pen, grid, conditions[0])
    for i, mark in enumerate(marks):
        mark_suspensions(ax, mark.suspensions, pen.look(i)["color"] if several else pen.ink())
    pen.frame(time_label(fit.spec.data.unit), x=(grid[0], grid[-1]), y=(low, high))
    mark_percentages(ax)
    log_ticks(ax.xaxis)
    if not times.size and pen.first:
        ax.set_title("The data give no points to plot", size="medium")
    ax.grid(color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)
    if box:
        add_box(pen, _estimates(fit, data, prob, pen.label))
    title = band if conditions[0] or pen.label else None
    add_legend(pen, of, title, crowded=several or not pen.first)
    if not move_legend_off_box(ax):
        add_legend(pen, of, title, crowded=True)
    return ax


def _plot_causes(fit: AnyFit, pen: Pen, grid: np.ndarray, condition: dict[str, Any] | None) -> None:
    """Draw each mode's own life, with its points; or what each kind of unit adds to the total."""
    for i, cause in enumerate(causes_of(fit.spec), 1):
        look = pen.look(i)
        if fit.spec.family.modes:
            found = quantities.cdf(fit.spec, grid, at=condition, quiet=True, of=cause)
            name = f"{cause} alone"
        else:
            found = incidence_of(fit.spec, grid, at=condition, quiet=True, of=cause)
            name = f"{cause} units"
        points = (
            fit.result.points[::40] if isinstance(fit.result, Draws) else fit.result.point[None]
        )
        curve = np.median(found.values(points), axis=0)
        pen.ax.plot(grid, curve, label=pen.name(name), linewidth=1.3, **look)
        if cause in separable_modes(fit.spec):
            own = _plotting_positions(fit, condition, cause)
            hollow = {"color": look["color"], "fillstyle": "none", "markersize": 4}
            pen.ax.plot(own.times, own.failed, marker(pen.place(i)), **hollow)


def _plot_points(pen: Pen, marks: Marks, index: int, several: bool) -> None:
    """Draw one curve's data, unless another fit of the same data has."""
    points = np.column_stack([marks.times, marks.failed])
    colour = pen.look(index)["color"] if several else pen.ink()
    drawn = (np.asarray(line.get_xydata()) for line in pen.ax.lines)
    if points.size and not any(
        xy.shape == points.shape and np.allclose(xy, points, atol=0) for xy in drawn
    ):
        name = None
        if not several or marks.source.startswith("All"):
            name = pen.name(marks.source)
        size = 5 if len(points) < 100 else 2.5
        pen.ax.plot(
            *points.T,
            marker(pen.place(index)),
            color=colour,
            markersize=size,
            label=name,
            gid=POINTS,
        )


def _plotting_positions(fit: AnyFit, condition: dict[str, Any] | None, of: Which) -> Marks:
    data, life = single_lives(fit, of), central_life(fit, condition, of)
    rows = units_at(fit, data, condition)
    # A group's own data are shown however many groups there are.
    labelled = condition and set(condition) <= set(fit.spec.regression.categories)
    moved = not (has_few_conditions(fit) or labelled) or rows is None
    if moved:
        rows = units_at(fit, data, None)
        own = lives_of_rows(fit, rows.covariate_table, of)
        rows = moved_to(rows, own, life)
    steps = nonparametric(rows)
    times, failed = steps.plotting_positions()
    if ranked := fit.result.method in RANK_METHODS:
        times, failed = median_ranks(rows, fit.result.method)
    failed = 1 - np.ravel(life.sf(steps.origin)) * (1 - failed)
    if len(times) > _MOST_POINTS:
        odds = logit(failed)
        keep = np.unique(np.searchsorted(odds, np.linspace(odds[0], odds[-1], _MOST_POINTS)))
        times, failed = times[keep], failed[keep]
    inside = failed < 1
    source = "All units, moved here" if moved else "Median ranks" if ranked else steps.label
    return Marks(
        times[inside], failed[inside], source, rows.lower[~rows.event & (data.cutoff is None)]
    )


def _estimates(fit: AnyFit, data: LifeData, prob: float, heading: str | None) -> list[str]:
    """The lines of the box: the parameters, and what the data hold."""
    found, method = fit.result.parameters(), fit.result.method
    how = "medians" if isinstance(fit.result, Draws) else method.upper()
    lines = [*filter(None, [heading]), f"{fit.spec.family.display_name()}, {how}"]
    for quantity in found[:_MOST_ESTIMATES]:
        if isinstance(fit.result, Draws):
            value = fit.result.columns(quantity, prob, "eti")["estimate"]
        else:
            value = quantity.values(fit.result.point[None])
        lines.append(f"{quantity.name} = {number(value.item())}")
    if len(found) > _MOST_ESTIMATES:
        lines.append(f"and {len(found) - _MOST_ESTIMATES} more")
    held = list(fit.spec.fixed.items())[:_MOST_ESTIMATES]
    lines += [f"{name} = {number(value)} (fixed)" for name, value in held]
    working = data.n_units - data.n_failures
    return [*lines, plural(data.n_failures, "failure"), plural(working, "suspension")]
