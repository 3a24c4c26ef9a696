"""Tests at several stress levels, where the whole plan is run once at each level."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
import pandas as pd

from ..arguments import Conditions
from ..errors import DataError
from ..families.base import BaseFamily
from ..regression.accelerated import Accelerated
from ..rows.base import Rows
from ..rows.covariates import as_covariates, as_frame, sort_key
from ..rows.profile import by_name
from ..wording import show


def as_levels(at: Conditions) -> pd.DataFrame | None:
    """A row for each level. A single value in a dict holds at every level."""
    if at is None:
        return None
    at = by_name(at)
    if isinstance(at, Mapping) and not any(np.ndim(cast(Any, x)) for x in at.values()):
        at = {name: [value] for name, value in at.items()}
    frame = as_frame(at)
    levels = None if frame is None or frame.empty else as_covariates(frame, len(frame))
    if levels is None:
        raise DataError(
            f"at is {show(at)}. Give a data frame with a row for each level, or a dict of equally "
            "long columns such as {'celsius': [150, 170]}."
        )
    for name, column in levels.items():
        if column.hasnans:
            level = int(column.isna().argmax()) + 1
            raise DataError(f"at has no value of {name!r} for level {level}. Fill it in.")
    return levels


def family_at(family: BaseFamily | Accelerated, levels: pd.DataFrame | None) -> Any:
    """The family to draw from, vectorised over the levels if it depends on stress."""
    if hasattr(family, "at"):
        if levels is None:
            raise DataError(
                "This family depends on stress. Give the levels, as in at={'celsius': [150, 170]}."
            )
        return family.at({name: column.to_numpy() for name, column in levels.items()})
    if isinstance(family, type) or not hasattr(family, "rvs"):
        raise DataError(
            f"family is {show(family)}. Give one with its parameters, such as "
            "wearout.families.Weibull(shape=2, scale=100)."
        )
    return family


def run_of_rows(data: Rows, n: int) -> np.ndarray:
    """The run that each row belongs to.

    A plan writes its runs one after another, `n` units each. So the rows themselves record the
    levels, and that record survives saving and loading.
    """
    last = data.count.cumsum() - 1
    runs = (last + 1 - data.count) // n
    whole = data.n_units % n == 0 and (runs == last // n).all()
    if data.covariate_table is None:
        whole = whole and data.n_units == n
    else:
        keys = (sort_key(column) for _, column in data.covariate_table.items())
        within = runs[1:] == runs[:-1]
        whole = whole and not any((key[1:] != key[:-1])[within].any() for key in keys)
    if not whole:
        raise DataError(f"These rows are not runs of {n:,} units in the order that the plan gave.")
    return runs
