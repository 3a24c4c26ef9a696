"""Turnbull's (1976) estimate for interval-censored data, with Frydman's (1994) late entry.

With `h[j]` the cumulative hazard gained on the j-th interval that can hold mass, the
log-likelihood is concave, late entry or not:

    sum over failed rows of count * log(1 - exp(-sum of h inside the row))  -  survivors @ h

`survivors[j]` counts the units that were seen to live through interval j. EM alone crawls near the
maximum, so each EM step is followed by a step of the iterative convex minorant algorithm (Wellner
and Zhan 1997), and the conditions for a maximum decide when to stop.
"""

from dataclasses import dataclass

import numpy as np

from ..likelihoods.errors import ConvergenceWarning, warn

_TOLERANCE = 1e-7
_MOST_STEPS = 5000


def turnbull(
    lower: np.ndarray, upper: np.ndarray, entry: np.ndarray, count: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The starts and ends of the intervals that hold mass, and the hazard gained on each."""
    # Times become even ranks, so that an exact failure is an interval that opens at an odd one.
    values, rank = np.unique(np.concatenate([lower, upper, entry]), return_inverse=True)
    opens, closes, enters = 2 * rank.reshape(3, -1) + 2
    failed = np.isfinite(upper)
    opens = opens - (opens == closes)
    enters = np.minimum(enters, opens)

    # Mass lies only between a lower bound and an upper bound or entry that directly follows it.
    lefts, rights = np.unique(opens), np.unique(np.concatenate([closes[failed], enters]))
    following = np.searchsorted(rights, lefts, side="right")
    innermost = (following < rights.size) & (np.diff(following, append=-1) != 0)
    lefts, rights = lefts[innermost], rights[following[innermost]]

    joins, first, stop = (np.searchsorted(rights, k, side="right") for k in (enters, opens, closes))
    survivors = _cover(joins, first, count, rights.size)
    possible = _cover(first[failed], stop[failed], count[failed], rights.size) > 0
    # An interval that nobody outlives takes all the mass left, and explains every row around it.
    fatal, free = possible & (survivors == 0), possible & (survivors > 0)
    fatal_before, free_before = np.append(0, fatal.cumsum()), np.append(0, free.cumsum())
    rows = failed & (fatal_before[first] == fatal_before[stop])

    hazard = np.where(fatal, np.inf, 0.0)
    if rows.any():
        base = rights.size + 1
        spans, row = np.unique(
            free_before[first[rows]] * base + free_before[stop[rows]], return_inverse=True
        )
        problem = _Problem(
            spans // base, spans % base, np.bincount(row, count[rows]), survivors[free]
        )
        hazard[free] = problem.solve()
    held = hazard > 0
    return values[(lefts[held] - 1) // 2], values[(rights[held] - 1) // 2], hazard[held]


def _cover(first: np.ndarray, stop: np.ndarray, weight: np.ndarray, size: int) -> np.ndarray:
    """For each j below `size`, the weight of the rows with `first <= j < stop`."""
    change = np.bincount(first, weight, size + 1) - np.bincount(stop, weight, size + 1)
    return change.cumsum()[:-1]


@dataclass(frozen=True)
class _Problem:
    """`count[i]` units failed in one of the intervals `first[i]` to `stop[i] - 1`."""

    first: np.ndarray
    stop: np.ndarray
    count: np.ndarray
    survivors: np.ndarray

    def solve(self) -> np.ndarray:
        share = self._spread(self.count / (self.stop - self.first))
        hazard = np.log1p(share / self.survivors)
        with np.errstate(divide="ignore", over="ignore"):
            for _ in range(_MOST_STEPS):
                # At the maximum this ratio is 1 where there is mass, and at most 1 elsewhere.
                ratio = self._spread(self.count / np.expm1(self._inside(hazard))) / self.survivors
                if np.where(hazard > 0, np.abs(ratio - 1), ratio - 1).max() < _TOLERANCE:
                    return hazard
                hazard = self._minorant_step(self._em_step(hazard))
        warn("Turnbull's estimate did not converge; its curve is approximate.", ConvergenceWarning)
        return hazard

    def _spread(self, weight: np.ndarray) -> np.ndarray:
        return _cover(self.first, self.stop, weight, self.survivors.size)

    def _inside(self, hazard: np.ndarray) -> np.ndarray:
        total = np.concatenate([[0.0], hazard.cumsum()])
        return total[self.stop] - total[self.first]

    def _em_step(self, hazard: np.ndarray) -> np.ndarray:
        """EM for Poisson shocks, of which a failed row is known to hold at least one."""
        shocks = hazard * self._spread(self.count / -np.expm1(-self._inside(hazard)))
        return shocks / (self.survivors + self._spread(self.count))

    def _minorant_step(self, hazard: np.ndarray) -> np.ndarray:
        """Newton's step in the cumulative hazard with a diagonal Hessian, kept increasing."""
        from scipy.optimize import isotonic_regression

        inside, size = self._inside(hazard), hazard.size + 1
        odds = 1 / np.expm1(inside)
        slope = self.count * odds
        bend = slope * (1 + odds)
        gradient = (np.bincount(self.stop, slope, size) - np.bincount(self.first, slope, size))[1:]
        gradient -= self.survivors
        gradient[:-1] += self.survivors[1:]
        weight = (np.bincount(self.stop, bend, size) + np.bincount(self.first, bend, size))[1:]
        # A point where only an entry changes the likelihood has no curvature of its own.
        weight = np.maximum(weight, 1e-3 * np.abs(gradient) + 1e-9)
        target = isotonic_regression(hazard.cumsum() + gradient / weight, weights=weight).x
        target = np.maximum(target, 0)
        target[1:] = target[1:] - target[:-1]
        step = target - hazard
        for _ in range(30):
            # The gain is summed from differences, to stay exact when it is tiny.
            change = np.maximum(-np.expm1(-self._inside(step)) * odds, -1)
            if self.count @ np.log1p(change) >= self.survivors @ step:
                moved = hazard + step
                if (self._inside(moved) > 0).all():
                    return moved
            step /= 2
        return hazard
