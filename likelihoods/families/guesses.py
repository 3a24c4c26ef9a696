"""Rough members of a composition, found by sharing the data out among its parts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logit

from ..life_data import LifeData
from ..symbolic.graph import Expression
from .family import Family
from .summaries import later_log_times

# Splits of the failures in time: even, and with fewer or more of them in the earlier parts.
_SKEWS = (1.0, 2.3, 0.35, 4.0)


class Guess(NamedTuple):
    """A rough member for each of many data sets."""

    #: The linked parameters, as (data set, parameter).
    values: np.ndarray
    #: For each of those, three log times in the data of its part: the centre of all units, the
    #: centre of the failures, and the end.
    log_times: np.ndarray


def plain_guess(family: type[Family], samples: Sequence[LifeData]) -> Guess:
    """The guess of a family that is not a composition."""
    centre, values = family.first_guess(samples)
    slot = family.parameters.index(family.anchor)
    values[:, slot] = family.member(values.T).evaluate(_anchor, centre, values[:, slot])
    log_times = np.column_stack([centre, *later_log_times(samples, centre)])[:, None]
    return Guess(values, log_times.repeat(len(family.parameters), axis=1))


def _anchor(
    family: type[Family], log_time: Expression, u: Expression, **p: Expression
) -> Expression:
    return family.pivot(u, log_time, p)


def preceded(guess: Guess, linked: np.ndarray) -> Guess:
    """The guess with one more parameter before the others."""
    log_times = np.concatenate([guess.log_times[:, :1], guess.log_times], axis=1)
    return Guess(np.column_stack([linked, guess.values]), log_times)


def preceded_by_share(guess: Guess, share: ArrayLike) -> Guess:
    """The same for a parameter between 0 and 1."""
    return preceded(guess, logit(share))


def side_by_side(parts: Sequence[Sequence[Guess]]) -> list[Guess]:
    """Guesses of the whole, among which each guess of each part appears."""
    return [
        Guess(*map(np.hstack, zip(*(own[i % len(own)] for own in parts), strict=True)))
        for i in range(max(map(len, parts)))
    ]


def splits(families: Sequence[type[Family]]) -> list[np.ndarray]:
    """Ways to share failures out in time. Each has every part's range of ranks in [0, 1]."""
    edges = [np.linspace(0, 1, len(families) + 1) ** skew for skew in _SKEWS]
    found = [np.column_stack([x[:-1], x[1:]]) for x in edges]
    # Unlike parts may come in either order.
    return found if len(set(families)) == 1 else found + [x[::-1] for x in found[:3]]


def shares_in_time(sample: LifeData, split: np.ndarray) -> np.ndarray:
    """Each part's share of each row, as (part, row). A survivor goes with the latest failures."""
    order = np.argsort(sample.time, kind="stable")
    failures = (sample.count * sample.event)[order]
    size = np.maximum(failures, 1e-6) / max(failures.sum(), 1e-6)
    top = np.empty(sample.n_rows)
    top[order] = np.cumsum(failures) / max(failures.sum(), 1e-6)
    top[~sample.event] = 1.0
    bottom = top - size[np.argsort(order)]
    overlap = np.minimum(top, split[:, 1:]) - np.maximum(bottom, split[:, :1])
    return overlap.clip(0) / (top - bottom)
