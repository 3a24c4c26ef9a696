"""The age at which wear first reaches a limit, as a life. Some items may never reach it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from ..families.life import RATES, Life
from ..regression.bracketing import rising_root

# A log time at which all that will ever fail has done so, and whose square root cannot overflow.
_FOR_EVER = 500.0


class Passage(Life):
    """A subclass gives both log tails and the log density, at log times without the `stretch`."""

    def __init__(self, stretch: np.ndarray, typical: np.ndarray) -> None:
        self.stretch = stretch
        #: A log time near the median, also without the stretch.
        self.typical = np.nan_to_num(typical, posinf=0.0, neginf=0.0).clip(-300, 300)

    def log_tails(self, log_time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log probabilities of having reached the limit, and of not having."""
        raise NotImplementedError

    def log_density(self, log_time: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _tails(self, log_time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        failed, working = self.log_tails(np.clip(log_time, -_FOR_EVER, _FOR_EVER))
        # The smaller tail has all its digits, so the larger is its complement.
        early, rest = failed < working, np.log1p(-np.exp(np.minimum(failed, working)))
        return np.where(early, failed, rest), np.where(early, rest, working)

    def at_log_time(self, formula: str, log_time: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            own = log_time - self.stretch
            if formula not in RATES:
                return self._tails(own)[formula == "log_survival"]
            density = self.log_density(np.clip(own, -_FOR_EVER, _FOR_EVER)) - self.stretch
            density = np.where(np.abs(own) > _FOR_EVER, -np.inf, density)
            return density if formula == "log_density" else density - self._tails(own)[1]

    def at_infinity(self, formula: str) -> np.ndarray | float:
        if formula in RATES:
            return super().at_infinity(formula)
        return self.at_log_time(formula, np.array(np.inf))

    def log_time_at(self, log_odds: np.ndarray) -> np.ndarray:
        def excess(log_time: np.ndarray) -> np.ndarray:
            return np.arcsinh(np.subtract(*self._tails(log_time))) - np.arcsinh(log_odds)

        return rising_root(excess, self.typical, 0.2, 1e-10) + self.stretch


class Mixed(Passage):
    """Items that are equally likely to have each of several passages, with the same stretch."""

    def __init__(self, parts: Sequence[Passage]) -> None:
        super().__init__(parts[0].stretch, parts[len(parts) // 2].typical)
        self._parts = parts

    def _mean(self, logs: Sequence[ArrayLike]) -> np.ndarray:
        return logsumexp(logs, axis=0) - np.log(len(logs))

    def log_tails(self, log_time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        failed, working = self._mean([part.log_tails(log_time) for part in self._parts])
        return failed, working

    def log_density(self, log_time: np.ndarray) -> np.ndarray:
        return self._mean([part.log_density(log_time) for part in self._parts])

    def log_mean(self) -> np.ndarray:
        return self._mean([part.log_mean() for part in self._parts])


def log_difference(larger: np.ndarray, smaller: np.ndarray) -> np.ndarray:
    """``log(exp(larger) - exp(smaller))``, which is minus infinity where nothing is left."""
    return larger + np.log(-np.expm1(np.fmin(smaller - larger, 0.0)))
