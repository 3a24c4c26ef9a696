"""How far draws move: under power-scaling, and from one posterior to another."""

from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

#: Kallioinen et al. (2024) take a power-scaling sensitivity above this as worth attention.
SENSITIVE = 0.05
#: A shift matters if it passes this fraction of the width of the 95% interval.
MATERIAL = 0.1
FEATURES = {"lower bound": 0.025, "estimate": 0.5, "upper bound": 0.975}
_FEWEST_DRAWS = 100


def power_scaling(draws: np.ndarray, log_density: np.ndarray) -> np.ndarray:
    """ArviZ's sensitivity of each of (chain, draw, quantity) to a power of a density."""
    from arviz_stats.base import array_stats

    result = np.where(np.isfinite(draws).all(axis=(0, 1)), 0.0, np.nan)
    # ArviZ cannot smooth equal weights, nor measure a quantity that never moves.
    if np.ptp(log_density) < 1e-9:
        return result
    powers, centred = (0.99, 1.01), log_density - np.median(log_density)
    weights = [_weights(centred, power) for power in powers]
    for i in np.flatnonzero(result == 0):
        if varies(draws[..., i]):
            result[i] = array_stats.power_scale_sense(draws[..., i], *weights, *powers)
    return result


def _weights(log_density: np.ndarray, power: float) -> np.ndarray:
    from arviz_stats.base import array_stats

    try:
        return np.exp(array_stats.power_scale_lw(log_density, power, axis=(0, 1)))
    except ValueError:
        # With no failures the likelihood levels off at 1. Equal weights have no tail to smooth.
        return special.softmax((power - 1) * log_density)


def varies(draws: np.ndarray) -> bool:
    """Whether finite draws differ by more than rounding."""
    return bool(np.ptp(draws) > 1e-12 * np.abs(draws).max())


class Shift(NamedTuple):
    """The move in one feature between two posteriors, in widths of their 95% intervals."""

    size: float
    error: float
    feature: str
    names: tuple[str, str]


def largest_shift(draws: Mapping[str, np.ndarray]) -> tuple[str, Shift | None]:
    """Whether a quantity differs between posteriors ("yes", "no" or "unclear"), and by what.

    Each is (chain, draw), on a scale without bounds. The answer is "unclear" where Monte Carlo
    error could put the shift on either side of `MATERIAL`.
    """
    marks = {name: _marks(values) for name, values in draws.items()}
    shifts = []
    for (a, (x, x_error)), (b, (y, y_error)) in combinations(marks.items(), 2):
        widths = [z[2] - z[0] for z in (x, y) if np.isfinite(z).all()]
        largest = np.abs([z for z in (*x, *y) if np.isfinite(z)]).max(initial=1e-290)
        width = max(np.mean(widths) if widths else 0.0, 1e-9 * largest)
        for i, feature in enumerate(FEATURES):
            size = 0.0 if x[i] == y[i] else abs(x[i] - y[i]) / width
            error = np.hypot(x_error[i], y_error[i]) / width
            shifts.append(Shift(size, error, feature, (a, b)))
    if not shifts:
        return "unclear", None
    # Three errors, as the largest of many shifts is being picked.
    if certain := [shift for shift in shifts if shift.size - 3 * shift.error > MATERIAL]:
        central = [shift for shift in certain if shift.feature == "estimate"]
        return "yes", max(central or certain)
    small = all(shift.size + 2 * shift.error < MATERIAL for shift in shifts)
    return "no" if small else "unclear", max(shifts)


def _marks(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The quantiles of `FEATURES`, and their Monte Carlo errors."""
    from arviz_stats.base import array_stats

    levels = list(FEATURES.values())
    marks = np.quantile(draws, levels, method="inverted_cdf")
    if draws.size < _FEWEST_DRAWS or draws.shape[1] < 4:
        return marks, np.full(3, np.inf)
    finite = draws[np.isfinite(draws)]
    if not finite.size or not varies(finite):
        return marks, np.zeros(3)
    bounded = draws.clip(finite.min(), finite.max())
    with np.errstate(all="ignore"):
        errors = [array_stats.mcse(bounded, method="quantile", prob=p) for p in levels]
    return marks, np.nan_to_num(np.array(errors, dtype=float), nan=np.inf)
