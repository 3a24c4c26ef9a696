"""What lives, repairs and wear share in being built from a table whose columns have roles."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wearout._reading import counts, vocabulary
from wearout._reading.ages import Ages
from wearout._reading.cells import Table, listing
from wearout._reading.numerals import Numerals
from wearout._reading.questions import about_other_columns
from wearout._reading.roles import Roles
from wearout._reading.status import Values, read_status
from wearout.likelihoods.errors import DataError
from wearout.likelihoods.rows.base import Rows
from wearout.likelihoods.rows.checks import refuse

_AGES = ("time", "time1", "time2", "lower", "upper", "entry", "cutoff")
_ORDER_OF_ACCOUNT = (
    *("system", "item", "time", "lower", "upper", "start", "end", "seen", "time1", "time2"),
    *("event", "count", "value", "entry", "mode", "cutoff", "removed", "inspected", "at_risk"),
    *("event1", "event2"),
)


@dataclass(frozen=True)
class Options:
    """The arguments of `read_data` that say what values mean."""

    failed: Values
    working: Values
    decimal: str | None
    dayfirst: bool | None
    as_of: str | dt.date | None
    unit: str | None
    resolution: float | None

    @property
    def coded(self) -> bool:
        """Whether the user said what the values of the status mean."""
        return self.failed is not None or self.working is not None


class Assembly:
    """One reading of one table. It keeps an account of each decision, to show with the data."""

    def __init__(self, table: Table, roles: Roles, options: Options) -> None:
        self.table, self.roles, self.options = table, roles, options
        self.columns = columns = roles.columns
        ages = [] if "start" in columns else [columns[role] for role in _AGES if role in columns]
        self.ages = Ages(table, ages, options.unit, columns.get("unit"))
        used = [x for role, x in columns.items() if role not in ("system", "item")]
        used += roles.covariates
        foreign = any(vocabulary.key(name) in vocabulary.FOREIGN_TIME for name in used)
        self.numerals = Numerals(table, used, options.decimal, foreign)
        self.account = {role: f"{role} from column {name!r}" for role, name in columns.items()}
        self.have_status = bool(columns.keys() & {"event", "event1", "lower"})
        for role in columns.keys() & {"count", *counts.ROLES}:
            if columns[role] in table.merged:
                raise DataError(
                    f"A cell of {columns[role]!r} is merged over several rows, so it could count "
                    "the units of each or of all. Give each row its own count."
                )

    def _stamped[Data: Rows](self, data: Data) -> Data:
        """The data with their source, and the account of how they were read."""
        return data.replace(source=self.table.source, reading=self._statements(data))

    def _ask(self, *questions: str) -> None:
        """Refuse with these and with all doubts about other columns, if there are any."""
        others = about_other_columns(self.table, self.roles, self.numerals, self.have_status)
        if questions or others:
            raise DataError(" ".join([*questions, *others]))

    def _count(self) -> np.ndarray | None:
        name = self.columns.get("count")
        return None if name is None else self.numerals.read(name, whole=True)

    def _bare_ages(self, role: str) -> np.ndarray:
        """A column of ages that may not have marks such as 1200+ or <100."""
        name = self.columns[role]
        ages, working, after = self.ages.read(name, self.numerals)
        refuse(
            working | ~np.isnan(after),
            lambda i: (
                f"{self.table.quoted(name, i)}, but must be one age. "
                "Leave an interval's open end blank."
            ),
        )
        return ages

    def _status(self, role: str) -> np.ndarray | None:
        """True for each failure, or None if no column has this role."""
        if role not in self.columns:
            return None
        name, named = self.columns[role], role in self.roles.named
        options, bounded = self.options, "lower" in self.columns
        try:
            failed, coding = read_status(
                self.table, name, named, options.failed, options.working, bounded
            )
        except DataError as error:
            if about_other_columns(self.table, self.roles, self.numerals, True):
                self._ask(str(error))
            raise
        self.account[role] += f": {coding}"
        return failed

    def _covariates(self) -> dict[str, pd.Series]:
        if self.table.name is None:
            return {name: self.table.columns[name] for name in self.roles.covariates}
        return {
            name: self.numerals.labels(name)
            if name in self.roles.labels
            else self.numerals.covariate(name, name in self.roles.cleared)
            for name in self.roles.covariates
        }

    def _statements(self, data: Rows) -> list[str]:
        lines = [self.account[role] for role in _ORDER_OF_ACCOUNT if role in self.account]
        if (covariates := data.covariates) is not None:
            labels = [x for x in data.covariate_names() if covariates[x].dtype.kind == "O"]
            if labels:
                lines.append(f"covariates that are labels, not numbers: {listing(labels, 30)}")
        if self.roles.left_out:
            lines.append(f"columns left out: {listing(self.roles.left_out, 30)}")
        return [*lines, *self.table.notes]
