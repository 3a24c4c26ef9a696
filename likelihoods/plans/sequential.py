"""The one mechanism behind the eight plans whose removals, if any, are set off by failures.

Such a plan is a count of failures, a stop time, a rule that picks the end from those two, and the
removals before the last planned failure. Whatever is still working leaves at the end.
"""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from ..errors import DataError
from ..wording import plural, show
from .base import Plan
from .checks import refuse_late

End = Literal["failure", "time", "earlier", "later"]


@dataclass(frozen=True)
class Sequential(Plan):
    #: The test ends at the last planned failure, at the stop time, or at the earlier or the later.
    ENDS_AT: ClassVar[End]

    @property
    def target_failures(self) -> int:
        """The planned number of failures."""
        return self.n

    @property
    def early_removals(self) -> np.ndarray:
        """How many units are removed at each planned failure but the last."""
        return np.zeros(0, dtype=np.int64)

    @property
    def last_removal_time(self) -> float:
        """The time after which a failure sets off no removals."""
        return np.inf

    def _at_end(self, at_failure: np.ndarray, at_stop: np.ndarray) -> np.ndarray:
        """A time or a count of failures at the end of the test, from its two candidates.

        Those are its values at the last planned failure and at the stop time.
        """
        return {
            "failure": at_failure,
            "time": at_stop,
            "earlier": np.minimum(at_failure, at_stop),
            "later": np.maximum(at_failure, at_stop),
        }[self.ENDS_AT]

    def _check(self, times: np.ndarray) -> None:
        name, rule, target = type(self).__name__, self.ENDS_AT, self.target_failures
        given = f"There {'is' if times.size == 1 else 'are'} {plural(times.size, 'failure time')}"
        if rule in ("failure", "later") and times.size < target:
            raise DataError(
                f"{given}, but this {name} test runs until failure {target:,}. Give them all; if "
                "the test was stopped early, use TypeI or HybridTypeI with the time of that stop."
            )
        if rule in ("failure", "earlier") and times.size > target:
            raise DataError(
                f"{given}, but this {name} test is over at failure {target:,}. "
                "Check the times and the plan."
            )
        if rule in ("time", "earlier"):
            refuse_late(times, self._stop, "its stop time")
        if rule == "later" and times.size > target:
            last = np.sort(times)[target - 1]
            if last > self._stop:
                raise DataError(
                    f"{given}, but failure {target:,} came at {show(last)}, after the stop time, "
                    "and so ended the test. Check the times and the plan."
                )
            refuse_late(times, self._stop, "its stop time")
        removed = int(self.early_removals[: times.size].sum())
        if times.size + removed > self.n:
            raise DataError(
                f"{given}, but {removed:,} of the {self.n:,} units were removed, so at most "
                f"{self.n - removed:,} can fail. Check the times and the removals."
            )

    def _failures(
        self, lives: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        times = np.sort(lives, axis=1)
        if self.early_removals.any():
            trigger = _triggers(self.n, self.early_removals, len(times), rng)
            removed = trigger >= 0
            if self.last_removal_time < np.inf:
                removed &= np.take_along_axis(times, trigger, axis=1) <= self.last_removal_time
            times[removed] = np.inf
            times.sort(axis=1)
        by_stop = (times <= self._stop).sum(axis=1)
        return times, self._at_end(np.full(len(times), self.target_failures), by_stop)

    def _withdrawals(
        self, times: np.ndarray, failures: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        planned = self.early_removals[: times.shape[1]]
        at = times[:, : planned.size]
        happened = (np.arange(planned.size) < failures[:, None]) & (at <= self.last_removal_time)
        removed = planned * happened

        reached = np.full(len(times), np.inf)
        if self.target_failures <= times.shape[1]:
            reached = np.where(
                failures >= self.target_failures, times[:, self.target_failures - 1], np.inf
            )
        end = self._at_end(reached, np.full_like(reached, self._stop))
        rest = self.n - failures - removed.sum(axis=1)
        return np.column_stack([at, end]), np.column_stack([removed, rest])


def _triggers(n: int, removals: np.ndarray, runs: int, rng: np.random.Generator) -> np.ndarray:
    """For each unit in order of life, the rank of the failure that removes it; -1 if none does.

    Ranks have one law for all continuous families, and are independent of the ordered lives. So
    they are drawn for exponential lives, where nothing needs a loop: the gap between failures is
    exponential with the number on test as its rate, and a removed unit starts afresh.
    """
    stage = np.arange(removals.size).repeat(removals)
    failing = n - stage.size
    on_test = n - np.arange(failing) - np.searchsorted(stage, np.arange(failing))
    lives = rng.standard_exponential((runs, n))
    lives[:, :failing] = (lives[:, :failing] / on_test).cumsum(axis=1)
    lives[:, failing:] += lives[:, stage]

    order = lives.argsort(axis=1, kind="stable")
    rank = np.empty_like(order)
    np.put_along_axis(rank, order, np.arange(n), axis=1)
    trigger = np.full_like(order, -1)
    np.put_along_axis(trigger, rank[:, failing:], rank[:, stage], axis=1)
    return trigger
