"""Choose some rows of data."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import DataError
from ..wording import show
from .base import Rows

type Selector = ArrayLike | slice | Callable[[pd.DataFrame], ArrayLike] | None


def subset[R: Rows](self: R, rows: Selector = None, /, **covariates: object) -> R:
    """The rows that meet every condition, as new data. They no longer have a test plan.

    Parameters
    ----------
    rows : optional
        True or False for each row, positions counted from 0, a slice, or a function that
        gives one of those from `to_frame`. A dict stands for keywords, and takes any name.
    **covariates
        A value of a covariate, or a list of them.

    Examples
    --------
    >>> import wearout as wo
    >>> data = wo.datasets.load("motorettes")
    >>> data.subset(celsius=[170, 190]).n_units
    20
    >>> data.subset(lambda rows: rows["celsius"] > 200).n_failures
    5
    """
    if isinstance(rows, Mapping):
        rows, covariates = None, {**rows, **covariates}
    index = _positions(self, rows(self.to_frame()) if callable(rows) else rows)
    for name, wanted in covariates.items():
        index = index[_having(self, name, wanted)[index]]
    if not self.count[index].any():
        raise DataError("No unit meets all these conditions. Loosen one of them.")
    return self.take(index, plan=None, reading=())


def _positions(data: Rows, rows: object) -> np.ndarray:
    every = np.arange(data.n_rows)
    if rows is None or isinstance(rows, slice):
        return every[rows or slice(None)]
    chosen = np.atleast_1d(np.asarray(rows))
    if chosen.ndim == 1 and chosen.dtype == bool:
        if len(chosen) != data.n_rows:
            raise DataError(
                f"The mask has {len(chosen):,} entries, and the data have {data.n_rows:,} rows. "
                "Give True or False for each row."
            )
        return every[chosen]
    if chosen.ndim > 1 or (chosen.size and chosen.dtype.kind not in "iu"):
        raise DataError(
            "subset takes True or False for each row, positions, or covariates by name, as in "
            "subset(data.time < 1000) or subset(celsius=170)."
        )
    if (outside := (chosen < -data.n_rows) | (chosen >= data.n_rows)).any():
        raise DataError(f"There is no row {chosen[outside][0]}. Give 0 to {data.n_rows - 1}.")
    index = every[chosen.astype(np.intp)]
    if len(np.unique(index)) < len(index):
        raise DataError(
            "A row is listed twice, which would count its units twice. If these are flags of "
            "0 and 1, give them as True and False."
        )
    return index


def _having(data: Rows, name: str, wanted: object) -> np.ndarray:
    table = pd.DataFrame() if data.covariate_table is None else data.covariate_table
    if name not in table:
        if name == "mode":
            raise DataError(
                "Keeping only one mode's failures would drop the units that outlived it. Fit all "
                'the data with wearout.competing(...), and ask for that mode with of="...".'
            )
        known = f"They have {', '.join(table)}." if len(table.columns) else "They have none."
        raise DataError(
            f"The data have no covariate {name!r}. {known} To choose by anything else, give a "
            "mask, as in subset(data.count > 1)."
        )
    found = np.zeros(data.n_rows, bool)
    for value in (
        wanted if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]
    ):
        if not (same := (table[name] == value).fillna(False).to_numpy(bool)).any():
            levels = table[name].dropna().unique()
            listed = ", ".join(map(show, levels[:8])) + ", ..." * (len(levels) > 8)
            raise DataError(f"No row has {name} = {show(value)}. Its values are {listed}.")
        found |= same
    return found
