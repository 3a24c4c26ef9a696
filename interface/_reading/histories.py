"""Tables that follow systems through their repairs, or items through their wear."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wearout._reading.assembly import Assembly, Options
from wearout._reading.cells import Table, listing
from wearout._reading.logbook import Logbook, read_logbook
from wearout._reading.numerals import roughly
from wearout._reading.roles import Names, as_list, assign_roles, column_for, find_column
from wearout._reading.vocabulary import key
from wearout.likelihoods.errors import DataError
from wearout.likelihoods.repairs.data import RecurrentData
from wearout.likelihoods.rows.checks import refuse
from wearout.likelihoods.wear.data import DegradationData
from wearout.likelihoods.wording import plural

_ROLES = {
    "system": ("system", "time", "event", "count", "entry", "unit"),
    "item": ("item", "time", "value"),
}
# With dates, each row's own date has the role "end", as the date of a failure has.
_DATES = ("start", "end")


def owner_of(table: Table, given: dict[str, str], cleared: list[str]) -> str | None:
    """Whether the rows belong to a "system" or an "item", by the arguments or else by the table."""
    if given.keys() & {"system", "item", "value"}:
        return "system" if "system" in given else "item"
    taken = {key(str(name)) for name in (*cleared, *given.values())} - {"time", "event", "count"}
    names = {key(name): name for name in table.columns if key(name) not in taken}
    if names.keys() >= {"item", "time", "value"} and given.keys() <= {"time"}:
        return "item" if table.columns[names["item"]].duplicated().any() else None
    if names.keys() >= {"system", "time", "event"} and given.keys() <= set(_ROLES["system"]):
        if any(_are_records(table, names, mark) for mark in ".,"):
            return "system"
        table.note(f"every row is a life: if they are repairs, give system={names['system']!r}")
    return None


def _are_records(table: Table, names: dict[str, str], mark: str) -> bool:
    """Whether each system has repairs and then one end. Otherwise `system` may be a covariate."""
    read = (name for name in ("time", "event", "count") if name in names)
    frame = pd.DataFrame({name: roughly(table, names[name], mark) for name in read})
    systems, ends = table.label_codes(names["system"]), frame["event"] == 0
    last = frame["time"] == frame["time"].groupby(systems).transform("max")
    single = ~(frame["count"] > 1) if "count" in frame else ends
    one_each = (np.bincount(systems, ends) == 1).all()
    return bool(one_each and (last & single)[ends].all() and not ends.all())


class HistoryAssembly(Assembly):
    """One reading of a table of repairs or of wear. `owner` is "system" or "item"."""

    def __init__(
        self,
        table: Table,
        owner: str,
        given: dict[str, str],
        covariates: Names,
        ignore: Names,
        labels: Names,
        options: Options,
    ) -> None:
        self._owner, self._guessed = owner, not given.keys() & {"system", "item", "value"}
        unused = ["resolution", *(["failed", "working", "as_of"] if owner == "item" else [])]
        self._refuse([*given, *(name for name in unused if getattr(options, name) is not None)])
        if "start" in given and "end" not in given:
            given = {**given, "end": column_for(table, "time", given)}
            given.pop("time", None)
        times = _DATES if given.keys() & set(_DATES) else ("time",)
        if "time" in given and "time" not in times:
            raise DataError("time= and end= both name each row's date. Leave one of them out.")
        own = ("system",) if owner == "system" else ("item", *times, "value")
        columns = {role: column_for(table, role, given) for role in own}
        if len(set(columns.values())) < len(columns):
            raise DataError(f"One column is named for two of {', '.join(own)}. Give it one role.")
        rest = {role: name for role, name in given.items() if role not in columns}
        hidden = [*as_list(ignore), *(columns[role] for role in own if role not in times)]
        labels = [find_column(table, name, "labels") for name in as_list(labels)]
        labels = [name for name in labels if name != columns[owner]]
        if owner == "item":
            # No other column has a role, whatever it looks like.
            left = {find_column(table, name, "ignore") for name in hidden}
            rest = {role: columns[role] for role in times}
            others = [name for name in table.columns if name not in (*left, *rest.values())]
            covariates = others if covariates is None else covariates
            kept = [find_column(table, name, "covariates") for name in as_list(covariates)]
            hidden += [name for name in others if name not in (*kept, *labels)]
        found = assign_roles(table, rest, covariates, hidden, labels, options.coded)
        self._refuse(list(found.columns))
        if options.as_of is not None and "start" not in found.columns:
            raise DataError("as_of= is for dates. Name their columns with start= and time=.")
        left_out = [name for name in found.left_out if name not in columns.values()]
        roles = replace(found, columns=columns | found.columns, left_out=left_out)
        super().__init__(table, roles, options)

    def _refuse(self, roles: list[str]) -> None:
        if stray := [role for role in roles if role not in (*_ROLES[self._owner], *_DATES)]:
            raise DataError(
                f"{stray[0]} does not go with {self._owner}=, whose columns are "
                f"{listing(_ROLES[self._owner][:5])}. Leave it out, or name its column in ignore=."
            )

    def build(self) -> RecurrentData | DegradationData:
        log = self._logbook() if "start" in self.columns else None
        time = self._bare_ages("time") if log is None else log.age
        if self._guessed:
            name = self.columns[self._owner]
            self.account[self._owner] += f": if these are lives, give covariates=[{name!r}]"
        if self._owner == "system":
            return self._stamped(self._repairs(time, log))
        value = self.numerals.read(self.columns["value"])
        table, unit = self._covariates(), self.ages.unit
        return self._stamped(DegradationData(self._labels(), time, value, table, unit=unit))

    def _labels(self) -> pd.Series:
        name = self.columns[self._owner]
        return self.table.columns[name] if self.table.name is None else self.numerals.labels(name)

    def _logbook(self) -> Logbook:
        """The dates as ages, in the data's unit."""
        options = self.options
        log = read_logbook(self.table, self.columns, self._owner, options.dayfirst, options.as_of)
        entry, closing = (None if x is None else self.ages.from_seconds(x) for x in log[1:])
        age = self.ages.from_seconds(log.age)
        self.account["start"] += f": ages are counted from it, in {self.ages.unit}"
        self.account["end"] = f"dates from column {self.columns['end']!r}"
        return Logbook(age, entry, closing)

    def _repairs(self, time: np.ndarray, log: Logbook | None) -> RecurrentData:
        event = self._status("event")
        if event is None:
            role, noun = ("time", "time") if log is None else ("end", "date")
            self.account[role] += f": no status column, so every {noun} is a repair"
            event = np.ones(len(time), bool) if log is None else ~np.isnan(time)
        else:
            meaning = self.account["event"].replace(" = failed", " = a repair")
            self.account["event"] = meaning.replace(" = still working", " = the end of a record")
        self._ask()
        count = self._count()
        count = (
            np.ones(len(time)) if count is None else np.where(np.isnan(count) & ~event, 0, count)
        )
        entry = np.zeros(len(time)) if log is None or log.entry is None else log.entry
        rows = np.arange(len(time))
        if log is not None:
            added, time = self._close(log, event)
            rows = np.append(rows, added)
            event, count = (np.pad(x, (0, len(added))) for x in (event, count))
        elif "entry" in self.columns:
            entry = np.nan_to_num(self._bare_ages("entry"))
        labels = self._labels().iloc[rows].reset_index(drop=True)
        table = {k: x.iloc[rows].reset_index(drop=True) for k, x in self._covariates().items()}
        unit = self.ages.unit
        return RecurrentData(labels, time, event, count, table, entry=entry[rows], unit=unit)

    def _close(self, log: Logbook, event: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """End the open records at `as_of`: a row of each that has no end, and all the ages."""
        name, blank = self.columns["end"], np.isnan(log.age)
        refuse(blank & event, lambda _: f"there is a repair, but {name!r} is blank. Fill it in.")
        if log.closing is None:
            refuse(
                blank,
                lambda _: (
                    f"{name!r} is blank. If the system was still watched, give the date on which "
                    "the records were taken, as in as_of='2024-03-31'."
                ),
            )
            return np.array([], int), log.age
        codes = self.table.label_codes(self.columns["system"])
        first = np.unique(codes, return_index=True)[1]
        added = first[~np.isin(codes[first], codes[~event])]
        closed = plural(len(added) + int(blank.sum()), "record")
        self.table.note(f"{closed} with no end date: watched until {self.options.as_of}")
        return added, np.append(np.where(blank, log.closing, log.age), log.closing[added])
