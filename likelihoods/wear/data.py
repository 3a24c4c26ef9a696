"""Readings of wear on each of several items."""

from collections.abc import Mapping
from typing import ClassVar, Self, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..rows.base import Rows
from ..rows.checks import as_ages, as_column, as_unit, check_alignment, refuse
from ..rows.covariates import sort_key
from ..rows.histories import Histories, with_labels
from ..wording import show


class DegradationData(Histories):
    """Measurements of something that drifts towards a limit, such as a crack's length.

    Parameters
    ----------
    item : array or label
        The item of each row.
    time : array
        The item's age at the reading. Items may be read at different ages, in any order of rows.
    value : array
        The reading.
    covariates : DataFrame or dict, optional
        Those that a formula uses must be the same in all rows of an item.
    unit : str, optional
        The unit of time.

    Examples
    --------
    >>> import wearout as wo
    >>> wo.DegradationData([1, 1, 2, 2], [10, 20, 10, 30], [0.4, 0.9, 0.5, 1.3], unit="days")
    DegradationData: 2 items, 4 readings
      times   10 to 30 days
      values  0.4 to 1.3
    """

    # A unit is an item, so `count` is 1 in the row of its first reading, and 0 in the others.
    # `rank` is its place among the sorted labels.
    ARRAYS = ("time", "value", "rank", "count")
    SHOWN = ("time", "value")
    NOUN, EVIDENCE = "item", "reading"
    _hints: ClassVar = {
        "plot plot_paths": "Fit a wearout.DegradationModel, and use fit.plot_paths()."
    }

    value: np.ndarray
    rank: np.ndarray

    def __init__(
        self,
        item: ArrayLike,
        time: ArrayLike,
        value: ArrayLike,
        covariates: pd.DataFrame | Mapping[str, ArrayLike] | None = None,
        *,
        unit: str | None = None,
    ) -> None:
        check_alignment(item=item, time=time, value=value, covariates=covariates)
        ages = as_ages(time, "time")
        values, rows = as_column(value, "value", len(ages)), len(ages)
        refuse(np.isnan(values), lambda _: "value is missing (nan). Fill it in or drop the row.")
        refuse(np.isinf(values), lambda _: "value is infinite. Correct it or drop the row.")
        table = with_labels("item", item, covariates, rows)
        rank = np.unique(sort_key(table["item"]), return_inverse=True)[1]
        order, count, again = (
            np.lexsort((ages, rank)),
            np.ones(rows, np.int64),
            np.zeros(rows, bool),
        )
        follows = np.diff(rank[order]) == 0
        count[order[1:]], again[order[1:]] = ~follows, follows & (np.diff(ages[order]) == 0)
        refuse(
            again,
            lambda i: (
                f"item {show(table['item'].iloc[i])} has a second reading at {show(ages[i])}. Keep "
                "one or their mean or, if they are of different items, give each its own label."
            ),
        )
        self._store(
            time=ages, value=values, rank=rank, count=count, covariates=table, unit=as_unit(unit)
        )

    @classmethod
    def _checked(cls, **fields: object) -> Self:
        table = pd.DataFrame(cast(dict[str, pd.Series], fields["covariates"]))
        time, value = (cast(np.ndarray, fields[name]) for name in cls.SHOWN)
        return cls(table["item"], time, value, table, unit=as_unit(fields["unit"]))

    @property
    def item(self) -> np.ndarray:
        """The label of each row's item."""
        return self.labels.to_numpy(copy=True)

    @property
    def n_items(self) -> int:
        """The number of items."""
        return self.n_units

    @property
    def n_failures(self) -> int:
        """Always 0: a limit belongs to the model."""
        return 0

    @property
    def n_evidence(self) -> int:
        return self.n_rows

    @property
    def order(self) -> np.ndarray:
        """The positions of the rows, item by item and then by time."""
        if ("order", ()) not in self._cache:
            self._cache["order", ()] = np.lexsort((self.time, self.rank))
        return self._cache["order", ()]

    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows of each item's first and last readings, by rank."""
        (starts,) = self.count[self.order].nonzero()
        return self.order[starts], self.order[np.append(starts[1:], self.n_rows) - 1]

    def has_readings_of(self, other: Rows) -> bool:
        """Whether two data sets hold the same readings, in any order."""
        if not isinstance(other, DegradationData):
            return False
        pairs = ((getattr(self, name), getattr(other, name)) for name in self.ARRAYS)
        return all(np.array_equal(a[self.order], b[other.order]) for a, b in pairs)

    def _sort_keys(self) -> list[np.ndarray]:
        return [self.rank, self.time]

    def facts(self) -> list[tuple[str, str]]:
        times = f"{self.time.min():g} to {self.time.max():g} {self.unit or ''}".rstrip()
        return [("times", times), ("values", f"{self.value.min():g} to {self.value.max():g}")]
