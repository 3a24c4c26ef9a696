"""The results of one estimator in one scenario, and the figures that sum them up."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from .estimator import Estimator
from .fitting import Outcome
from .journal import Task
from .scenario import Scenario

# A number that is not part of a name, such as a time or an R-hat.
_NUMBER = re.compile(r"(?<![\w.])\d[\d,]*(\.\d+)?(e[-+]?\d+)?")
# The Shapiro-Wilk test's p-value is not reliable for more values than this.
_MOST_TESTED = 5000


class Cell(NamedTuple):
    """`values` is (replicate, quantity, column); the columns are the estimate and any bounds."""

    family: Any
    plan: Any
    estimator: Any
    scenario: Scenario
    names: list[str]
    truth: np.ndarray
    prob: float
    #: Why a fit that did not fail may still have no value for a quantity.
    why_missing: str
    values: np.ndarray
    failed: dict[int, str]
    unconverged: dict[int, str]

    @classmethod
    def empty(
        cls, family: Hashable, plan: Hashable, name: object, bound: Estimator, replicates: int
    ) -> Cell:
        """A cell with no results yet."""
        why = "the estimate of {} is not finite"
        if bound.estimate == "mean":
            why = "the posterior mean of {} is infinite, or too heavy-tailed to estimate"
        about = bound.scenario, bound.names, bound.truth, bound.prob, why
        return cls(family, plan, name, *about, np.full((replicates, *bound.shape), np.nan), {}, {})

    def accepts(self, task: Task, outcome: Outcome) -> bool:
        """Whether an outcome that was read from a file has the size and numbers of its task."""
        numbers = (*outcome.failed, *outcome.unconverged)
        size = self.values[task.start : task.stop].size
        return outcome.values.size == size and all(task.start <= i < task.stop for i in numbers)

    def store(self, task: Task, outcome: Outcome) -> None:
        """Put an outcome in its place."""
        self.values[task.start : task.stop] = outcome.values.reshape(-1, *self.values.shape[1:])
        self.failed.update(outcome.failed)
        self.unconverged.update(outcome.unconverged)

    def usable(self, j: int) -> np.ndarray:
        """The rows of the replicates that have an estimate of the `j`-th quantity."""
        return self.values[np.isfinite(self.values[:, j, 0]), j]

    def figures(self, j: int) -> dict[str, float]:
        """One row of a summary."""
        rows, truth = self.usable(j), self.truth[j]
        estimate = rows[:, 0]
        with np.errstate(all="ignore"):
            covered = length = np.empty(0)
            if rows.shape[1] > 1:
                length = rows[:, 2] - rows[:, 1]
                length = length[~np.isnan(length)]
                # An estimate with no interval has not covered the truth.
                covered = covers(rows[:, 1], rows[:, 2], truth)
            mean, mean_se = _mean(estimate)
            row = {
                "truth": truth,
                "mean": mean,
                "median": np.median(estimate) if len(estimate) else np.nan,
                "sd": mean_se * np.sqrt(len(estimate)),
            }
            averaged = {
                "bias": estimate - truth,
                "mse": (estimate - truth) ** 2,
                "coverage": covered,
                "length": length,
            }
            for name, values in averaged.items():
                row[name], row[f"{name}_se"] = _mean(values)
        return row | {"failed": len(self.values) - len(rows), "unconverged": len(self.unconverged)}

    def reasons(self, j: int) -> dict[int, str]:
        """What went wrong with the `j`-th quantity, by replicate."""
        why = self.why_missing.format(self.names[j])
        return self.unconverged | {i: self.failed.get(i, why) for i in self._missing(j)}

    def _missing(self, j: int) -> list[int]:
        return np.flatnonzero(~np.isfinite(self.values[:, j, 0])).tolist()

    def troubles(self) -> list[tuple[str, str, int, int]]:
        """Each kind of trouble: its status, first message, count and first replicate."""
        events = [("failed", why, i) for i, why in sorted(self.failed.items())]
        for j, name in enumerate(self.names):
            why = self.why_missing.format(name)
            events += [("failed", why, i) for i in self._missing(j) if i not in self.failed]
        events += [("unconverged", why, i) for i, why in sorted(self.unconverged.items())]
        kinds = [(status, kind_of(status, why)) for status, why, _ in events]
        first = dict(zip(kinds[::-1], events[::-1], strict=True))
        return [(*first[kind][:2], n, first[kind][2]) for kind, n in Counter(kinds).most_common()]


def kind_of(status: str, why: str) -> str:
    """A reason without the numbers that belong to one sample."""
    if status == "unconverged":
        return " ".join(word for word in ("R-hat", "effective", "diverged") if word in why)
    return why if " of " in why and why.endswith(("finite", "estimate")) else _NUMBER.sub("#", why)


def covers(lower: np.ndarray, upper: np.ndarray, truth: float) -> np.ndarray:
    """1 where an interval holds the truth and 0 elsewhere; NaN if there is no truth."""
    return np.where(np.isnan(truth), np.nan, (lower <= truth) & (truth <= upper))


def normality(estimates: np.ndarray) -> dict[str, float]:
    """Skewness, and the Shapiro-Wilk test on the first 5,000 estimates."""
    from scipy import stats

    tested = estimates[:_MOST_TESTED]
    if len(tested) < 3 or np.ptp(tested) <= 1e-12 * np.abs(tested).max():
        return dict.fromkeys(("skewness", "statistic", "p_value"), np.nan)
    test = stats.shapiro(tested / np.abs(tested).max())
    skewness = stats.skew(estimates / np.abs(estimates).max())
    return {"skewness": skewness, "statistic": test.statistic, "p_value": test.pvalue}


def _mean(values: np.ndarray) -> tuple[float, float]:
    """The mean and its Monte Carlo error."""
    if len(values) < 2:
        return (values[0] if len(values) else np.nan), np.nan
    # Scaled, because the square of a wild estimate would overflow.
    size = np.abs(values).max().clip(1e-300)
    return values.mean(), (values / size).std(ddof=1) * size / np.sqrt(len(values))
