"""Tables of lives: ages, intervals, dates, life tables and pairs."""

import numpy as np

from wearout._reading import counts, units, vocabulary
from wearout._reading.assembly import Assembly
from wearout._reading.cells import listing
from wearout._reading.modes import read_modes
from wearout._reading.service import read_service
from wearout.likelihoods.errors import DataError
from wearout.likelihoods.life_data import LifeData
from wearout.likelihoods.paired_data import PairedData
from wearout.likelihoods.rows.checks import as_ages, refuse
from wearout.likelihoods.wording import show

# The lower and upper bound of each row's life.
type Bounds = tuple[np.ndarray, np.ndarray]


class LifeAssembly(Assembly):
    """One reading of a table whose rows are single units or pairs."""

    def build(self) -> LifeData | PairedData:
        options, columns = self.options, self.columns
        if options.resolution is not None and "time1" not in columns:
            raise DataError(
                "resolution= is for pairs. For single units with rounded times, give the "
                "intervals in columns lower and upper."
            )
        if options.as_of is not None and "start" not in columns:
            raise DataError("as_of= is for dates. Name their columns with start= and end=.")
        return self._stamped(self._pairs() if "time1" in columns else self._single_units())

    def _single_units(self) -> LifeData:
        entry = cutoff = None
        if "start" in self.columns:
            (lower, upper), entry = self._dated()
        else:
            bounded = "lower" in self.columns
            lower, upper = self._intervals() if bounded else self._lives("time", "event")
            if "entry" in self.columns:
                entry = np.nan_to_num(self._bare_ages("entry"), posinf=np.inf, neginf=-np.inf)
        if self.columns.keys() & counts.ROLES:
            return self._life_table(lower, upper)
        if "cutoff" in self.columns:
            if "start" in self.columns:
                raise DataError("cutoff= is a column of ages, so it does not go with dates.")
            cutoff = np.nan_to_num(self._bare_ages("cutoff"), nan=np.inf, posinf=np.inf)
        self._ask()
        mode = self.columns.get("mode")
        return LifeData.from_intervals(
            lower,
            upper,
            count=self._count(),
            entry=entry,
            mode=read_modes(self.table, mode)[0] if mode else None,
            cutoff=cutoff,
            covariates=self._covariates(),
            unit=self.ages.unit,
        )

    def _status(self, role: str) -> np.ndarray | None:
        return super()._status(role) if role in self.columns else self._status_from_modes()

    def _status_from_modes(self) -> np.ndarray | None:
        if "mode" not in self.columns or "lower" in self.columns:
            return None
        if "time" in self.columns and self.ages.read(self.columns["time"], self.numerals)[1].any():
            # Marks such as 1200+ are the status.
            return None
        _, failed, survivors = read_modes(self.table, self.columns["mode"])
        if not survivors:
            return None
        self.account["mode"] += f": {listing(survivors)} = still working; all else = failed"
        self.have_status = True
        return failed

    def _lives(self, time_role: str, event_role: str) -> Bounds:
        """Lives by a status column, or by marks such as 1200+ and <100."""
        name = self.columns[time_role]
        time, marked, after = self.ages.read(name, self.numerals)
        refuse(
            np.isnan(time),
            lambda _: (
                f"{name!r} is missing. Fill in the age at which the unit failed or was last seen "
                "working."
            ),
        )
        time, within = as_ages(time, time_role), ~np.isnan(after)
        failed = self._status(event_role)
        if failed is not None:
            status = self.columns.get(event_role) or self.columns["mode"]
            refuse(
                np.where(failed, marked, within),
                lambda i: (
                    f"{self.table.quoted(name, i)}, but {status!r} says that it "
                    f"{'failed' if marked[i] else 'is still working'}. Correct one of them."
                ),
            )
        elif marked.any():
            self.have_status = True
            self.account[time_role] += ": with + or > = still working; without = failed"
        elif not self.columns.keys() & counts.ROLES:
            self.account[time_role] += ": no status column, so every time is a failure"
        if within.any():
            self.table.note("with < = failed before that age; a range = failed within it")
        failed = ~marked if failed is None else failed
        return np.where(within, after, time), np.where(failed, time, np.inf)

    def _pairs(self) -> PairedData:
        if ("event1" in self.columns) != ("event2" in self.columns):
            missing = "event2" if "event1" in self.columns else "event1"
            raise DataError(
                f"Only one component has a status column. Name the other with {missing}=, or add "
                f"it; the columns are {listing(self.table.columns, 30)}."
            )
        (time1, upper1), (time2, upper2) = (self._lives(f"time{i}", f"event{i}") for i in (1, 2))
        failed1, failed2 = upper1 < np.inf, upper2 < np.inf
        refuse(
            (failed1 & (time1 < upper1)) | (failed2 & (time2 < upper2)),
            lambda _: "a time is an interval, which pairs cannot have. Give one age.",
        )
        self._ask()
        return PairedData(
            time1,
            time2,
            failed1,
            failed2,
            count=self._count(),
            covariates=self._covariates(),
            unit=self.ages.unit,
            resolution=self.options.resolution,
        )

    def _life_table(self, lower: np.ndarray, upper: np.ndarray) -> LifeData:
        """A row of failures and a row of working units for each row of the table."""
        columns, bounded = self.columns, "lower" in self.columns
        role = next(role for role in ("inspected", "at_risk", "removed") if role in columns)
        name, open_end = columns[role], upper == np.inf
        if "entry" in columns or (
            open_end.any() and ("event" in columns or "count" not in columns)
        ):
            raise DataError(
                f"Column {name!r} is read as a number of working units, which does not go with "
                "late entry or with rows that are still working. Give those units as rows with a "
                f"count or, if it is something else, give ignore=[{name!r}]."
            )
        if role == "inspected" and (
            "count" not in columns or len(columns.keys() & counts.ROLES) > 1
        ):
            raise DataError(
                "inspected= goes only with the number found to have failed. Name it with count=."
            )
        last = np.where(open_end, lower, upper)
        covariates = self._covariates()
        failed, working = counts.read_counts(columns, self.numerals, last, covariates)
        unnamed = role == "removed" and "removed" not in self.roles.named and "count" not in columns
        if unnamed and working.max() == 1 and not self.have_status:
            raise DataError(
                f"Column {name!r} holds only 0 and 1. If it counts the working units removed at "
                f"each failure, give removed={name!r}. If 1 means that the row's own unit was "
                f"removed unfailed, give event={name!r} and failed='0'."
            )
        self.have_status = True
        self._ask()
        refuse(
            open_end & (failed > 0),
            lambda _: (
                "units failed in an interval with no end. Fill it in, or count them as working."
            ),
        )
        if role == "inspected":
            lower = np.zeros(len(lower))
        # Checked here, where the rows are still those of the file.
        LifeData.from_intervals(lower, np.where(failed > 0, upper, np.inf), count=failed + working)
        when = "the end of each interval" if bounded or (lower < upper).any() else "each time"
        meanings = {
            "count": "found failed, at some earlier age" if role == "inspected" else "failures",
            "removed": f"working units taken off the test at {when}",
            "inspected": "units looked at once, at that age",
            "at_risk": f"working units that are not in the next row left at {when}",
        }
        if not (lower < upper).any():
            meanings["count"] += " at exactly that time"
        for part in meanings.keys() & columns.keys():
            self.account[part] += f": {meanings[part]}"
        if role != "removed" and vocabulary.counted(name) in vocabulary.SURVIVOR_COUNTS:
            self.account[role] += "; the failures are added to it"
        both = np.column_stack([failed, working])
        row, alive = both.nonzero()
        return LifeData.from_intervals(
            np.where(alive, last[row], lower[row]),
            np.where(alive, np.inf, upper[row]),
            count=both[row, alive],
            covariates={k: v.iloc[row] for k, v in covariates.items()},
            unit=self.ages.unit,
        )

    def _intervals(self) -> Bounds:
        lower, upper = self._bare_ages("lower"), self._bare_ages("upper")
        refuse(
            np.isnan(lower) & np.isnan(upper),
            lambda _: "both bounds are blank. Fill in at least one.",
        )
        failed = self._status("event")
        if (
            vocabulary.key(self.columns["lower"]) in vocabulary.LAST_INSPECTED
            and not np.isnan(upper).any()
        ):
            self.account["lower"] += ": a failure came after it; blank or equal = at the upper time"
            self.account["upper"] += ": the age of a failure's discovery, or of a working unit"
            exact = np.isnan(lower) if failed is None else np.isnan(lower) | ~failed
            lower = np.where(exact & (upper < np.inf), upper, lower)
        else:
            self.account["lower"] += ": blank, * or 0 = failed before the upper bound"
            self.account["upper"] += ": blank, * or inf = still working"
        lower = np.where(np.isnan(lower) | (lower == -np.inf), 0.0, lower)
        upper = np.where(np.isnan(upper), np.inf, upper)
        far = upper[upper < np.inf].max(initial=0)
        nines = far >= 999 and set(f"{far:.0f}") == {"9"}
        others = np.append(lower, upper[upper < far]).max()
        if far >= 1e30 or (nines and 0 < 10 * others < far):
            self.account["upper"] += f", and so is {show(far)}"
            upper = np.where(upper == far, np.inf, upper)
        if failed is not None:
            upper = np.where(~failed & (lower == upper), np.inf, upper)
            refuse(
                failed != (upper < np.inf),
                lambda i: (
                    f"the bounds are {show(lower[i])} and {show(upper[i])}, but "
                    f"{self.columns['event']!r} says that the unit "
                    f"{'failed' if failed[i] else 'is still working'}. A failure has an upper "
                    "bound and a working unit has none: correct one of them."
                ),
            )
        return lower, upper

    def _dated(self) -> tuple[Bounds, np.ndarray | None]:
        options, status = self.options, self._status("event")
        in_months = units.standard(options.unit or "") in ("months", "years")
        service = read_service(
            self.table, self.columns, status, options.dayfirst, options.as_of, in_months
        )
        age = self.ages.from_seconds(service.age)
        self.account["start"] += f": ages are counted from it, in {self.ages.unit}"
        if status is None:
            self.account["end"] += ": no status column, so every end date is a failure"
        if "seen" in self.columns:
            self.account["seen"] = f"without an end, still working on {self.columns['seen']!r}"
        if options.as_of is not None:
            self.account["end"] += f"; blank = still working on {options.as_of}"
        entry = None if service.entry is None else self.ages.from_seconds(service.entry)
        return (np.where(service.early, 0.0, age), np.where(service.failed, age, np.inf)), entry
