"""Simulated warranty returns: which of some groups of units fail in each period ahead."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...likelihoods.arguments import Which
from ..counts import FUTURES
from ..pools import MOST_POOLS, Pools, hazard_factor
from .belief import Belief, Lives

# Futures times groups. Many groups get fewer futures, but at least one for each point.
_BUDGET = 400_000
_HELD = 250_000
# Below this risk in every period, groups can share one draw of when their failures come.
_SMALL_RISK = 0.05
# With this many returns expected, none at all is out of the question.
_MANY = 40.0
_MOST_INTEGRALS = 400_000
_FEWEST_POINTS = 256


class Cohorts(NamedTuple):
    """Groups of like units. A unit that ships later has a negative age now."""

    belief: Belief
    age: np.ndarray
    units: np.ndarray


class Exposure(NamedTuple):
    """Groups with their ages at the ends of the periods, as (groups, periods + 1).

    An age stands still before shipment and after the warranty has run out.
    """

    lives: Lives
    ages: np.ndarray
    units: np.ndarray
    #: The modes whose returns count, while all modes act. By default every return does.
    of: Which = None
    #: A factor on the cumulative hazard of each period, for a group that stands for several.
    factor: np.ndarray | None = None

    @property
    def covered(self) -> np.ndarray:
        """Whether each group is under warranty for some of each period."""
        return np.diff(self.ages) > 0

    def working(self, lives: Lives) -> np.ndarray:
        """The log probability of working at each end, given that a unit works now.

        With `of`, it is that of not having failed from those modes.
        """
        if lives.varies_by_row:
            log_working = lives.logsf(self.ages)
        else:
            # The groups of a chart pass through the same few ages.
            times, place = np.unique(self.ages, return_inverse=True)
            log_working = lives.rows(slice(1)).logsf(times)[:, 0]
            log_working = log_working.take(place.reshape(self.ages.shape), axis=1)
        if np.isinf(log_working[..., 0]).any():
            # A unit of an age that none reaches fails at once.
            doomed = np.where(self.ages > self.ages[:, :1], -np.inf, 0.0)
            log_working = np.where(np.isinf(log_working[..., :1]), doomed, log_working)
        log_working = log_working - log_working[..., :1]
        if self.of is not None:
            failed = (_risks(log_working) * self._shares(lives)).cumsum(axis=-1)
            log_working[..., 1:] = np.log1p(-failed.clip(max=1 - 1e-16))
        if self.factor is not None:
            steps = np.diff(log_working.clip(-1e3)) * self.factor
            log_working[..., 1:] = steps.cumsum(axis=-1)
        return log_working

    def spans(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct periods as rows of two ages, and the row of each group's each period."""
        ends = np.column_stack([self.ages[:, :-1].ravel(), self.ages[:, 1:].ravel()])
        distinct, place = np.unique(ends, axis=0, return_inverse=True)
        return distinct, place.reshape(len(self.ages), -1)

    def _shares(self, lives: Lives) -> np.ndarray:
        """The share of each period's failures that count."""
        if lives.varies_by_row:
            return lives.shares(self.of, self.ages[:, :-1], self.ages[:, 1:])
        distinct, place = self.spans()
        return lives.rows(slice(1)).shares(self.of, *distinct.T)[:, 0].take(place, axis=1)

    def expected(self) -> np.ndarray:
        """The expected returns of each period."""
        size, found = max(1, _HELD // self.ages.size), []
        for some in self.lives.batches(size):
            found.append(self.units @ _risks(self.working(some)))
        return self.lives.mean(np.vstack(found))


def _risks(log_working: np.ndarray) -> np.ndarray:
    """The probability of failing in each period."""
    spared = np.expm1(log_working)
    return np.abs(spared[..., :-1] - spared[..., 1:])


def exposure_of(
    lives: Lives, cohorts: Cohorts, periods: int, period: float, length: float, of: Which
) -> Exposure:
    ages = (cohorts.age[:, None] + period * np.arange(periods + 1)).clip(0, length)
    return Exposure(lives, ages, cohorts.units, of)


def _pooled(exposure: Exposure) -> Exposure:
    """A row to stand for each pool of like risk whose warranties end in the same period.

    The factors make the expected returns of each period exact, on average over a few points.
    """
    lives, ages, count, of, _ = exposure
    if len(count) <= MOST_POOLS:
        return exposure
    few = lives.thinned(8)
    failed = np.asarray(sum(-np.expm1(exposure.working(x)[0]) for x in few.batches(1))) / len(few)
    pools = Pools.of(count, failed[:, -1], apart=exposure.covered.sum(axis=1))
    chosen, totals = pools.middle_by_rows, pools.total(count)
    together = pools.total(count[:, None] * failed) / totals[:, None]
    with np.errstate(all="ignore"):
        factor = hazard_factor(np.diff(np.log1p(-together)), np.diff(np.log1p(-failed[chosen])))
    return Exposure(lives.rows(chosen), ages[chosen], totals, of, factor)


def _affordable(exposures: list[Exposure]) -> list[Exposure]:
    """A mode's share of each risk takes an integral, so many of those get fewer points."""
    if exposures[0].of is None:
        return exposures
    each = (x.covered.size if x.lives.varies_by_row else len(x.spans()[0]) for x in exposures)
    most = max(_FEWEST_POINTS, _MOST_INTEGRALS // sum(each))
    return [x._replace(lives=x.lives.thinned(most)) for x in exposures]


class Futures(NamedTuple):
    """Counts as (futures, periods); and by point, their means and the log chance of none."""

    counts: np.ndarray
    means: np.ndarray
    log_none: np.ndarray
    log_none_at_all: np.ndarray


def simulate(exposures: Sequence[Exposure], rng: np.random.Generator) -> Futures:
    """The returns of several sets of groups, which share their points."""
    exposures = _affordable([_pooled(exposure) for exposure in exposures])
    futures = min(FUTURES, _BUDGET // sum(len(exposure.units) for exposure in exposures))
    repeats, found = max(1, futures // len(exposures[0].lives)), []
    for exposure in exposures:
        batches = exposure.lives.batches(max(1, _HELD // exposure.ages.size))
        parts = [_futures(exposure.working(some), exposure.units, repeats, rng) for some in batches]
        found.append([np.concatenate(field) for field in zip(*parts, strict=True)])
    return Futures(*(np.sum(field, axis=0) for field in zip(*found, strict=True)))


def _futures(
    log_working: np.ndarray, count: np.ndarray, repeats: int, rng: np.random.Generator
) -> Futures:
    """Each group's total is binomial. A multinomial then says in which periods it falls.

    Groups of small risk share that second draw. It leaves the total exact, and overstates the
    variance that chance gives to one period by less than that risk.
    """
    risks, lasting = _risks(log_working), log_working[..., -1].clip(-1e3, 0)
    means = count.astype(float) @ risks
    totals = rng.binomial(count, np.abs(np.expm1(lasting)), (repeats, *lasting.shape))
    large = risks.max(axis=0).max(axis=1) > _SMALL_RISK
    counts = _spread(totals[..., ~large].sum(axis=-1), (count * ~large * 1.0) @ risks, rng)
    if large.any():
        counts += _spread(totals[..., large], risks[:, large], rng).sum(axis=2)
    log_none = np.where(means > 0, -np.inf, 0.0)
    if (few := ((means > 0) & (means < _MANY)).any(axis=0)).any():
        log_none[:, few] = count @ np.log1p(-risks[..., few].clip(max=1 - 1e-16))
    by_point = counts.swapaxes(0, 1).reshape(-1, counts.shape[-1])
    return Futures(by_point, means, log_none, lasting @ count)


def _spread(totals: np.ndarray, weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rng.multinomial(totals, weights / weights.sum(axis=-1, keepdims=True).clip(1e-300))
