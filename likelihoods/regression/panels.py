"""Integrals over time for a life that is known only by its functions."""

from collections.abc import Callable

import numpy as np

from ..families.life import Life

# Time is cut into panels at the quantiles with these log odds.
_LOG_ODDS = np.array([-36, -24, -16, -10, -6, -4, -2, -1, 0, 1, 2, 4, 6, 10, 16, 24, 36, 80, 250.0])
_BEYOND = np.array([1, 2, 4, 8, 16, 32.0])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
# Past this many, the kinks of a duty cycle are too small to cut panels at.
_MOST_KINKS = 60


def log_integral(
    life: Life,
    log_value: Callable[[np.ndarray], np.ndarray],
    start: float | np.ndarray,
    stop: float | np.ndarray,
) -> np.ndarray:
    """The log of the integral over time of ``exp(log_value(log time))``, which follows the life."""
    with np.errstate(all="ignore"):
        ends = np.log(start), np.log(stop)
        shape = np.shape(life.at_log_time("log_survival", np.zeros(np.broadcast(*ends).shape)))
        marks = list(life.log_time_at(_LOG_ODDS.reshape(-1, *[1] * len(shape))))
        # Where some units never fail, the later quantiles are infinite.
        last = np.max(np.where(np.less(marks, np.inf), marks, -700), axis=0)
        marks += [marks[0] - 40, *(marks[0] - x for x in _BEYOND), *(last + x for x in _BEYOND)]
        kinks = life.log_kinks()
        marks += list(kinks) if len(kinks) <= _MOST_KINKS else []
        edges = np.sort([np.broadcast_to(x, shape) for x in marks], axis=0)
        edges = np.minimum(edges, last + _BEYOND[-1]).clip(-700, 700).clip(*ends)
        total = np.full(shape, -np.inf)
        for low, half in zip(edges, np.diff(edges, axis=0) / 2, strict=False):
            for node, weight in zip(_NODES, _WEIGHTS, strict=True) if half.any() else ():
                x = low + half * (1 + node)
                total = np.logaddexp(
                    total, np.fmax(log_value(x) + x + np.log(weight * half), -np.inf)
                )
    return total
