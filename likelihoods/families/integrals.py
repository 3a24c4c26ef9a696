"""Integrals of a composition over time that have no closed form, for arrays of members.

Time is cut into panels at quantiles of every part, so that no narrow part is missed.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import logsumexp

from .composition import Composition

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
# Panels evaluated at once.
_CHUNK = 20_000
# Steps in log time past the last landmark, for the moments of a heavy tail.
_BEYOND = np.array([2, 5, 10, 20, 40, 80, 160, 320.0])

type Integrand = Callable[[Composition, np.ndarray], np.ndarray]


def log_integral(life: Composition, integrand: Integrand, edges: np.ndarray) -> np.ndarray:
    """The log of the integral over log time of ``exp(integrand(members, log time))``, by panel.

    `edges` has sorted log times on its first axis. Empty panels cost nothing.
    """
    width = np.diff(edges, axis=0)
    result, used = np.full(width.shape, -np.inf), np.flatnonzero(width > 0)
    for start in range(0, len(used), _CHUNK):
        index = np.unravel_index(used[start : start + _CHUNK], width.shape)
        members = life.member(
            *(
                [np.broadcast_to(x, width.shape)[index] for x in arrays]
                for arrays in (life.linked_values, life.log_stretches)
            )
        )
        half = width[index] / 2
        values = integrand(members, edges[index] + half * (1 + _NODES[:, None]))
        values = np.where(np.isnan(values), -np.inf, values)
        result[index] = logsumexp(values, axis=0, b=_WEIGHTS[:, None]) + np.log(half)
    return result


def log_moment_of(life: Composition, order: int) -> np.ndarray:
    """``log E[T**order]``, which is the integral of ``order * t**order * S(t)`` over log time."""
    edges = np.sort(life.landmarks().clip(-700, 700), axis=0)
    edges = np.concatenate([edges, edges[-1] + _BEYOND.reshape(-1, *[1] * (edges.ndim - 1))])
    panels = log_integral(life, lambda x, y: order * y + x.at_log_time("log_survival", y), edges)
    total = np.logaddexp(order * edges[0], np.log(order) + logsumexp(panels, axis=0))
    return np.where(panels[-1] > total - 7, np.inf, total)


def log_share_of(
    life: Composition, labels: Sequence[str], start: np.ndarray, stop: np.ndarray
) -> np.ndarray:
    """The log of the share of the failures between two times that come from these causes."""
    shape = np.broadcast_shapes(life.batch_shape, np.shape(start), np.shape(stop))
    marks = np.sort(life.landmarks().clip(-700, 700), axis=0)
    marks = marks.reshape(len(marks), *[1] * (len(shape) + 1 - marks.ndim), *marks.shape[1:])
    with np.errstate(all="ignore"):
        last = np.minimum(np.log(stop), np.maximum(marks[-1], np.log(start)) + 40)
        # Before every landmark the density is a power of time, and the last of it matters most.
        early = np.minimum(marks[0], last) - _BEYOND[::-1].reshape(-1, *[1] * len(shape))
        edges = [np.broadcast_to(x, shape) for x in (*early, *marks, last)]
        edges = np.clip(edges, np.log(start), last)
        rest = [label for label in life.causes() if label not in labels]
        some, others = (
            logsumexp(log_integral(life, _density_by(x), edges), axis=0) for x in (labels, rest)
        )
        return np.nan_to_num(-np.logaddexp(0.0, others - some), nan=-np.inf, neginf=-np.inf)


def _density_by(labels: Sequence[str]) -> Integrand:
    return lambda life, log_time: life.log_density_by(labels, log_time) + log_time
