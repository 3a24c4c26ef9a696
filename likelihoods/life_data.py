"""Lifetimes of single units, under any censoring."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from . import hooks
from .arguments import Conditions
from .axes import Colour
from .rows import checks, selection
from .rows.base import Rows
from .rows.checks import refuse
from .rows.covariates import as_covariates
from .rows.merging import pack
from .rows.modes import as_modes, named_modes
from .rows.profile import Profile, with_profiles
from .wording import show

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GUESSES = {
    "censored censor censoring suspended is_censored c": (
        "Give event=, which is the opposite: 1 for a failure and 0 for a unit still working. "
        "If you have the times of the working units, add them to time, with an event of 0."
    ),
    "failures right_censored suspensions": (
        "Put all the times in time, and give event= as 1 for a failure and 0 for a suspension."
    ),
    "status failed observed event_observed delta": "Give event=: 1 for a failure, else 0.",
    "t x durations duration age life": "Give time=.",
    "n weights quantity freq": "Give count=.",
    "lower upper left right left_censored": "Use LifeData.from_intervals(lower, upper).",
}


class LifeData(Rows):
    """Ages at which units failed or were last seen working. Immutable, and checked once.

    Columns are matched by position, and messages count rows from 1.

    Parameters
    ----------
    time : array_like
        The age at failure, or at which the unit was last seen working.
    event : array_like, optional
        1 or True for a failure, 0 or False for a unit still working. By default all failed.
    count : array_like, optional
        How many units each row stands for. By default one.
    entry : array_like, optional
        The age at which observation began (left truncation); 0 for a unit watched from new.
    mode : array_like, optional
        How each failure came about: a label, ``"a|b"`` for one of those, or blank if unknown.
        Only a family from `competing` reads it. It is not kept for a unit still working.
    cutoff : float or array_like, optional
        The unit would not be in the data had it failed after this age (right truncation), as
        when only returns are known. It is ``inf`` for a unit that would have been.
    covariates : DataFrame or dict of columns, optional
        A row for each row of data.
    profile : Profile or list of Profile, optional
        Covariates that change in steps, for all rows or for each. They are kept as the covariate
        "profile", and a formula reads them by their own names.
    unit : str, optional
        The unit of time, for tables and plots.

    Attributes
    ----------
    lower, upper : ndarray
        Each life ended in ``(lower, upper]``. Equal bounds are an exact failure, ``upper = inf``
        is right-censored and ``lower = 0`` is left-censored.
    entry, count : ndarray
    mode, cutoff : ndarray or None
    unit, source : str or None
    plan : test plan or None
        The plan that produced the data.

    Examples
    --------
    >>> import wearout as wo
    >>> wo.LifeData([450, 1150, 2000], [1, 1, 0], count=[1, 2, 7], unit="hours")
    LifeData: 10 units in 3 rows, 3 failures
      exact failures  3
      right-censored  7
      times           450 to 2000 hours
    """

    ARRAYS = ("lower", "upper", "entry", "count")
    OPTIONAL = ("mode", "cutoff")
    NOUN = "unit"

    lower: np.ndarray
    upper: np.ndarray
    entry: np.ndarray
    mode: np.ndarray | None
    cutoff: np.ndarray | None

    def __init__(
        self,
        time: ArrayLike,
        event: ArrayLike | None = None,
        *,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        mode: ArrayLike | None = None,
        cutoff: ArrayLike | None = None,
        covariates: Conditions = None,
        profile: Profile | Sequence[Profile] | None = None,
        unit: str | None = None,
    ) -> None:
        rest = {"count": count, "entry": entry, "mode": mode, "cutoff": cutoff}
        checks.check_alignment(time=time, event=event, **rest, covariates=covariates)
        lower = checks.as_ages(time, "time")
        upper = np.where(checks.as_events(event, "event", len(lower)), lower, np.inf)
        self._store(**_fields(lower, upper, covariates, profile, unit, **rest))

    @classmethod
    def from_intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        mode: ArrayLike | None = None,
        cutoff: ArrayLike | None = None,
        covariates: Conditions = None,
        profile: Profile | Sequence[Profile] | None = None,
        unit: str | None = None,
    ) -> Self:
        """Lives known to have ended in ``(lower, upper]``, as inspections give them.

        Parameters
        ----------
        lower, upper : array_like
            Equal bounds are an exact failure, ``lower=0`` is left-censored and ``upper=inf`` is
            right-censored. A failure whose interval begins before `entry` lies in
            ``(entry, upper]``, and one whose interval ends after `cutoff` in ``(lower, cutoff]``.
        count, entry, mode, cutoff, covariates, profile, unit
            As for `LifeData`.

        Examples
        --------
        >>> import numpy as np
        >>> import wearout as wo
        >>> wo.LifeData.from_intervals([0, 6, 12], [6, 12, np.inf], count=[2, 5, 93]).n_failures
        7
        """
        rest = {"count": count, "entry": entry, "mode": mode, "cutoff": cutoff}
        checks.check_alignment(lower=lower, upper=upper, **rest, covariates=covariates)
        low = checks.as_ages(lower, "lower")
        high = checks.as_ages(upper, "upper", len(low), open_end=True)
        refuse(
            high < low,
            lambda i: (
                f"upper is {show(high[i])}, below lower, {show(low[i])}. "
                "Swap the bounds, or give upper=inf for a unit still working."
            ),
        )
        return cls.unchecked(**_fields(low, high, covariates, profile, unit, **rest))

    @classmethod
    def from_removals(
        cls,
        time: ArrayLike,
        removed: ArrayLike,
        *,
        count: ArrayLike | None = None,
        covariates: Conditions = None,
        profile: Profile | Sequence[Profile] | None = None,
        unit: str | None = None,
    ) -> Self:
        """A progressively censored sample: at each failure, some working units left the test.

        Each failure becomes a row, followed by a right-censored row if units were removed.

        Parameters
        ----------
        time : array_like
            The failure times.
        removed : array_like
            How many working units were taken off the test at each time.
        count : array_like, optional
            How many units failed at each time. By default one; 0 if units were only removed.
        covariates, profile, unit
            As for `LifeData`. Removed units share the covariates of their row.

        Examples
        --------
        >>> import wearout as wo
        >>> data = wo.LifeData.from_removals([0.19, 0.78, 0.96], [0, 0, 3])
        >>> data.n_units, data.n_failures
        (6, 3)
        """
        checks.check_alignment(time=time, removed=removed, count=count, covariates=covariates)
        times = checks.as_ages(time, "time")
        rows = len(times)
        failed = checks.as_whole_numbers(1 if count is None else count, "count", rows)
        counts = np.column_stack([failed, checks.as_whole_numbers(removed, "removed", rows)])
        _refuse_failure_at_zero((times == 0) & (failed > 0))
        checks.as_counts(counts.sum(axis=1), rows)
        row, working = counts.nonzero()
        frame = _covariates(covariates, profile, rows)
        return cls(
            times[row],
            working == 0,
            count=counts[row, working],
            covariates=None if frame is None else frame.take(row),
            unit=unit,
        )

    @classmethod
    def _checked(cls, **fields: Any) -> Self:
        return cls.from_intervals(**fields)

    @property
    def event(self) -> np.ndarray:
        """True for each row that failed, whether at a known time or in an interval."""
        event = self.upper < np.inf
        event.setflags(write=False)
        return event

    @property
    def time(self) -> np.ndarray:
        """The age at which each row was last seen: for a failure in an interval, its upper end."""
        time = np.where(self.event, self.upper, self.lower)
        time.setflags(write=False)
        return time

    @property
    def n_failures(self) -> int:
        """The number of units that failed: exact, left-censored and interval-censored."""
        return int(self.count @ self.event)

    @property
    def is_complete(self) -> bool:
        """Whether in every row units were watched from new until they failed, at a known time."""
        truncated = self.entry.any() or self.cutoff is not None
        return bool((self.lower == self.upper).all() and not truncated)

    @property
    def modes(self) -> tuple[str, ...]:
        """The failure modes that the data name, in order."""
        return () if self.mode is None else named_modes(self.mode)

    def survival_curve(
        self, t: ArrayLike | None = None, *, prob: float = 0.95, by: str | None = None
    ) -> pd.DataFrame:
        """The reliability that the data give with no model.

        It is the Kaplan-Meier estimate, or Turnbull's if some failures lie in intervals. Under
        late entry it is conditional on surviving to the first entry.

        Parameters
        ----------
        t : float or list, optional
            By default each time at which the curve falls. The estimate is NaN at ages at which no
            unit was watched. Inside one of Turnbull's intervals it is interpolated linearly.
        by : str, optional
            A covariate, to have a curve for each of its values.

        Returns
        -------
        DataFrame
            ``estimate``, and Greenwood's ``lower`` and ``upper`` on the log-log scale. Those are
            NaN for Turnbull's estimate, and where the estimate is 0 or 1. Without `t` there are
            also ``at_risk`` and ``failures``, or the ``start`` of each of Turnbull's intervals.

        Examples
        --------
        >>> import wearout as wo
        >>> wo.LifeData([2, 3, 5, 8], [1, 0, 1, 0]).survival_curve()["estimate"].to_dict()
        {2.0: 0.75, 5.0: 0.375}
        """
        return hooks.survival_table(self, t, prob, by)

    def plot(
        self,
        *,
        by: str | None = None,
        prob: float = 0.95,
        label: str | None = None,
        color: Colour = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw `survival_curve`, with a tick at each unit still working.

        Up to three Kaplan-Meier curves are drawn with their bands.

        Examples
        --------
        >>> import wearout as wo
        >>> wo.datasets.load("motorettes").plot(by="celsius").get_ylabel()
        'Reliability'
        """
        return hooks.plot_data(self, by, prob, label, color, ax)

    subset = selection.subset
    _argument_hints = _GUESSES
    _hints: ClassVar = {
        "kaplan_meier km turnbull ecdf survival_function": "Use data.survival_curve().",
        "filter query select where loc iloc": "Use data.subset(...).",
    }

    def _sort_keys(self) -> list[np.ndarray]:
        keys = [pack(self.lower, self.upper == np.inf), self.upper]
        if self.entry.any():
            keys.append(self.entry)
        if self.mode is not None:
            keys.append(pd.factorize(self.mode, sort=True)[0])
        return keys if self.cutoff is None else [*keys, self.cutoff]

    def tally(self) -> dict[str, int]:
        """The number of units of each kind."""
        exact, right = self.lower == self.upper, self.upper == np.inf
        left = (self.lower == 0) & ~right
        kinds = {
            "exact failures": exact,
            "right-censored": right,
            "left-censored": left,
            "interval-censored": ~(exact | right | left),
            "entered late": self.entry > 0,
        }
        if self.cutoff is not None:
            kinds["with a cutoff"] = self.cutoff < np.inf
        return {kind: int(self.count @ rows) for kind, rows in kinds.items()}

    def facts(self) -> list[tuple[str, str]]:
        always = ("exact failures", "right-censored")
        facts = [(kind, f"{n:,}") for kind, n in self.tally().items() if n or kind in always]
        if self.mode is not None:
            by_mode = pd.Series(self.count[self.event]).groupby(self.mode[self.event]).sum()
            listed = [f"{mode or 'unknown'} {n:,}" for mode, n in by_mode.items() if n]
            facts.append(("modes", ", ".join(listed) or "none"))
        return [*facts, self._span(self.lower, self.upper)]


def _refuse_failure_at_zero(rows: np.ndarray) -> None:
    refuse(
        rows,
        lambda _: (
            "a unit failed at time 0, which no continuous life does. If it failed before the "
            "first inspection at t, give the interval (0, t], as LifeData.from_intervals takes "
            "it; if it never worked, drop the row."
        ),
    )


def _cutoffs(cutoff: ArrayLike, lower: np.ndarray, upper: np.ndarray) -> np.ndarray | None:
    """The checked cutoffs, or None if no row has one."""
    latest = checks.as_ages(cutoff, "cutoff", len(lower), open_end=True)
    refuse(
        (latest < np.inf) & (upper == np.inf),
        lambda i: (
            f"a unit still working has a cutoff, {show(latest[i])}, which says that only failures "
            "are in the data. If the working units are known, leave cutoff out; or give this row "
            "cutoff=inf."
        ),
    )
    refuse(
        (latest <= lower) & (latest < upper),
        lambda i: (
            f"cutoff is {show(latest[i])}, before the failure, at {show(upper[i])}. Give both as "
            "ages since new: cutoff is the latest age at which a failure would have been seen."
        ),
    )
    return latest if (latest < np.inf).any() else None


def _covariates(covariates: Conditions, profile: object, rows: int) -> pd.DataFrame | None:
    table = as_covariates(covariates, rows)
    return table if profile is None else with_profiles(table, profile, rows)


def _fields(
    lower: np.ndarray,
    upper: np.ndarray,
    covariates: Conditions,
    profile: object,
    unit: object,
    count: ArrayLike | None,
    entry: ArrayLike | None,
    mode: ArrayLike | None,
    cutoff: ArrayLike | None,
) -> dict[str, Any]:
    """The fields to store, from bounds that are checked and other arguments that are not yet."""
    rows = len(lower)
    _refuse_failure_at_zero(upper == 0)
    if entry is None:
        entered = np.zeros(rows)
    else:
        entered = checks.as_ages(entry, "entry", rows)
        seen = np.where(upper < np.inf, upper, lower)
        refuse(
            (entered > lower) & (entered >= seen),
            lambda i: (
                f"entry is {show(entered[i])}, which is not before the time, {show(seen[i])}. "
                "Give both as ages since new: entry is the age at which observation began."
            ),
        )
        lower = np.maximum(lower, entered)
    latest = None if cutoff is None else _cutoffs(cutoff, lower, upper)
    return {
        "lower": lower,
        "upper": upper if latest is None else np.minimum(upper, latest),
        "mode": None if mode is None else as_modes(mode, upper < np.inf),
        "cutoff": latest,
        "entry": entered,
        "count": checks.as_counts(count, rows),
        "covariates": _covariates(covariates, profile, rows),
        "unit": checks.as_unit(unit),
    }
