"""Rows that follow each of several systems or items through time."""

from collections.abc import Iterable
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import DataError
from ..wording import plural, show
from .base import Rows
from .checks import refuse
from .covariates import as_covariates


class Histories(Rows):
    """Each row belongs to one owner. Its label is the covariate named `NOUN`, for formulas."""

    #: The columns of `to_frame`, after the labels.
    SHOWN: ClassVar[tuple[str, ...]]

    time: np.ndarray

    @property
    def labels(self) -> pd.Series:
        """The owner of each row."""
        assert self.covariate_table is not None
        return self.covariate_table[self.NOUN]

    @property
    def codes(self) -> np.ndarray:
        """The same as numbers from 0, in the order in which the owners first appear."""
        if ("codes", ()) not in self._cache:
            self._cache["codes", ()] = pd.factorize(self.labels)[0]
        return self._cache["codes", ()]

    @property
    def n_owners(self) -> int:
        return int(self.codes.max()) + 1

    def covariate_names(self) -> list[str]:
        return [name for name in super().covariate_names() if name != self.NOUN]

    def to_frame(self) -> pd.DataFrame:
        """The rows as a new data frame: the labels first, and the covariates last."""
        frame = super().to_frame()
        return frame[[self.NOUN, *frame.columns.drop(self.NOUN)]]

    def _columns(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in self.SHOWN}

    def title(self) -> str:
        return f"{type(self).__name__}: {self.counted()}"

    def require_steady(self, names: Iterable[str]) -> None:
        """Refuse covariates that change within one history."""
        assert self.covariate_table is not None
        for name in names:
            refuse_change(self.covariate_table[name], name, self.labels, self.codes)


def refuse_change(column: pd.Series, name: str, labels: pd.Series, codes: np.ndarray) -> None:
    """Raise for the first row whose value is not that of its owner's first row."""
    first = np.unique(codes, return_index=True)[1][codes]
    values = pd.factorize(column)[0]
    refuse(
        values != values[first],
        lambda i: (
            f"{name} is {show(column.iloc[i])}, but {labels.name} {show(labels.iloc[i])} has "
            f"{show(column.iloc[first[i]])} in an earlier row. Give it one value in all its rows."
        ),
    )


def with_labels(noun: str, labels: ArrayLike, covariates: object, rows: int) -> pd.DataFrame:
    """The checked labels, and then the covariates. One label stands for all rows."""
    if labels is None or np.ndim(labels) > 1:
        raise DataError(f"{noun} must be one label, or a column with a label for each row.")
    column = [labels] * rows if np.ndim(labels) == 0 else labels
    if (given := len(pd.Series(column))) != rows:
        raise DataError(
            f"{noun} has {plural(given, 'value')} for {plural(rows, 'row')}. "
            "Give one value for each row."
        )
    table, others = as_covariates({noun: column}, rows), as_covariates(covariates, rows)
    assert table is not None
    refuse(
        (table[noun].isna() | table[noun].isin([""])).to_numpy(),
        lambda _: f"{noun} is missing. Fill in its label on every row.",
    )
    if others is None:
        return table
    if noun in others and not others.pop(noun).equals(table[noun]):
        raise DataError(f"A covariate is named {noun!r}, and is not these labels. Rename it.")
    return pd.concat([table, others], axis=1)
