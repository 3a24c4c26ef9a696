"""Lifetimes of two components that share a unit."""

from __future__ import annotations

import numbers
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from . import hooks
from .arguments import Conditions
from .axes import Colour
from .durations import in_unit
from .errors import DataError
from .life_data import LifeData
from .rows import checks, selection
from .rows.base import Rows
from .rows.checks import refuse
from .rows.covariates import as_covariates
from .rows.merging import pack
from .wording import show

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class PairedData(Rows):
    """Lives of pairs of components, each with its own censoring time. Immutable, checked once.

    Columns are matched by position, and messages count rows from 1.

    Parameters
    ----------
    time1, time2 : array_like
        The age at which each component failed or was last seen working.
    event1, event2 : array_like, optional
        1 or True for a failure, 0 or False for a component still working. By default all failed.
    count : array_like, optional
        How many pairs each row stands for. By default one.
    covariates : DataFrame or dict of columns, optional
        A row for each row of data.
    resolution : float, optional
        The step to which times were rounded: a failure recorded at ``t`` happened in
        ``(t - resolution / 2, t + resolution / 2]``. By default times are exact.
    unit : str, optional
        The unit of time, for tables and plots.

    Attributes
    ----------
    time1, time2, event1, event2, count : ndarray
    resolution : float or None
    unit, source : str or None
    plan : test plan or None
        The plan that produced the data.

    Examples
    --------
    >>> import wearout as wo
    >>> pairs = wo.PairedData([3, 5, 8], [4, 5, 8], [1, 1, 0], [1, 1, 0])
    >>> pairs.n_units, pairs.n_failures
    (3, 4)
    """

    ARRAYS = ("time1", "time2", "event1", "event2", "count")
    SETTINGS = ("unit", "resolution")
    NOUN = "pair"

    time1: np.ndarray
    time2: np.ndarray
    event1: np.ndarray
    event2: np.ndarray
    resolution: float | None

    def __init__(
        self,
        time1: ArrayLike,
        time2: ArrayLike,
        event1: ArrayLike | None = None,
        event2: ArrayLike | None = None,
        *,
        count: ArrayLike | None = None,
        covariates: Conditions = None,
        resolution: float | None = None,
        unit: str | None = None,
    ) -> None:
        checks.check_alignment(
            time1=time1,
            time2=time2,
            event1=event1,
            event2=event2,
            count=count,
            covariates=covariates,
        )
        first = checks.as_ages(time1, "time1")
        rows = len(first)
        second = checks.as_ages(time2, "time2", rows)
        failed1 = checks.as_events(event1, "event1", rows)
        failed2 = checks.as_events(event2, "event2", rows)
        step = as_resolution(resolution, checks.as_unit(unit))
        _check_failures("time1", first, failed1, step)
        _check_failures("time2", second, failed2, step)
        self._store(
            time1=first,
            time2=second,
            event1=failed1,
            event2=failed2,
            count=checks.as_counts(count, rows),
            covariates=as_covariates(covariates, rows),
            resolution=step,
            unit=checks.as_unit(unit),
        )

    @classmethod
    def _checked(cls, **fields: Any) -> Self:
        return cls(**fields)

    @property
    def n_failures(self) -> int:
        """The number of components that failed: up to two for each pair."""
        return int(self.count @ self.event1 + self.count @ self.event2)

    def component(self, which: int) -> LifeData:
        """The lives of one component, ignoring the other.

        Parameters
        ----------
        which : {1, 2}
            The component. With a `resolution`, its failures are interval-censored.

        Examples
        --------
        >>> import wearout as wo
        >>> wo.datasets.load("retinopathy").component(1).n_failures
        54
        """
        if which not in (1, 2):
            raise DataError(f"A pair has components 1 and 2, not {show(which)}.")
        time, event = (self.time1, self.event1) if which == 1 else (self.time2, self.event2)
        half = (self.resolution or 0.0) / 2
        return LifeData.unchecked(
            lower=np.where(event, np.maximum(time - half, 0.0), time),
            upper=np.where(event, time + half, np.inf),
            entry=np.zeros(self.n_rows),
            count=self.count,
            covariates=self.covariate_table,
            unit=self.unit,
            source=self.source,
        )

    def plot(
        self, *, label: str | None = None, color: Colour = None, ax: Axes | None = None
    ) -> Axes:
        """Draw each pair's two times, with a marker for which of its components failed."""
        return hooks.plot_data(self, None, 0.95, label, color, ax)

    subset = selection.subset
    _argument_hints: ClassVar = {
        "censored censored1 censored2": "Give event1= and event2=: 1 for a failure."
    }
    _hints: ClassVar = {"survival_curve": "Use data.component(1).survival_curve()."}

    def _sort_keys(self) -> list[np.ndarray]:
        return [pack(self.time1, ~self.event1), pack(self.time2, ~self.event2)]

    def facts(self) -> list[tuple[str, str]]:
        first, second = self.event1, self.event2
        tied = self.count @ (first & second & (self.time1 == self.time2))
        facts = [
            ("both failed", f"{self.count @ (first & second):,} ({tied:,} at the same time)"),
            ("only 1 failed", f"{self.count @ (first & ~second):,}"),
            ("only 2 failed", f"{self.count @ (~first & second):,}"),
            ("both right-censored", f"{self.count @ ~(first | second):,}"),
            self._span(self.time1, self.time2),
        ]
        return facts + ([("resolution", f"{self.resolution:g}")] if self.resolution else [])


def as_resolution(resolution: Any, unit: str | None = None) -> float | None:
    if resolution is None:
        return None
    resolution = in_unit(resolution, unit, "resolution")
    number = isinstance(resolution, numbers.Real) and not isinstance(resolution, bool)
    if not (number and 0 < resolution < np.inf):
        raise DataError(
            f"resolution is {show(resolution)}. Give the positive step to which times were "
            "rounded, or leave it out if they are exact."
        )
    return float(resolution)


def _check_failures(name: str, time: np.ndarray, failed: np.ndarray, step: float | None) -> None:
    if step is None:
        refuse(
            failed & (time == 0),
            lambda _: (
                f"{name} is a failure at 0, which no continuous life has. If times are rounded, "
                "give resolution=, which makes it an interval; otherwise drop the row."
            ),
        )
    else:
        refuse(
            failed & (time + step / 2 == time),
            lambda i: (
                f"{name} is {show(time[i])}, beside which a resolution of {show(step)} is lost "
                "in rounding. Leave resolution out."
            ),
        )
