"""Simulate new lives for data whose test plan is unknown, and observe them as the data were.

Each unit keeps its covariates and its entry. A censored unit keeps its censoring time. A failed
unit would have been censored later than it failed, at a time drawn from the Kaplan-Meier estimate
of the censoring distribution. Inspections follow the schedule that the intervals show.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..inference.resampling import with_new_modes
from ..likelihoods.arguments import Which
from ..likelihoods.families.life import Life
from ..likelihoods.life_data import LifeData

if TYPE_CHECKING:
    from ..inference.specification import Specification

# With this many units to a condition on average, each condition has its own censoring.
_UNITS_PER_LEVEL = 5


class Recensoring:
    """A source of data sets like `rows`, which hold the life `of` of some of a model's units."""

    def __init__(self, spec: Specification, rows: LifeData, of: Which = None) -> None:
        self._spec, self._rows, self._of = spec, rows, of
        self._design = spec.design_of(rows)
        level = np.zeros(rows.n_rows, int)
        if self._design is not None and not spec.regression.groups:
            distinct, index = np.unique(self._design, axis=0, return_inverse=True)
            level = index.ravel() if rows.n_units >= _UNITS_PER_LEVEL * len(distinct) else level
        # A source is one failed unit, or a whole row of censored ones, so a fleet costs one row.
        failed = rows.event
        self._row = np.repeat(np.arange(rows.n_rows), np.where(failed, rows.count, 1))
        self._count = np.where(failed, 1, rows.count)[self._row]
        self._one_look = bool(((rows.lower == 0) | ~failed).all())
        self._limits = [self._censoring(level == i) for i in range(level.max() + 1)]
        self._grid = self._schedule()

    def draw(self, point: np.ndarray, rng: np.random.Generator) -> LifeData:
        """One data set, from the model at this point."""
        rows = self._rows
        limit = rows.time[self._row]
        for sources, times, hazard, reached in () if self._one_look else self._limits:
            limit[sources] = times[
                hazard.searchsorted(reached + rng.exponential(size=len(reached)))
            ]
        if self._grid is not None and not self._grid[1][-1]:
            limit = np.where(limit < np.inf, limit, self._grid[0][-2])
        if np.any(self._lives(point, self._row[:1]).sf(np.array([np.inf])) > 0):
            # A unit that never fails is watched as long as any was.
            limit = np.where(limit < np.inf, limit, rows.time.max())
        cut = np.zeros(len(limit), bool)
        if rows.cutoff is not None:
            cut = rows.cutoff[self._row] < np.inf
            limit = np.where(cut, rows.cutoff[self._row], limit)
        span = np.column_stack([rows.entry[self._row], limit])
        with np.errstate(invalid="ignore"):
            entered, lasted = self._lives(point, self._row).logsf(span)[0].T
            # NaN is a hazard that has overflowed before entry.
            chance = -np.expm1(np.minimum(np.nan_to_num(lasted - entered, nan=-np.inf), 0))
        failures = rng.binomial(self._count, np.where(cut, 1.0, chance))
        source = np.repeat(np.arange(len(limit)), failures)
        row, working = self._row[source], np.flatnonzero(failures < self._count)
        hazard = -entered[source] - np.log1p(-chance[source] * rng.random(len(source)))
        hazard = hazard.clip(1e-300, 1e300)[:, None]
        log_time = self._lives(point, row).log_time_at(hazard + np.log(-np.expm1(-hazard)))
        time = np.exp(log_time.ravel().clip(-700, 700))
        lower, upper = self._recorded(time, row, rng)
        drawn = rows.take(
            np.append(row, self._row[working]),
            lower=np.append(np.maximum(lower, rows.entry[row]), limit[working]),
            upper=np.append(np.minimum(upper, limit[source]), np.full(len(working), np.inf)),
            count=np.append(np.ones(len(row), np.int64), (self._count - failures)[working]),
        )
        return drawn if self._of is not None else with_new_modes(self._spec, drawn, point, rng)

    def _lives(self, point: np.ndarray, index: np.ndarray) -> Life:
        """The life of each of these rows, with shape (1, rows, 1)."""
        design = None if self._design is None else self._design[index]
        return self._spec.life(self._spec.members(point[None], design), of=self._of)

    def _censoring(self, chosen: np.ndarray) -> tuple[np.ndarray, ...]:
        """The distribution of the censoring time among the rows of this mask.

        It returns their failed sources, the censoring times, the cumulative hazard of censoring
        at those times, and how much of that hazard each of the sources had outlived.
        """
        rows = self._rows
        time, entry, count = rows.time[chosen], rows.entry[chosen], rows.count[chosen]
        censored = ~rows.event[chosen] & (time > entry)
        times, step = np.unique(time[censored], return_inverse=True)
        # A unit that fails at a censoring time does not show whether it would have been censored.
        joins = times.searchsorted(entry, side="right")
        leaves = np.maximum(times.searchsorted(time) + censored, joins)
        size = len(times) + 1
        at_risk = (np.bincount(joins, count, size) - np.bincount(leaves, count, size)).cumsum()[:-1]
        share = np.bincount(step, count[censored], len(times)) / at_risk
        hazard = np.cumsum(-np.log1p(-np.minimum(share, 1 - 1e-15)))
        sources = np.flatnonzero((chosen & rows.event)[self._row])
        reached = np.append(0.0, hazard)[times.searchsorted(rows.time[self._row[sources]])]
        return sources, np.append(times, np.inf), hazard, reached

    def _schedule(self) -> tuple[np.ndarray, np.ndarray] | None:
        """The edges of cells that all units share, and whether failures in each are timed exactly.

        None if the intervals overlap, so that units were inspected at times of their own.
        """
        rows = self._rows
        exact = rows.lower == rows.upper
        # An interval that opens at a late entry does not show an inspection there.
        inexact = rows.event & ~exact
        lower, upper = rows.lower[inexact], rows.upper[inexact]
        inner = np.concatenate([lower[lower > rows.entry[inexact]], upper])
        known = np.unique(np.append(inner, rows.lower[exact]))
        if (known.searchsorted(upper) > known.searchsorted(lower, side="right")).any():
            return None
        if not exact.any():
            ends = np.unique(rows.lower[~rows.event])
            cell = np.append(known, np.inf)[known.searchsorted(ends)]
            inner = np.append(inner, ends[~np.isin(cell, upper)])
        edges = np.unique(np.append(inner, [0, np.inf]))
        return edges, exact.any() & ~np.isin(edges[1:], upper)

    def _recorded(
        self, time: np.ndarray, row: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The bounds between which failures at these times would have been placed."""
        rows = self._rows
        if self._one_look:
            return np.zeros(len(time)), rows.time[row]
        if self._grid is not None:
            edges, exact = self._grid
            cell = edges.searchsorted(time) - 1
            lower, upper = (np.where(exact[cell], time, edges[cell + side]) for side in (0, 1))
            return lower, upper
        # A unit is inspected as often as its interval shows. A censored one borrows a failed one's.
        failed = self._row[rows.event[self._row]]
        like = np.where(rows.event[row], row, rng.choice(failed, len(row)))
        gap, seen = (rows.upper - rows.lower)[like], rows.time[row]
        upper = seen + gap * np.ceil((time - seen) / np.where(gap > 0, gap, 1.0))
        upper = np.where(gap > 0, np.maximum(upper, time), time)
        return upper - gap, upper
