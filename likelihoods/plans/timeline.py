"""The picture of one test: how many units were on it, and why they left."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from ..axes import Colour, Pen, time_label
from ..errors import DataError
from ..life_data import LifeData
from ..paired_data import PairedData
from ..rows.base import Rows
from ..rows.checks import MAX_ROWS
from ..wording import plural, show
from .levels import run_of_rows

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MAX_NAMED_LINES = 6
_MAX_NUMBERS = 15
_MAX_MARKS = 300


class Planned(Protocol):
    """What a timeline asks of a plan."""

    @property
    def n(self) -> int: ...

    def duration(self, data: LifeData | PairedData) -> float: ...

    def levels_of(self, data: LifeData | PairedData) -> pd.DataFrame | None: ...

    def observe(self, failures: np.ndarray, /, *, unit: str | None = None) -> LifeData: ...


def plot_timeline(
    plan: Planned, data: LifeData | PairedData, ax: Axes | None, label: str | None, color: Colour
) -> Axes:
    lines = _lines(plan, _as_planned(plan, data))
    from matplotlib.ticker import MaxNLocator

    pen = Pen(ax, label, color)
    ax = pen.ax
    events = []
    for index, (name, time, failed, count) in enumerate(lines):
        after = plan.n - count.cumsum()
        look: dict[str, Any] = {"color": pen.ink("0.6"), "linewidth": 0.7}
        if len(lines) <= _MAX_NAMED_LINES:
            look = pen.look(index) | {"label": pen.name(name)}
        ax.step(np.append(0, time), np.append(plan.n, after), where="post", **look)
        events.append((time, after, failed, count))
    time, after, failed, count = map(np.concatenate, zip(*events, strict=True))

    marks: dict[str, Any] = {"color": "black", "linestyle": "none", "clip_on": False, "zorder": 3}
    for name, marker, rows in (("Failure", "x", failed), ("Removed working", "v", ~failed)):
        if rows.any():
            shown = np.flatnonzero(rows)[:: -(-rows.sum() // _MAX_MARKS)]
            ax.plot(time[shown], after[shown], marker=marker, mfc="white", label=name, **marks)
    # Lines that end at one point share one number.
    points, group = np.unique(np.column_stack([time, after])[~failed], axis=0, return_inverse=True)
    if len(points) <= _MAX_NUMBERS:
        for (x, y), units in zip(points, np.bincount(group.ravel(), count[~failed]), strict=True):
            ax.annotate(f"{units:,.0f}", (x, y), xytext=(5, 5), textcoords="offset points")

    end, stop = plan.duration(data), getattr(plan, "stop_time", None)
    behind: dict[str, Any] = {"color": "0.35", "linewidth": 1, "zorder": 1}
    if stop is not None:
        ax.axvline(stop, linestyle="--", label=f"Stop time, {stop:g}", **behind)
    if end != stop:
        ax.axvline(end, linestyle=":", label=f"End of test, {end:g}", **behind)
    paired = isinstance(data, PairedData)
    ax.set(
        title=f"{type(plan).__name__}: {plural(data.n_units, data.NOUN)}, "
        f"{plural(data.n_failures, 'failure')}",
        xlabel=time_label(data.unit),
        ylabel="Components on test" if paired else "Units on test",
    )
    pen.frame(x=(0, 1.08 * max(end, stop or 0)), y=(0, 1.05 * plan.n))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    # Several lines leave no room inside the axes.
    beside: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    pen.legend(**(beside if len(lines) > 1 else {"loc": "best"}))
    return ax


def _as_planned(plan: Planned, data: Rows) -> LifeData | PairedData:
    """The data as the plan writes them. Rows from elsewhere must be what it would have given."""
    if not isinstance(data, LifeData | PairedData):
        raise DataError(f"data is {show(data)}. Give what observe or simulate returned.")
    if data.plan == plan:
        return data
    if isinstance(data, LifeData) and data.n_units == plan.n and data.n_failures <= MAX_ROWS:
        failures = data.upper[data.event].repeat(data.count[data.event])
        planned = plan.observe(failures, unit=data.unit)
        if planned.merged() == data.merged():
            return planned
    raise DataError(f"{plan!r} cannot have given these data. Make them with its observe method.")


def _lines(
    plan: Planned, data: LifeData | PairedData
) -> list[tuple[str, np.ndarray, np.ndarray, np.ndarray]]:
    """Name, times, failure flags and counts of each run and component, with ties merged."""
    levels = plan.levels_of(data)
    parts = [("", data)] if isinstance(data, LifeData) else []
    if isinstance(data, PairedData):
        parts = [(f"component {which}", data.component(which)) for which in (1, 2)]
    runs = run_of_rows(data, plan.n)
    bounds = np.searchsorted(runs, np.arange(runs[-1] + 2))
    lines = []
    for run in range(runs[-1] + 1):
        rows = slice(bounds[run], bounds[run + 1])
        stress = [] if levels is None else [f"{k} = {v.iloc[run]}" for k, v in levels.items()]
        for name, part in parts:
            keys = np.column_stack([part.lower[rows], part.upper[rows] == np.inf])
            events, group = np.unique(keys, axis=0, return_inverse=True)
            count = np.bincount(group.ravel(), part.count[rows]).astype(np.int64)
            label = ", ".join(filter(None, [*stress, name]))
            lines.append((label, events[:, 0], events[:, 1] == 0, count))
    return lines
