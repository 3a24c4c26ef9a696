"""Intervals from draws or from a quantile function, and the levels of their ends."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..likelihoods.arguments import check_prob
from ..likelihoods.errors import DataError

KINDS = ("hdi", "eti", "lower", "upper")
# The width over which a highest-density band is smoothed, as a share of its curve.
_SMOOTHING = 0.05
#: What stands in for an infinite draw, so that sums and differences stay finite.
HUGE = np.finfo(float).max / 4


def draw_interval(draws: ArrayLike, prob: float, kind: str) -> tuple[np.ndarray, np.ndarray]:
    """The interval that holds `prob` of the draws along axis 0.

    A one-sided bound has an infinite other end. A column with a NaN draw gets NaN bounds.
    """
    check_prob(prob)
    if kind not in KINDS:
        raise DataError(f"kind is {kind!r}. Choose one of {', '.join(map(repr, KINDS))}.")
    ordered = np.sort(np.asarray(draws, dtype=float), axis=0)
    if len(ordered) == 0:
        raise DataError("There are no draws to take an interval from.")
    unbounded = np.full(ordered.shape[1:], np.inf)
    if kind == "hdi":
        lower, upper = _narrowest(ordered, prob)
    elif kind == "eti":
        lower, upper = _quantile(ordered, (1 - prob) / 2), _quantile(ordered, (1 + prob) / 2)
    elif kind == "lower":
        lower, upper = _quantile(ordered, 1 - prob), unbounded
    else:
        lower, upper = -unbounded, _quantile(ordered, prob)
    undefined = np.isnan(ordered[-1])
    return np.where(undefined, np.nan, lower), np.where(undefined, np.nan, upper)


def draw_band(draws: np.ndarray, prob: float, kind: str) -> tuple[np.ndarray, np.ndarray]:
    """`draw_interval` for draws of a curve, whose points are the columns.

    Many intervals are nearly as short as the shortest, so its place jumps from point to point.
    The share of draws below it is therefore averaged along the curve.
    """
    from scipy.ndimage import gaussian_filter1d

    lower, upper = draw_interval(draws, prob, kind)
    if kind != "hdi" or not (known := np.isfinite(lower) & np.isfinite(upper)).any():
        return lower, upper
    ordered = np.sort(draws[:, known], axis=0)
    below = (ordered < lower[known]).sum(axis=0)
    # Mirrored like this, the two ends keep their own intervals.
    padded = np.pad(below.astype(float), (n := len(below)) - 1, "reflect", reflect_type="odd")
    smooth = gaussian_filter1d(padded, _SMOOTHING * n)[n - 1 : 2 * n - 1]
    inside = min(int(prob * len(ordered)), len(ordered) - 1)
    start = smooth.round().astype(int).clip(0, len(ordered) - 1 - inside)
    lower[known], upper[known] = np.take_along_axis(ordered, np.stack([start, start + inside]), 0)
    return lower, upper


def shortest_interval(ppf: Callable[[np.ndarray], ArrayLike], prob: float) -> tuple[float, float]:
    """The highest-density interval of a unimodal or monotone distribution.

    `ppf` is its quantile function. It must take an array, which may hold 0 and 1.
    """
    check_prob(prob)
    start, stop, points = 0.0, 1 - prob, 33
    # Each pass narrows the lower tail's mass 16-fold. The grid holds its own ends, so the
    # interval of a monotone density reaches the edge of the support exactly.
    for _ in range(7):
        below = np.linspace(start, stop, points)
        above = np.where(below == 1 - prob, 1.0, np.minimum(below + prob, 1.0))
        with np.errstate(all="ignore"):
            lower, upper = np.asarray(ppf(np.concatenate([below, above])), float).reshape(2, -1)
            best = int(np.argmin(np.nan_to_num(upper - lower, nan=np.inf, posinf=np.inf)))
        start, stop = below[max(best - 1, 0)], below[min(best + 1, points - 1)]
    return float(lower[best]), float(upper[best])


def tail_levels(prob: float, kind: str | None) -> tuple[float, float]:
    """The probabilities at the two ends of a prediction interval."""
    check_prob(prob)
    levels = {"eti": ((1 - prob) / 2, (1 + prob) / 2), "lower": (1 - prob, 1), "upper": (0, prob)}
    if (kind := kind or "eti") not in levels:
        raise DataError(f"kind is {kind!r}. A prediction has {', '.join(map(repr, levels))}.")
    return levels[kind]


def _quantile(ordered: np.ndarray, p: float) -> np.ndarray:
    """NumPy's linear quantile, but infinite where NumPy's is NaN."""
    index, weight = divmod(p * (len(ordered) - 1), 1)
    left = ordered[int(index)]
    if weight == 0:
        return left
    right = ordered[int(index) + 1]
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(left), left, left + weight * (right - left))


def _narrowest(ordered: np.ndarray, prob: float) -> tuple[np.ndarray, np.ndarray]:
    from arviz_stats.base import array_stats

    # Infinite draws are given a finite stand-in, so that no width is infinity less infinity.
    found = array_stats.hdi(np.nan_to_num(ordered, posinf=HUGE, neginf=-HUGE), prob, axis=0)
    lower, upper = np.moveaxis(
        np.where(np.abs(found) == HUGE, np.copysign(np.inf, found), found), -1, 0
    )
    # Of intervals that all reach +inf, the last lies inside the others.
    last = ordered[len(ordered) - 1 - int(prob * len(ordered))]
    return np.where(upper == np.inf, last, lower), upper
