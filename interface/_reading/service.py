"""Lives from the dates on which units went into service and failed."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wearout._reading import dates
from wearout._reading.cells import MISSING, Table, quote
from wearout.likelihoods.durations import DAY, TIME_UNITS
from wearout.likelihoods.errors import DataError, warn
from wearout.likelihoods.rows.checks import refuse
from wearout.likelihoods.wording import plural

# Databases write a date outside these for "none yet", such as 9999-12-31 or 1900-01-01.
_EARLIEST, _LATEST = (dates.read_date(day, "") for day in ("1900-01-02", "2099-01-01"))
_ROLES: tuple[str, ...] = ("start", "end", "entry", "seen")
_MONTH = TIME_UNITS["months"][1]
_ASK_AS_OF = (
    "If the unit was still working, give the date on which the records were taken, as in "
    "as_of='2024-03-31'."
)


@dataclass(frozen=True)
class Service:
    """Ages in seconds. A failure in the month of its start is only known to be `early`."""

    age: np.ndarray
    failed: np.ndarray
    early: np.ndarray
    entry: np.ndarray | None


def read_service(
    table: Table,
    columns: dict[str, str],
    status: np.ndarray | None,
    dayfirst: bool | None,
    as_of: str | dt.date | None,
    in_months: bool,
) -> Service:
    """`columns` has the roles start and end, and perhaps entry and seen (last seen working)."""
    found = _read(table, columns, dayfirst, as_of)
    start, end = found["start"], found["end"]

    def cell(role: str, row: int) -> str:
        return quote(table.columns[columns[role]].iloc[row])

    check_started(table, columns, start)
    running = is_no_date(end)
    if (far := running & ~np.isnan(end)).any():
        table.note(f"the end date {cell('end', int(far.argmax()))} stands for a blank")
    failed = ~running if status is None else status
    refuse(
        running & failed,
        lambda i: f"the unit failed, but {table.quoted(columns['end'], i)}. Fill in the date.",
    )
    if "seen" in found:
        end = np.where(running, found["seen"], end)
        running = is_no_date(end)
    if as_of is None:
        refuse(running, lambda i: f"{table.quoted(columns['end'], i)}. {_ASK_AS_OF}")
        if (future := failed & (end > dates.read_date(dt.date.today(), "") + 2 * DAY)).any():
            row = int(future.argmax())
            warn(
                f"{table.where(row)}, the failure date, {cell('end', row)}, is in the future. "
                + _ASK_AS_OF
            )
    else:
        last = dates.read_date(as_of, "as_of")
        late = ~running & is_after(end, last)
        refuse(
            (running | late) & (start > last),
            lambda i: (
                f"the start, {cell('start', i)}, is after {as_of}, when the records were taken. "
                "Correct it, or give a later as_of=."
            ),
        )
        if late.any():
            table.note(
                f"{plural(late.sum(), 'row')} ending after {as_of}: still working on that date"
            )
        if (late & failed).any():
            row = int((late & failed).argmax())
            warn(
                f"{table.where(row)}, the unit failed on {cell('end', row)}, after {as_of}, when "
                "the records were taken. Every such unit is read as still working on that date. "
                "If the records were taken later, give a later as_of=."
            )
        end, failed = np.where(running | late, last, end), failed & ~late
    check_order(start, end)
    age, early = end - start, np.zeros(len(start), dtype=bool)
    if dates.are_months(table, columns["start"]) and dates.are_months(table, columns["end"]):
        if in_months:
            whole = np.round(age / _MONTH) * _MONTH
            age = np.where(abs(age - whole) < 4 * DAY, whole, age)
        if (early := failed & (age == 0)).any():
            table.note("a failure in the month of its start happened within one month")
        age = np.where(early, _MONTH, age)
    # A unit installed after the records began was watched from new.
    entry = np.fmax(found["entry"] - start, 0.0) if "entry" in found else None
    return Service(age, failed, early, entry)


def _read(
    table: Table, columns: dict[str, str], dayfirst: bool | None, as_of: str | dt.date | None
) -> dict[str, np.ndarray]:
    """`dates_by_role`. If it asks for dayfirst=, and as_of= will be needed too, ask for both."""
    try:
        return dates_by_role(table, columns, dayfirst)
    except DataError as error:
        end = columns["end"]
        blank = any(str(cell).lower() in MISSING for cell in table.distinct(end)[1])
        if "dayfirst" in str(error) and blank and as_of is None and "seen" not in columns:
            raise DataError(f"{error} Also, {end!r} has a blank. {_ASK_AS_OF}") from None
        raise


def dates_by_role(
    table: Table, columns: dict[str, str], dayfirst: bool | None
) -> dict[str, np.ndarray]:
    """Each column of dates, in seconds since 1970."""
    names = {role: columns[role] for role in _ROLES if role in columns}
    return dict(zip(names, dates.read_dates(table, list(names.values()), dayfirst), strict=True))


def is_no_date(seconds: np.ndarray) -> np.ndarray:
    """Whether each date is blank, or stands for a blank."""
    return ~((seconds >= _EARLIEST) & (seconds < _LATEST))


def is_after(seconds: np.ndarray, last: float) -> np.ndarray:
    """Whether each date is after `last`, which lasts until midnight if it has no time of day."""
    return seconds >= last + (DAY if last % DAY == 0 else 1)


def check_started(table: Table, columns: dict[str, str], start: np.ndarray) -> None:
    refuse(
        is_no_date(start),
        lambda i: f"{table.quoted(columns['start'], i)}. Fill in the date of entering service.",
    )


def check_order(start: np.ndarray, end: np.ndarray) -> None:
    def shown(seconds: float) -> str:
        return str(pd.Timestamp(round(seconds), unit="s")).removesuffix(" 00:00:00")

    refuse(
        end < start,
        lambda i: f"{shown(end[i])} is before the start, {shown(start[i])}. Correct the dates.",
    )
