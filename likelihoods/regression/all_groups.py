"""The life of a unit from any group: ``S(t)`` is the mean of ``S(t | b)`` over a normal ``b``."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..families.life import RATES, Life
from .bracketing import rising_root

#: The positions of some of the points, or None for all.
type Among = np.ndarray | None
#: Logs of a life's values at log times, stacked on a new first axis.
type LogValues = Callable[[Life, np.ndarray], np.ndarray]

# The first grid has this many steps to each side of its centre.
_CROWDED_STEPS, _EVEN_STEPS = 20, 11
# The grids reach this many standard deviations to each side of their centre.
_CROWDED_REACH, _EVEN_REACH = 9.0, 7.5
# A grid that is this wide is even.
_EVEN_WIDTH = 1000.0
_MOST_REFINEMENTS = 4
# See `_mean_and_roughness`.
_SUMS, _LARGEST_WAVE = 5, 8e-3
# The log of a mean that is too small to be worth a finer grid.
_NEGLIGIBLE = -30.0
_HELD = 16_000
_FARTHEST = 38.0
_HALVINGS = 11
_STEP = 1e-5
_LOG_ROOT_2_PI = 0.5 * np.log(2 * np.pi)
_NODES_FOR_A_MEAN = 40
_FEW_NODES = 12
# An effect at which a mean that explodes has outgrown any normal tail.
_HUGE_EFFECT = 40.0


def at_points(x: np.ndarray, among: Among) -> np.ndarray:
    """Some of the points of an array that broadcasts against (points, rows, times)."""
    return x if among is None or np.ndim(x) < 3 or x.shape[-3] == 1 else x[..., among, :, :]


class _Grid(NamedTuple):
    """Standard normal values ``centre + width * sinh(u)``, at evenly spaced ``u``."""

    centre: np.ndarray
    width: np.ndarray
    reach: float
    #: The number of steps to each side of the centre, before any is halved.
    steps: int

    def nodes(self, indices: np.ndarray, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """Nodes of the grid that has this many steps to each side, and their log weights."""
        step = np.arcsinh(self.reach / self.width) / steps
        u = np.sinh(indices * step)
        z = self.centre + self.width * u
        return z, np.log(step * self.width) - _LOG_ROOT_2_PI + (np.log1p(u * u) - z * z) / 2


class Averaged(Life):
    """A life that is averaged over group effects."""

    #: The life of a group whose effects are zero.
    typical: Life
    #: Roughly how far, in log time, this life's quantiles may lie from that one's.
    spread: np.ndarray

    def log_kinks(self) -> np.ndarray:
        return self.typical.log_kinks()

    def log_time_at(self, log_odds: np.ndarray) -> np.ndarray:
        def excess(log_time: np.ndarray) -> np.ndarray:
            log_s = self.at_log_time("log_survival", log_time)
            return np.arcsinh(np.log(-np.expm1(log_s)) - log_s) - np.arcsinh(log_odds)

        start = np.nan_to_num(self.typical.log_time_at(log_odds), posinf=0.0, neginf=0.0)
        return rising_root(excess, start.clip(-700, 700), 0.05 + self.spread, 1e-7)


class AllGroups(Averaged):
    """A mixture over one normal effect, whose standard deviation is `spread`.

    `life_at` gives the life at a value of the effect, for some of the points. That life may itself
    be averaged over other effects.
    """

    def __init__(self, life_at: Callable[[np.ndarray, Among], Life], spread: np.ndarray) -> None:
        self._life_among, self.spread = life_at, spread
        middle = self._life_at(0 * spread)
        self._innermost = not isinstance(middle, Averaged)
        self.typical = middle.typical if isinstance(middle, Averaged) else middle

    def _life_at(self, effect: np.ndarray) -> Life:
        return self._life_among(effect, None)

    def at_log_time(self, formula: str, log_time: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            grid = self._grid(log_time)
            if formula in RATES:
                density = self._average(partial(_log_density, None), log_time, grid)[0] - log_time
                if formula == "log_density":
                    return density
            failed, working = self._average(_log_tails, log_time, grid)
            # The nodes suit the smaller tail, so the larger is its complement.
            early, rest = failed < working, np.log1p(-np.exp(np.minimum(failed, working)))
            if formula == "log_failure":
                return np.where(early, failed, rest)
            working = np.where(early, rest, working)
            return density - working if formula == "log_hazard" else working

    def log_density_by(self, labels: Sequence[str], log_time: np.ndarray) -> np.ndarray:
        """The log density of failing from one of these modes, or kinds of unit."""
        with np.errstate(all="ignore"):
            grid = self._grid(log_time)
            return self._average(partial(_log_density, labels), log_time, grid)[0] - log_time

    def at_infinity(self, formula: str) -> np.ndarray | float:
        if formula in RATES:
            return super().at_infinity(formula)
        # Some units may never fail.
        lives = ((self._life_at(self.spread * z), w) for z, w in _hermite())
        limits = [w + life.at_time(formula, np.inf) for life, w in lives]
        return np.logaddexp.reduce(limits).clip(max=0)

    def log_mean(self) -> np.ndarray:
        total = np.array(-np.inf)
        with np.errstate(all="ignore"):
            for z, log_weight in _hermite(_NODES_FOR_A_MEAN if self._innermost else _FEW_NODES):
                total = np.logaddexp(total, log_weight + self._life_at(self.spread * z).log_mean())
            # A shape that varies gives a few groups such long tails that the mean is infinite.
            for effect in (-_HUGE_EFFECT, _HUGE_EFFECT):
                far = self._life_at(effect * (self.spread > 0)).log_mean()
                outweighs = far - (effect / self.spread) ** 2 / 2 > total + _HUGE_EFFECT
                total = np.where(outweighs, np.inf, total)
        return total

    def _average(self, log_values: LogValues, log_time: np.ndarray, grid: _Grid) -> np.ndarray:
        """The log means of some values over the effect, by the trapezoid rule.

        The step is halved until the grid is fine enough for the least of the means. Each entry
        then keeps its value, so that it does not depend on what else was asked in the same call.
        """

        def log_sums(indices: range, steps: int, among: Among) -> np.ndarray:
            """A sum for each remainder that the index of a node may leave."""
            whole = self.spread, log_time, grid.centre, grid.width
            spread, x, centre, width = (at_points(each, among) for each in whole)
            own, batch = grid._replace(centre=centre, width=width), np.broadcast(spread, x, centre)

            def terms(chosen: np.ndarray) -> Iterator[np.ndarray]:
                # Small arrays take several nodes at once, on a new first axis.
                size = max(1, _HELD // batch.size)
                for some in np.split(chosen, range(size, len(chosen), size)):
                    z, log_weight = own.nodes(some.reshape(-1, *[1] * batch.ndim), steps)
                    times = np.broadcast_to(x, np.broadcast_shapes(np.shape(x), z.shape))
                    values = log_values(self._life_among(spread * z, among), times)
                    yield from (values + log_weight).swapaxes(0, 1)

            every = np.array(indices)
            return np.stack([_log_sum(terms(every[every % _SUMS == i])) for i in range(_SUMS)])

        steps = grid.steps
        sums = log_sums(range(-steps, steps + 1), steps, None)
        mean, rough = _mean_and_roughness(sums)
        for _ in range(_MOST_REFINEMENTS):
            if not rough.any():
                break
            steps, among = 2 * steps, np.unique(np.nonzero(rough)[-3])
            some = np.s_[..., among, :, :]
            # The old nodes have twice their index now, and half their weight.
            old = sums[some][np.argsort(2 * np.arange(_SUMS) % _SUMS)] - np.log(2)
            sums[some] = np.logaddexp(old, log_sums(range(1 - steps, steps, 2), steps, among))
            finer, still = _mean_and_roughness(sums[some])
            mean[some] = np.where(rough[some], finer, mean[some])
            rough[some] &= still
        return mean

    def _grid(self, log_time: np.ndarray) -> _Grid:
        """The nodes of the innermost effect crowd where the integrand is steepest.

        Where groups are far apart, a group has either all failed or all survived, and only a great
        many even nodes would find the step between. An inner mean smooths that step, and makes the
        search for it costly, so the nodes of an outer effect are even.
        """
        if self._innermost:
            return _Grid(*self._peak(log_time), _CROWDED_REACH, _CROWDED_STEPS)
        return _Grid(np.array(0.0), np.array(_EVEN_WIDTH), _EVEN_REACH, _EVEN_STEPS)

    def _peak(self, log_time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mode of ``F S`` times the normal density, and the distance over which ``F`` turns."""
        u, reach, pace = np.float64(0.0), np.arcsinh(_FARTHEST), np.array(1.0)
        for _ in range(_HALVINGS):
            z, reach = np.sinh(u), reach / 2
            hazard, ahead = (
                -self._life_at(self.spread * x).at_log_time("log_survival", log_time)
                for x in (z, z + _STEP)
            )
            slope = np.log(ahead / hazard) / _STEP
            known = np.isfinite(slope)
            rise = (hazard / np.expm1(hazard) - hazard) * slope - z
            u = u + reach * np.where(np.where(known, rise > 0, hazard > 1), 1.0, -1.0)
            pace = np.where(known, np.abs(slope), pace)
        return np.sinh(u) * (self.spread > 0), 1 / pace.clip(1.0, 1e4)


def _log_tails(life: Life, log_time: np.ndarray) -> np.ndarray:
    log_s = life.at_log_time("log_survival", log_time)
    return np.stack([np.log(-np.expm1(log_s)), log_s])


def _log_density(labels: Sequence[str] | None, life: Life, log_time: np.ndarray) -> np.ndarray:
    """The density of log time, by these causes or by any. It has no unit, so it can be small."""
    if labels is None:
        log_f = life.at_log_time("log_density", log_time)
    else:
        log_f = life.log_density_by(labels, log_time)
    return np.fmax(log_f + log_time, -np.inf)[None]


def _mean_and_roughness(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The log total of interleaved sums, and where the grid is too coarse for the least value.

    The rule errs by the size of the integrand's wave that is one step long. The sums measure a
    wave of two and a half steps, which is larger. Comparing odd nodes with even ones would be
    simpler, but they agree by chance wherever a sharp rise falls midway between two.
    """
    mean = _log_sum(sums)
    least = mean.argmin(axis=0)[None]
    size = np.take_along_axis(mean, least, 0)[0]
    shares = np.exp(np.take_along_axis(sums, least[None], 1)[:, 0] - size)
    wave = sum(x * np.exp(4j * np.pi * i / _SUMS) for i, x in enumerate(shares))
    return mean, (2 * np.abs(wave) > _LARGEST_WAVE) & (size > _NEGLIGIBLE)


def _log_sum(terms: Iterable[np.ndarray]) -> np.ndarray:
    """The log of a sum of exponentials. This is several times quicker than ``np.logaddexp``."""
    top, total = np.array(np.finfo(float).min), np.array(0.0)
    for term in terms:
        before, top = top, np.maximum(top, term)
        # The exponential is slow where it underflows.
        total = total * np.exp((before - top).clip(-700)) + np.exp((term - top).clip(-700))
    return np.where(top == np.finfo(float).min, -np.inf, top + np.log(total))


def _hermite(size: int = _NODES_FOR_A_MEAN) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    nodes, weights = np.polynomial.hermite_e.hermegauss(size)
    return zip(nodes, np.log(weights) - _LOG_ROOT_2_PI, strict=True)
