"""Ages at repairs or readings, from their dates and that of entering service."""

import datetime as dt
from typing import NamedTuple

import numpy as np
import pandas as pd

from wearout._reading import dates
from wearout._reading.cells import Table
from wearout._reading.service import check_order, check_started, dates_by_role, is_after, is_no_date
from wearout.likelihoods.rows.checks import refuse


class Logbook(NamedTuple):
    """For each row, its owner's age in seconds: at the row's date, at its entry, and at `as_of`.

    `age` is NaN where the date is blank.
    """

    age: np.ndarray
    entry: np.ndarray | None
    closing: np.ndarray | None


def read_logbook(
    table: Table,
    columns: dict[str, str],
    owner: str,
    dayfirst: bool | None,
    as_of: str | dt.date | None,
) -> Logbook:
    """`columns` has the roles `owner`, start and end (each row's own date), and perhaps entry."""
    read = dates_by_role(table, columns, dayfirst)
    found = {role: np.where(is_no_date(x), np.nan, x) for role, x in read.items()}
    codes = table.label_codes(columns[owner])

    def of_owner(role: str) -> np.ndarray:
        """A date that belongs to the owner, and may stand in only one of its rows."""
        first = pd.Series(found[role]).groupby(codes).transform("first").to_numpy()
        refuse(
            abs(found[role] - first) > 0,
            lambda i: (
                f"{table.quoted(columns[role], i)}, but an earlier row of that {owner} has another "
                f"date. It must be the one date on which the {owner} "
                f"{'entered service' if role == 'start' else 'was first watched'}."
            ),
        )
        return first

    start, end = of_owner("start"), found["end"]
    check_started(table, columns, start)
    check_order(start, end)
    entry = np.fmax(of_owner("entry") - start, 0.0) if "entry" in found else None
    if as_of is None:
        return Logbook(end - start, entry, None)
    last = dates.read_date(as_of, "as_of")

    def check_not_after(role: str) -> None:
        refuse(
            is_after(found[role], last),
            lambda i: (
                f"{table.quoted(columns[role], i)}, after {as_of}, when the records were taken. "
                "Correct it, or give a later as_of=."
            ),
        )

    for role in found:
        check_not_after(role)
    latest = pd.Series(np.fmax.reduce(list(found.values()))).groupby(codes).transform("max")
    return Logbook(end - start, entry, np.fmax(last, latest.to_numpy()) - start)
