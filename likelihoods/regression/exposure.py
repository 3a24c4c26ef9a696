"""Life under stress that changes in steps, by cumulative exposure (Nelson 1980).

Each clock runs at the pace of the current step, and keeps what it has run so far::

    F(t) = F0(E(t)),    E(t) = integral from 0 to t of exp(-x(u)'b) du
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from ..families.base import Seed, unwrap
from ..families.family import Changing, Family
from ..families.life import Life
from ..memo import memoised
from ..symbolic.graph import Expression
from .bracketing import rising_root
from .panels import log_integral


class Exposed(Life):
    """The life of members of a family under profiles.

    Parameters
    ----------
    members
        The family before any stress acts.
    starts
        When each step begins. Steps are the last axis, and the others are those of `members`.
    stretches
        For each clock, the log of the factor by which each step lengthens life; axes likewise.
    pick
        Takes the life of interest, such as that of one mode, out of members.
    """

    def __init__(
        self,
        members: Family,
        starts: np.ndarray,
        stretches: Sequence[np.ndarray],
        pick: Callable[[Family], Life] = lambda members: members,
    ) -> None:
        self._members, self._starts, self._pick = members, starts, pick
        self._stretches = [
            x + np.asarray(own)[..., None]
            for x, own in zip(stretches, members.log_stretches, strict=True)
        ]
        self.modes, self.always_fails = members.modes, members.always_fails

    @cached_property
    def _log_starts(self) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.log(self._starts)

    @cached_property
    def _log_exposures(self) -> list[np.ndarray]:
        """For each clock, the log of its exposure by the start of each step."""
        found = []
        with np.errstate(all="ignore"):
            log_lengths = np.log(np.nan_to_num(np.diff(self._starts), nan=np.inf, posinf=np.inf))
            for stretch in self._stretches:
                total = np.logaddexp.accumulate(log_lengths - stretch[..., :-1], axis=-1)
                found.append(np.insert(total, 0, -np.inf, axis=-1))
        return found

    def _life(self, stretch: Sequence[np.ndarray]) -> Family:
        life = self._pick(self._members.member(self._members.linked_values, stretch))
        assert isinstance(life, Family)
        return life

    def _evaluate(
        self, formula: Callable[..., Expression], log_time: np.ndarray, *more: np.ndarray
    ) -> np.ndarray:
        step = _count_below(self._log_starts, log_time)
        with np.errstate(all="ignore"):
            log_since = log_time + np.log(-np.expm1(_at(self._log_starts, step) - log_time))
            now = [_at(x, step) for x in self._stretches]
            pairs = zip(self._log_exposures, now, strict=True)
            so_far = [log_time - np.logaddexp(_at(x, step), log_since - y) for x, y in pairs]
            life, current = self._life(so_far), self._life(now)
            return life.evaluate(
                formula, log_time, *more, *life.log_stretches, *current.log_stretches
            )

    def at_log_time(self, formula: str, log_time: np.ndarray) -> np.ndarray:
        return self._evaluate(_changing(formula), log_time)

    def log_density_by(self, labels: Sequence[str], log_time: np.ndarray) -> np.ndarray:
        """The log density of failing from one of these modes, or kinds of unit."""
        among = [np.array(float(label in labels)) for label in self._members.causes()]
        return self._evaluate(_by_cause, log_time, *among)

    def at_infinity(self, formula: str) -> np.ndarray | float:
        return self._life([x[..., -1] for x in self._stretches]).at_infinity(formula)

    def log_time_at(self, log_odds: np.ndarray) -> np.ndarray:
        stretch, spent = self._stretches[0], self._log_exposures[0]
        if all(np.array_equal(x, stretch) for x in self._stretches[1:]):
            needed = self._life([np.array(0.0)] * len(self._stretches)).log_time_at(log_odds)
            step = _count_below(spent, needed)
            with np.errstate(all="ignore"):
                rest = needed + np.log(-np.expm1(_at(spent, step) - needed)) + _at(stretch, step)
                return np.logaddexp(_at(self._log_starts, step), rest)

        def excess(log_time: np.ndarray) -> np.ndarray:
            failed = self.at_log_time("log_failure", log_time)
            lasted = self.at_log_time("log_survival", log_time)
            return np.arcsinh(failed - lasted) - np.arcsinh(log_odds)

        start = self._life([x[..., 0] for x in self._stretches]).log_time_at(log_odds)
        found = rising_root(excess, np.nan_to_num(start).clip(-700, 700), 0.5, 1e-13)
        return np.where(start == np.inf, np.inf, found)

    def log_kinks(self) -> np.ndarray:
        return np.moveaxis(self._log_starts[..., 1:], -1, 0)

    def log_mean(self) -> np.ndarray:
        endless = self._life([x[..., -1] for x in self._stretches]).log_mean() == np.inf
        total = log_integral(self, lambda x: self.at_log_time("log_survival", x), 0.0, np.inf)
        return np.where(endless, np.inf, total)

    def rvs(self, size: int | tuple[int, ...] | None = None, seed: Seed = None) -> np.ndarray:
        """Independent draws. `size` is the whole shape."""
        size = np.shape(self.log_time_at(np.array(0.0))) if size is None else size
        with np.errstate(over="ignore"):
            return unwrap(np.exp(self.log_time_at(np.random.default_rng(seed).logistic(size=size))))


def _at(steps: np.ndarray, index: np.ndarray) -> np.ndarray:
    """An entry of the last axis for each index, with the other axes broadcast against it."""
    return steps[*np.indices(steps.shape[:-1], sparse=True), index]


def _count_below(steps: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The last step that begins before `x`, by bisection along the last axis."""
    last, index = steps.shape[-1] - 1, np.zeros((), np.intp)
    for bit in reversed(range(last.bit_length())):
        trial = np.minimum(index + (1 << bit), last)
        index = np.where(_at(steps, trial) < x, trial, index)
    return index


def _clocks(stretches: Sequence[Expression]) -> list[Changing]:
    half = len(stretches) // 2
    return list(map(Changing, stretches[:half], stretches[half:]))


@memoised
def _changing(name: str) -> Callable[..., Expression]:
    return lambda family, x, *stretches, **p: family.slowed(name, x, _clocks(stretches), p)


def _by_cause(
    family: type[Family], x: Expression, /, *rest: Expression, **p: Expression
) -> Expression:
    m = len(rest) - 2 * len(family.clocks)
    return family.log_mode_density(x, rest[:m], _clocks(rest[m:]), p)
