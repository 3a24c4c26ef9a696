"""A fit's cumulative hazard at its own data, in the form that the tests of misfit take."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd

from ...inference.estimation.edges import coordinates_of
from ...likelihoods.arguments import Which
from ...likelihoods.life_data import LifeData
from ...likelihoods.pairs.family import PairFamily
from ...likelihoods.rows.profile import PROFILE
from ...likelihoods.unseen import with_unseen_units
from ..views import lives_in

if TYPE_CHECKING:
    from ...inference.specification import Specification

FEWEST_FAILURES = 5
# An exact failure becomes an interval that reaches this far to each side, in log time.
_HALF_WIDTH = 1e-5
_STEP = 1e-4
_JUST_BEFORE = 1e-2
# More rows than these add time, and find only departures that are too small to matter.
_MOST_FAILED = 2_000
_MOST_WORKING = 20_000
# A test has a term for each group, so it can only take a few.
_MOST_GROUPS = 30


@dataclass(frozen=True, eq=False)
class FittedHazard:
    """Arrays start with axes (3, row): at each row's entry, lower bound and upper bound."""

    #: The log cumulative hazard, which is infinite at a time of 0 or infinity.
    log_hazard: np.ndarray
    #: Its derivative in log time, and those in the free parameters.
    pace: np.ndarray
    slopes: np.ndarray
    count: np.ndarray
    covariates: pd.DataFrame
    categorical: tuple[str, ...]

    @property
    def failed(self) -> np.ndarray:
        """Whether each row has an upper bound."""
        return np.isfinite(self.log_hazard[2])

    @property
    def position(self) -> np.ndarray:
        """The log cumulative hazard less its mean at the failures; 0 where it is infinite."""
        centre = np.average(self.log_hazard[2, self.failed], weights=self.count[self.failed])
        return np.where(np.isfinite(self.log_hazard), self.log_hazard - centre, 0.0)


def fitted_hazard(spec: Specification, point: np.ndarray, of: Which) -> FittedHazard | None:
    """The hazard of single lives or of one component; None if there is too little to test."""
    data = lives_in(spec, spec.rows, of)
    if data is None or data.n_failures < FEWEST_FAILURES:
        return None
    data = _thinned(data)
    data = with_unseen_units(
        data, spec.life(spec.members(point[None], spec.design_of(data)), of=of)
    )
    if spec.may_never_end:
        data = _split_at_plateau(spec, point, data, of)
    rows = spec.design_of(data)

    def logsf(point: np.ndarray, t: np.ndarray) -> np.ndarray:
        return spec.life(spec.members(point[None], rows), of=of).logsf(t)

    return _tabulate(spec, point, data, logsf)


def _split_at_plateau(
    spec: Specification, point: np.ndarray, data: LifeData, of: Which
) -> LifeData:
    """Each survivor as two rows, which meet where its hazard passes that of the last failure.

    The likelihood is the same. But a wider model can then not gain by a cumulative hazard that
    falls along the plateau, where no failure holds it up.
    """
    life = spec.life(spec.members(point[None], spec.design_of(data)), of=of)
    last = np.where(data.event, data.upper * np.exp(_HALF_WIDTH), 0.0)
    share = np.max(life.cdf(last[None, :, None]))
    time = np.broadcast_to(np.ravel(life.ppf(share)), data.n_rows)
    (late,) = (~data.event & (data.entry < time) & (time < data.lower)).nonzero()
    both = data.take(np.append(np.arange(data.n_rows), late))
    lower, entry = both.lower.copy(), both.entry.copy()
    lower[late] = entry[data.n_rows :] = time[late]
    return both.replace(lower=lower, entry=entry, plan=None)


def survivors_hazard(spec: Specification, point: np.ndarray) -> FittedHazard | None:
    """The hazard of a pair's survivor, in the time since the other failed.

    Its one covariate, ``first``, is the time of that failure. Rounded times blur the gap between
    two failures, so they give None.
    """
    pairs = spec.rows
    times, events = np.array([pairs.time1, pairs.time2]), np.array([pairs.event1, pairs.event2])
    index, earlier = np.arange(pairs.n_rows), times.argmin(axis=0)
    gap = np.ptp(times, axis=0)
    (kept,) = (events[earlier, index] & (gap > 0)).nonzero()
    kept = kept[:: 1 + len(kept) // _MOST_FAILED]
    failed, second = events[1 - earlier, index][kept], earlier[kept, None] == 1
    if pairs.resolution or pairs.count[kept] @ failed < FEWEST_FAILURES:
        return None
    first = times.min(axis=0)[kept, None]
    data = LifeData(gap[kept], failed, count=pairs.count[kept], covariates={"first": first[:, 0]})
    rows = spec.regression.rows(pairs.covariates.iloc[kept]) if spec.regression else None

    def logsf(point: np.ndarray, t: np.ndarray) -> np.ndarray:
        # The chance that one failed just before `first`, and that the other outlives each time.
        members, t = spec.members(point[None], rows), first + np.insert(t, 0, 0.0, axis=-1)
        before, after = (
            cast(PairFamily, members).logsf(np.where(second, t, x), np.where(second, x, t))
            for x in (first * (1 - _JUST_BEFORE), first)
        )
        joint = before + np.log(-np.expm1(after - before))
        return joint[..., 1:] - joint[..., :1]

    return _tabulate(spec, point, data, logsf)


def _tabulate(
    spec: Specification,
    point: np.ndarray,
    data: LifeData,
    logsf: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> FittedHazard | None:
    """`logsf` takes a point, and times with axes (1, row, 3)."""
    reach = np.exp(_HALF_WIDTH * (data.upper < data.lower * (1 + _HALF_WIDTH)))
    times = np.array([data.entry, np.maximum(data.lower / reach, data.entry), data.upper * reach])
    inside = (times > 0) & (times < np.inf)

    def at(point: np.ndarray, shift: float = 0.0) -> np.ndarray:
        t = np.where(inside, times, 1.0).T[None] * np.exp(shift)
        return np.where(inside, np.log(-logsf(point, t)[0].T), 0.0)

    chart = spec.first_guess[0]
    slots, effects = np.split(point, [len(spec.names)])
    u = coordinates_of(chart, slots)
    with np.errstate(all="ignore"):
        up, down = (chart.points(u + side * _STEP * np.eye(len(u))) for side in (1, -1))
        above, below = ([np.append(x, effects) for x in side] for side in (up, down))
        steps = zip(above, below, strict=True)
        slopes = np.stack([at(a) - at(b) for a, b in steps], -1) / (2 * _STEP)
        pace, log_hazard = (at(point, _STEP) - at(point, -_STEP)) / (2 * _STEP), at(point)
    # A hazard that underflows is no hazard at all, except at a failure.
    inside &= np.isfinite(log_hazard + pace + slopes.sum(axis=-1))
    if (data.event & ~inside[2]).any():
        return None
    crowded = [
        x for x in spec.regression.factors if len(spec.regression.categories[x]) > _MOST_GROUPS
    ]
    crowded += [PROFILE] * bool(spec.regression.stepped)
    return FittedHazard(
        np.where(inside, log_hazard, np.array([[-np.inf], [-np.inf], [np.inf]])),
        np.where(inside, pace, 0.0),
        np.where(inside[..., None], slopes, 0.0),
        data.count.astype(float),
        pd.DataFrame()
        if data.covariates is None
        else data.covariates.drop(columns=crowded, errors="ignore"),
        tuple(spec.regression.categories) if spec.regression else (),
    )


def _thinned(data: LifeData) -> LifeData:
    """A random share of the units, in which like survivors are then merged."""
    count = data.count
    if (failed := data.event.sum()) > _MOST_FAILED:
        count = np.random.default_rng(0).binomial(count, _MOST_FAILED / failed)
    working = ~data.event & (count > 0)
    if working.sum() > _MOST_WORKING:
        # Rows are in order of time, so evenly spaced units stand in for their neighbours.
        units = np.cumsum(count[working])
        step = units[-1] / _MOST_WORKING
        count = count.astype(float)
        count[working] = step * np.diff(np.floor(units / step + 0.5), prepend=0)
    (kept,) = count.nonzero()
    return data.take(kept, count=count[kept])
