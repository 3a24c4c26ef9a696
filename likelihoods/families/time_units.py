"""How each parameter of a family changes when the unit of time does."""

import re
from typing import NamedTuple

import numpy as np

from ..errors import DataError
from ..symbolic.graph import Expression

_POWER = re.compile(r"(1/)?time(?:\*\*(-?\d+(?:\.\d+)?))?")


class TimeUnit(NamedTuple):
    """A parameter's unit is ``time**power``, or the parameter is the log of such a number."""

    power: float
    #: Whether its linked value is a log, to which a change of unit adds. Otherwise it multiplies.
    logged: bool = True

    def rescaled(self, linked: Expression, log_factor: Expression) -> Expression:
        """The linked value when every life is ``exp(log_factor)`` times as long."""
        change = self.power * log_factor
        return linked + change if self.logged else linked * np.exp(change)

    def text(self, real: bool) -> str:
        """The inverse of `read_unit`."""
        text = ("1/" if self.power < 0 else "") + "time"
        text += "" if abs(self.power) == 1 else f"**{abs(self.power):g}"
        return f"log({text})" if real and self.logged else text


def read_unit(name: str, text: object, real: bool) -> TimeUnit:
    """A unit from text such as "time", "1/time", "time**2" or "log(time)"."""
    plain = str(text).replace(" ", "")
    within = re.fullmatch(r"log\((.*)\)", plain)
    if not (found := _POWER.fullmatch(within[1] if within else plain)):
        raise DataError(
            f'time_units gives {name} the unit {text!r}. Use "time", "1/time", a power such as '
            '"time**2", or "log(time)". Leave out a parameter that has no unit.'
        )
    if within and not real:
        raise DataError(f"{name} is a log, so it can be negative. List it in real_parameters.")
    return TimeUnit(float(found[2] or 1) * (-1 if found[1] else 1), bool(within) or not real)
