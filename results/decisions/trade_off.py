"""What the choices of a replacement age and of a burn-in share: each seeks the cheapest age."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...diagnostics.intervals import draw_interval
from ...likelihoods.arguments import Conditions, Which, check_prob
from ...likelihoods.rows.covariates import level_names
from ..display import interval_label
from .belief import Belief, Lives, Source, at_conditions, believed

#: A saving of less than this part of the cost is none.
NEGLIGIBLE = 1e-4
_MOST_COSTLY = 400
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
# The log odds of failure, among the units that ever fail, beyond which nothing more happens.
_EARLIEST, _LATEST = -20.0, 20.0


class Course(NamedTuple):
    """At each point and age: the chances of working and of having failed, and the time run."""

    working: np.ndarray
    failed: np.ndarray
    #: The integral of the reliability up to that age.
    uptime: np.ndarray


def ages_that_matter(lives: Lives) -> np.ndarray:
    """Ages from the first failures to the last, close together wherever many units fail.

    Only the reliability is used, since some lives never reach most quantiles.
    """
    lives, log_ages = lives.thinned(100), np.linspace(-690.0, 690.0, 47)
    ever = lives.mean(-np.expm1(lives.logsf(np.exp(log_ages[-1:]))))[0]

    def log_odds(x: np.ndarray) -> np.ndarray:
        failed = lives.mean(-np.expm1(lives.logsf(np.exp(x))))[0]
        with np.errstate(all="ignore"):
            odds = np.log(failed) - np.log((ever - failed).clip(0))
        return np.nan_to_num(odds, nan=_EARLIEST).clip(_EARLIEST, _LATEST)

    score = log_odds(log_ages)
    for _ in range(22):
        (moving,) = np.nonzero(np.diff(score) > 0)
        if not len(moving):
            return np.exp(log_ages)
        log_ages, score = (x[moving[0] : moving[-1] + 2] for x in (log_ages, score))
        wide = np.diff(log_ages) > max(np.ptp(log_ages) / 200, 1e-6)
        split = wide | (np.diff(score) > 0.3)
        if not split.any():
            break
        place = np.flatnonzero(split) + 1
        middle = (log_ages[place - 1] + log_ages[place]) / 2
        log_ages = np.insert(log_ages, place, middle)
        score = np.insert(score, place, log_odds(middle))
    return np.exp(log_ages)


def course(lives: Lives, ages: np.ndarray, start: tuple[float, np.ndarray] | None = None) -> Course:
    """The course of life over rising ages. `start` is an earlier age, with the uptime by then."""
    first, so_far = start or (ages[0], np.full(len(lives), ages[0]))
    edges = np.log(np.append(first, ages))
    half = np.diff(edges) / 2
    steps = np.zeros((len(lives), len(ages)))
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        times = np.exp(edges[:-1] + half * (1 + node))
        steps += np.exp(lives.logsf(times)[:, 0]) * (weight * half * times)
    log_working = lives.logsf(ages)[:, 0]
    uptime = so_far[:, None] + steps.cumsum(axis=1)
    return Course(np.exp(log_working), -np.expm1(log_working), uptime)


#: From lives, ages and their course, the cost as (points, ages).
type Cost = Callable[[Lives, np.ndarray, Course], np.ndarray]


class Curve:
    """A cost at each point, over a grid of ages and anywhere between them."""

    def __init__(self, lives: Lives, ages: np.ndarray, cost: Cost) -> None:
        self.lives, self.ages, self._cost = lives, ages, cost
        self.course = course(lives, ages)
        self.costs = cost(lives, ages, self.course)

    def at(self, age: float) -> np.ndarray:
        below = max(int(self.ages.searchsorted(age)) - 1, 0)
        start, ages = (self.ages[below], self.course.uptime[:, below]), np.array([age])
        return self._cost(self.lives, ages, course(self.lives, ages, start))[:, 0]

    def cheapest(self, last: int | None = None) -> float:
        """The age with the least mean cost, up to the grid's age number `last`."""
        from scipy.optimize import minimize_scalar

        ages = self.ages if last is None else self.ages[: last + 1]
        means = self.lives.mean(self.costs)[: len(ages)]
        best = int(np.argmin(means))
        found = minimize_scalar(
            lambda x: self.lives.mean(self.at(ages[best] * np.exp(x))),
            bounds=np.log(ages[[max(best - 1, 0), min(best + 1, len(ages) - 1)]] / ages[best]),
            method="bounded",
            options={"xatol": 1e-7},
        )
        return float(ages[best] * (np.exp(found.x) if found.fun < means[best] else 1.0))


class Choice(NamedTuple):
    """An age, with what it costs and what doing nothing costs (`idle`), at each point.

    Each pair holds those of a belief's expected lives, and then those of its plausible ones.
    """

    age: float
    curves: tuple[Curve, Curve]
    costs: tuple[np.ndarray, np.ndarray]
    idle: tuple[np.ndarray, np.ndarray]

    def columns(self, cost: str, idle: str, prob: float) -> dict[str, float]:
        """Expected costs and saving, their intervals, and the chance that the choice pays."""
        saving = tuple(a - b for a, b in zip(self.idle, self.costs, strict=True))
        named, found = {cost: self.costs, idle: self.idle, "saving": saving}, {}
        for name, (expected, draws) in named.items():
            found[name] = float(self.curves[0].lives.mean(expected))
            lower, upper = draw_interval(draws, prob, "eti")
            found |= {f"{name}_lower": float(lower), f"{name}_upper": float(upper)}
        return found | {"pays": float(np.mean(saving[1] > 0))}


def curves_of(belief: Belief, cost: Cost) -> tuple[Curve, Curve]:
    ages = ages_that_matter(belief.plausible)
    return belief.on_both_sides(lambda lives: Curve(lives, ages, cost))


def affordable(belief: Belief) -> Belief:
    """The same with fewer points, if each is slow to work out."""
    return belief.changed(lambda lives: lives.thinned(_MOST_COSTLY) if lives.costly else lives)


def decide(
    source: Source,
    row: Callable[[Belief], dict[str, object]],
    at: Conditions,
    of: Which,
    prob: float,
) -> pd.DataFrame:
    """A table with the `row` of each condition."""
    check_prob(prob)
    conditions, belief = at_conditions(source, believed(source, of), at)
    size = 1 if conditions is None else len(conditions)
    table = pd.DataFrame([row(affordable(belief.rows(slice(i, i + 1)))) for i in range(size)])
    if conditions is not None and size > 1:
        names = level_names(list(conditions))
        table.index = conditions.set_axis(names, axis=1).set_index(names).index
    return table.rename_axis(columns=interval_label(prob, "eti"))
