"""Checks of a plan's settings, and of the failure times given to it."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import DataError
from ..families.base import Seed
from ..rows.checks import MAX_UNITS, as_column, refuse
from ..wording import show


def as_count(value: Any, name: str, least: int = 1) -> int:
    if not (_is_number(value) and least <= value <= MAX_UNITS and value == int(value)):
        raise DataError(
            f"{name} is {show(value)}. Give a whole number of units, "
            f"from {least} to {MAX_UNITS:.0e}."
        )
    return int(value)


def as_time(value: Any, name: str) -> float:
    value = value.item() if isinstance(value, np.floating) else value
    if not (_is_number(value) and 0 < value <= float(np.finfo(float).max)):
        raise DataError(f"{name} is {show(value)}. Give a finite time above 0.")
    return float(value)


def as_list(values: Any, name: str) -> list[Any]:
    if isinstance(values, list | tuple | range) or np.ndim(values) == 1:
        return list(values)
    raise DataError(f"{name} is {show(values)}. Give a list of numbers.")


def as_removals(values: ArrayLike) -> tuple[int, ...]:
    removals = enumerate(as_list(values, "removals"))
    return tuple(as_count(value, f"removals[{i}]", least=0) for i, value in removals)


def as_failure_times(values: ArrayLike) -> np.ndarray:
    if (isinstance(values, list | tuple) and not values) or getattr(values, "shape", ()) == (0,):
        return np.empty(0)
    times = as_column(values, "failure_times")
    refuse(
        ~((times > 0) & (times < np.inf)),
        lambda i: (
            f"the failure time is {show(times[i])}. Give a finite time above 0 for each failure, "
            "and nothing for the other units: the plan accounts for them."
        ),
    )
    return times


def refuse_late(times: np.ndarray, end: float, why: str) -> None:
    """Refuse failures after the end of the test."""
    refuse(
        times > end,
        lambda i: (
            f"the failure time is {show(times[i])}, but the test ended at {show(end)}, {why}. "
            "Check the time and the plan."
        ),
    )


def as_generator(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        raise DataError(
            f"seed is {show(seed)}. Give a whole number of 0 or more, or a NumPy Generator."
        ) from error


def check_drawn(times: np.ndarray) -> None:
    """Refuse simulated times that underflowed or overflowed."""
    bad = times[~((times > 0) & (times < np.inf))]
    if bad.size:
        raise DataError(
            f"The family gave a life of {show(bad[0])}: its lives are too spread out to be held "
            "as floating-point numbers. Check its parameters and the unit of time."
        )


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool | np.timedelta64)
