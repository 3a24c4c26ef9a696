"""Burn-in: run each unit before it ships, so that the weak ones fail at the factory."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...likelihoods.arguments import Conditions, Which
from ...likelihoods.errors import warn
from ..display import number
from .arguments import as_cost, as_span
from .belief import Belief, Lives, Source, leader
from .trade_off import NEGLIGIBLE, Choice, Course, Curve, curves_of, decide

# No burn-in is considered that scraps more of the units than this.
_MOST_SCRAPPED = 0.9


def burn_in(
    fit: Source,
    mission: float,
    *,
    per_time: float | None = None,
    scrap: float | None = None,
    failure: float | None = None,
    prob: float = 0.95,
    at: Conditions = None,
    of: Which = None,
) -> pd.DataFrame:
    """How long to run each unit before it ships, for the least expected cost.

    A burn-in of ``b`` costs ``per_time (integral of S up to b) + scrap F(b) + failure
    (F(b + mission) - F(b))`` for each unit started. The duration minimises the posterior mean of
    that cost. A point estimate uses the cost at the estimate.

    The search ends at the burn-in whose survivors are the most reliable. A longer one could lower
    this cost only by using up units, which are then never shipped.

    Parameters
    ----------
    mission : float
        The time in the field for which a failure is charged, such as the warranty.
    per_time, scrap, failure : float
        The cost of running one unit for one unit of time, of a failure during the burn-in, and of
        a failure in the field.

    Returns
    -------
    DataFrame
        A row for each condition. ``duration`` is 0 if no burn-in is best. ``cost``, ``without``
        and their difference ``saving`` are expected costs for each unit started. Each has an
        interval, as in ``saving_lower`` and ``saving_upper``. ``pays`` is the probability that
        the saving is positive, ``scrapped`` is the fraction that fails during the burn-in, and
        ``advice`` says it in words.

    Examples
    --------
    >>> import wearout as wo
    >>> mle = wo.WeibullModel(wo.datasets.load("cooling_systems")).estimate()
    >>> mle.burn_in(50, per_time=0.002, scrap=2, failure=100)["advice"].item()
    'No burn-in: it would not make the units that survive it more reliable.'
    """
    terms = burn_in_terms(fit, mission, per_time, scrap, failure)

    def row(belief: Belief) -> dict[str, object]:
        choice, lives = choose_duration(belief, *terms), belief.expected
        scrapped = lives.mean(np.abs(np.expm1(lives.logsf(np.array([choice.age]))))).item()
        found = {"duration": choice.age, **choice.columns("cost", "without", prob)}
        if scrapped > 0.5:
            warn(
                f"This burn-in scraps {scrapped:.0%} of the units. Its cost is for each unit "
                "started, so check that scrap includes the sale that is lost."
            )
        if choice.age:
            part = 100 * found["saving"] / found["without"]
            advice = f"Burn in for {number(choice.age)}, which saves {part:.2g}% of the cost."
        elif longest_useful(choice.curves[0], terms[0]):
            advice = "No burn-in: it would cost more than the failures that it prevents."
        else:
            advice = "No burn-in: it would not make the units that survive it more reliable."
        return {**found, "scrapped": scrapped, "advice": advice}

    return decide(fit, row, at, of, prob)


def burn_in_terms(
    fit: Source, mission: object, per_time: object, scrap: object, failure: object
) -> tuple[float, float, float, float]:
    span = as_span(mission, "mission", leader(fit).spec.data.unit)
    return span, as_cost(per_time, "per_time"), as_cost(scrap, "scrap"), as_cost(failure, "failure")


def choose_duration(
    belief: Belief, mission: float, per_time: float, scrap: float, failure: float
) -> Choice:
    def cost(lives: Lives, ages: np.ndarray, course: Course) -> np.ndarray:
        in_field = course.working * _risk(lives, ages, mission)
        return per_time * course.uptime + scrap * course.failed + failure * in_field

    curves, mean = curves_of(belief, cost), belief.expected.mean
    idle = belief.on_both_sides(lambda lives: failure * _risk(lives, np.zeros(1), mission)[:, 0])
    if last := longest_useful(curves[0], mission):
        duration = curves[0].cheapest(last)
        costs = curves[0].at(duration), curves[1].at(duration)
        if mean(costs[0]) < (1 - NEGLIGIBLE) * mean(idle[0]):
            return Choice(duration, curves, costs, idle)
    return Choice(0.0, curves, idle, idle)


def longest_useful(curve: Curve, mission: float) -> int:
    """Which age of the grid leaves the most reliable survivors; 0 if none improves on new units."""
    lives = curve.lives
    affordable = max(int(np.sum(lives.mean(curve.course.failed) <= _MOST_SCRAPPED)), 1)
    risk = lives.mean(_risk(lives, np.append(0.0, curve.ages[:affordable]), mission))
    if not risk.min() < (1 - NEGLIGIBLE) * risk[0]:
        return 0
    return min(int(np.argmin(risk)), affordable - 1)


def _risk(lives: Lives, ages: np.ndarray, mission: float) -> np.ndarray:
    """The chance that a unit which has survived to each age fails within the mission."""
    with np.errstate(invalid="ignore"):
        lasting = (lives.logsf(ages + mission) - lives.logsf(ages))[:, 0]
    return np.where(np.isnan(lasting), 1.0, np.abs(np.expm1(lasting)))
