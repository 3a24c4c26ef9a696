"""How much longer each working unit will last, at its own age and covariates."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from ...diagnostics.intervals import tail_levels
from ...likelihoods.arguments import Conditions, Which
from ...likelihoods.errors import warn
from ...likelihoods.life_data import LifeData
from ..fleet import nothing_working
from ..further_life import log_further_time
from .arguments import as_span
from .belief import Belief, Lives, Source, believed, leader
from .units import columns_of, working_rows

# Draws times distinct rows, which sets the time taken; and how many of those are held at once.
_BUDGET = 2_000_000
_HELD = 100_000
_FEWEST_DRAWS = 256
# The log of a time near the largest that a float holds.
_FARTHEST = 690.0


def remaining_life(
    fit: Source,
    horizon: float | None = None,
    fleet: LifeData | Conditions = None,
    *,
    prob: float = 0.95,
    kind: str | None = None,
    of: Which = None,
) -> pd.DataFrame:
    """The further life of each working unit, at its own age and covariates.

    The prediction interval holds both the uncertainty of the parameters and the unit's own luck.
    A time is infinite where so many units never fail that it is not reached.

    Parameters
    ----------
    horizon : float, optional
        Adds ``risk``, the probability of failing within this further time.
    fleet : dict, DataFrame or LifeData, optional
        Other units, as for `forecast`. By default the working units of the fit's own data.
        Their survival does not change the fit, whereas in `predict_life` one unit's does.
    kind : {"eti", "lower", "upper"}
        Equal tails by default. "lower" gives the time that a unit outlasts with probability `prob`.
    of : str or list, optional
        The life if only these failure modes acted. To count the failures from a mode while the
        others still act, use `forecast`.

    Returns
    -------
    DataFrame
        A row for each working row of the data, indexed by its position from 0: ``age``, the
        median further life as ``estimate``, ``lower``, ``upper``, ``risk``, and the row's ``count``
        and covariates. For a point estimate, ``estimate`` and ``risk`` are those at the estimate.

    Examples
    --------
    >>> import wearout as wo
    >>> mle = wo.WeibullModel(wo.datasets.load("generator_fans")).estimate()
    >>> worst = mle.remaining_life(horizon=2000).nlargest(1, "risk")
    >>> worst[["age", "risk"]].round(3).to_numpy().tolist()
    [[11500.0, 0.074]]
    """
    levels = tail_levels(prob, kind)
    span = None if horizon is None else as_span(horizon, "horizon", leader(fit).spec.data.unit)
    data, rows = working_rows(fit, fleet, "remaining_life")
    if not len(rows):
        raise nothing_working()
    units, columns = data.take(rows), columns_of(fit, data)
    distinct = units.merged(columns)
    belief = believed(fit, of).changed(lambda lives: lives.of_units(distinct))
    found, place = further_lives(belief, distinct.lower, levels, span), units.merged_index(columns)
    table = {"age": units.lower, **{n: x[place] for n, x in found.items()}, "count": units.count}
    if units.covariate_table is not None:
        for name, column in units.covariate_table.items():
            table[f"{name}_" if name in table else str(name)] = column.to_numpy()
    label = f"{100 * prob:g}% prediction"
    return pd.DataFrame(table, pd.Index(rows, name="row")).rename_axis(columns=label)


def further_lives(
    belief: Belief, ages: np.ndarray, levels: tuple[float, float], horizon: float | None
) -> dict[str, np.ndarray]:
    """The columns of `remaining_life`, from a belief that has a row for each age."""
    most = max(_FEWEST_DRAWS, 0 if belief.plausible.costly else _BUDGET // len(ages))
    belief = belief.changed(lambda lives: _spread_out(lives, ages, most))
    step, parts = max(1, _HELD // len(belief.plausible)), []
    for start in range(0, len(ages), step):
        rows = slice(start, start + step)
        expected, plausible = belief.rows(rows).on_both_sides(partial(_Survivors, ages=ages[rows]))
        part = {"estimate": expected.quantile(0.5)}
        part |= {"lower": plausible.quantile(levels[0]), "upper": plausible.quantile(levels[1])}
        if horizon is not None:
            part["risk"] = expected.risk(np.full(len(expected.ages), horizon), slice(None))
        parts.append(part)
    found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    if (beyond := found["estimate"] == 0).any():
        warn(f"By this fit no unit reaches the age of {ages[beyond].min():g}. Check its unit.")
    return found


def _spread_out(lives: Lives, ages: np.ndarray, most: int) -> Lives:
    """Up to `most` points that stand for all, far better than a random choice would.

    They are evenly spread in a typical unit's short-term risk, and also in its long-term risk.
    """
    if len(lives) <= most:
        return lives
    row = int(np.argsort(ages)[len(ages) // 2])
    typical, age = lives.rows(slice(row, row + 1)), ages[row : row + 1]
    few = _Survivors(typical.thinned(most), age)
    further = np.minimum([0.0, few.quantile(0.05).item(), few.quantile(0.9).item()], 1e300)
    now, soon, late = typical.logsf(age + further)[:, 0].clip(-1e300).T
    strata = np.array_split(np.argsort(late - now), most)
    # Multiples of the golden ratio fill (0, 1) evenly, over any run of neighbouring strata.
    places = (0.5 + np.arange(most) * (np.sqrt(5) - 1) / 2) % 1
    chosen = [
        stratum[np.argsort((soon - now)[stratum])[int(place * len(stratum))]]
        for stratum, place in zip(strata, places, strict=True)
    ]
    sizes = np.array([len(stratum) for stratum in strata])[np.argsort(chosen)]
    return Lives(lives.take(np.array(chosen)).parts, sizes / sizes.sum(), lives.of)


class _Survivors:
    """Units that have reached their ages, with their further lives averaged over the points."""

    def __init__(self, lives: Lives, ages: np.ndarray) -> None:
        self.lives, self.ages = lives, ages
        self._reached = lives.logsf(ages[:, None])[..., 0]
        self._ever = self.risk(np.full(len(ages), np.exp(_FARTHEST)), slice(None))

    def risk(self, further: np.ndarray, rows: np.ndarray | slice) -> np.ndarray:
        """The probability that a unit of each of these rows fails within its further time."""
        later = self.lives.rows(rows).logsf((self.ages[rows] + further)[:, None])[..., 0]
        with np.errstate(invalid="ignore"):
            lasting = later - self._reached[:, rows]
        # NaN is an age that no unit reaches.
        lasting[np.isnan(lasting)] = -np.inf
        return np.abs(self.lives.mean(np.expm1(lasting, out=lasting))).clip(max=1.0)

    def quantile(self, p: float) -> np.ndarray:
        """The further time at which that probability is `p`, by secants within a bracket.

        The log cumulative hazard is nearly straight in log time, so a few steps are enough.
        """
        if p in (0, 1):
            return np.full(len(self.ages), np.inf if p else 0.0)
        target = np.log(-np.log1p(-p))
        guess = self.lives.thinned(1).each(
            lambda life: log_further_time(life, self.ages[:, None], np.log(p / (1 - p)))
        )[0, :, 0]
        x = np.where(np.abs(guess) < _FARTHEST, guess, np.log(self.ages.max() or 1.0))
        low, high = np.full_like(x, -_FARTHEST), np.full_like(x, _FARTHEST)
        before, missed = np.full_like(x, np.nan), np.full_like(x, np.nan)
        (rows,) = np.nonzero(self._ever > p)
        for attempt in range(100):
            if not len(rows):
                break
            here = x[rows]
            with np.errstate(all="ignore"):
                miss = np.log(-np.log1p(-self.risk(np.exp(here), rows))) - target
                slope = (miss - missed[rows]) / (here - before[rows]) if attempt else 1.0
                there = here - miss / slope
            low[rows] = np.where(miss <= 0, here, low[rows])
            high[rows] = np.where(miss >= 0, here, high[rows])
            trusted = (there > low[rows]) & (there < high[rows]) & (attempt < 8 or attempt % 2 > 0)
            there = np.where(trusted, there, (low[rows] + high[rows]) / 2)
            reach = 2.0 ** (attempt + 1)
            x[rows] = np.clip(there, here - reach, here + reach)
            before[rows], missed[rows] = here, miss
            close = trusted & (np.abs(miss) < 1e-5) & (np.abs(there - here) < 1e-5)
            rows = rows[~close & (high[rows] - low[rows] > 1e-9)]
        return np.where(self._ever > p, np.where(x > 1 - _FARTHEST, np.exp(x), 0.0), np.inf)
