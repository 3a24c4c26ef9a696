"""The life of a unit from any group: ``S(t)`` is the mean of ``S(t | b)`` over a normal ``b``."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..families.life import RATES, Life
from .bracketing import rising_root

type Nodes = Iterator[tuple[np.ndarray, np.ndarray]]

_HALF_NODES = 20
# The nodes reach this many standard deviations to each side of their centre.
_REACH = 9.0
_FARTHEST = 38.0
_HALVINGS = 11
_STEP = 1e-5
_LOG_ROOT_2_PI = 0.5 * np.log(2 * np.pi)
_FIXED_NODES = 12
_NODES_FOR_A_MEAN = 40
# An effect at which a mean that explodes has outgrown any normal tail.
_HUGE_EFFECT = 40.0


class AllGroups(Life):
    """A mixture over one normal effect, whose standard deviation is `spread`.

    `life_at` gives the life at a value of the effect. It may itself be such a mixture, and then
    `follow` should be False: the nodes are then the same at all times, which is several times
    quicker.
    """

    def __init__(
        self, life_at: Callable[[np.ndarray], Life], spread: np.ndarray, follow: bool = True
    ) -> None:
        self._life_at, self._spread, self._follow = life_at, spread, follow

    def at_log_time(self, formula: str, log_time: np.ndarray) -> np.ndarray:
        failed = working = density = np.array(-np.inf)
        with np.errstate(all="ignore"):
            for z, log_weight in self._nodes(log_time):
                life = self._life_at(self._spread * z)
                if formula != "log_density":
                    log_s = life.at_log_time("log_survival", log_time)
                    working = np.logaddexp(working, log_weight + log_s)
                    failed = np.logaddexp(failed, log_weight + np.log(-np.expm1(log_s)))
                if formula in RATES:
                    log_f = life.at_log_time("log_density", log_time)
                    density = np.logaddexp(density, log_weight + np.fmax(log_f, -np.inf))
            if formula == "log_density":
                return density
            # The nodes suit the smaller tail, so the larger is its complement.
            early, rest = failed < working, np.log1p(-np.exp(np.minimum(failed, working)))
            if formula == "log_failure":
                return np.where(early, failed, rest)
            working = np.where(early, rest, working)
            return density - working if formula == "log_hazard" else working

    def log_density_by(self, labels: Sequence[str], log_time: np.ndarray) -> np.ndarray:
        """The log density of failing from one of these modes, or kinds of unit."""
        total = np.array(-np.inf)
        with np.errstate(all="ignore"):
            for z, log_weight in self._nodes(log_time):
                log_f = self._life_at(self._spread * z).log_density_by(labels, log_time)
                total = np.logaddexp(total, log_weight + np.fmax(log_f, -np.inf))
        return total

    def at_infinity(self, formula: str) -> np.ndarray | float:
        if formula in RATES:
            return super().at_infinity(formula)
        # Some units may never fail.
        lives = ((self._life_at(self._spread * z), w) for z, w in _hermite(_NODES_FOR_A_MEAN))
        limits = [w + life.at_time(formula, np.inf) for life, w in lives]
        return np.logaddexp.reduce(limits).clip(max=0)

    def log_kinks(self) -> np.ndarray:
        return self._life_at(0 * self._spread).log_kinks()

    def log_time_at(self, log_odds: np.ndarray) -> np.ndarray:
        def excess(log_time: np.ndarray) -> np.ndarray:
            log_s = self.at_log_time("log_survival", log_time)
            return np.arcsinh(np.log(-np.expm1(log_s)) - log_s) - np.arcsinh(log_odds)

        typical: Life = self
        while isinstance(typical, AllGroups):
            typical = typical._life_at(0 * typical._spread)
        start = np.nan_to_num(typical.log_time_at(log_odds), posinf=0.0, neginf=0.0)
        return rising_root(excess, start.clip(-700, 700), 0.05 + self._spread, 1e-7)

    def log_mean(self) -> np.ndarray:
        total = np.array(-np.inf)
        with np.errstate(all="ignore"):
            for z, log_weight in _hermite(_NODES_FOR_A_MEAN if self._follow else _FIXED_NODES):
                total = np.logaddexp(total, log_weight + self._life_at(self._spread * z).log_mean())
            # A shape that varies gives a few groups such long tails that the mean is infinite.
            for effect in (-_HUGE_EFFECT, _HUGE_EFFECT):
                far = self._life_at(effect * (self._spread > 0)).log_mean()
                outweighs = far - (effect / self._spread) ** 2 / 2 > total + _HUGE_EFFECT
                total = np.where(outweighs, np.inf, total)
        return total

    def _nodes(self, log_time: np.ndarray) -> Nodes:
        """Standard normal nodes with log weights, which crowd where the integrand is steepest.

        Where groups are far apart, a group has either all failed or all survived, and evenly
        spaced nodes would miss the step between.
        """
        if not self._follow:
            yield from _hermite(_FIXED_NODES)
            return
        centre, width = self._peak(log_time)
        step = np.arcsinh(_REACH / width) / _HALF_NODES
        log_step = np.log(step * width) - _LOG_ROOT_2_PI
        for i in range(-_HALF_NODES, _HALF_NODES + 1):
            u = np.sinh(i * step)
            z = centre + width * u
            yield z, log_step + (np.log1p(u * u) - z * z) / 2

    def _peak(self, log_time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mode of ``F S`` times the normal density, and the distance over which ``F`` turns."""
        u, reach, pace = np.float64(0.0), np.arcsinh(_FARTHEST), np.array(1.0)
        for _ in range(_HALVINGS):
            z, reach = np.sinh(u), reach / 2
            hazard, ahead = (
                -self._life_at(self._spread * x).at_log_time("log_survival", log_time)
                for x in (z, z + _STEP)
            )
            slope = np.log(ahead / hazard) / _STEP
            known = np.isfinite(slope)
            rise = (hazard / np.expm1(hazard) - hazard) * slope - z
            u = u + reach * np.where(np.where(known, rise > 0, hazard > 1), 1.0, -1.0)
            pace = np.where(known, np.abs(slope), pace)
        return np.sinh(u) * (self._spread > 0), 1 / pace.clip(1.0, 1e4)


def _hermite(size: int) -> Nodes:
    nodes, weights = np.polynomial.hermite_e.hermegauss(size)
    return zip(nodes, np.log(weights) - _LOG_ROOT_2_PI, strict=True)
