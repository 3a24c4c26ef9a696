"""Lives from rows that count both failures and working units: life tables and tallies."""

import numpy as np
import pandas as pd

from wearout._reading import vocabulary as words
from wearout._reading.numerals import Numerals
from wearout.likelihoods.rows.checks import as_whole_numbers, refuse

# The roles that count working units, and so make a table a life table.
ROLES = frozenset(["removed", "inspected", "at_risk"])


def read_counts(
    columns: dict[str, str], numerals: Numerals, ages: np.ndarray, covariates: dict[str, pd.Series]
) -> tuple[np.ndarray, np.ndarray]:
    """How many units failed in each row, and how many were last seen working there."""

    def read(role: str, blank: float = 0.0) -> np.ndarray:
        values = numerals.read(columns[role], blank, whole=True)
        return as_whole_numbers(values, repr(columns[role]), len(ages))

    failed = np.ones(len(ages), dtype=np.int64)
    if "count" in columns:
        # A table of failures leaves its zeros blank; a blank in "quantity" is a slip.
        failed = read("count", 0.0 if words.counted(columns["count"]) else np.nan)
    role = next((role for role in ("inspected", "at_risk") if role in columns), None)
    if role is None:
        return failed, read("removed")
    name, working = columns[role], read(role, np.nan)
    if words.counted(name) not in words.SURVIVOR_COUNTS:
        refuse(
            working < failed,
            lambda i: (
                f"{failed[i]} failed, but {name!r} is only {working[i]}. Correct one of them."
            ),
        )
        working = working - failed
    if role == "inspected":
        return failed, working
    # The ages may start again for a new group of units, which a covariate must name.
    rising = np.diff(ages) > 0
    changes = [np.diff(pd.factorize(column)[0]) != 0 for column in covariates.values()]
    refuse(
        np.append(False, ~np.any([rising, *changes], axis=0)),
        lambda _: f"the ages do not rise, so {name!r} cannot be followed. Sort the rows by age.",
    )
    continues = np.append(rising, False)
    leaving = working - np.where(continues, np.roll(working + failed, -1), 0)
    refuse(
        leaving < 0,
        lambda i: (
            f"{working[i]} units are left, but the next row of {name!r} has more. List one group "
            "of units by rising age, with the new failures in each row."
        ),
    )
    if "removed" in columns:
        removed = read("removed")
        refuse(
            (removed > leaving) | (continues & (removed != leaving)),
            lambda i: (
                f"{columns['removed']!r} is {removed[i]}, but by {name!r}, {leaving[i]} working "
                "units left the test. Correct one of them."
            ),
        )
    return failed, leaving
