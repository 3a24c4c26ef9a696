"""Age replacement (Barlow and Proschan 1965): renew a unit at failure or at a set age."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...diagnostics.intervals import draw_interval
from ...likelihoods.arguments import Conditions, Which
from ...likelihoods.errors import DataError
from ..display import number
from .arguments import as_cost
from .belief import Belief, Lives, Source
from .trade_off import NEGLIGIBLE, Choice, Course, curves_of, decide

# A dip in the cost is mentioned only if the cost later rises by this factor.
_WORTH_SAYING = 1.05


def replacement_age(
    fit: Source,
    planned: float | None = None,
    failure: float | None = None,
    *,
    prob: float = 0.95,
    at: Conditions = None,
    of: Which = None,
) -> pd.DataFrame:
    """The age at which to replace a working unit, for the least cost in the long run.

    Replacing at age ``a`` costs ``(planned S(a) + failure F(a)) / (integral of S up to a)`` for
    each unit of time. The age minimises the posterior mean of that cost. A point estimate uses
    the cost at the estimate.

    Parameters
    ----------
    planned, failure : float
        The whole cost of replacing a working unit, and of replacing one that has failed.

    Returns
    -------
    DataFrame
        A row for each condition. ``age`` is infinite if running to failure is best. ``cost_rate``,
        ``run_to_failure`` and their difference ``saving`` are expected costs for each unit of
        time. Each has an interval, as in ``saving_lower`` and ``saving_upper``; that of the age
        says where the best age would be if the parameters were known. ``pays`` is the
        probability that the saving is positive, and ``advice`` says it in words.

    Examples
    --------
    >>> import wearout as wo
    >>> mle = wo.WeibullModel(wo.datasets.load("cooling_systems")).estimate()
    >>> mle.replacement_age(planned=1, failure=5)["advice"].item()
    'Replace at age 972.8, which saves 45% of the cost.'
    """
    costs = replacement_costs(planned, failure)

    def row(belief: Belief) -> dict[str, object]:
        choice = choose_age(belief, *costs)
        lower, upper = draw_interval(_own_best_ages(choice), prob, "eti")
        found = {"age": choice.age, "age_lower": float(lower), "age_upper": float(upper)}
        found |= choice.columns("cost_rate", "run_to_failure", prob)
        return {**found, "advice": _advice(found, *costs) + _advice_on_dip(choice)}

    return decide(fit, row, at, of, prob)


def replacement_costs(planned: object, failure: object) -> tuple[float, float]:
    costs = as_cost(planned, "planned"), as_cost(failure, "failure")
    if costs[0] == 0:
        raise DataError(
            "planned is 0, and free replacements could be made without end. Give the cost of the "
            "new unit and of fitting it."
        )
    return costs


def choose_age(belief: Belief, planned: float, failure: float) -> Choice:
    def rate(lives: Lives, ages: np.ndarray, course: Course) -> np.ndarray:
        return (planned * course.working + failure * course.failed) / course.uptime

    def run_to_failure(lives: Lives) -> np.ndarray:
        return failure * np.exp(-lives.each(lambda life: life.log_mean())[:, 0, 0])

    curves, idle = curves_of(belief, rate), belief.on_both_sides(run_to_failure)
    age, mean = curves[0].cheapest(), belief.expected.mean
    costs = curves[0].at(age), curves[1].at(age)
    if mean(costs[0]) < (1 - NEGLIGIBLE) * mean(idle[0]):
        return Choice(age, curves, costs, idle)
    return Choice(np.inf, curves, idle, idle)


def _own_best_ages(choice: Choice) -> np.ndarray:
    """Each plausible life's own best age, from a parabola through its three cheapest nodes."""
    costs, log_ages = choice.curves[1].costs, np.log(choice.curves[1].ages)
    near = costs.argmin(axis=1).clip(1, len(log_ages) - 2)[:, None] + np.array([-1, 0, 1])
    x, y = log_ages[near], np.take_along_axis(costs, near, axis=1)
    with np.errstate(all="ignore"):
        left, right = (np.diff(y) / np.diff(x)).T
        part = np.nan_to_num(left / (left - right)).clip(0, 1)
    ages = np.exp((x[:, 0] + x[:, 1] + part * (x[:, 2] - x[:, 0])) / 2)
    return np.where(costs.min(axis=1) < (1 - NEGLIGIBLE) * choice.idle[1], ages, np.inf)


def _advice(found: dict[str, float], planned: float, failure: float) -> str:
    if found["age"] < np.inf:
        part = 100 * found["saving"] / found["run_to_failure"]
        return f"Replace at age {number(found['age'])}, which saves {part:.2g}% of the cost."
    if failure <= planned:
        return "Run to failure: a failure costs no more than a planned replacement."
    if found["run_to_failure"] == 0:
        return "Run to failure: the mean life is infinite, so in the long run that costs nothing."
    return "Run to failure: the hazard does not rise enough for any replacement age to pay."


class Dip(NamedTuple):
    """An age at which the cost has a local minimum, that cost, and the highest at a later age."""

    age: float
    rate: float
    later: float


def dip_of(choice: Choice) -> Dip | None:
    """The age that is cheapest for now, where running to failure wins only in the very long run.

    If some units last for ever, running to failure ends by costing nothing. When they are rare,
    it takes very many replacements to come upon one.
    """
    curve = choice.curves[0]
    if choice.age < np.inf or choice.idle[0].any():
        return None
    means = curve.lives.mean(curve.costs)
    later = np.maximum.accumulate(means[::-1])[::-1]
    best = int(np.nanargmax(later / means))
    if not later[best] > _WORTH_SAYING * means[best]:
        return None
    age = curve.cheapest(best + 1)
    return Dip(age, float(curve.lives.mean(curve.at(age))), float(later[best]))


def _advice_on_dip(choice: Choice) -> str:
    if (found := dip_of(choice)) is None:
        return ""
    return (
        f" Until such a lasting unit turns up, replacing at age {number(found.age)} is cheapest: it"
        f" costs {number(found.rate)} for each unit of time, against up to {number(found.later)}."
    )
