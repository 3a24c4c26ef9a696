"""What a family of single lives need not declare, because it can be found from its formulas.

Its units follow from the fact that a reliability is the same number in every unit of time. A
threshold is a time at which the density begins.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from .base import BaseFamily
from .time_units import TimeUnit

_STEP = 1e-5


class Derived[Value]:
    """A class attribute that is worked out for each class when it is first read."""

    def __init__(self, find: Callable[..., Value]) -> None:
        self.find = find
        self.found: dict[type, Value] = {}

    def __get__(self, member: object, family: type) -> Value:
        if family not in self.found:
            self.found[family] = self.find(family)
        return self.found[family]


def inferred_units(family: type[BaseFamily]) -> Mapping[str, str]:
    """A family's `time_units`."""
    units = _fitted_units(family)
    if units is None:
        # The formula tells nothing, so take the anchor for a scale unless the family denies it.
        denied = inspect.getattr_static(family, "is_scale_family") is False
        units = {} if denied else dict.fromkeys(family.timed_parameters, TimeUnit(1.0))
    return {name: unit.text(name in family.real_parameters) for name, unit in units.items()}


def has_one_scale(family: type[BaseFamily]) -> bool:
    """Whether the anchor is a time, and no other parameter has a unit."""
    names = tuple(family.time_units)
    return names == family.timed_parameters and family.unit_of(names[0]) == TimeUnit(1.0)


def inferred_thresholds(family: type[BaseFamily]) -> tuple[str, ...]:
    """The parameters, other than the anchor, that are times before which there is no density."""

    def is_threshold(name: str) -> bool:
        unit = family.unit_of(name)
        if not unit or unit.power != 1 or name in family.timed_parameters:
            return False
        # Set this parameter to a time of 1, and look on each side of that.
        linked = [np.float64(x == name and not unit.logged) for x in family.parameters]
        before, after = family.member(linked).at_log_time("log_density", np.array([-0.1, 0.1]))
        return np.isfinite(after) and not np.isfinite(before)

    return tuple(filter(is_threshold, family.time_units))


def covers_early_times(family: type[BaseFamily], slot: int) -> bool:
    """Whether `log_survival` gives a number before the threshold in this slot."""
    linked = np.eye(len(family.parameters))[slot]
    return bool(np.isfinite(_log_survival(family, np.zeros(1), linked)).all())


def _log_survival(
    family: type[BaseFamily], log_time: np.ndarray, linked: Iterable[np.ndarray]
) -> np.ndarray:
    return family.member(linked).at_log_time("log_survival", log_time)


def _fitted_units(family: type[BaseFamily]) -> dict[str, TimeUnit] | None:
    """The units that leave every reliability as it is. There are none if no powers of time do.

    To first order, the change that a new unit makes through the time must cancel the changes
    through the parameters, and that is linear in their powers. The result is None if the formula
    is finite at too few of the members tried.
    """
    names, k = family.parameters, len(family.parameters)
    inputs = np.random.default_rng(0).uniform(-1.0, 1.0, (1 + k, 200))
    steps = _STEP * np.eye(1 + k)[:, :, None]
    with np.errstate(all="ignore"):
        up, down = (
            np.array([_log_survival(family, x[0], x[1:]) for x in inputs + s])
            for s in (steps, -steps)
        )
        slopes = (up - down) / (2 * _STEP)
    usable = np.isfinite(slopes).all(axis=0) & (slopes[0] < -1e-3) & (slopes[0] > -1e3)
    if usable.sum() < 4 * k:
        return None
    inputs, slopes = inputs[:, usable], slopes[:, usable] / -slopes[0, usable]
    # A parameter that may be negative is either the log of a power of time, or that power itself.
    options = [(i, True) for i in range(k)]
    options += [(i, False) for i in range(k) if names[i] in family.real_parameters]
    columns = np.array([slopes[1 + i] * (1 if logged else inputs[1 + i]) for i, logged in options])
    powers = np.linalg.lstsq(columns.T, np.ones(usable.sum()))[0].round(2)
    units = {
        names[i]: TimeUnit(float(power), logged)
        for (i, logged), power in zip(options, powers, strict=True)
        if power
    }
    log_time, *linked = inputs
    moved = [
        units[name].rescaled(x, 1.0) if name in units else x
        for name, x in zip(names, linked, strict=True)
    ]
    found, expected = (
        _log_survival(family, log_time + 1.0, moved),
        _log_survival(family, log_time, linked),
    )
    return units if np.allclose(found, expected, 1e-6) else {}
