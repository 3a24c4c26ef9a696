"""Prediction intervals for the life of one more unit."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, logsumexp

from ..likelihoods.arguments import Conditions, Which, as_times, check_prob
from ..likelihoods.errors import DataError, warn
from ..likelihoods.families.life import Life
from ..priors.links import LOG
from ..priors.prior import interval_of
from .draws import Draws
from .fitted import AnyFit
from .quantities import of_members

type Function = Callable[[np.ndarray], np.ndarray]

_MOST_POINTS = 20_000
_FEW_EFFECTIVE = 50
# Offsets from a first guess, on a log scale, that bracket any quantile which a float can hold.
_OFFSETS = np.sinh(np.linspace(-7.3, 7.3, 21))


def predict_life(
    fit: AnyFit,
    age: ArrayLike = 0,
    *,
    prob: float = 0.95,
    kind: str | None = None,
    at: Conditions = None,
    of: Which = None,
) -> pd.DataFrame:
    """The interval in which one more unit will fail, allowing for uncertain parameters.

    A posterior gives its predictive distribution. A point estimate gives the fitted
    distribution with its probabilities calibrated by the bootstrap.

    Parameters
    ----------
    age : float or list
        The unit, which is not among the data, has survived this long. What is predicted is
        its remaining life.
    kind : {"eti", "hdi", "lower", "upper"}
        Equal-tailed by default; "hdi" is the shortest.

    Returns
    -------
    DataFrame
        A row for each age: the median as ``estimate``, then ``lower`` and ``upper``.

    Examples
    --------
    >>> import wearout as wo
    >>> model = wo.ExponentiatedGammaModel(wo.datasets.load("conductors"), priors="jeffreys")
    >>> model.sample(method="exact", seed=1).predict_life().round(1).iloc[0].tolist()
    [6.4, 4.4, 10.1]
    """
    check_prob(prob)
    spec, ages, kind = fit.spec, as_times(age, "age", fit.spec.data.unit), kind or "eti"
    rows = spec.conditions(at)[1]
    index = of_members(spec, "life", "age", ages.tolist(), LOG, np.asarray, at, True).index
    table = []
    with np.errstate(all="ignore"):
        for row in [None] if rows is None else rows[:, None]:
            for survived in ages:
                ppf = _remaining_life(fit, row, of, survived)
                bounds = _shortest(ppf, prob) if kind == "hdi" else interval_of(ppf, prob, kind)
                table.append((ppf(np.array([0.5]))[0], *bounds))
    return pd.DataFrame(table, index, ["estimate", "lower", "upper"])


def _remaining_life(fit: AnyFit, row: np.ndarray | None, of: Which, age: float) -> Function:
    """The quantile function of the prediction, at one row of the design."""

    def lives(points: np.ndarray) -> _Aged:
        return _Aged(fit.spec.life(fit.spec.members(points, row), of=of), age)

    # This also refuses a wrong `of`, and an age that no unit reaches.
    fitted = lives(fit.result.point[None])
    posterior = fit.result.run if isinstance(fit.result, Draws) else None
    if posterior and posterior.exact and (closed := posterior.exact.predictive) is not None:
        exact = _Aged(closed, age)
        return lambda p: np.where(p < 1, exact.remaining(np.log(-np.log1p(-p))), np.inf)
    many = lives(fit.result.points[:: 1 + (len(fit.result.points) - 1) // _MOST_POINTS])
    return _mixture(fitted, many) if posterior else _calibrated(fitted, many)


class _Aged:
    """Lives, with points on the first axis, given survival to an age."""

    def __init__(self, life: Life, age: float) -> None:
        self._life, self._age = life, age
        self.log_reached = np.asarray(life.logsf(np.array([age])))
        # Past this, the digits of the hazard so far swamp the hazard still to come.
        if not self.log_reached.max() > -1e9:
            raise DataError(f"age is {age:g}, which by this fit no unit reaches. Check its unit.")

    def logsf(self, remaining: np.ndarray) -> np.ndarray:
        change = self._life.logsf(self._age + remaining) - self.log_reached
        return np.where(np.isnan(change), -np.inf, np.minimum(change, 0.0))

    def remaining(self, log_hazard: np.ndarray) -> np.ndarray:
        """The further time in which the cumulative hazard grows by ``exp(log_hazard)``."""
        total = np.minimum(np.exp(log_hazard) - self.log_reached, 1e300)
        log_odds = np.where(total > 1e-300, total + np.log(-np.expm1(-total)), log_hazard)
        time = np.exp(self._life.log_time_at(np.maximum(log_odds, -1e300)))
        # Only odds far beyond any that matter leave a quantile unsolved.
        time = np.where(np.isnan(time), np.where(log_odds > 0, np.inf, 0.0), time)
        return np.where(log_hazard > -np.inf, np.maximum(time - self._age, 0.0), 0.0)


def survival_weights(log_reached: np.ndarray) -> np.ndarray:
    """The log weight of each draw. Having survived, a unit favours the draws that expected it."""
    log_weight = log_reached - logsumexp(log_reached)
    effective = 1 / np.exp(2 * log_weight).sum()
    if effective < min(_FEW_EFFECTIVE, log_weight.size / 2):
        warn(
            f"So few draws let a unit reach this age that the prediction rests on {effective:.0f}. "
            "Take more draws, or add the unit to the data as still working."
        )
    return log_weight


def _mixture(typical: _Aged, draws: _Aged) -> Function:
    """The quantile function of the posterior predictive."""
    log_weight = survival_weights(draws.log_reached)
    guess = np.log(typical.remaining(np.zeros(1))).item()
    solve = _inverse(lambda x: draws.logsf(np.exp(x)), log_weight, np.clip(guess, -30, 30))
    return lambda p: np.exp(solve(p))


def _calibrated(fitted: _Aged, refits: _Aged) -> Function:
    """The fitted quantile, at the nominal level whose true level is the one asked for.

    The true level is found with the fit as the truth and its refits as the estimates. That is
    exact for a log-location-scale family on complete or Type II data.
    """
    log_weight = np.full_like(refits.log_reached, -np.log(refits.log_reached.size))
    solve = _inverse(lambda x: fitted.logsf(refits.remaining(x)), log_weight, 0.0)

    def ppf(p: np.ndarray) -> np.ndarray:
        level = solve(p)
        return np.where(level < np.inf, fitted.remaining(level).ravel(), np.inf)

    return ppf


def _inverse(logsf: Function, log_weight: np.ndarray, guess: float) -> Function:
    """The ``x`` at which a mixture has failed with probability ``p``; infinite if out of range."""
    from scipy.optimize import elementwise

    def score(x: np.ndarray) -> np.ndarray:
        log_s = logsf(x.ravel())
        failed = (np.exp(log_weight) * -np.expm1(log_s)).sum(axis=0)
        log_odds = np.log(failed) - logsumexp(log_weight + log_s, axis=0)
        return np.arcsinh(log_odds.clip(-1e300, 1e300)).reshape(x.shape)

    grid = np.unique((guess + _OFFSETS).clip(-700, 700))
    scores = np.maximum.accumulate(score(grid))

    def solve(p: np.ndarray) -> np.ndarray:
        target = np.arcsinh(np.log(p) - np.log1p(-p))
        above = scores.searchsorted(target)
        x = np.where(above == 0, -np.inf, np.inf)
        if (inside := (above > 0) & (above < len(grid))).any():
            x[inside] = elementwise.find_root(
                lambda x, target: score(x) - target,
                (grid[above[inside] - 1], grid[above[inside]]),
                args=(target[inside],),
                tolerances={"xatol": 1e-10, "xrtol": 1e-13},
            ).x
        return x

    return solve


def _shortest(ppf: Function, prob: float) -> tuple[float, float]:
    """The shortest interval, placed on a spline because each quantile is a costly root."""
    from scipy.interpolate import CubicSpline

    # The log odds with which the probability left out falls below the interval.
    nodes, fine = np.linspace(-12, 6, 19), np.linspace(-12, 6, 3601)
    below = (1 - prob) * expit(nodes)
    ends = np.log(ppf(np.append(below, below + prob)).clip(1e-300, 1e300)).reshape(2, -1)
    lower, upper = np.exp(CubicSpline(nodes, ends, axis=1)(fine))
    best = (1 - prob) * expit(fine[np.argmin(upper - lower)])
    low, high, from_zero = ppf(np.array([best, best + prob, prob]))
    return (low, high) if high - low < from_zero else (0.0, from_zero)
