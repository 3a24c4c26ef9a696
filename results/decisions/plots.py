"""The picture of each decision: what is gained and lost on either side of the answer."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd

from ...diagnostics.curves import plot_band
from ...diagnostics.intervals import draw_interval
from ...diagnostics.style import Colour, Pen, plain, plain_ticks, time_label
from ...likelihoods.arguments import Conditions, Which, check_prob
from ...likelihoods.life_data import LifeData
from ..display import interval_label, number
from .belief import Belief, Source, at_one_condition, believed, leader
from .burn_in import burn_in_terms, choose_duration
from .remaining import remaining_life
from .replacement import choose_age, dip_of, replacement_costs
from .trade_off import Choice, affordable
from .warranty import warranty_forecast

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS = 25


def plot_replacement_age(
    fit: Source,
    planned: float | None = None,
    failure: float | None = None,
    *,
    prob: float = 0.95,
    at: Conditions = None,
    of: Which = None,
    label: str | None = None,
    color: Colour = None,
    ax: Axes | None = None,
) -> Axes:
    """The cost for each unit of time against the age of replacement; see `replacement_age`."""
    check_prob(prob)
    costs, unit = replacement_costs(planned, failure), leader(fit).spec.data.unit
    choice = choose_age(_plotted(fit, at, of), *costs)
    usual = _age_by(choice, 0.9)
    end = usual if choice.age == np.inf else max(1.5 * choice.age, min(usual, 5 * choice.age))
    pen = Pen(ax, label, color)
    if dip := dip_of(choice):
        name = pen.name(f"Best until a unit lasts for ever: {number(dip.age)}")
        pen.ax.plot(dip.age, dip.rate, "o", color=pen.ink(), label=name, zorder=3)
    idle = "In the very long run, running to failure" if dip else "Run to failure"
    _plot_choice(choice, end, prob, idle, "Best age", pen)
    rate = plain(f"Cost (1 / {unit})") if unit else "Cost for each unit of time"
    pen.frame(time_label(unit, "Age of replacement"), rate)
    return pen.ax


def plot_burn_in(
    fit: Source,
    mission: float,
    *,
    per_time: float | None = None,
    scrap: float | None = None,
    failure: float | None = None,
    prob: float = 0.95,
    at: Conditions = None,
    of: Which = None,
    label: str | None = None,
    color: Colour = None,
    ax: Axes | None = None,
) -> Axes:
    """The cost for each unit started against the length of the burn-in; see `burn_in`."""
    check_prob(prob)
    terms = burn_in_terms(fit, mission, per_time, scrap, failure)
    choice = choose_duration(_plotted(fit, at, of), *terms)
    end = 4 * choice.age or min(terms[0], _age_by(choice, 0.2))
    pen = Pen(ax, label, color)
    _plot_choice(choice, end, prob, "No burn-in", "Best duration", pen)
    unit = leader(fit).spec.data.unit
    pen.frame(time_label(unit, "Burn-in"), "Cost for each unit started")
    return pen.ax


def _plotted(fit: Source, at: Conditions, of: Which) -> Belief:
    return affordable(at_one_condition(fit, believed(fit, of), at, "This plot"))


def _age_by(choice: Choice, share: float) -> float:
    """The age by which this share of all failures has come."""
    curve = choice.curves[0]
    failed = curve.lives.mean(curve.course.failed)
    return float(curve.ages[np.argmax(failed >= share * failed[-1])])


def _plot_choice(choice: Choice, end: float, prob: float, idle: str, best: str, pen: Pen) -> None:
    expected = choice.curves[0]
    shown, mean = slice(expected.ages.searchsorted(end) + 1), expected.lives.mean
    # The curves' own ages begin with the first failures, which may be far from 0.
    early = np.linspace(0, end, 60)[1:]
    early = early[early < expected.ages[0]]
    costs = [np.column_stack([*map(x.at, early), x.costs[:, shown]]) for x in choice.curves]
    ages, band = np.append(early, expected.ages[shown]), draw_interval(costs[1], prob, "eti")
    curve, level = mean(costs[0]), float(mean(choice.idle[0]))
    ax, look, acts = pen.ax, pen.look(), 0 < choice.age < np.inf
    plot_band(ages, curve, *band, label=pen.name("Expected"), ax=ax, style=look)
    name = pen.name(idle if acts else f"{idle} is best")
    ax.axhline(level, label=name, color=pen.ink(), linestyle=":")
    if acts:
        name = pen.name(f"{best}: {number(choice.age)}")
        ax.plot(choice.age, mean(choice.costs[0]), "o", color=pen.ink(), label=name)
    pen.frame(x=(0, end), y=(0, 1.8 * max(level, curve[-1]) or 1.0))
    plain_ticks(ax.xaxis)
    pen.legend(f"{interval_label(prob, 'eti')} band", edgecolor="none", loc="upper right")


def plot_warranty(
    fit: Source,
    periods: int,
    *,
    label: str | None = None,
    color: Colour = None,
    ax: Axes | None = None,
    **options: object,
) -> Axes:
    """The returns of each period with their intervals. The options are `warranty_forecast`'s."""
    table = warranty_forecast(fit, periods, draws=False, **options)  # type: ignore[arg-type]
    return draw_returns(cast(pd.DataFrame, table), Pen(ax, label, color))


def draw_returns(table: pd.DataFrame, pen: Pen) -> Axes:
    """A table of returns by period, with what really came if it has that column."""
    from matplotlib.ticker import MaxNLocator

    ax, rows, total, look = pen.ax, table.iloc[:-1], table.iloc[-1], pen.look()
    periods, height = np.arange(1, len(table)), rows["upper"] - rows["lower"]
    ax.bar(periods, height, 0.6, rows["lower"], color=look["color"], alpha=0.25)
    said = f"{total['mean']:,.{int(total['mean'] < 100)}f} in all"
    said += f" ({total['lower']:,.0f} to {total['upper']:,.0f})"
    if "cost" in table:
        cost, lower, upper = (number(total[f"cost{end}"]) for end in ("", "_lower", "_upper"))
        said += f",\ncosting {cost} ({lower} to {upper})"
    entry = f"{pen.name(default='Expected')}: {said}"
    ax.plot(periods, rows["mean"], marker=".", label=entry, **look)
    if "actual" in table:
        name = pen.name(f"Actual: {total['actual']:,.0f} in all")
        ax.plot(periods, rows["actual"], "x", color=pen.ink(), markersize=8, label=name)
    top = 1.4 * rows.filter(["upper", "actual"]).to_numpy().max() + 1
    pen.frame("Period ahead", "First returns", x=(0, len(table)), y=(0, top))
    ticks = np.asarray(MaxNLocator(integer=True).tick_values(*ax.get_xlim()))
    ax.set_xticks(ticks[(ticks > 0) & (ticks < ax.get_xlim()[1])])
    interval = f"{str(table.columns.name).partition(',')[0]} intervals"
    pen.legend(interval, edgecolor="none", loc="upper left", alignment="left")
    return ax


def plot_remaining_life(
    fit: Source,
    horizon: float | None = None,
    fleet: LifeData | Conditions = None,
    *,
    prob: float = 0.95,
    of: Which = None,
    label: str | None = None,
    color: Colour = None,
    ax: Axes | None = None,
) -> Axes:
    """Which units to attend to first; see `remaining_life`.

    With a horizon it shows how many of the expected failures are avoided by taking out the units
    of highest risk. Without one it shows the shortest remaining lives, with their intervals.
    """
    return draw_remaining(
        remaining_life(fit, horizon, fleet, prob=prob, of=of), fit, Pen(ax, label, color)
    )


def draw_remaining(table: pd.DataFrame, fit: Source, pen: Pen) -> Axes:
    """A table of remaining lives, by its risks if it has them."""
    ax, look = pen.ax, pen.look()
    if "risk" in table:
        table = table.sort_values("risk", ascending=False)
        units = np.append(0, table["count"].cumsum())
        avoided = np.append(0, (table["count"] * table["risk"]).cumsum())
        ax.plot(units, avoided, linewidth=2, label=pen.name("Highest risk first"), **look)
        ax.plot(
            units[[0, -1]], avoided[[0, -1]], ":", color=pen.ink(), label=pen.name("In no order")
        )
        pen.frame("Units taken out of service", "Expected failures avoided")
        pen.frame(x=(0, units[-1]), y=(0, 1.05 * avoided[-1] or 1.0))
        pen.legend(frameon=False, loc="lower right")
        return ax
    table = table.sort_values(["estimate", "lower"]).head(_MOST_BARS)
    times, places = table[["lower", "estimate", "upper"]].to_numpy(), np.arange(len(table))
    finite = times[np.isfinite(times) & (times > 0)]
    start, end = (finite.min() / 2, finite.max() * 2) if finite.size else (1.0, 10.0)
    lower, median, upper = times.clip(start, end).T
    ax.hlines(places, lower, upper, look["color"], label=pen.name(table.columns.name) or "")
    ax.plot(
        median[median < end], places[median < end], ".", color=pen.ink(), label=pen.name("Median")
    )
    if (endless := upper == end).any():
        ax.plot(upper[endless], places[endless], "k>", clip_on=False, label="May never fail")
    names = [f"{table.index.name} {row}, age {number(age)}" for row, age in table["age"].items()]
    ax.set_yticks(places, names, fontsize="x-small")
    ax.set(xscale="log", xlim=(start, end), ylim=(len(table) - 0.5, -0.5))
    ax.set_xlabel(time_label(leader(fit).spec.data.unit, "Remaining life"))
    pen.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    return ax
