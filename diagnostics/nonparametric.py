"""The survival curve that the data give with no family: Kaplan-Meier, or Turnbull."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..likelihoods.arguments import check_prob
from .turnbull import turnbull

if TYPE_CHECKING:
    from ..likelihoods.life_data import LifeData

_MOST_TIES = 100


@dataclass(frozen=True, eq=False)
class SurvivalSteps:
    """A survival curve that falls to `survival[j]` within `(starts[j], times[j]]`.

    For exact failures `starts` equals `times`. Otherwise the data do not say where in the interval
    the fall is, and `sf` puts it at the end. Under late entry the curve is conditional on
    surviving to the first entry, `origin`. `end` is the last time in the data.
    """

    label: str
    starts: np.ndarray
    times: np.ndarray
    survival: np.ndarray
    origin: float
    end: float
    #: The number of failures known to be at exactly each of `times`.
    exact: np.ndarray
    #: The number of units at risk at each; None for Turnbull's estimate.
    at_risk: np.ndarray | None = None
    #: Greenwood's variance of the log of each `survival`; None for Turnbull's estimate.
    _greenwood: np.ndarray | None = None

    def sf(self, t: ArrayLike) -> np.ndarray:
        """The estimate at `t`, continuous from the right."""
        return np.append(1.0, self.survival)[self._step(t)]

    def band(self, t: ArrayLike, prob: float = 0.95) -> tuple[np.ndarray, np.ndarray] | None:
        """Greenwood's pointwise band on the log-log scale; None for Turnbull's estimate.

        It is NaN where the estimate is 0 or 1, which have no such band.
        """
        check_prob(prob)
        if self._greenwood is None:
            return None
        survival, variance = self.sf(t), np.append(0.0, self._greenwood)[self._step(t)]
        survival = np.where((survival > 0) & (survival < 1), survival, np.nan)
        with np.errstate(over="ignore"):
            spread = special.ndtri((1 + prob) / 2) * np.sqrt(variance) / -np.log(survival)
            return survival ** np.exp(spread), survival ** np.exp(-spread)

    def plotting_positions(self) -> tuple[np.ndarray, np.ndarray]:
        """Times and failed fractions for probability paper, strictly between 0 and 1.

        An exact failure is at the middle of its step, `(i - 0.5) / n` for complete data, and tied
        failures share their step equally. An interval is at its end, where the estimate is
        determined (Meeker and Escobar 1998). Of a great many ties, the first, the last and some
        between them are given.
        """
        tied = np.maximum(self.exact, 1)
        shown = np.minimum(tied, _MOST_TIES).astype(int)
        step = np.repeat(np.arange(len(shown)), shown)
        order = np.arange(len(step)) - (shown.cumsum() - shown)[step]
        order = np.round(order * ((tied - 1) / np.maximum(shown - 1, 1))[step])
        share = np.where((self.starts == self.times)[step], (order + 0.5) / tied[step], 1.0)
        before = np.append(1.0, self.survival)[step]
        failed = 1 - (before * (1 - share) + self.survival[step] * share)
        inside = (failed > 0) & (failed < 1)
        return self.times[step][inside], failed[inside]

    def _step(self, t: ArrayLike) -> np.ndarray:
        return np.searchsorted(self.times, np.asarray(t, dtype=float), side="right")


def nonparametric(data: LifeData) -> SurvivalSteps:
    """The nonparametric maximum likelihood estimate of survival. Covariates are ignored."""
    rows = data.merged()
    lower, upper, entry, count = rows.lower, rows.upper, rows.entry, rows.count.astype(float)
    failed = np.isfinite(upper)
    span = float(entry.min()), float(np.where(failed, upper, lower).max())
    if (lower[failed] < upper[failed]).any():
        starts, times, hazard = turnbull(lower, upper, entry, count)
        known = lower == upper
        exact = np.bincount(np.searchsorted(times, upper[known]), count[known], times.size + 1)
        survival = np.exp(-hazard.cumsum())
        return SurvivalSteps("Turnbull", starts, times, survival, *span, exact[:-1])

    times, step = np.unique(upper[failed], return_inverse=True)
    deaths = np.bincount(step, count[failed], times.size)
    # A unit is at risk on (entry, time], and always at its own failure.
    joins, leaves = (np.searchsorted(times, t, side="right") for t in (entry, lower))
    joins[failed] = np.minimum(joins[failed], step)
    change = np.bincount(joins, count, times.size + 1) - np.bincount(leaves, count, times.size + 1)
    at_risk = change.cumsum()[:-1]
    with np.errstate(divide="ignore"):
        greenwood = np.cumsum(deaths / (at_risk * (at_risk - deaths)))
    survival = np.cumprod(1 - deaths / at_risk)
    return SurvivalSteps("Kaplan-Meier", times, times, survival, *span, deaths, at_risk, greenwood)
