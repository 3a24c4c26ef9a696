"""The chance of passing a demonstration test, and the least test that proves a requirement."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import betaincc

from ..likelihoods.arguments import Conditions, Which
from ..likelihoods.errors import DataError
from ..likelihoods.families.life import Life
from ..models.model import Model
from ..priors.densities import prior_points
from ..results.decisions.belief import (
    Blend,
    Lives,
    Part,
    Source,
    at_one_condition,
    belief_of,
    equally_likely,
    leader,
    with_groups_drawn,
)
from ..results.fit import Fit

MOST_UNITS = 10**12
_MOST_DRAWS = 20_000

#: From a duration, the probability that one unit fails in it, under each of some lives.
type Risk = Callable[[float], np.ndarray]
#: From units, a duration and allowed failures, the probability that a pass would mislead.
type Doubt = Callable[[int, float, int], float]


class Evidence(NamedTuple):
    """The lives that a fit or a model's priors find plausible, and their unit of time."""

    lives: Lives
    unit: str | None

    def risk(self, duration: float) -> np.ndarray:
        return np.abs(np.expm1(self.lives.logsf(np.array([duration]))[:, 0, 0]))


def evidence_of(source: Source | Model, at: Conditions, of: Which, name: str) -> Evidence:
    if isinstance(source, Model):
        spec = source.spec
        if not all(prior.proper for prior in spec.priors.values()):
            raise DataError("An improper prior gives no chances. Give proper priors, or the fit.")
        conditions, design = spec.conditions(at)
        if conditions is not None and len(conditions) > 1:
            raise DataError("A demonstration takes one condition in at=. Ask for each in turn.")
        part = Part(spec, prior_points(spec.family, spec.statements, spec.centre), design)
        part = with_groups_drawn(part, np.random.default_rng(0))
        return Evidence(equally_likely([part], of), spec.data.unit)
    if not isinstance(source, Fit | Blend):
        raise DataError(f"{name} is {source!r}. Give a fit, or a model for its priors.")
    fit = leader(source)
    belief = belief_of(source, of, fit.result.generator(None), _MOST_DRAWS)
    lives = at_one_condition(source, belief, at, "A demonstration").plausible
    return Evidence(lives, fit.spec.data.unit)


def passing(risk: np.ndarray, units: int, failures: int) -> np.ndarray:
    """The probability of no more than this many failures."""
    if units <= failures:
        return np.ones_like(risk)
    return betaincc(failures + 1, units - failures, risk)


def weibull_at_the_limit(reliability: float, time: float, shape: float) -> Risk:
    """The risk of a Weibull life that only just meets the requirement."""

    def risk(duration: float) -> np.ndarray:
        with np.errstate(over="ignore"):
            return -np.expm1(np.log(reliability) * np.array([duration / time]) ** shape)

    return risk


def stretched_to_the_limit(evidence: Evidence, reliability: float, time: float) -> Risk:
    """The same for each plausible life, once its time is rescaled so that it only just meets it.

    That keeps a fit's shape and forgets its scale. A life of which too few units can ever fail
    has its hazard multiplied instead.
    """
    lives = evidence.lives.thinned(200 if evidence.lives.costly else 2000)
    log_odds, log_time = np.log1p(-reliability) - np.log(reliability), np.log(time)

    def at(duration: float) -> Callable[[Life], np.ndarray]:
        def log_working(life: Life) -> np.ndarray:
            limit = life.log_time_at(np.array([log_odds]))
            reached = np.isfinite(limit)
            moved = np.where(reached, limit, log_time) + np.log(duration) - log_time
            lasting = life.at_log_time("log_survival", moved)
            multiplied = np.log(reliability) * lasting / life.logsf(np.array([time]))
            return np.where(reached, lasting, multiplied)

        return log_working

    return lambda duration: np.nan_to_num(-np.expm1(lives.each(at(duration))[:, 0, 0]), nan=0.0)


def classical_doubt(at_the_limit: Risk) -> Doubt:
    """The chance that a product which only just meets the requirement passes."""
    risk = lru_cache(1)(at_the_limit)
    return lambda units, duration, failures: float(passing(risk(duration), units, failures).mean())


def bayesian_doubt(evidence: Evidence, meets: np.ndarray) -> Doubt:
    """The chance that the product falls short, given that it has passed."""
    risk = lru_cache(1)(evidence.risk)

    def doubt(units: int, duration: float, failures: int) -> float:
        chances = passing(risk(duration), units, failures)
        return float(chances[~meets].sum() / chances.sum()) if chances.any() else 1.0

    return doubt


def fewest_units(enough: Callable[[int], bool]) -> int | None:
    """The least number that is enough, if any is."""
    low, high = -1, 0
    while not enough(high):
        low, high = high, high + 1 + high // 4
        if high > MOST_UNITS:
            return None
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high


def shortest_duration(enough: Callable[[float], bool], time: float) -> float | None:
    """The least duration that is enough, from a billionth of `time` to a billion times it.

    It is 0 if the shortest of those is enough, and None if the longest is not.
    """
    durations = time * 2.0 ** np.arange(-30, 31)
    high = next((float(duration) for duration in durations if enough(duration)), None)
    if high is None:
        return None
    if high == durations[0]:
        return 0.0
    low = high / 2
    for _ in range(42):
        middle = (low + high) / 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high
