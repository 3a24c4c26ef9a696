"""Life against stress, on the scale that makes the fitted relation a straight line."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..diagnostics.curves import plot_band
from ..diagnostics.style import Colour, Look, Pen, log_ticks, plain, time_label
from ..likelihoods.arguments import Conditions, Which, check_prob
from ..likelihoods.errors import DataError
from ..likelihoods.life_data import LifeData
from ..likelihoods.regression.conditions import as_conditions
from ..likelihoods.regression.steps import by_step
from ..likelihoods.regression.temperature import SCALES, scale_in_name
from . import quantities
from .display import b_life, condition_label
from .fitted import AnyFit
from .views import (
    add_legend,
    affordable,
    lives_of_rows,
    mixes_groups,
    moved_to,
    observed_lives,
    plotted_conditions,
    units_at,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.typing import ColorType

type Condition = dict[str, Any]

_MOST_MARKS = 2000
_MOST_LEVELS = 5
_MOST_NUMBERS = 30
_MOST_TICKS = 8


class StressScale(NamedTuple):
    """A horizontal axis: its name, and the position of a stress with its inverse."""

    name: str
    forward: Callable[[np.ndarray], np.ndarray]
    inverse: Callable[[np.ndarray], np.ndarray]
    unit: str | None = None


def _reciprocal(name: str, zero: float, unit: str | None = None) -> StressScale:
    return StressScale(
        name,
        lambda x: -1 / np.maximum(x + zero, 1e-100),
        lambda y: -1 / np.minimum(y, -1e-100) - zero,
        unit,
    )


_LINEAR = StressScale("linear", np.asarray, np.asarray)
_SCALES = (
    _LINEAR,
    StressScale("log", np.log, np.exp),
    _reciprocal("Arrhenius", SCALES["C"][1], "°C"),
    _reciprocal("Arrhenius", SCALES["F"][1], "°F"),
    _reciprocal("reciprocal", 0.0),
    StressScale("square-root", lambda x: np.sign(x) * np.sqrt(abs(x)), lambda y: y * abs(y)),
)


def plot_life_stress(
    fit: AnyFit,
    use: Conditions = None,
    p: ArrayLike = (0.1, 0.5),
    *,
    prob: float = 0.95,
    kind: str | None = None,
    stress: str | None = None,
    of: Which = None,
    label: str | None = None,
    color: Colour = None,
    ax: Axes | None = None,
) -> Axes:
    """Quantiles of life against a stress with their bands, from the data out to `use`.

    The stress is marked in its own units, and spaced so that the relation is straight: by the
    reciprocal of the absolute temperature for Arrhenius' law, and by the logarithm for a power
    law. A number beside a triangle counts the working units that it stands for.

    With a second covariate, each of its tested levels has its own data and a thin line, and the
    bands are drawn at `use`. If it has more than five levels, the units are moved to `use` by
    the fitted effects instead.

    Parameters
    ----------
    use : dict, optional
        The use conditions. Covariates other than `stress` are held at these values; by
        default at those of a middling condition of the data.
    p : float or list
        The fractions failed.
    stress : str, optional
        The covariate on the horizontal axis; by default the formula's first numeric one.

    Examples
    --------
    >>> import wearout as wo
    >>> data = wo.datasets.load("motorettes")
    >>> mle = wo.WeibullModel(data, formula="arrhenius(celsius)").estimate()
    >>> mle.plot_life_stress({"celsius": 130}).get_xlabel()
    'celsius (Arrhenius scale)'
    """
    regression = fit.spec.regression
    stress = stress or next(iter(regression.ranges), None)
    if not regression or stress not in regression.ranges:
        choice = f" Give stress= one of {', '.join(regression.ranges)}." * bool(regression.ranges)
        raise DataError(
            f"A life-stress plot needs a formula with a numeric covariate as stress.{choice}"
        )
    check_prob(prob)
    conditions, table = plotted_conditions(fit, use), by_step(fit.spec.rows.covariate_table)[0]
    if use is None and regression.stepped:
        numeric = set(regression.variables) - set(regression.factors)
        steady = table[[name for name in table if name in numeric]]
        conditions = as_conditions(steady.drop_duplicates()).to_dict("records")
    if stress not in (conditions[0] or {}):
        raise DataError("A life-stress plot takes steady conditions as use, and not a profile.")
    target = conditions[len(conditions) // 2 if use is None else 0] or {}
    others = {name: target[name] for name in target if name != stress}
    ends = [*regression.ranges[stress], target[stress]]
    levels = affordable(np.linspace(min(ends), max(ends), 60), kind, mixes_groups(fit, use))
    scale = _straight_scale(fit, target | {stress: levels}, stress)
    fractions = quantities.quantile(fit.spec, p, at=target, quiet=True, of=of).labels

    pen, band = Pen(ax, label, color), fit.result.band_label(prob, kind)
    heights: list[np.ndarray] = []
    for i, fraction in enumerate(fractions):
        at = others | {stress: levels}
        found = quantities.quantile(fit.spec, fraction, at=at, quiet=True, of=of)
        heights += (curve := fit.result.band(found, prob, kind))
        name = pen.name(b_life(fraction), condition_label(others) or band)
        plot_band(levels, *curve, label=name, ax=pen.ax, style=pen.look(i))

    data, groups = observed_lives(fit, of, None), list[tuple[LifeData, "ColorType"]]()
    # A unit that went through several stresses has no one place on this axis.
    data = None if regression.stepped else data
    tested = table[list(others)].drop_duplicates()
    moved = bool(others) and len(tested) > _MOST_LEVELS
    if data is not None and (moved or not others):
        rows = units_at(fit, data, None)
        groups.append((_moved(fit, rows, others, of) if moved else rows, pen.ink()))
    elif others and not moved:
        middle = min(range(len(fractions)), key=lambda i: abs(fractions[i] - 0.5))
        extra = len(fractions)
        for level in tested.sort_values(list(others)).to_dict("records"):
            look = pen.look(middle if level == others else extra)
            if level != others:
                at = level | {stress: levels}
                found = quantities.quantile(fit.spec, fractions[middle], at=at, quiet=True, of=of)
                heights.append(found.values(fit.result.point[None])[0])
                name = pen.name(b_life(fractions[middle]), condition_label(level))
                pen.ax.plot(levels, heights[-1], linewidth=1.1, label=name, **look)
                extra += 1
            if data is not None and (rows := units_at(fit, data, level)) is not None:
                groups.append((rows, look["color"]))
    if use is not None:
        pen.ax.axvline(target[stress], color="0.3", linestyle=":", label="Use conditions")

    pen.ax.set_yscale("log")
    shown = np.concatenate([*heights, *(rows.time for rows, _ in groups)])
    shown = shown[(shown > 0) & (shown < np.inf)]
    limits = (shown.min() / 1.5, shown.max() * 1.5) if shown.size else None
    pen.frame(ylabel=time_label(fit.spec.data.unit, "Life"), y=limits)
    log_ticks(pen.ax.yaxis)
    run_at = table[stress].unique().tolist()
    marked = [target[stress]] * (use is not None) + run_at * (len(run_at) <= _MOST_TICKS)
    _rule_stress(pen, scale, stress, levels, marked)
    _plot_units(pen.ax, groups, stress)
    title = f"{band}; units moved to these conditions" if moved else band
    add_legend(pen, of, title if others else None, crowded=bool(others))
    return pen.ax


def _straight_scale(fit: AnyFit, at: Condition, stress: str) -> StressScale:
    """The scale on which the first term that reads the stress is straight, or else the linear."""
    rows = fit.spec.conditions(at, True)[1]
    assert rows is not None
    # Rounding alone can make a column differ from row to row.
    for term in rows.T[np.ptp(rows, axis=0) > 1e-12 * np.abs(rows).max(axis=0)][:1]:
        for scale in _SCALES:
            with np.errstate(all="ignore"):
                x = scale.forward(at[stress])
                apart = (x - x[0]) / (x[-1] - x[0]) - (term - term[0]) / (term[-1] - term[0])
            if (np.abs(apart) < 1e-7).all():
                return scale
    return _LINEAR


def _rule_stress(
    pen: Pen, scale: StressScale, stress: str, levels: np.ndarray, marked: list[float]
) -> None:
    from matplotlib.ticker import LogLocator, MaxNLocator

    ax, xlabel = pen.ax, None
    if pen.first:
        if scale.name == "log":
            ax.set_xscale("log")
        elif scale is not _LINEAR:
            ax.set_xscale("function", functions=(scale.forward, scale.inverse))
        unit = None if scale_in_name(stress) else scale.unit
        notes = ", ".join(filter(None, [unit, f"{scale.name} scale" * (scale is not _LINEAR)]))
        xlabel = plain(f"{stress} ({notes})" if notes else stress)
    low, high = scale.forward(levels[[0, -1]])
    room = 0.05 * (high - low) or 0.05 * abs(high) or 1.0
    top = high + 1.6 * room
    if scale.name == "reciprocal":
        # This scale ends at 0, which is an infinite stress.
        top = min(top, high / 1.3)
    pen.frame(xlabel, x=(float(scale.inverse(low - room)), float(scale.inverse(top))))
    # The levels of the test and of use come first, then round values where there is room.
    earlier = () if pen.first else ax.get_xticks()
    round_values = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(*ax.get_xlim())
    if ax.get_xscale() == "log" and levels[-1] > 8 * levels[0]:
        round_values = LogLocator(subs=(1, 2, 5)).tick_values(*ax.get_xlim())
    ticks: dict[float, float] = {}
    for tick in (*earlier, *marked, *round_values):
        place = (ax.transScale + ax.transLimits).transform([tick, 1.0])[0]
        if 0 <= place <= 1 and all(abs(place - other) > 0.1 for other in ticks.values()):
            ticks[tick] = place
    ax.set_xticks(sorted(ticks), [f"{tick:,.6g}" for tick in sorted(ticks)])
    ax.set_xticks([], minor=True)


def _moved(fit: AnyFit, rows: LifeData, others: Condition, of: Which) -> LifeData:
    """The units as the fit says they would have lasted at these values of the other covariates."""
    table = rows.covariate_table
    assert table is not None
    there = as_conditions({name: table[name].to_numpy() for name in table} | others)
    own, other = (lives_of_rows(fit, x, of) for x in (table, there))
    return moved_to(rows, own, other, by_row=True)


def _plot_units(ax: Axes, groups: list[tuple[LifeData, ColorType]], stress: str) -> None:
    """Mark the units. Groups stand a little apart, so that one does not hide another."""
    from matplotlib.transforms import offset_copy

    working = []
    for i, (rows, colour) in enumerate(groups):
        assert rows.covariate_table is not None
        x, seen = rows.covariate_table[stress].to_numpy(float), rows.time > 0
        shift = 6.0 * (i - (len(groups) - 1) / 2)
        beside = offset_copy(ax.transData, ax.get_figure(), shift, units="points")  # type: ignore[arg-type]
        for which, mark in ((seen & rows.event, "x"), (seen & ~rows.event, "^")):
            shown = np.flatnonzero(which)[:: 1 + which.sum() // _MOST_MARKS]
            look: Look = {"marker": mark, "linestyle": "none", "fillstyle": "none", "color": colour}
            ax.plot(x[shown], rows.time[shown], transform=beside, **look)
        frame = pd.DataFrame({"x": x, "time": rows.time, "count": rows.count})
        working.append(frame[seen & ~rows.event])
    if any(rows.event.any() for rows, _ in groups):
        ax.plot([], [], "kx", label="Failed")
    if working and not (units := pd.concat(working)).empty:
        counted = _count_survivors(ax, units, 3.0 * len(groups) + 2)
        name = "Still working, and how many" if counted else "Still working"
        ax.plot([], [], "k^", fillstyle="none", label=name)


def _count_survivors(ax: Axes, units: pd.DataFrame, shift: float) -> bool:
    """Write the count beside each triangle. Those too close for a number each share one."""
    places = (ax.transScale + ax.transLimits).transform(units[["x", "time"]].to_numpy())
    units = units.assign(column=np.round(places[:, 0] * 14), height=places[:, 1])
    units = units.sort_values(["column", "height"])
    apart = (units["column"].diff() != 0) | (units["height"].diff() > 0.045)
    heaps = units.groupby(apart.cumsum().to_numpy()).agg(
        {"x": "max", "time": "median", "count": "sum"}
    )
    heaps = heaps[heaps["count"] > 1].nlargest(_MOST_NUMBERS, "count")
    for x, time, count in heaps.itertuples(index=False):
        look: Look = {"textcoords": "offset points", "va": "center", "fontsize": "small"}
        ax.annotate(f"{count:,}", (x, time), xytext=(shift, 0), **look)
    return not heaps.empty
