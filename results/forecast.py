"""How many of the units still working will fail: the warranty and spare-parts question."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..diagnostics.intervals import tail_levels
from ..likelihoods.arguments import Conditions, Which
from ..likelihoods.errors import warn
from ..likelihoods.families.base import Seed
from ..likelihoods.life_data import LifeData
from ..likelihoods.rows.base import Rows
from .counts import FUTURES, as_horizons, tabled
from .fitted import Answer, AnyFit
from .fleet import log_survival, working_units
from .pools import MOST_POOLS, Pools, hazard_factor

_MOST_POINTS = 20_000
# Rows times futures, where rows are not pooled.
_MOST_RISKS = 50_000_000
# Risks held at once.
_CHUNK = 1_000_000


def forecast(
    fit: AnyFit,
    horizon: ArrayLike,
    fleet: Rows | Conditions = None,
    *,
    prob: float = 0.95,
    kind: str | None = None,
    draws: bool = False,
    of: Which = None,
    seed: Seed = None,
) -> Answer:
    """The number of working units that fail within a further time, with no replacements.

    The prediction interval holds both the uncertainty of the parameters and the chance of
    which units fail.

    Parameters
    ----------
    horizon : float or list
        The further time that each unit runs. Counts at several horizons are cumulative.
    fleet : dict, DataFrame or data, optional
        Other units, by "age", "count" and the formula's covariates; or data, for their
        working units. By default every right-censored unit of the fit's own data.
    kind : {"eti", "lower", "upper"}
        Equal tails by default. "upper" gives the spares that suffice with probability `prob`.
    draws : bool
        Return the simulated counts instead, as an ``xarray.DataArray``.
    of : str, list or {1, 2, "series", "parallel"}
        The modes whose failures to count. All modes still act, so the means by mode add up to the
        total. For pairs, the life to count. What is known of the other component is used.
    seed : optional
        By default it follows from the fit's own.

    Returns
    -------
    DataFrame
        For each horizon: ``estimate`` (the median), ``lower``, ``upper``, ``mean``, ``sd``,
        ``any`` (the probability of at least one failure), and the ``units`` at risk.

    Examples
    --------
    >>> import wearout as wo
    >>> mle = wo.WeibullModel(wo.datasets.load("generator_fans")).estimate()
    >>> mle.forecast(2000, seed=1)[["estimate", "units"]].to_numpy().tolist()
    [[4, 58]]
    """
    levels, (horizons, place) = tail_levels(prob, kind), as_horizons(horizon, fit.spec.data.unit)
    rows, rng = working_units(fit.spec, fleet, of), fit.result.generator(seed)
    if fit.spec.data.n_failures == 0:
        warn("No unit has failed, so this forecast rests on the prior.")
    counts, moments = _futures(fit, rows, of, horizons, rng)
    columns = moments | {"units": rows.n_units}
    return tabled(counts, horizons, place, levels, columns, rows.n_units, draws)


def _futures(
    fit: AnyFit, rows: LifeData, of: Which, horizons: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Simulated counts as (horizons, futures), and the columns that need no simulation."""
    # A mode's share of each risk takes an integral, so fewer points are affordable.
    by_mode = of is not None and fit.spec.family.n_components == 1
    most = (_MOST_POINTS if rows.n_rows < 50 else 4000) // (5 if by_mode else 1)
    points = fit.result.plausible_points(most, rng)
    if fit.spec.regression.groups:
        points = points[:: 1 + len(points) * rows.n_rows // _MOST_RISKS]
    pooled, factor = _pooled(fit, rows, of, horizons)
    futures = min(FUTURES, _MOST_RISKS // pooled.n_rows)
    repeats, count = max(1, -(-futures // len(points))), pooled.count
    step = max(1, _CHUNK // (len(horizons) * pooled.n_rows))
    counts, means, variances, nothing = [], [], [], []
    for some in np.split(points, range(step, len(points), step)):
        with np.errstate(over="ignore"):
            lasting = log_survival(fit.spec, pooled, of, horizons, some) * factor[:, None]
            lasting = np.minimum.accumulate(lasting).clip(-1e3)
        risk = -np.expm1(lasting)
        means.append(risk @ count)
        variances.append((risk * (1 - risk)) @ count)
        nothing.append(lasting @ count)
        working, failed = np.tile(count, (repeats, len(some), 1)), []
        for change in np.diff(lasting, axis=0, prepend=0.0):
            working -= rng.binomial(working, np.abs(np.expm1(change)))
            failed.append(rows.n_units - working.sum(axis=-1).ravel())
        counts.append(np.array(failed))
    mean = np.hstack(means)
    return np.hstack(counts), {
        "mean": mean.mean(axis=1),
        "sd": np.sqrt(mean.var(axis=1) + np.hstack(variances).mean(axis=1)),
        "any": np.abs(np.expm1(np.hstack(nothing))).mean(axis=1),
    }


def _pooled(
    fit: AnyFit, rows: LifeData, of: Which, horizons: np.ndarray
) -> tuple[LifeData, np.ndarray]:
    """A row to stand for each pool of like risk, and a factor on its cumulative hazard.

    The factors, as (horizons, pools), make the expected count exact at the fit's own point.
    """
    # A row of one lot cannot stand for those of another, whose effect is as uncertain as its own.
    if rows.n_rows <= MOST_POOLS or fit.spec.regression.groups:
        return rows, np.ones((len(horizons), rows.n_rows))

    def lasting(horizon: float) -> np.ndarray:
        return log_survival(fit.spec, rows, of, [horizon], fit.result.point[None])[0, 0]

    pools = Pools.of(rows.count, -np.expm1(lasting(horizons[-1])))
    chosen, totals, factors = pools.middle_by_share, pools.total(rows.count), []
    for horizon in horizons:
        each = lasting(horizon)
        with np.errstate(all="ignore"):
            pooled = np.log1p(pools.total(rows.count * np.expm1(each)) / totals)
            factors.append(hazard_factor(pooled, each[chosen]))
    return rows.take(chosen, count=totals), np.array(factors)
