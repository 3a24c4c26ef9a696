"""Warranty returns and their cost, for each period ahead and in total."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...diagnostics.intervals import tail_levels
from ...inference.settings import whole
from ...likelihoods.arguments import Conditions, Which
from ...likelihoods.errors import DataError
from ...likelihoods.families.base import Seed
from ...likelihoods.life_data import LifeData
from ...likelihoods.regression.conditions import as_conditions
from ...likelihoods.regression.groups import NEW
from ...likelihoods.rows.checks import as_whole_numbers
from ...likelihoods.warranty_data import SHIPMENT, length_watched
from ..counts import count_columns
from ..fitted import Answer
from ..fleet import nothing_working
from ..modes import causes_of
from .arguments import as_costs, as_span
from .belief import Lives, Source, at_conditions, believed, fits_of, leader, with_groups_drawn
from .returns import Cohorts, exposure_of, simulate
from .units import columns_of, working_rows

NO_REPLACEMENTS = "Only a unit's first return is counted: failures of its replacement are not."
_MOST_PERIODS = 1000


class Terms(NamedTuple):
    """What a forecast is asked, checked."""

    periods: int
    period: float = 1.0
    length: float = np.inf
    #: The modes whose returns count.
    of: Which = None
    #: The cost of a return in each period.
    costs: np.ndarray | None = None


def warranty_forecast(
    fit: Source,
    periods: int,
    *,
    length: float | None = None,
    shipments: ArrayLike | None = None,
    cost: ArrayLike | None = None,
    period: float = 1,
    fleet: LifeData | Conditions = None,
    prob: float = 0.95,
    kind: str | None = None,
    at: Conditions = None,
    of: Which = None,
    draws: bool = False,
    seed: Seed = None,
) -> Answer:
    """The returns under warranty in each period ahead and in total, and what they cost.

    The prediction intervals hold both the uncertainty of the parameters and the chance of which
    units fail. Only a unit's first return is counted: failures of its replacement are not.

    Parameters
    ----------
    periods : int
        How many periods to forecast.
    length : float, optional
        The age at which the warranty ends, in the fit's unit of time. By default it never does.
    shipments : int or list, optional
        New units that enter service at the start of period 1, 2 and so on. One number is for
        every period.
    cost : float or list, optional
        The cost of one return. A list has a cost for each period, as for inflation or discounting.
    period : float
        The length of a period in the fit's unit of time. Data from `read_nevada` need none.
    fleet : dict, DataFrame or LifeData, optional
        The units now in the field, as for `forecast`. By default the fit's own working units.
    kind : {"eti", "lower", "upper"}
        Equal tails by default. "upper" gives the reserve that suffices with probability `prob`.
    at : dict, optional
        The covariates of the new shipments: one condition, or one for each. Under
        ``(1 | shipment)`` each is a new group of its own.
    of : str or list, optional
        The modes whose returns to count. As in `forecast`, all modes still act, so the means by
        mode add up to the total.
    draws : bool
        Return the simulated counts instead, as an ``xarray.DataArray``.

    Returns
    -------
    DataFrame
        A row for each period and one named "total". It has the columns of `forecast`, in which
        ``units`` are those now working or yet to ship whose warranty covers some of the period.
        With a cost it adds the expected ``cost``, ``cost_lower`` and ``cost_upper``. A point
        estimate adds ``plug_in``, the expected returns if the estimate were the truth.

    Examples
    --------
    >>> import io
    >>> import wearout as wo
    >>> chart = "Month,Shipped,Feb-24,Mar-24,Apr-24\\nJan-24,1000,3,5,8\\nFeb-24,1200,,2,7"
    >>> mle = wo.WeibullModel(wo.read_nevada(io.StringIO(chart))).estimate()
    >>> table = mle.warranty_forecast(3, length=4, cost=85)
    >>> table["units"].to_dict()
    {1: 2175, 2: 1191, 3: 0, 'total': 2175}
    """
    levels, terms = tail_levels(prob, kind), terms_of(fit, periods, period, length, of, cost)
    data, rows = working_rows(fit, fleet, "warranty_forecast")
    belief = believed(fit, None, seed)
    # A stream of its own, so that the futures do not repeat the numbers that chose the points.
    (rng,) = leader(fit).result.generator(seed).spawn(1)
    cohorts = []
    if len(rows):
        _check_still_watched(data.take(rows), terms.length)
        units = data.take(rows).merged(columns_of(fit, data))
        cohorts.append(
            Cohorts(belief.changed(lambda x: x.of_units(units)), units.lower, units.count)
        )
    if shipments is not None:
        count = _as_shipments(shipments, terms.periods)
        cohorts += to_ship(
            fit, Cohorts(belief, -terms.period * np.arange(len(count)), count), at, rng
        )
    elif at is not None:
        raise DataError(
            "at= gives the covariates of new shipments. Give shipments=, or leave it out."
        )
    if not cohorts:
        raise nothing_working()
    table, counts = returns_of(cohorts, terms, levels, rng)
    if draws:
        import xarray as xr

        return xr.DataArray(counts, {"period": table.index[:-1].astype(int)}, ("draw", "period"))
    causes = "" if of is None else f" from {' or '.join(map(str, np.ravel(of)))}"
    return table.rename_axis(columns=f"{100 * prob:g}% prediction, first returns{causes}")


def terms_of(
    fit: Source, periods: object, period: object, length: object, of: Which, cost: object
) -> Terms:
    unit, size = leader(fit).spec.data.unit, whole(periods, "periods", 1, _MOST_PERIODS)
    costs = None if cost is None else as_costs(cost, "cost")
    if costs is not None and len(costs) not in (1, size):
        raise DataError(
            f"cost has {len(costs)} values. Give one, or one for each of {size} periods."
        )
    for each, _ in () if of is None else fits_of(fit):
        if not causes_of(each.spec):
            raise DataError(
                f"{each.spec.family.display_name()} has no failure modes to tell apart. Leave "
                "out of=."
            )
    endless = length is None or (isinstance(length, float) and length == np.inf)
    limit = np.inf if endless else as_span(length, "length", unit)
    costs = None if costs is None else np.resize(costs, size)
    return Terms(size, as_span(period, "period", unit), limit, of, costs)


def _check_still_watched(units: LifeData, length: float) -> None:
    if length > (watched := length_watched(units)):
        raise DataError(
            f"The chart records no returns past the age of {watched:g}, so it is not known how "
            f"many older units still work. Give length={watched:g}."
        )


def _as_shipments(shipments: ArrayLike, periods: int) -> np.ndarray:
    listed = np.asarray(shipments) if np.ndim(shipments) else np.repeat(shipments, periods)
    if not 0 < (size := np.size(listed)) <= periods:
        raise DataError(
            f"shipments has {size} values. Give one for each of up to {periods} periods."
        )
    return as_whole_numbers(listed, "shipments", size)


def to_ship(fit: Source, new: Cohorts, at: Conditions, rng: np.random.Generator) -> list[Cohorts]:
    """New shipments at their covariates. If shipments are groups, each has its own effect."""
    grouped = any(SHIPMENT in each.spec.regression.factors for each, _ in fits_of(fit))
    if grouped:
        at = {SHIPMENT: NEW} if at is None else as_conditions(at).assign(**{SHIPMENT: NEW})
    conditions, belief = at_conditions(fit, new.belief, at)
    given, size = 1 if conditions is None else len(conditions), len(new.units)
    if given not in (1, size):
        raise DataError(
            f"at has {given} conditions. Give one, or one for each of {size} shipments."
        )
    belief = belief.rows(np.arange(size) % given)
    if not grouped:
        return [new._replace(belief=belief)]

    def afresh(lives: Lives) -> Lives:
        return replace(lives, parts=tuple(with_groups_drawn(x, rng, SHIPMENT) for x in lives.parts))

    each = (np.flatnonzero(new.age == age) for age in np.unique(new.age))
    return [Cohorts(belief.rows(i).changed(afresh), new.age[i], new.units[i]) for i in each]


def returns_of(
    cohorts: Sequence[Cohorts], terms: Terms, levels: tuple[float, float], rng: np.random.Generator
) -> tuple[pd.DataFrame, np.ndarray]:
    """The table of a forecast, and the simulated counts behind it as (futures, periods)."""
    exposures = [exposure_of(each.belief.plausible, each, *terms[:4]) for each in cohorts]
    futures = simulate(exposures, rng)
    units = sum(x.units @ np.column_stack([x.covered, x.covered.any(axis=1)]) for x in exposures)
    counts, mean = _with_total(futures.counts), _with_total(futures.means.mean(axis=0))
    log_none = np.column_stack([futures.log_none, futures.log_none_at_all])
    columns = count_columns(counts, levels, units) | {
        "mean": mean,
        "sd": counts.std(axis=0),
        "any": np.abs(np.expm1(log_none)).mean(axis=0),
        "units": units,
    }
    if not cohorts[0].belief.is_posterior:
        fitted = [exposure_of(x.belief.expected, x, *terms[:4]).expected() for x in cohorts]
        columns["plug_in"] = _with_total(np.sum(fitted, axis=0))
    if terms.costs is not None:
        most = units * np.append(terms.costs, terms.costs.max())
        spent = count_columns(_with_total(futures.counts * terms.costs), levels, most)
        columns["cost"] = _with_total(mean[:-1] * terms.costs)
        columns |= {"cost_lower": spent["lower"], "cost_upper": spent["upper"]}
    index = pd.Index([*range(1, terms.periods + 1), "total"], name="period")
    return pd.DataFrame(columns, index), futures.counts


def _with_total(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values, values.sum(axis=-1, keepdims=True)], axis=-1)
