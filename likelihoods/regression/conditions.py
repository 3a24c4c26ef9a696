"""The covariate values that a user asks about with ``at=``."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from ..errors import DataError
from ..rows.checks import refuse
from ..rows.covariates import as_covariates, as_frame
from ..rows.profile import by_name


def as_conditions(at: object, wanted: Collection[str] | None = None) -> pd.DataFrame:
    """Covariate values as a frame with a row for each condition, held as data hold them.

    A table, or a row of one, may have columns beside those `wanted`, which are left out.
    """
    given = at = by_name(at)
    if isinstance(at, pd.Series) and not (wanted and str(at.name) in wanted):
        given = dict(at.items())
    elif not isinstance(at, Mapping):
        table = as_frame(at)
        given = None if table is None else dict(table.items())
    if not isinstance(given, Mapping):
        raise DataError(f'at must give covariates by name, such as {{"celsius": 130}}; got {at!r}.')
    if wanted and not isinstance(at, Mapping) and set(wanted) <= set(map(str, given)):
        given = {name: x for name, x in given.items() if str(name) in wanted}
    try:
        columns = np.broadcast_arrays(*(np.atleast_1d(np.asarray(x)) for x in given.values()))
        frame = pd.DataFrame(dict(zip(given, columns, strict=True)))
    except ValueError:
        raise DataError("Each entry of at must be one value, or lists of one length.") from None
    if frame.empty or (plain := as_covariates(frame, len(frame))) is None:
        raise DataError("at is empty. Give a value for each covariate.")
    return plain


def checked_conditions(
    at: object, required: Collection[str], used: Collection[str]
) -> pd.DataFrame:
    """`as_conditions`, for a formula that reads the `used` covariates and needs the `required`."""
    if at is None:
        raise DataError(f"Life depends on covariates in this model. {ask_for(required)}")
    frame = as_conditions(at, used)
    if not set(required) <= set(frame) <= set(used):
        raise DataError(
            f"at gives {', '.join(frame)}, but the formula uses {', '.join(used)}. "
            + ask_for(required or used)
        )
    return frame


def ask_for(names: Collection[str]) -> str:
    """The sentence that shows how to give these covariates."""
    example = ", ".join(f"{name!r}: ..." for name in names)
    return f"Give at={{{example}}}."


def refuse_missing(frame: pd.DataFrame) -> None:
    """Refuse covariates that have a blank."""
    for name, column in frame.items():
        problem = f"the covariate {name} is missing. Fill it in or drop the row."
        refuse(column.isna().to_numpy(), lambda _, problem=problem: problem)  # type: ignore[misc]
