"""The exponentiated gamma's closed forms, when its scale is known (Jorge 2019, chapter 3).

``x = -log G(t)`` is exponential with rate theta. So a ``Gamma(a, b)`` prior and ``n`` failures give

    theta ~ Gamma(a + n, b + sum x)        F(t) = (1 + x / b)**-a for a new unit

A prior ``NegativeLogGamma(a, b)`` on ``F(t0)`` is ``Gamma(a, b x(t0))`` on theta.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ...inference.quantity import Quantity
from ...likelihoods.errors import NoEstimateError
from ...likelihoods.families.exponentiated_gamma import ExponentiatedGamma, _log_exponent
from ...likelihoods.families.life import Life
from ...likelihoods.symbolic.special import log_complement
from ...priors.links import COMPLEMENTARY_LOG_LOG, LOG_LOG
from ...priors.prior import interval_of

_complement = log_complement.scalar_op.on_arrays


def _formula(family: Any, t: Any, theta: Any, scale: Any) -> Any:
    return _log_exponent(t, scale)


def log_exponent(t: Any, scale: float) -> np.ndarray:
    """``log x``, which holds what ``x`` cannot."""
    return ExponentiatedGamma.member([np.float64(0), np.log(scale)]).evaluate(_formula, t)


def _log_softplus(x: np.ndarray) -> np.ndarray:
    return np.where(x < -40, x, np.log(np.logaddexp(0, np.maximum(x, -40))))


@dataclass(frozen=True)
class Predictive(Life):
    """The life of a new unit when ``theta ~ Gamma(shape, rate)``.

    It has a family's ``pdf``, ``cdf``, ``sf``, their logs, ``hazard``, ``ppf`` and ``mean``.
    """

    shape: float
    rate: float
    scale: float

    def interval(self, prob: float = 0.95, kind: str = "eti") -> tuple[float, float]:
        """The interval that holds `prob`; `kind` is "eti", "hdi", "lower" or "upper"."""
        return interval_of(self.ppf, prob, kind)

    def at_log_time(self, formula: str, log_time: np.ndarray) -> np.ndarray:
        log_y = log_time - np.log(self.scale)
        with np.errstate(all="ignore"):
            y = np.exp(log_y)
            log_x = log_exponent(np.exp(log_time), self.scale)
            log_ratio = log_x - np.log(self.rate)
            # The log of -log F.
            exponent = np.log(self.shape) + _log_softplus(log_ratio)
            if formula in ("log_failure", "log_survival"):
                return -np.exp(exponent) if formula == "log_failure" else _complement(exponent)
            constant = np.log(self.shape / self.rate / self.scale)
            power = (self.shape + 1) * np.logaddexp(0, log_ratio)
            density = constant - power + np.exp(log_x) + log_y - y
            if formula == "log_density":
                return density
            # Far out it is the gamma's hazard, and the difference below has lost its digits.
            far = -np.log1p(1 / y) - np.log(self.scale)
            return np.where(exponent < -1e3, far, density - _complement(exponent))

    def log_time_at(self, log_odds: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            log_power = _log_softplus(-log_odds) - np.log(self.shape)
            log_x = np.log(self.rate) + np.exp(log_power) + _complement(log_power)
            # The gamma's own log odds at G = exp(-x). Near zero, G is y**2 / 2.
            x = np.exp(log_x)
            gamma = ExponentiatedGamma.member([np.float64(0), np.float64(0)])
            log_y = gamma.log_time_at(np.maximum(-x - _complement(log_x), -100.0))
            return np.log(self.scale) + np.where(x > 100, (np.log(2) - x) / 2, log_y)

    def log_mean(self) -> np.ndarray:
        log_y = np.arange(-40, 7, 0.01) + np.log(self.scale)
        return special.logsumexp(self.at_log_time("log_survival", log_y) + log_y) + np.log(0.01)


class ThetaPosterior:
    """A gamma posterior of theta. Every quantity is monotone in it, so quantiles carry over."""

    def __init__(self, predictive: Predictive) -> None:
        self.predictive = predictive

    def draw(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Independent points."""
        return self._points(np.log(rng.gamma(self.predictive.shape, size=size)))

    def summarise(self, quantity: Quantity, prob: float, kind: str | None) -> dict[str, np.ndarray]:
        """The columns of a posterior's table, with no Monte Carlo error."""
        kind = kind or "eti"
        shape = self.predictive.shape

        def values(p: np.ndarray, rising: bool) -> np.ndarray:
            g = (special.gammaincinv if rising else special.gammainccinv)(shape, p)
            return quantity.values(self._points(np.log(g.clip(1e-300, 1e300))))

        with np.errstate(all="ignore"):
            low, high = quantity.link.inverse(np.array([-np.inf, np.inf]))
            first, last = quantity.linked(self._points(np.log(shape) + np.array([-1.0, 1.0])))
        bounds = np.column_stack([first, last])
        for i, rising in enumerate(last > first):
            bounds[i] = interval_of(lambda p: values(p, rising)[:, i], prob, kind)  # noqa: B023
        if kind in ("lower", "upper"):
            bounds[first != last, int(kind == "lower")] = high if kind == "lower" else low
        mean, sd = self.moments(quantity)
        median = values(np.array([0.5]), True)[0]
        lower, upper = bounds.T
        return {"estimate": median, "lower": lower, "upper": upper, "mean": mean, "sd": sd}

    def moments(self, quantity: Quantity) -> tuple[np.ndarray, np.ndarray]:
        """By the trapezoid rule in log theta, which converges geometrically."""
        shape, link = self.predictive.shape, quantity.link
        # A tiny probability takes its mean from far down the posterior's tail.
        chance = link in (LOG_LOG, COMPLEMENTARY_LOG_LOG)
        tail, nodes = (1e-290, 4001) if chance else (1e-20, 301)
        ends = special.gammaincinv(shape, tail), special.gammainccinv(shape, 1e-20)
        shift = np.linspace(np.log(ends[0] / shape), np.log(ends[1] / shape), nodes)
        weight = special.softmax(shape * (shift - np.expm1(shift)))
        points = self._points(shift + np.log(shape))
        values = quantity.values(points)
        with np.errstate(all="ignore"):
            mean = weight @ values
            if chance:
                # Near 1 the spread survives only in the complement.
                other = COMPLEMENTARY_LOG_LOG if link is LOG_LOG else LOG_LOG
                values = np.where(mean > 0.5, other.inverse(-quantity.linked(points)), values)
            size = np.abs(values).max(axis=0).clip(1e-300)
            return mean, size * np.sqrt(weight @ ((values - weight @ values) / size) ** 2)

    def _points(self, log_gamma: np.ndarray) -> np.ndarray:
        log_scale = np.full(len(log_gamma), np.log(self.predictive.scale))
        return np.column_stack([log_gamma - np.log(self.predictive.rate), log_scale])


def most_likely_gamma(log_x: np.ndarray, count: np.ndarray) -> tuple[float, float]:
    """The ``(a, b)`` that maximise the product of predictive densities (Jorge 2019, eq. 3.44)."""
    from scipy.optimize import minimize_scalar

    share = count / count.sum()
    log_mean = special.logsumexp(log_x, b=share)

    def spread(log_b: float) -> float:
        """``1 / a`` at the best ``a`` for this ``b``."""
        return share @ np.logaddexp(0, log_x - log_b)

    def loss(log_b: float) -> float:
        """Minus the profile log-likelihood of a unit, measured from its limit at infinity."""
        return np.log(inverse := spread(log_b)) + log_b - log_mean + inverse

    # The profile can have two peaks.
    grid = np.linspace(log_x.min() - 10, log_x.max() + 12, 400)
    best = int(np.argmin([loss(log_b) for log_b in grid]))
    if best == len(grid) - 1 or not loss(grid[best]) < 0:
        variation = np.sqrt(share @ np.expm1(log_x - log_mean) ** 2)
        raise NoEstimateError(
            "The empirical Bayes maximum is at infinity: the best prior is a point at the MLE, "
            f"theta = {np.exp(-log_mean):.4g}. These lives vary no more than one theta explains "
            f"(-log G(t) has a coefficient of variation of {variation:.2f}, and more than 1 gives "
            'a finite maximum). Use priors="jeffreys".'
        )
    bounds = grid[max(best - 1, 0)], grid[best + 1]
    log_b = minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-10}).x
    return float(1 / spread(log_b)), float(np.exp(log_b))
