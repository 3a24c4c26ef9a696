"""The repairs of one system or of a fleet."""

from collections.abc import Iterable, Mapping
from typing import ClassVar, Self, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..rows.checks import as_ages, as_events, as_unit, as_whole_numbers, check_alignment, refuse
from ..rows.histories import Histories, refuse_change, with_labels
from ..wording import show
from .nelson import mean_cumulative


class RecurrentData(Histories):
    """The ages at which systems were repaired, and how long each was watched.

    Parameters
    ----------
    system : array or label
        The system of each row. A formula may use it, as in ``"(1 | system)"``.
    time : array
        The system's age, and not the time since its last repair. Rows may be in any order.
    event : array, optional
        1 for a repair, and 0 for the end of a system's record. A record without such a row ends
        at its last repair.
    count : array, optional
        The number of repairs at that age. An end counts 0 or 1.
    covariates : DataFrame or dict, optional
        Those that a formula uses must be the same in all rows of a system.
    entry : array, optional
        The age at which the system's record began, in each of its rows. By default 0.
    unit : str, optional
        The unit of time.

    Examples
    --------
    >>> import wearout as wo
    >>> wo.RecurrentData(["a", "a", "a", "b"], [40, 90, 120, 100], [1, 1, 0, 0], unit="days")
    RecurrentData: 2 systems, 2 repairs
      records  end at 100 to 120 days
      repairs  0 to 2 for each system
    """

    # A row's system was watched from `since`, the age of its row before, until `time`. Each of the
    # row's `count` units has this `share` of that gap, so that the units add up to the record.
    ARRAYS = ("time", "event", "count", "since", "share")
    SHOWN = ("time", "event", "count", "entry")
    NOUN, EVIDENCE = "system", "repair"
    _hints: ClassVar = {
        "plot plot_mcf": "Use data.mcf(), or wearout.RecurrentModel(data).estimate().plot_mcf()."
    }

    event: np.ndarray
    since: np.ndarray
    share: np.ndarray

    def __init__(
        self,
        system: ArrayLike,
        time: ArrayLike,
        event: ArrayLike | None = None,
        count: ArrayLike | None = None,
        covariates: pd.DataFrame | Mapping[str, ArrayLike] | None = None,
        *,
        entry: ArrayLike | None = None,
        unit: str | None = None,
    ) -> None:
        check_alignment(
            system=system, time=time, event=event, count=count, covariates=covariates, entry=entry
        )
        ages = as_ages(time, "time")
        rows = len(ages)
        table = with_labels("system", system, covariates, rows)
        repaired = as_events(event, "event", rows)
        counts = (
            np.ones(rows, np.int64) if count is None else as_whole_numbers(count, "count", rows)
        )
        entries = np.zeros(rows) if entry is None else as_ages(entry, "entry", rows)
        labels, codes = table["system"], pd.factorize(table["system"])[0]
        refuse_change(pd.Series(entries), "entry", labels, codes)
        _check_rows(ages, repaired, counts, entries)
        _check_ends(labels, codes, ages, repaired)
        order, since = np.lexsort((~repaired, ages, codes)), entries.copy()
        follows = np.diff(codes[order]) == 0
        since[order[1:][follows]] = ages[order[:-1][follows]]
        counts = counts.clip(1)
        self._store(
            time=ages,
            event=repaired,
            count=counts,
            since=since,
            share=1 / counts,
            covariates=table,
            unit=as_unit(unit),
        )

    @classmethod
    def _checked(cls, **fields: object) -> Self:
        table = pd.DataFrame(cast(dict[str, pd.Series], fields["covariates"]))
        since = pd.Series(cast(np.ndarray, fields["since"]))
        entry = since.groupby(table["system"], observed=True).transform("min")
        time, event, count = (cast(np.ndarray, fields[name]) for name in cls.ARRAYS[:3])
        unit = as_unit(fields["unit"])
        return cls(table["system"], time, event, count, table, entry=entry, unit=unit)

    @property
    def system(self) -> np.ndarray:
        """The label of each row's system."""
        return self.labels.to_numpy(copy=True)

    @property
    def entry(self) -> np.ndarray:
        """For each row, the age at which its system's record began."""
        return self.records().since[self.codes]

    @property
    def n_systems(self) -> int:
        """The number of systems."""
        return self.n_owners

    @property
    def n_failures(self) -> int:
        """The number of repairs."""
        return int(self.count @ self.event)

    def records(self) -> Self:
        """A row for each system, which is watched from its entry to its end with no repairs."""
        if ("records", ()) not in self._cache:
            n = self.n_systems
            entry, end = np.full(n, np.inf), np.zeros(n)
            np.minimum.at(entry, self.codes, self.since)
            np.maximum.at(end, self.codes, self.time)
            self._cache["records", ()] = self.take(
                np.unique(self.codes, return_index=True)[1],
                time=end,
                event=np.zeros(n, bool),
                count=np.ones(n, np.int64),
                since=entry,
                share=np.ones(n),
            )
        return self._cache["records", ()]

    def repairs_by_system(self) -> np.ndarray:
        """The number of repairs in each row of `records`."""
        return np.bincount(self.codes, self.count * self.event).astype(np.int64)

    def without_gaps(self, columns: Iterable[str]) -> Self:
        """Merged rows with the same likelihood: `records`, and repairs that take up no time."""
        records, (repairs,) = self.records(), self.event.nonzero()
        first = np.unique(self.codes, return_index=True)[1]
        own = {"since": self.time, "share": np.zeros(self.n_rows)}
        fields = {
            name: np.append(getattr(records, name), own.get(name, getattr(self, name))[repairs])
            for name in self.ARRAYS
        }
        return self.take(np.append(first, repairs), **fields).merged(columns)

    def mcf(self, t: ArrayLike | None = None, *, prob: float = 0.95) -> pd.DataFrame:
        """The mean number of repairs of a system by each age, with no model (Nelson 1988).

        The standard errors are those of Lawless and Nadeau (1995), which hold however the systems
        differ. They need at least two systems. If every record starts late, the count starts at
        the first entry.

        Parameters
        ----------
        t : float or list, optional
            By default, each age at which there was a repair. Past every record it is NaN.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper`` (normal on the log scale), ``se``, and the number
            of systems ``at_risk``.

        Examples
        --------
        >>> import wearout as wo
        >>> table = wo.datasets.load("valve_seats").mcf(500)
        >>> table[["estimate", "se"]].round(3).to_numpy().tolist()
        [[0.809, 0.149]]
        """
        records, rows = self.records(), self.event
        repairs = self.codes[rows], self.time[rows], self.count[rows]
        return mean_cumulative(records.since, records.time, *repairs, t, prob, self.unit)

    def _sort_keys(self) -> list[np.ndarray]:
        return [self.time, self.event, self.since, self.share]

    def facts(self) -> list[tuple[str, str]]:
        records, unit = self.records(), f" {self.unit}" if self.unit else ""
        facts = [("records", f"end at {_between(records.time)}{unit}")]
        if (late := records.since > 0).any():
            facts.append(
                ("late entry", f"{late.sum():,}, at {_between(records.since[late])}{unit}")
            )
        if unended := self.n_systems - int((~self.event).sum()):
            facts.append(("no end row", f"{unended:,}, taken to end at the last repair"))
        return [*facts, ("repairs", f"{_between(self.repairs_by_system())} for each system")]


def _between(values: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(f"{x:g}" for x in (values.min(), values.max())))


def _check_rows(time: np.ndarray, event: np.ndarray, count: np.ndarray, entry: np.ndarray) -> None:
    refuse(
        event & (count == 0),
        lambda _: "a repair has the count 0. Drop the row, or give event 0 if it ends the record.",
    )
    refuse(
        ~event & (count > 1),
        lambda i: (
            f"the end of a record has the count {count[i]}. Give each system its own label and "
            "end, and give repairs at that age a row with event 1."
        ),
    )
    refuse(
        event & (time <= entry),
        lambda i: (
            f"there is a repair at {show(time[i])}, and the record only begins at "
            f"{show(entry[i])}. Give a later age, or drop the row."
        ),
    )
    refuse(
        time < entry,
        lambda i: (
            f"the record ends at {show(time[i])}, before its entry at {show(entry[i])}. "
            "Give both as ages of the system."
        ),
    )


def _check_ends(labels: pd.Series, codes: np.ndarray, time: np.ndarray, event: np.ndarray) -> None:
    (ends,) = (~event).nonzero()
    ended, first = np.unique(codes[ends], return_index=True)
    end, again = np.full(codes.max() + 1, np.inf), ~event
    end[ended], again[ends[first]] = time[ends[first]], False
    refuse(
        again,
        lambda i: (
            f"system {show(labels.iloc[i])} has a second end (event 0), at {show(time[i])}; the "
            f"first is at {show(end[codes[i]])}. Keep only the age at which it was last seen."
        ),
    )
    refuse(
        time > end[codes],
        lambda i: (
            f"system {show(labels.iloc[i])} has a repair at {show(time[i])}, after its record "
            f"ends at {show(end[codes[i]])}. Correct one of them: times are ages, and not gaps "
            "between repairs."
        ),
    )
