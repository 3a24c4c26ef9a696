"""Where items start, and to which side of that the limit lies."""

import numpy as np

from ..errors import DataError
from .data import DegradationData

_MOST_STARTS = 16


def at_time_zero(data: DegradationData) -> np.ndarray:
    """The readings at age 0, sorted."""
    return np.sort(data.value[data.time == 0])


def is_one_value(values: np.ndarray) -> bool:
    """Whether these sorted readings at age 0 all agree. If so they were set, and not measured."""
    return len(values) > 0 and values[0] == values[-1]


def few_of(starts: np.ndarray) -> np.ndarray:
    """A few equally likely values that stand for these sorted ones."""
    if is_one_value(starts):
        return starts[:1]
    if len(starts) <= _MOST_STARTS:
        return starts
    return np.repeat(starts, _MOST_STARTS).reshape(_MOST_STARTS, -1).mean(axis=1)


def common_line(rank: np.ndarray, x: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """The intercept and the slope of a line with the items' pooled slope."""
    n = np.bincount(rank).clip(1)
    dx = x - (np.bincount(rank, x) / n)[rank]
    if not dx.any():
        dx = x - x.mean()
    slope = float(dx @ y / (dx @ dx)) if dx.any() else 0.0
    return float(y.mean() - slope * x.mean()), slope


def side_of(limit: float, starts: np.ndarray) -> float:
    """1 if the limit lies above all of these sorted starts, and -1 if below."""
    if starts[0] <= limit <= starts[-1]:
        span = " to ".join(dict.fromkeys(f"{x:g}" for x in (starts[0], starts[-1])))
        raise DataError(
            f"limit is {limit:g}, and the items start at {span}, so some have failed when new. "
            "Give the value at which an item fails, or leave those items out."
        )
    return 1.0 if limit > starts[-1] else -1.0
