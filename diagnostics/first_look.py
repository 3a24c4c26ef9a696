"""The data before any model: their own survival curve, as a table and as a plot."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..likelihoods.arguments import as_times, check_prob
from ..likelihoods.errors import DataError
from ..likelihoods.life_data import LifeData
from ..likelihoods.paired_data import PairedData
from ..likelihoods.wording import show
from .curves import frame_reliability, plot_nonparametric, step_corners
from .joint import plot_pairs
from .nonparametric import SurvivalSteps, nonparametric
from .style import Colour, Pen, plain_ticks, time_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CURVES = 12
_MOST_BANDS = 3


def survival_table(
    data: LifeData, t: ArrayLike | None, prob: float, by: str | None
) -> pd.DataFrame:
    """See `LifeData.survival_curve`."""
    check_prob(prob)
    times = None if t is None else as_times(t, "t", data.unit)
    curves = {level: nonparametric(rows) for level, rows in _groups(data, by).items()}
    tables = {level: _table(steps, times, prob) for level, steps in curves.items()}
    table = tables[None] if by is None else pd.concat(tables, names=[by])
    names = dict.fromkeys(steps.label for steps in curves.values())
    bounded = f", {100 * prob:g}% Greenwood" * ("Kaplan-Meier" in names)
    return table.rename_axis(columns=" and ".join(names) + bounded)


def _groups(data: LifeData, by: str | None) -> dict[object, LifeData]:
    if data.cutoff is not None:
        raise DataError(
            "Data with a cutoff leave out the units that lasted longer, so they give no survival "
            "curve by themselves. Fit a model, and see its plot_probability."
        )
    if by is None:
        return {None: data}
    known = [] if data.covariate_table is None else list(data.covariate_table)
    if data.covariate_table is None or by not in known:
        raise DataError(f"by is {by!r}. The covariates are: {', '.join(known) or 'none'}.")
    column = data.covariate_table[by]
    if column.isna().any():
        raise DataError(f"{by} is missing in some rows. Fill it in, or drop them with subset.")
    levels = column[data.count > 0].drop_duplicates().sort_values()
    return {level: data.take(np.flatnonzero(column == level)) for level in levels}


def _table(steps: SurvivalSteps, t: np.ndarray | None, prob: float) -> pd.DataFrame:
    times = steps.times if t is None else t
    estimate = steps.sf(times)
    if len(steps.times):
        # Inside an interval that holds failures, the curve is taken to fall evenly.
        step = np.searchsorted(steps.times, times, side="right").clip(max=len(steps.times) - 1)
        start, end = steps.starts[step], steps.times[step]
        inside = (start < times) & (times < end)
        share = (times - start)[inside] / (end - start)[inside]
        estimate[inside] -= share * (estimate - steps.survival[step])[inside]
    lower, upper = steps.band(times, prob) or (np.nan, np.nan)
    table = pd.DataFrame(
        {"estimate": estimate, "lower": lower, "upper": upper}, pd.Index(times, name="time")
    )
    if t is not None:
        # The data say nothing of ages at which no unit was watched, unless all had failed.
        table.loc[((times > steps.end) & (estimate > 0)) | (times < steps.origin)] = np.nan
    elif steps.at_risk is None:
        table["start"] = steps.starts
    else:
        table["at_risk"], table["failures"] = (
            x.round().astype(np.int64) for x in (steps.at_risk, steps.exact)
        )
    return table


def plot_data(
    data: LifeData | PairedData,
    by: str | None,
    prob: float,
    label: str | None,
    color: Colour,
    ax: Axes | None,
) -> Axes:
    """See `LifeData.plot` and `PairedData.plot`."""
    if isinstance(data, PairedData):
        plot_pairs(data, pen := Pen(ax, label, color))
        pen.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
        return pen.ax
    check_prob(prob)
    groups = _groups(data, by)
    if len(groups) > _MOST_CURVES:
        raise DataError(
            f"{by} has {len(groups):,} values, and a plot holds {_MOST_CURVES} curves. "
            "Choose some with subset."
        )
    pen, notes = Pen(ax, label, color), {}
    for i, (level, rows) in enumerate(groups.items()):
        steps, look, drawn = nonparametric(rows), pen.look(i), len(pen.ax.lines)
        curve, *ticks = plot_nonparametric(rows, pen.ax).lines[drawn:]
        name = pen.name(by and f"{by} = {show(level)}", default=steps.label)
        curve.set(linewidth=1.8, label=name, **look)
        for line in ticks:
            line.set(color=look["color"], label=None)
            notes["Ticks: units still working"] = True
        times = step_corners(steps)[0]
        if len(groups) <= _MOST_BANDS and (band := steps.band(times, prob)) is not None:
            shade = {"color": look["color"], "alpha": 0.15, "linewidth": 0}
            pen.ax.fill_between(times, *band, step="post", **shade)
            notes[f"Shaded: {100 * prob:g}% Greenwood band"] = len(steps.times) > 0
    pen.frame(time_label(data.unit), x=(0, 1.05 * data.time[data.count > 0].max() or 1.0))
    frame_reliability(pen)
    if any(rows.merged().entry.min() for rows in groups.values()):
        pen.frame(ylabel="Reliability, given survival to the first entry")
    plain_ticks(pen.ax.xaxis)
    title = "\n".join(note for note, applies in notes.items() if applies)
    pen.legend(title, fontsize="small", title_fontsize="small", edgecolor="none", handlelength=3)
    return pen.ax
