"""Plots of a fitted quantity against time, with its band."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..diagnostics.curves import frame_reliability, plot_band, plot_data_once
from ..diagnostics.style import Colour, Look, Pen, log_ticks, marker, plain, plain_ticks, time_label
from ..inference.quantity import Quantity
from ..likelihoods.arguments import Conditions, Which, check_prob
from ..likelihoods.life_data import LifeData
from . import quantities
from .display import condition_label
from .fitted import AnyFit
from .result import Band
from .views import (
    LIVES,
    add_legend,
    affordable,
    central_life,
    mixes_groups,
    observed_lives,
    plotted_conditions,
    time_grid,
    units_at,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_FOR_BARS = 10
_WIDEST = 30
_THIN = 1e-8
# A hazard's band is shown up to this many times the highest estimate.
_TALLEST = 100


def plot_reliability(
    fit: AnyFit,
    t: ArrayLike | None = None,
    *,
    prob: float = 0.95,
    kind: str | None = None,
    at: Conditions = None,
    of: Which = None,
    part: str | None = None,
    label: str | None = None,
    color: Colour = None,
    ax: Axes | None = None,
) -> Axes:
    """The reliability curve with its band, over the Kaplan-Meier or Turnbull estimate.

    With a formula there is a curve for each condition of `at`, by default each in the data.
    Pairs show both components unless `of` chooses. Under late entry the data's curve starts
    from the fitted reliability at the first entry.

    `kind` is that of the band, as in the tables, and the legend names it. A posterior's is
    "eti" by default, which is the same on every scale; "hdi" matches the default tables.

    Like every plot, it takes a `label` for the legend and a `color`. On an `ax` that holds
    another fit, it takes the next colour and widens the limits.

    Examples
    --------
    >>> import wearout as wo
    >>> mle = wo.WeibullModel(wo.datasets.load("generator_fans")).estimate()
    >>> mle.plot_reliability().get_xlabel()
    'Time (hours)'
    """
    check_prob(prob)
    pen = Pen(ax, label, color)
    _plot_against_time(fit, quantities.reliability, t, prob, kind, at, pen, of=of, part=part)
    frame_reliability(pen)
    return pen.ax


def plot_hazard(
    fit: AnyFit,
    t: ArrayLike | None = None,
    *,
    prob: float = 0.95,
    kind: str | None = None,
    at: Conditions = None,
    of: Which = None,
    part: str | None = None,
    label: str | None = None,
    color: Colour = None,
    ax: Axes | None = None,
) -> Axes:
    """The hazard with its band, on a log scale. It rises where units wear out."""
    check_prob(prob)
    pen = Pen(ax, label, color)
    bands = _plot_against_time(fit, quantities.hazard, t, prob, kind, at, pen, of=of, part=part)
    pen.ax.set_yscale("log")
    # Near time 0 a hazard runs off by many decades, which would flatten all the rest.
    later = [y[len(y) // 10 if t is None else 0 :] for band in bands for y in band]
    shown, limits = np.concatenate(later), None
    if (shown := shown[(shown > 0) & (shown < np.inf)]).size:
        # Each estimate must still show.
        lowest = min((y for band in bands if (y := band[0].max()) > 0), default=np.inf)
        highest = max(np.nanmax(y) for y in later[::3])
        top = min(shown.max(), _TALLEST * highest or np.inf) if t is None else shown.max()
        floor = min(1e-6 * top, 1e-2 * lowest) if t is None else 0.0
        limits = min(max(shown.min(), floor), top) / 2, top * 2
    pen.frame(ylabel=_per_time("Hazard", fit.spec.data.unit), y=limits)
    log_ticks(pen.ax.yaxis)
    return pen.ax


def plot_density(
    fit: AnyFit,
    t: ArrayLike | None = None,
    *,
    prob: float = 0.95,
    kind: str | None = None,
    at: Conditions = None,
    of: Which = None,
    part: str | None = None,
    label: str | None = None,
    color: Colour = None,
    ax: Axes | None = None,
) -> Axes:
    """The density of life with its band, over a histogram if every unit failed at a known time.

    Wald's band ends where it parts from the estimate, as it does far out in a tail.

    Examples
    --------
    >>> import wearout as wo
    >>> mle = wo.WeibullModel(wo.datasets.load("generator_fans")).estimate()
    >>> mle.plot_density().get_ylabel()
    'Density (1 / hours)'
    """
    check_prob(prob)
    pen, data = Pen(ax, label, color), observed_lives(fit, of, part)
    top, unit = 0.0, fit.spec.data.unit
    plain_lives = not fit.spec.regression and data is fit.spec.data and of is None
    if data is not None and plain_lives and data.is_complete and data.n_units >= _FEWEST_FOR_BARS:
        top = _plot_histogram(pen, data)
    bands = _plot_against_time(fit, quantities.density, t, prob, kind, at, pen, of=of, part=part)
    # Near time 0 a density may be infinite, which would flatten all the rest.
    for estimate, _, upper in bands:
        later = np.append(upper[len(upper) // 20 :], estimate[len(estimate) // 50 :])
        top = max(top, later[np.isfinite(later)].max(initial=0.0))
    pen.frame(ylabel=_per_time("Density", unit), y=(0, 1.08 * top or 1.0))
    plain_ticks(pen.ax.yaxis)
    return pen.ax


def _plot_histogram(pen: Pen, data: LifeData) -> float:
    """Draw the histogram of complete data, unless it is there already. Return its height."""
    bins = int(np.clip(2 * data.n_units ** (1 / 3), 4, 40))
    heights, edges = np.histogram(data.time, bins, weights=data.count, density=True)
    drawn = (x.get_data()[0] for x in pen.ax.patches if hasattr(x, "get_data"))
    if not any(np.array_equal(heights, other) for other in drawn):
        look: Look = {"fill": True, "alpha": 0.25, "linewidth": 0, "color": pen.ink("0.45")}
        pen.ax.stairs(heights, edges, label=pen.name("Data"), **look)
    return float(heights.max())


def _without_thin_tails(
    function: Callable[..., Quantity], estimate: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """Wald's upper bound, but not where it rises without limit as the estimate falls to nothing."""
    if function is quantities.hazard:
        thin = estimate < _THIN * np.nanmax(estimate, initial=0.0)
        return np.where(thin & (_THIN * upper > estimate), np.nan, upper)
    if function is not quantities.density:
        return upper
    with np.errstate(invalid="ignore"):
        rising = (np.diff(upper, prepend=np.inf) > 0) & (np.diff(estimate, prepend=0) < 0)
    return np.where(upper > np.where(rising, 3, _WIDEST) * estimate, np.nan, upper)


def _per_time(name: str, unit: str | None) -> str:
    return plain(f"{name} (1 / {unit})") if unit else name


def _plot_against_time(
    fit: AnyFit,
    function: Callable[..., Quantity],
    t: ArrayLike | None,
    prob: float,
    kind: str | None,
    at: Conditions,
    pen: Pen,
    **which: Any,
) -> list[Band]:
    """Draw a curve for each condition and life, and return their bands."""
    both = fit.spec.family.n_components == 2 and which["of"] is None
    lives = [which | {"of": of} for of in (1, 2)] if both else [which]
    conditions, times = plotted_conditions(fit, at), time_grid(fit, t, at, lives[0])
    times = affordable(times, kind, mixes_groups(fit, at)) if t is None else times
    curves = [(condition, life) for condition in conditions for life in lives]
    band, bands = fit.result.band_label(prob, kind), []
    for i, (condition, life) in enumerate(curves):
        found = function(fit.spec, times, at=condition, quiet=True, **life)
        names = [LIVES[life["of"]] if both else None, condition and condition_label(condition)]
        label = pen.name(*names, default=f"{fit.spec.family.display_name()}, {band}")
        estimate, lower, upper = fit.result.band(found, prob, kind)
        if (kind or fit.result.default_band) == "transformed":
            upper = _without_thin_tails(function, estimate, upper)
        bands.append((estimate, lower, upper))
        plot_band(times, *bands[-1], label=label, ax=pen.ax, style=pen.look(i))
        data = observed_lives(fit, **life) if function is quantities.reliability else None
        rows = data and units_at(fit, data, condition)
        if rows is None or (condition and rows.n_units < 2):
            continue
        start = 1.0
        if entered := rows.entry.min():
            start = central_life(fit, condition, life["of"]).sf(entered).item()
        if (lines := plot_data_once(pen, rows, start)) and len(curves) > 1:
            for line in lines:
                line.set(color=pen.look(i)["color"], label=None)
            lines[0].set(marker=marker(pen.place(i)), markersize=3, markevery=0.05)
    pen.frame(time_label(fit.spec.data.unit), x=(0, times.max()))
    plain_ticks(pen.ax.xaxis)
    title = band if both or conditions[0] or pen.label else None
    add_legend(pen, which["of"], title, which["part"], crowded=len(curves) > 2)
    return bands
