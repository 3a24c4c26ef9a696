"""Durations, such as ``pd.Timedelta(days=100)``, as numbers in a unit of time."""

import datetime as dt

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .errors import DataError

DAY = 86_400
_MONTH, _YEAR = 365.25 * DAY / 12, 365.25 * DAY
#: Each unit of time, with its other spellings and its length in seconds.
TIME_UNITS: dict[str, tuple[str, float]] = {
    "seconds": ("s sec secs second segundos", 1),
    "minutes": ("min mins minute minutos", 60),
    "hours": ("h hr hrs hour hora horas heures stunden std", 3600),
    "days": ("d day dia dias jours tage", DAY),
    "weeks": ("wk wks week semanas", 7 * DAY),
    "months": ("mo mos month meses", _MONTH),
    "years": ("y yr yrs year anos", _YEAR),
}
#: The length in seconds under every spelling.
SECONDS = {x: size for name, (others, size) in TIME_UNITS.items() for x in (name, *others.split())}
# NumPy does not convert its months and years to seconds, and a step with no unit has no length.
_CALENDAR = {"M": _MONTH, "Y": _YEAR, "generic": np.nan}


def in_unit(values: ArrayLike, unit: str | None, name: str) -> ArrayLike:
    """The same values, with each duration as a number of `unit`. Dates are refused.

    NumPy would otherwise cast a duration to its count of ticks, whatever a tick is.
    """
    if isinstance(values, list | tuple):
        # One at a time, since NumPy gives a number the unit of a duration beside it.
        plain = set(map(type, values)) <= {int, float}
        return values if plain else [in_unit(x, unit, name) for x in values]  # type: ignore[return-value]
    if values is pd.NaT:
        return np.nan
    if isinstance(values, dt.timedelta):
        return values / dt.timedelta(seconds=1) / _seconds_in(unit, name)
    array = np.asarray(values)
    if array.dtype.kind == "M" or isinstance(values, dt.date):
        raise DataError(f"{name} is a date, but must be a length of time. Subtract the start date.")
    if array.dtype.kind == "m":
        return _as_seconds(array) / _seconds_in(unit, name)
    if array.dtype == object and array.ndim and not np.ma.isMaskedArray(values):
        return in_unit(array.tolist(), unit, name)
    return values


def _as_seconds(durations: np.ndarray) -> np.ndarray:
    step, steps = np.datetime_data(durations.dtype)
    if step not in _CALENDAR:
        return durations / np.timedelta64(1, "s")
    return np.where(np.isnat(durations), np.nan, durations.astype(float) * steps * _CALENDAR[step])


def _seconds_in(unit: str | None, name: str) -> float:
    if unit is None:
        raise DataError(
            f"{name} is a duration, but has no unit of time to be measured in. Give a number. "
            "The times asked of a fit may be durations if its data have one, as in unit='hours'."
        )
    if unit.lower() not in SECONDS:
        raise DataError(
            f"{name} is a duration, but life is measured in {unit!r}, which is not a known unit "
            f"of time. Give a plain number of {unit}."
        )
    return SECONDS[unit.lower()]
