"""Composed lives from all groups together, in which each part is averaged over its own effects.

Independent effects on different modes leave the modes independent, and a mixture is a sum. Either
way one integral for each part takes the place of an integral over all the effects at once.
"""

from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np

from ..families.life import RATES, Life
from ..symbolic.special import log1mexp
from .all_groups import Averaged
from .panels import log_integral

_other_tail = log1mexp.scalar_op.on_arrays


class _OfParts(Averaged):
    """A life made of the lives of its parts, which are given by label."""

    def __init__(self, parts: Mapping[str, Life], typical: Life) -> None:
        self._parts, self.typical = parts, typical
        spreads = (x.spread for x in parts.values() if isinstance(x, Averaged))
        self.spread = reduce(np.hypot, spreads)

    def _log_survival(self, log_survivals: Sequence[np.ndarray]) -> np.ndarray:
        """That of the whole, from those of the parts."""
        raise NotImplementedError

    def _tail(self, formula: str, log_survivals: Sequence[np.ndarray]) -> np.ndarray:
        with np.errstate(all="ignore"):
            log_s = self._log_survival(log_survivals)
            return log_s if formula == "log_survival" else _other_tail(log_s)

    def at_log_time(self, formula: str, log_time: np.ndarray) -> np.ndarray:
        if formula not in RATES:
            lives = self._parts.values()
            return self._tail(formula, [x.at_log_time("log_survival", log_time) for x in lives])
        density = self.log_density_by(list(self._parts), log_time)
        if formula == "log_density":
            return density
        with np.errstate(invalid="ignore"):
            return density - self.at_log_time("log_survival", log_time)

    def at_infinity(self, formula: str) -> np.ndarray | float:
        if formula in RATES:
            return super().at_infinity(formula)
        return self._tail(formula, [x.logsf(np.inf) for x in self._parts.values()])


class AveragedModes(_OfParts):
    """Competing modes: ``S(t)`` is the product of the modes' own."""

    def _log_survival(self, log_survivals: Sequence[np.ndarray]) -> np.ndarray:
        return reduce(np.add, log_survivals)

    def at_log_time(self, formula: str, log_time: np.ndarray) -> np.ndarray:
        if formula == "log_hazard":
            return _log_sum([x.at_log_time(formula, log_time) for x in self._parts.values()])
        return super().at_log_time(formula, log_time)

    def log_density_by(self, labels: Sequence[str], log_time: np.ndarray) -> np.ndarray:
        lasted = {
            label: life.at_log_time("log_survival", log_time)
            for label, life in self._parts.items()
            if set(labels) - {label}
        }
        return _log_sum(
            [
                life.at_log_time("log_density", log_time)
                + sum(x for other, x in lasted.items() if other != label)
                for label, life in self._parts.items()
                if label in labels
            ]
        )

    def log_mean(self) -> np.ndarray:
        def all_endless(lives: Sequence[Life]) -> np.ndarray:
            return reduce(np.minimum, (x.log_mean() for x in lives)) == np.inf

        lives = list(self._parts.values())
        if (endless := all_endless(lives)).any():
            # Modes whose tails are powers may each have no mean, and yet have one together.
            powers = all_endless([x.typical if isinstance(x, Averaged) else x for x in lives])
            endless = endless & ~(powers & (self.typical.log_mean() < np.inf))
        total = log_integral(self, lambda x: self.at_log_time("log_survival", x), 0.0, np.inf)
        return np.where(endless, np.inf, total)


class AveragedKinds(_OfParts):
    """A mixture of kinds of unit: ``S(t)`` is the weighted sum of the kinds' own."""

    def __init__(
        self, parts: Mapping[str, Life], typical: Life, weights: Sequence[np.ndarray]
    ) -> None:
        """`weights` are those of all kinds but the last."""
        super().__init__(parts, typical)
        with np.errstate(divide="ignore"):
            self._log_weights = [*map(np.log, weights), np.log1p(-np.minimum(sum(weights), 1.0))]

    def _weighted(self, logs: Sequence[np.ndarray | float]) -> np.ndarray:
        return _log_sum([w + x for w, x in zip(self._log_weights, logs, strict=True)])

    def _log_survival(self, log_survivals: Sequence[np.ndarray]) -> np.ndarray:
        failed = self._weighted([_other_tail(x) for x in log_survivals])
        return np.where(failed < -1, _other_tail(failed), self._weighted(log_survivals))

    def log_density_by(self, labels: Sequence[str], log_time: np.ndarray) -> np.ndarray:
        return self._weighted(
            [
                life.at_log_time("log_density", log_time) if label in labels else -np.inf
                for label, life in self._parts.items()
            ]
        )

    def log_mean(self) -> np.ndarray:
        return self._weighted([x.log_mean() for x in self._parts.values()])


def _log_sum(logs: Sequence[np.ndarray]) -> np.ndarray:
    return reduce(np.logaddexp, logs, np.array(-np.inf))
