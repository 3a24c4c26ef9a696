"""Tables and designs of covariates that change in steps.

A design under profiles has, for each step in turn, its ordinary row and then its start. A profile
with fewer steps than the longest repeats its last, with an infinite start.
"""

import numpy as np
import pandas as pd

from ..errors import DataError
from ..rows.profile import PROFILE, profile_names

MAX_ENTRIES = 20_000_000


def by_step(covariates: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """Plain covariates for each step of each row in turn, and the starts as (rows, steps)."""
    if not (names := profile_names(covariates)):
        return covariates, np.zeros((len(covariates), 1))
    codes, profiles = pd.factorize(covariates[PROFILE])
    steps = max(len(profile.start) for profile in profiles)
    if len(codes) * steps > MAX_ENTRIES:
        raise DataError(
            f"{len(codes):,} rows of {steps:,} steps pass the limit of {MAX_ENTRIES:,} in all. "
            "Use fewer, longer steps."
        )

    def padded(rows: list[tuple], filler: float | None = None) -> np.ndarray:
        whole = [x + (x[-1] if filler is None else filler,) * (steps - len(x)) for x in rows]
        return np.array(whole)[codes]

    table = covariates.drop(columns=PROFILE).iloc[np.arange(len(codes)).repeat(steps)]
    table = table.reset_index(drop=True)
    for name in names:
        table[name] = padded([profile.covariates[name] for profile in profiles]).ravel()
    return table, padded([profile.start for profile in profiles], np.inf)


def visited(
    covariates: pd.DataFrame, count: np.ndarray, time: np.ndarray
) -> tuple[pd.DataFrame, np.ndarray]:
    """The table of `by_step`, and counts that share a row's units among the steps they reached."""
    table, starts = by_step(covariates)
    reached = (starts < time[:, None]) | (starts == 0)
    return table, (reached * (count / reached.sum(axis=1))[:, None]).ravel()


def joined_steps(rows: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The design, from the ordinary rows of the table of `by_step`."""
    return np.column_stack([rows, starts.ravel()]).reshape(len(starts), -1)


def split_steps(design: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """The ordinary rows as (rows, steps, width), and the starts. A plain design has one step."""
    if design.shape[1] == width:
        return design[:, None], np.zeros((len(design), 1))
    steps = design.reshape(len(design), -1, width + 1)
    return steps[..., :-1], steps[..., -1]
