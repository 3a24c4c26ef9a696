"""Stress that changes in steps. Data hold a unit's profile as one more covariate."""

from collections.abc import Mapping
from functools import total_ordering
from typing import NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import DataError
from ..guidance import explains_arguments
from ..wording import plural, show
from .checks import as_ages

#: The covariate that holds profiles.
PROFILE = "profile"
MAX_STEPS = 10_000


@total_ordering
@explains_arguments
class Profile:
    """Covariates that change in steps as a unit ages. Immutable.

    A step lasts up to and including the start of the next, and the last one lasts for ever.

    Parameters
    ----------
    start : array_like
        The age at which each step begins, rising from 0.
    **covariates : array_like
        The value of each covariate in each step. A single value holds in all.

    Examples
    --------
    >>> import wearout as wo
    >>> wo.Profile(start=[0, 250, 350], volts=[2, 3, 4])
    Profile(start=[0, 250, 350], volts=[2, 3, 4])
    """

    start: tuple[float, ...]
    _columns: tuple[tuple[str, tuple[float | str, ...]], ...]
    _hash: int

    def __init__(self, /, start: ArrayLike, **covariates: ArrayLike) -> None:
        times = _checked_starts(start)
        if not covariates:
            raise DataError("A profile needs a covariate, as in Profile([0, 250], volts=[2, 3]).")
        if PROFILE in covariates:
            raise DataError(f"A profile's covariate cannot be called {PROFILE}. Rename it.")
        columns = tuple(
            (x, _checked_values(x, covariates[x], len(times))) for x in sorted(covariates)
        )
        vars(self).update(start=times, _columns=columns, _hash=hash((times, columns)))

    @property
    def covariates(self) -> dict[str, tuple[float | str, ...]]:
        """The values of each covariate, step by step."""
        return dict(self._columns)

    def repeated(self, period: float, cycles: int) -> "Profile":
        """A duty cycle: these steps again and again, starting afresh every `period`.

        After the last cycle its last step goes on, so give enough `cycles` to outlast the units.

        Examples
        --------
        >>> import wearout as wo
        >>> wo.Profile(start=[0, 8], celsius=[70, 25]).repeated(24, 2)
        Profile(start=[0, 8, 24, 32], celsius=[70, 25, 70, 25])
        """
        if not self.start[-1] < period < np.inf:
            raise DataError(f"period is {show(period)}. Give one past the start of the last step.")
        if (
            not isinstance(cycles, int | np.integer)
            or not 0 < cycles * len(self.start) <= MAX_STEPS
        ):
            most = MAX_STEPS // len(self.start)
            raise DataError(f"cycles is {show(cycles)}. Give a whole number from 1 to {most:,}.")
        start = np.add.outer(period * np.arange(cycles), self.start).ravel()
        return Profile(start, **{name: values * int(cycles) for name, values in self._columns})

    def to_dict(self) -> dict[str, list[float | str]]:
        """The arguments that make it again, in JSON's types."""
        return {"start": list(self.start), **{name: list(x) for name, x in self._columns}}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Profile):
            return NotImplemented
        return self is other or (self.start, self._columns) == (other.start, other._columns)

    def __lt__(self, other: "Profile") -> bool:
        return (self.start, repr(self._columns)) < (other.start, repr(other._columns))

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[object, ...]:
        # The hash of text differs between processes.
        return from_dict, (self.to_dict(),)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("A Profile cannot be changed. Make a new one.")

    def __repr__(self) -> str:
        listed = (f"{name}=[{', '.join(map(show, x))}]" for name, x in self.to_dict().items())
        return f"Profile({', '.join(listed)})"

    def __str__(self) -> str:
        def course(values: tuple[float | str, ...]) -> str:
            words = [x if isinstance(x, str) else f"{x:.5g}" for x in values]
            return "/".join(words if len(words) <= 4 else [*words[:2], "...", words[-1]])

        changes = f" from {course(self.start)}"
        return ", ".join(f"{name} {course(values)}" for name, values in self._columns) + changes


def from_dict(stored: Mapping[str, ArrayLike]) -> Profile:
    """The inverse of `Profile.to_dict`."""
    return Profile(**stored)


def by_name(at: object) -> object:
    """Conditions that are just a profile, or a list of them, as a dict. Others stay as they are."""
    listed = isinstance(at, list | tuple) and at and isinstance(at[0], Profile)
    return {PROFILE: at} if listed or isinstance(at, Profile) else at


def holds_profiles(column: pd.Series) -> bool:
    """Whether a column of covariates is one of profiles."""
    return column.dtype == object and len(column) > 0 and isinstance(column.iloc[0], Profile)


def profile_names(covariates: pd.DataFrame | None) -> tuple[str, ...]:
    """The covariates that a table's profiles give; none if it has no profiles."""
    if covariates is None or PROFILE not in covariates or not holds_profiles(covariates[PROFILE]):
        return ()
    return tuple(covariates[PROFILE].iloc[0].covariates)


def check_profiles(covariates: pd.DataFrame) -> None:
    """Refuse profiles that are under another name, or that differ in what they give."""
    for name, column in covariates.items():
        if name != PROFILE and holds_profiles(column):
            raise DataError(f"{name} holds profiles. Give them under the name {PROFILE!r}.")
    if not (names := profile_names(covariates)):
        return
    for row, profile in enumerate(covariates[PROFILE], 1):
        if not isinstance(profile, Profile):
            raise DataError(f"Row {row:,} has {show(profile)} for its profile. Give a Profile.")
        if tuple(profile.covariates) != names:
            raise DataError(
                f"The profile of row {row:,} gives {', '.join(profile.covariates)}, and that of "
                f"row 1 gives {', '.join(names)}. Give every profile the same covariates."
            )
    if twice := [name for name in names if name in covariates]:
        raise DataError(f"{twice[0]} is both in the profile and beside it. Keep one.")


def with_profiles(covariates: pd.DataFrame | None, profile: object, rows: int) -> pd.DataFrame:
    """The covariates with one profile for all rows, or one for each."""
    listed = [profile] * rows if isinstance(profile, Profile) else profile
    if not isinstance(listed, list | tuple | np.ndarray | pd.Series) or not any(
        isinstance(x, Profile) for x in list(listed)[:1]
    ):
        raise DataError(
            f"profile is {show(profile)}. Give one such as wearout.Profile(start=[0, 250], "
            "volts=[2, 3]), or a list with one for each row."
        )
    if len(listed) != rows:
        raise DataError(
            f"There are {plural(len(listed), 'profile')} for {plural(rows, 'row')}. Give one for "
            "each row, or a single Profile for all."
        )
    if covariates is not None and PROFILE in covariates:
        raise DataError(f"A covariate is called {PROFILE}, which profile= needs. Rename it.")
    column = pd.DataFrame({PROFILE: pd.Series(list(listed), dtype=object)})
    check_profiles(table := column if covariates is None else covariates.join(column))
    return table


def _checked_starts(start: ArrayLike) -> tuple[float, ...]:
    times = as_ages(start, "start")
    if len(times) > MAX_STEPS:
        raise DataError(f"A profile has {len(times):,} steps, past the limit of {MAX_STEPS:,}.")
    if times[0] != 0:
        raise DataError(
            f"The profile starts at {show(times[0])}, so the stress before then is unknown. Give "
            "the age at which each step begins, from 0."
        )
    if (back := np.flatnonzero(np.diff(times) <= 0)).size:
        i = back[0]
        raise DataError(
            f"The profile is out of order: step {i + 2} starts at {show(times[i + 1])}, "
            f"which is not after {show(times[i])}. Give the age at which each step begins, "
            "not its length."
        )
    return tuple(times.tolist())


def _checked_values(name: str, given: ArrayLike, steps: int) -> tuple[float | str, ...]:
    values = np.asarray(given, dtype=object)
    if values.shape not in ((), (steps,)):
        raise DataError(
            f"The profile has {plural(steps, 'step')} and {plural(values.size, 'value')} of "
            f"{name}. Give one for each step."
        )
    values = np.broadcast_to(values, steps)
    if all(isinstance(x, str) for x in values):
        return tuple(map(str, values))
    for step, x in enumerate(values, 1):
        if not isinstance(x, int | float | np.number | np.bool_) or not np.isfinite(x):
            raise DataError(
                f"{name} is {show(x)} in step {step} of the profile. Give a finite number in every "
                "step, or a label in every step."
            )
    return tuple(map(float, values))
