"""The functions of one lifetime, over the whole line, from its formulas in log time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..durations import in_unit
from ..guidance import explains_arguments
from .base import unwrap

#: The formulas that are per unit of time.
RATES = ("log_density", "log_hazard")


@explains_arguments
class Life:
    """A distribution of one lifetime, or an array of them."""

    def at_log_time(self, formula: str, log_time: np.ndarray) -> np.ndarray:
        """`log_density`, `log_failure`, `log_survival` or `log_hazard` at finite log times."""
        raise NotImplementedError

    def log_time_at(self, log_odds: np.ndarray) -> np.ndarray:
        """The log time at which failure has these finite log odds."""
        raise NotImplementedError

    def log_mean(self) -> np.ndarray:
        raise NotImplementedError

    def log_density_by(self, labels: Sequence[str], log_time: np.ndarray) -> np.ndarray:
        """The log density of failing from one of these modes or kinds of unit, if it has any."""
        raise NotImplementedError

    def log_kinks(self) -> np.ndarray:
        """The log times, on a new first axis, at which stress changes and the hazard jumps."""
        return np.empty(0)

    def at_infinity(self, formula: str) -> np.ndarray | float:
        """The limit of a formula as time goes on. By default every unit fails in the end."""
        if formula == "log_hazard":
            return self._limit(formula, 1.0)
        return 0.0 if formula == "log_failure" else -np.inf

    def at_time(self, formula: str, t: ArrayLike) -> Any:
        """A formula at any times, which may be zero, negative or infinite."""
        t = checked_times(t)
        inside = (t > 0) & (t < np.inf)
        if inside.all():
            return unwrap(self.at_log_time(formula, np.log(t)))
        value = self.at_log_time(formula, np.log(np.where(inside, t, 1.0)))
        value = np.where(t <= 0, 0.0 if formula == "log_survival" else -np.inf, value)
        if formula in RATES and (t == 0).any():
            value = np.where(t == 0, self._limit(formula, -1.0), value)
        if (t == np.inf).any():
            value = np.where(t == np.inf, self.at_infinity(formula), value)
        return unwrap(value)

    def _limit(self, formula: str, side: float) -> np.ndarray:
        """The limit of a log density or log hazard at zero (-1) or infinity (1), by its trend."""
        near, far = (self.at_log_time(formula, np.array(side * x)) for x in (300, 600))
        with np.errstate(invalid="ignore"):
            trend = np.where(np.isfinite(far), far - near, far)
        return np.where(np.abs(trend) < 1e-9, far, np.where(trend > 0, np.inf, -np.inf))

    def logpdf(self, t: ArrayLike) -> Any:
        """The log density."""
        return self.at_time("log_density", t)

    def logcdf(self, t: ArrayLike) -> Any:
        """The log probability of failing by `t`."""
        return self.at_time("log_failure", t)

    def logsf(self, t: ArrayLike) -> Any:
        """The log probability of surviving past `t`."""
        return self.at_time("log_survival", t)

    def pdf(self, t: ArrayLike) -> Any:
        """The density."""
        return _exp(self.logpdf(t))

    def cdf(self, t: ArrayLike) -> Any:
        """The probability of failing by `t`."""
        return _exp(self.logcdf(t))

    def sf(self, t: ArrayLike) -> Any:
        """The probability of surviving past `t`: the reliability."""
        return _exp(self.logsf(t))

    def hazard(self, t: ArrayLike) -> Any:
        """The failure rate among units still working at `t`."""
        return _exp(self.at_time("log_hazard", t))

    def ppf(self, p: ArrayLike) -> Any:
        """The time by which a fraction `p` has failed."""
        p = np.asarray(p, dtype=float)
        if (bad := ~((p >= 0) & (p <= 1))).any():
            raise ValueError(f"A probability must lie in [0, 1]; got {p[bad].flat[0]:g}.")
        inner = np.where((p > 0) & (p < 1), p, 0.5)
        time = _exp(self.log_time_at(np.log(inner) - np.log1p(-inner)))
        return unwrap(np.where(p == 0, 0.0, np.where(p == 1, np.inf, time)))

    def mean(self) -> Any:
        """The mean life, which is infinite where it does not exist."""
        return _exp(self.log_mean())


def checked_times(t: ArrayLike) -> np.ndarray:
    """The times asked of a frozen family, as an array. Any number will do, but not NaN."""
    times = np.asarray(in_unit(t, None, "t"), dtype=float)
    if np.isnan(times).any():
        raise ValueError("A time is missing (NaN).")
    return times


def _exp(x: ArrayLike) -> Any:
    with np.errstate(over="ignore"):
        return unwrap(np.exp(x))
