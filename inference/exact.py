"""Exact posteriors in which a cumulative hazard is gamma distributed, given at most one shape.

Given the shape, the log of every quantity is linear in the log of that gamma variable. So each
posterior is a mixture over the shape, which the trapezoid rule sums to near machine precision.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Protocol

import numpy as np
from scipy import special

from ..likelihoods.families.life import Life
from ..priors.links import COMPLEMENTARY_LOG_LOG, LOG, LOG_LOG
from ..priors.prior import interval_of
from .quantity import Quantity

# The grid spans this drop in log density on either side of the mode.
_DEPTH = 36.0
_NODES = 257
_FEW_NODES = 65
_NARROW = 6.0
_MOST_NODES = 2**15 + 1
_UNDERFLOW = -600.0


class ExactPosterior(Protocol):
    """A posterior that needs no Markov chain."""

    @property
    def predictive(self) -> Life | None:
        """The life of a new unit, where that too has a closed form."""

    def draw(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Independent points."""

    def summarise(
        self, quantity: Quantity, prob: float, kind: str | None
    ) -> dict[str, np.ndarray] | None:
        """The columns of a posterior's table, or None if they must come from draws."""


def as_columns(rows: Sequence[tuple[float, ...] | None]) -> dict[str, np.ndarray] | None:
    """What `summarise` returns, from a row for each label; None if any row is."""
    if None in rows:
        return None
    return dict(zip(("estimate", "lower", "upper", "mean", "sd"), np.array(rows).T, strict=True))


class GammaMixture:
    """The posterior of ``(x, G)``, where ``G ~ Gamma(events, 1)`` independently of ``x``.

    Parameters
    ----------
    log_density
        The marginal of ``x``, up to a constant; None if there is no ``x``.
    points
        ``(x, log G)`` to points. It is called on many ``x``, so it should interpolate.
    grid
        Equally spaced ``x`` that span the marginal; see `span`.
    """

    predictive = None

    def __init__(
        self,
        events: float,
        points: Callable[[np.ndarray, np.ndarray], np.ndarray],
        log_density: Callable[[np.ndarray], np.ndarray] | None = None,
        grid: np.ndarray | None = None,
    ) -> None:
        self._events, self._points = events, points
        self._log_density = log_density or np.zeros_like
        self._grid = np.zeros(1) if grid is None else grid
        self._known_nodes: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def draw(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Independent points."""
        x = self._shape_ppf(rng.random(size))
        # A gamma of small shape underflows; one of shape + 1, times a power of a uniform, does not.
        log_g = (
            np.log(rng.gamma(self._events + 1, size=size))
            - rng.exponential(size=size) / self._events
        )
        return self._points(x, log_g)

    def summarise(
        self, quantity: Quantity, prob: float, kind: str | None
    ) -> dict[str, np.ndarray] | None:
        """The columns of a posterior's table, with no Monte Carlo error.

        With no `kind` only the moments are found, which is several times quicker.
        """
        if quantity.link not in (LOG, LOG_LOG, COMPLEMENTARY_LOG_LOG):
            return None
        return as_columns([self._row(quantity, i, prob, kind) for i in range(len(quantity.labels))])

    def _nodes(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        if count not in self._known_nodes:
            x = np.linspace(self._grid[0], self._grid[-1], count if len(self._grid) > 1 else 1)
            self._known_nodes[count] = x, special.softmax(self._log_density(x))
        return self._known_nodes[count]

    @cached_property
    def _shape_table(self) -> tuple[np.ndarray, np.ndarray]:
        x, weight = self._nodes(16_385)
        return np.cumsum(weight) - weight / 2, x

    def _shape_ppf(self, p: np.ndarray) -> np.ndarray:
        return np.interp(p, *self._shape_table)

    def _row(
        self, quantity: Quantity, i: int, prob: float, kind: str | None
    ) -> tuple[float, ...] | None:
        inverse, events = quantity.link.inverse, self._events
        centre, spread = special.digamma(events), np.sqrt(special.zeta(2, events))

        def linked(x: np.ndarray, log_g: float) -> np.ndarray:
            return quantity.linked(self._points(x, np.full(len(x), log_g)))[:, i]

        # A narrow marginal is nearly normal, and few nodes sum it.
        count = _FEW_NODES if np.ptp(self._grid) < _NARROW else _NODES
        with np.errstate(all="ignore"):
            while True:
                x, weight = self._nodes(count)
                middle = linked(x, centre)
                slope = np.nan_to_num(linked(x, centre + 1) - middle, posinf=0, neginf=0)
                # Neighbouring components must overlap, or the mixture's CDF is a staircase.
                gap = np.abs(np.diff(middle) / (slope[1:] * spread))
                coarse = weight[1:] @ (gap > 1) > 1e-9 and np.abs(slope).max() > 0
                if not coarse or count >= _MOST_NODES:
                    break
                count = 2 * count - 1 if count < _NODES else 4 * count - 3
            if not np.abs(slope).max() > 0:
                if middle[0] > middle[-1]:
                    # The hazard at time 0 drops from infinity to 0 as the shape passes 1.
                    return None
                # A function of the shape alone, or a constant.
                values = inverse(middle)
                mean = weight @ values
                moments = mean, np.sqrt(weight @ (values - mean) ** 2)
                ppf = lambda p: inverse(linked(self._shape_ppf(p), centre))  # noqa: E731
            elif weight @ (slope == 0) > 1e-6:
                return None
            else:
                keep = (slope != 0) & (weight > 1e-18)
                mixture = _Mixture(
                    events, weight[keep], (middle - slope * centre)[keep], slope[keep]
                )
                moments = mixture.moments(quantity.link)
                if quantity.link is LOG and len(x) > 1 and slope[-1] > 0:
                    moments = self._hazard_moments(lambda x: linked(x, 0.0), moments)
                ppf = lambda p: inverse(mixture.ppf(p))  # noqa: E731
            if kind is None:
                return np.nan, np.nan, np.nan, *moments
            lower, upper = interval_of(ppf, prob, kind)
            if kind in ("lower", "upper") and np.ptp(middle) > 0:
                low, high = inverse(np.array([-np.inf, np.inf]))
                lower, upper = (lower, high) if kind == "lower" else (low, upper)
            return ppf(np.array([0.5]))[0], lower, upper, *moments

    def _hazard_moments(
        self, log_factor: Callable[[np.ndarray], np.ndarray], on_grid: tuple[float, float]
    ) -> tuple[float, float]:
        """The mean and standard deviation of ``G exp(log_factor(x))``.

        A hazard can grow so fast with the shape that its moments come from beyond the grid.
        """
        grid, a = self._grid, self._events

        def tilted(order: int, x: np.ndarray) -> np.ndarray:
            return self._log_density(x) + order * log_factor(x)

        def log_integral(order: int, x: np.ndarray) -> float:
            return special.logsumexp(tilted(order, x)) + np.log(x[1] - x[0])

        height = tilted(2, grid)
        if height[-1] < height.max() - _DEPTH / 2:
            return on_grid
        first, second = (
            log_integral(order, span(partial(tilted, order), grid[-1])) - log_integral(0, grid)
            for order in (1, 2)
        )
        first, second = first + np.log(a), second + np.log(a * (a + 1))
        return np.exp(first), np.exp(second / 2) * np.sqrt(-np.expm1(2 * first - second))


class _Mixture:
    """The distribution of ``offset + slope * log G``, over weighted components."""

    def __init__(
        self, events: float, weight: np.ndarray, offset: np.ndarray, slope: np.ndarray
    ) -> None:
        self._events, self._weight, self._offset, self._slope = events, weight, offset, slope

    def moments(self, link: object) -> tuple[float, float]:
        """The mean and standard deviation on the natural scale."""
        a, weight = self._events, self._weight
        if link is LOG:
            log_mean, log_square = (
                np.where(
                    a + r * self._slope > 0,
                    r * self._offset + special.gammaln(a + r * self._slope) - special.gammaln(a),
                    np.inf,
                )
                for r in (1, 2)
            )
            means, ratio = np.exp(log_mean), -np.expm1(2 * log_mean - log_square)
        else:
            # The cumulative hazard is c G, and exp(-c G) is negative log-gamma.
            c = np.exp(self._offset * self._slope)
            log_mean, log_square = -a * np.log1p(c), -a * np.log1p(2 * c)
            means = np.exp(log_mean) if link is LOG_LOG else -np.expm1(log_mean)
            ratio = -np.expm1(a * np.log1p(-((1 + 1 / c) ** -2)))
        mean = weight @ means
        return mean, np.sqrt(weight @ (np.exp(log_square) * ratio + (means - mean) ** 2))

    def _score(self, y: np.ndarray, high: np.ndarray) -> np.ndarray:
        """The CDF as a normal score, in which it is nearly linear; from above where `high`."""
        g = np.exp((y[:, None] - self._offset) / self._slope)
        upper = high != (self._slope[0] < 0)
        g[upper] = special.gammaincc(self._events, g[upper])
        g[~upper] = special.gammainc(self._events, g[~upper])
        return np.where(high, -1, 1) * special.ndtri(g @ self._weight)

    @cached_property
    def _inverse(self) -> Callable[[np.ndarray], np.ndarray]:
        """The value at a normal score, by a spline through exact pairs evenly spread in score."""
        from scipy.interpolate import CubicSpline

        tails = special.ndtr(-np.abs(wanted := np.linspace(-6, 6, 49)))
        g = np.where(
            wanted < 0,
            special.gammaincinv(self._events, tails),
            special.gammainccinv(self._events, tails),
        )
        # Every component's quantiles, weighted, are a rough table of the mixture's.
        cloud = (self._offset + self._slope * np.log(g.clip(1e-300))[:, None]).ravel()
        order = cloud.argsort()
        mass = (np.exp(-(wanted**2) / 2)[:, None] * self._weight).ravel()[order].cumsum()
        y = np.interp(special.ndtr(wanted), mass / mass[-1], cloud[order])
        y, kept = np.unique(y, return_index=True)
        score = self._score(y, wanted[kept] > 0)
        usable = np.isfinite(score) & (np.diff(score, prepend=-np.inf) > 1e-9)
        y, score = y[usable], score[usable]
        # Heavy tails are nearly linear under the arcsinh.
        middle, width = np.interp(0, score, y), np.ptp(np.interp([-1, 1], score, y))
        spline = CubicSpline(score, np.arcsinh((y - middle) / width), bc_type="natural")
        return lambda z: middle + width * np.sinh(spline(z))

    def ppf(self, p: np.ndarray) -> np.ndarray:
        if len(self._weight) == 1:
            quantile = special.gammaincinv if self._slope[0] > 0 else special.gammainccinv
            return self._offset + self._slope * np.log(quantile(self._events, p))
        z = special.ndtri(p)
        return np.where(np.isfinite(z), self._inverse(z.clip(-6, 6)), z)


def span(log_density: Callable[[np.ndarray], np.ndarray], guess: float) -> np.ndarray:
    """An even grid over all of a unimodal density that matters."""
    low, high = guess - 4.0, guess + 4.0
    for _ in range(60):
        x = np.linspace(low, high, 33)
        height = np.nan_to_num(log_density(x), nan=-np.inf, neginf=-np.inf)
        first, last = np.flatnonzero(height >= height.max() - _DEPTH)[[0, -1]]
        open_low, open_high = first == 0 and low > _UNDERFLOW, last == 32 and high < -_UNDERFLOW
        if open_low or open_high:
            width = high - low
            low, high = (
                max(low - width * open_low, _UNDERFLOW),
                min(high + width * open_high, -_UNDERFLOW),
            )
        else:
            low, high = x[max(first - 1, 0)], x[min(last + 1, 32)]
            if last - first > 16:
                break
    return np.linspace(low, high, _NODES)
