"""Plans that take working units off along the way: at fixed times, or at failures."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..errors import DataError
from ..guidance import explains_arguments
from ..wording import plural, show
from . import checks
from .base import Plan
from .sequential import Sequential


@explains_arguments
@dataclass(frozen=True)
class ProgressiveTypeI(Plan):
    """Remove working units at fixed times, and stop at the last of them.

    Parameters
    ----------
    n : int
        The number of units.
    times : sequence of float
        Increasing times. A failure at one of them comes before its removals.
    removals : sequence of int
        How many units to remove at each time, or all that are left if fewer. Every unit leaves
        at the last time, so its number has no effect and may be left out.

    Examples
    --------
    >>> import wearout as wo
    >>> wo.plans.ProgressiveTypeI(10, times=[20, 50], removals=[3]).observe([12, 30]).count
    array([1, 3, 1, 5])
    """

    times: Sequence[float]
    removals: Sequence[int]

    def __post_init__(self) -> None:
        super().__post_init__()
        listed = enumerate(checks.as_list(self.times, "times"))
        times = tuple(checks.as_time(time, f"times[{i}]") for i, time in listed)
        removals = checks.as_removals(self.removals)
        if not times:
            raise DataError("times is empty. Give at least the time at which the test ends.")
        for before, after in pairwise(times):
            if after <= before:
                raise DataError(
                    f"times has {show(after)} after {show(before)}. Give increasing times."
                )
        if len(removals) not in (len(times) - 1, len(times)):
            raise DataError(
                f"removals has {plural(len(removals), 'number')} for {plural(len(times), 'time')}. "
                "Give one for each time; the last may be left out."
            )
        if (early := sum(removals[: len(times) - 1])) > self.n:
            raise DataError(
                f"The removals before the last time add up to {early:,}, but n is only "
                f"{self.n:,}. Remove fewer units, or test more."
            )
        self._set(times=times, removals=removals)

    def _check(self, times: np.ndarray) -> None:
        checks.refuse_late(times, self.times[-1], "the last of its times")
        on_test, start = self.n, 0.0
        for end, planned in zip(self.times, self.planned_removals, strict=True):
            failed = int(((times > start) & (times <= end)).sum())
            if failed > on_test:
                raise DataError(
                    f"The times put {plural(failed, 'failure')} in ({show(start)}, {show(end)}], "
                    f"but earlier failures and removals left {plural(on_test, 'unit')} on test. "
                    "Check the times and the removals."
                )
            on_test, start = max(on_test - failed - planned, 0), end

    @property
    def planned_removals(self) -> tuple[int, ...]:
        """The most units that leave at each of the times. At the last, that is all of them."""
        return (*self.removals[: len(self.times) - 1], self.n)

    def _failures(
        self, lives: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        stays = np.ones(lives.shape, dtype=bool)
        for time, planned in zip(self.times, self.planned_removals, strict=True):
            # The units are in no order, so the first survivors are a random choice of them.
            working = stays & (lives > time)
            stays &= ~(working & (working.cumsum(axis=1) <= planned))
        return np.sort(np.where(stays, lives, np.inf), axis=1), stays.sum(axis=1)

    def _withdrawals(
        self, times: np.ndarray, failures: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        removed = np.zeros((len(times), len(self.times)), dtype=np.int64)
        kept = np.full(len(times), self.n)
        for stage, (time, planned) in enumerate(
            zip(self.times, self.planned_removals, strict=True)
        ):
            removed[:, stage] = np.minimum(planned, kept - (times <= time).sum(axis=1))
            kept -= removed[:, stage]
        return np.broadcast_to(self.times, removed.shape), removed


@dataclass(frozen=True)
class RemovesAtFailures(Sequential):
    """A plan with a number of working units to remove at each planned failure."""

    removals: Sequence[int]

    def __post_init__(self) -> None:
        super().__post_init__()
        removals = checks.as_removals(self.removals)
        if not removals:
            raise DataError("removals is empty. Give a number for each planned failure, 0 or more.")
        if (total := len(removals) + sum(removals)) != self.n:
            last = removals[-1] + self.n - total
            raise DataError(
                f"removals plans {plural(len(removals), 'failure')} and "
                f"{plural(sum(removals), 'removal')}, which makes {plural(total, 'unit')}, but n "
                f"is {self.n:,}. Make them agree"
                + (f", for instance with a last removal of {last:,}." if last >= 0 else ".")
            )
        self._set(removals=removals)

    @property
    def target_failures(self) -> int:
        return len(self.removals)

    @property
    def early_removals(self) -> np.ndarray:
        return np.array(self.removals[:-1], dtype=np.int64)


@explains_arguments
@dataclass(frozen=True)
class ProgressiveTypeII(RemovesAtFailures):
    """Remove working units at each failure, and stop at the last planned failure.

    Parameters
    ----------
    n : int
        The number of units.
    removals : sequence of int
        How many units to remove at each of the ``m`` failures. They add up to ``n - m``.

    Examples
    --------
    >>> import wearout as wo
    >>> wo.plans.ProgressiveTypeII(10, removals=[3, 0, 4]).observe([12, 30, 41]).count
    array([1, 3, 1, 1, 4])
    """

    ENDS_AT = "failure"
