"""Residuals that respect censoring and late entry."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import exprel, ndtri_exp

from ..diagnostics.style import Colour, Pen, log_ticks, plain, time_label
from ..likelihoods.arguments import Which
from ..likelihoods.errors import DataError
from .fitted import AnyFit
from .views import add_legend, lives_of_rows, single_lives

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKS = 3000
_MOST_MEANS = 8
_MEANS = "Group mean, two standard errors"


def residuals(fit: AnyFit, *, of: Which = None) -> pd.DataFrame:
    """A row for each row of data, at the estimate or at a posterior's central draw.

    A unit's place in its own fitted distribution, given survival to its entry, is put on the
    standard normal scale. Censoring leaves it between two bounds.

    Returns
    -------
    DataFrame
        ``count`` and ``event``; ``fitted``, the median life of units that can fail; the bounds
        ``lower`` and ``upper``; ``residual``, the mean between them; ``cox_snell``, the cumulative
        hazard up to the last time seen working; and ``martingale``. If the model is right,
        ``residual`` and ``martingale`` average 0 at every value of the covariates.

    Examples
    --------
    >>> import wearout as wo
    >>> mle = wo.WeibullModel(wo.datasets.load("generator_fans")).estimate()
    >>> round(mle.residuals()["cox_snell"].sum().item(), 4)
    12.0
    """
    data = single_lives(fit, of)
    # A row with no units may hold a category that the fit has never seen.
    (kept,) = data.count.nonzero()
    covariates = data.take(kept).covariate_table
    life = lives_of_rows(fit, covariates, of)
    with np.errstate(all="ignore"):
        at_entry, low, high = (
            -np.ravel(life.logsf(t[kept, None])) for t in (data.entry, data.lower, data.upper)
        )
        high = np.where(data.event[kept], high, np.inf)
        low, high = np.maximum(low - at_entry, 0), np.maximum(high - at_entry, 0)
        if data.cutoff is not None:
            # The same hazards, given failure by the cutoff.
            most = -np.ravel(life.logsf(data.cutoff[kept, None])) - at_entry
            most = np.where(data.cutoff[kept] < np.inf, most, np.inf)
            low, high = (
                np.where(
                    most < np.inf,
                    -np.log1p(-(np.expm1(-x) / np.expm1(-most)).clip(max=1 - 1e-12)),
                    x,
                )
                for x in (low, high)
            )
        width, lower, upper = high - low, -ndtri_exp(-low), -ndtri_exp(-high)
        # The normal density at each bound, over the probability of passing the lower one.
        below, above = (np.exp(low - z**2 / 2) / np.sqrt(2 * np.pi) for z in (lower, upper))
        mean = np.clip((below - above) / -np.expm1(-width), lower, upper)
        columns = {
            "count": data.count[kept],
            "event": data.event[kept],
            "fitted": np.broadcast_to(
                np.ravel(life.ppf(0.5 * life.cdf(np.array([np.inf])))), kept.shape
            ),
            "lower": lower,
            "upper": upper,
            "residual": np.where(width > 1e-9 * high.clip(max=1), mean, upper),
            "cox_snell": low,
            "martingale": 1 / exprel(width) - low,
        }
    return pd.DataFrame(columns, pd.Index(kept, name="row"))


def plot_residuals(
    fit: AnyFit,
    against: str | None = None,
    *,
    of: Which = None,
    label: str | None = None,
    color: Colour = None,
    ax: Axes | None = None,
) -> Axes:
    """Residuals against fitted life, or against a covariate, even one outside the formula.

    Censoring alone can make the points slope, so judge by the group means, which allow for
    it: they should lie within their bars of zero.
    """
    table, covariates = residuals(fit, of=of), fit.spec.data.covariate_table
    known = [] if covariates is None else list(covariates)
    if against not in known and (against is not None or not fit.spec.regression):
        raise DataError(
            f"against is {against!r}. Name a covariate: {', '.join(known)}."
            if known
            else "These data have no covariates to plot residuals against. See plot_probability."
        )
    values = table["fitted"] if against is None else covariates[against].iloc[table.index]
    table, values = table[values.notna().to_numpy()], values.dropna()
    pen = Pen(ax, label, color)
    ax = pen.ax
    if pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values):
        table = table.assign(x=values.to_numpy(float))
    else:
        codes, levels = pd.factorize(values.astype(str), sort=True)
        table, step = table.assign(x=codes.astype(float)), 1 + len(levels) // 20
        ax.set_xticks(range(0, len(levels), step), [plain(x) for x in levels[::step]])
        ax.set_xlim(-0.5, len(levels) - 0.5)
    _plot_units(table, pen)
    _plot_means(table, pen)
    ax.axhline(0, color="0.3", linewidth=0.8, zorder=0)
    unit = fit.spec.data.unit
    xlabel = time_label(unit, "Fitted median life") if against is None else plain(against)
    ax.set(xlabel=xlabel, ylabel="Residual (normal scale)")
    if against is None:
        ax.set_xscale("log")
        log_ticks(ax.xaxis)
    add_legend(pen, of, pen.label and _MEANS, crowded=True)
    return ax


def _plot_units(table: pd.DataFrame, pen: Pen) -> None:
    if len(table) > _MOST_MARKS:
        table = table.sample(_MOST_MARKS, random_state=0)
    exact, working = table["lower"] == table["upper"], ~table["event"]
    look: dict[str, Any] = {"color": pen.ink("0.35"), "fillstyle": "none", "linestyle": "none"}
    look["markersize"] = 6 if len(table) < 200 else 3
    for rows, column, mark, label in (
        (exact, "lower", "x", "Failed"),
        (working, "lower", "^", "Still working (lies higher)"),
        (~exact & ~working, "residual", "o", "Failed in an interval (its mean)"),
    ):
        if rows.any():
            pen.ax.plot(table["x"][rows], table[column][rows], marker=mark, label=label, **look)


def _plot_means(table: pd.DataFrame, pen: Pen) -> None:
    """The mean residual at each level or, if there are many, in groups of like size."""
    x, count, residual = (table[name].to_numpy() for name in ("x", "count", "residual"))
    levels, group = np.unique(x, return_inverse=True)
    if len(levels) > _MOST_MEANS:
        before = np.cumsum(units := np.bincount(group, count)) - units
        group = np.unique((_MOST_MEANS * before // count.sum())[group], return_inverse=True)[1]
    units = np.bincount(group, count)
    centre, mean = (np.bincount(group, count * value) / units for value in (x, residual))
    # Where few units fail their squares understate the variance, so it is at least what the model
    # expects of the working units: that of a normal value replaced by its mean past their bound.
    bound, passing = table["lower"].to_numpy().clip(-40), np.exp(-table["cox_snell"].to_numpy())
    expected = np.where(table["event"], 0.0, 1 - passing * (1 - residual * (residual - bound)))
    observed = np.bincount(group, count * residual**2)
    error = np.sqrt(np.maximum(observed, np.bincount(group, count * expected))) / units
    pen.ax.errorbar(
        centre,
        mean,
        2 * error,
        fmt="s-",
        color=pen.look()["color"],
        capsize=4,
        label=pen.name(default=_MEANS),
    )
