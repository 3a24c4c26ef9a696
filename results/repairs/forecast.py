"""How many repairs a fleet will need."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...diagnostics.intervals import tail_levels
from ...inference.specification import Specification
from ...likelihoods.arguments import as_times
from ...likelihoods.errors import DataError, warn
from ...likelihoods.families.base import Seed
from ...likelihoods.regression.groups import NEW
from ...likelihoods.repairs.data import RecurrentData
from ...likelihoods.rows.checks import as_counts
from ...likelihoods.rows.covariates import as_frame
from ..counts import FUTURES, as_horizons, tabled
from ..fitted import Answer, AnyFit
from ..new_units import members_with_new_effects
from .quantities import log_count

_MOST_POINTS, _FEWEST_POINTS = 20_000, 1000
# Points times systems, which sets the time taken; and how many numbers are held at once.
_BUDGET, _CHUNK = 5_000_000, 1_000_000
_MOST_NEW = 20_000
_LARGEST_MEAN = 1e15


def forecast(
    fit: AnyFit,
    horizon: ArrayLike,
    fleet: object = None,
    *,
    prob: float = 0.95,
    kind: str | None = None,
    draws: bool = False,
    seed: Seed = None,
) -> Answer:
    """The number of repairs of all systems within a further time.

    The prediction interval holds both the uncertainty of the parameters and the chance of when
    repairs fall. With group effects, each system of the data keeps its own.

    Parameters
    ----------
    horizon : float or list
        The further time that each system runs. Counts at several horizons are cumulative.
    fleet : dict, DataFrame or RecurrentData, optional
        Systems by "age", "count" and the formula's covariates. Leave out a grouping column for
        systems that each get a new effect. By default all systems of the data, from the end of
        their records.
    kind : {"eti", "lower", "upper"}
        Equal tails by default. "upper" gives the spares that suffice with probability `prob`.
    draws : bool
        Return the simulated counts instead, as an ``xarray.DataArray``.

    Returns
    -------
    DataFrame
        For each horizon: ``estimate`` (the median), ``lower``, ``upper``, ``mean``, ``sd``,
        ``any`` (the probability of at least one repair), and the number of ``systems``.

    Examples
    --------
    >>> import wearout as wo
    >>> mle = wo.RecurrentModel(wo.datasets.load("valve_seats")).estimate()
    >>> mle.forecast(100, seed=1)[["estimate", "systems"]].to_numpy().tolist()
    [[11, 41]]
    """
    spec, levels, rng = fit.spec, tail_levels(prob, kind), fit.result.generator(seed)
    horizons, place = as_horizons(horizon, spec.data.unit)
    ages, count, design = _systems_of(spec, fleet)
    if not spec.data.n_failures:
        warn("There was no repair, so this forecast rests on the prior.")
    most = int(np.clip(_BUDGET // (len(ages) * len(horizons)), _FEWEST_POINTS, _MOST_POINTS))
    points, step = fit.result.plausible_points(most, rng), _CHUNK // (len(ages) * len(horizons)) + 1
    means = np.hstack(
        [
            _means(spec, some, design, ages, horizons, rng) @ count
            for some in np.split(points, range(step, len(points), step))
        ]
    )
    means = np.nan_to_num(means, nan=_LARGEST_MEAN).clip(max=_LARGEST_MEAN)
    rises = np.diff(means, axis=0, prepend=0.0).clip(0)
    counts = rng.poisson(np.tile(rises, -(-FUTURES // len(points)))).cumsum(axis=0)
    columns = {
        "mean": means.mean(axis=1),
        "sd": np.sqrt(means.mean(axis=1) + means.var(axis=1)),
        "any": np.abs(np.expm1(-means)).mean(axis=1),
        "systems": int(count.sum()),
    }
    return tabled(counts, horizons, place, levels, columns, np.inf, draws)


def _means(
    spec: Specification,
    points: np.ndarray,
    design: np.ndarray | None,
    ages: np.ndarray,
    horizons: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Each system's expected count, as (horizons, points, systems)."""
    members = members_with_new_effects(spec, points, design, rng)
    with np.errstate(all="ignore"):
        means = np.exp(log_count(members, ages[:, None], ages[:, None] + horizons))
    return np.moveaxis(means, -1, 0)


def _systems_of(
    spec: Specification, fleet: object
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """The age, the count and the row of the design of each kind of system in a fleet."""
    data, regression = spec.data if fleet is None else fleet, spec.regression
    if isinstance(data, RecurrentData):
        if data.unit and spec.data.unit and data.unit != spec.data.unit:
            raise DataError(
                f"fleet is in {data.unit}, and the fit in {spec.data.unit}. Convert it."
            )
        records = data.records().replace(since=np.zeros(data.n_systems)).merged(regression.columns)
        ages, count, frame = records.time, records.count, records.covariate_table
    else:
        ages, count, frame = _read_fleet(fleet, spec)
    if frame is None or not regression:
        return ages, count, None
    design = spec.conditions({name: frame[name] for name in frame}, quiet=fleet is None)[1]
    assert design is not None
    design = np.broadcast_to(design, (len(ages), design.shape[1]))
    if not regression.mixes_groups(design):
        return ages, count, design
    if count.sum() > _MOST_NEW:
        raise DataError(
            f"A fleet of new groups may have up to {_MOST_NEW:,} systems. Forecast a share of it, "
            f"or give {regression.factors[0]} as {NEW!r} for one new group."
        )
    each = np.repeat(np.arange(len(ages)), count)
    return ages[each], np.ones(len(each), np.int64), design[each]


def _read_fleet(fleet: object, spec: Specification) -> tuple[np.ndarray, np.ndarray, pd.DataFrame]:
    frame = as_frame(fleet)
    if frame is None and isinstance(fleet, dict):
        frame = as_frame({name: [value] for name, value in fleet.items()})
    known = ["age", "count", *spec.regression.columns]
    if frame is None or "age" not in frame or not set(frame) <= set(known):
        raise DataError(
            f"fleet must be a dict or a data frame with the column age, and no others than "
            f'{", ".join(known)}, as in {{"age": [0, 500], "count": [10, 4]}}.'
        )
    if missing := [name for name in spec.regression.needed if name not in frame]:
        raise DataError(f"fleet has no column {missing[0]}, which the formula needs. Add it.")
    ages = as_times(frame["age"], "age", spec.data.unit)
    count = as_counts(frame.get("count"), len(ages))
    return ages, count, frame.drop(columns=["age", "count"], errors="ignore")
