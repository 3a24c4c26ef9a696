"""Dates as people write them, as seconds since 1970."""

import datetime as dt
import re

import numpy as np

from wearout._reading.cells import MISSING, Table, fold, quote
from wearout.likelihoods.errors import DataError

# How English, Portuguese, Spanish, French and German names of the months begin.
_MONTHS = (
    "jan ene|feb fev|mar mrz|apr abr avr|may mai|jun juin|jul juil|aug ago aou|sep set|oct out okt|"
    "nov|dec dez dic"
)
_CLOCK = re.compile(r"[ ,t]+(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(am|pm)?$")
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d.*)?|(?:19|20|99)\d{6}")
_MONTH_FORMS = (
    re.compile(r"(?P<year>\d{4})(?:[-/ ]|m)(?P<month>\d\d?|[a-z]{3,})"),
    re.compile(r"(?P<month>\d\d?)[-/](?P<year>\d{4})"),
    re.compile(r"(?P<month>[a-z]{3,})\.?[-/ ](?P<year>\d{4}|\d\d)"),
)
_PERIOD = re.compile(
    r"(?:returns? )?(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    r"(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?|(?:\d{4}\W?)?q[1-4](?:\W\d+)?|"
    r"\d\d?[-/. ](?:\d\d?|[a-z]{3})[-/. ]\d{2,4}|(?:month|week|period) ?\d+"
)
# How MySQL and Excel show a date of zero.
_ZERO = re.compile(r"0000-00-00(?: 00:00:00)?|00:00:00|0?0/0?1/1900|0?1/0?0/1900")
_EPOCH = dt.datetime(1970, 1, 1)
_NOT_A_DATE = (
    ", which is not a date. Write dates as in 2024-03-31, or format a spreadsheet's cells as "
    "dates. If they are ages between which each unit failed, name them with lower= and upper=."
)


def are_months(table: Table, column: str) -> bool:
    """Whether a column's dates have no day."""
    texts = (fold(str(cell)) for cell in table.distinct(column)[1])
    return all(text in MISSING or first_of_month(text) for text in texts)


def names_a_period(cell: object) -> bool:
    """Whether a cell is a date, a month or a quarter, or a name such as returns_jul."""
    text = fold(str(cell))
    return bool(_ISO.fullmatch(str(cell)) or first_of_month(text) or _PERIOD.fullmatch(text))


def first_of_month(text: str) -> dt.datetime | None:
    """The first day of 2020-01, 01/2020, Jan 2020 or Jan-20."""
    for pattern in _MONTH_FORMS:
        if match := pattern.fullmatch(text):
            seconds = _midnight(_full_year(match["year"]), match["month"], "1")
            return None if np.isinf(seconds) else _EPOCH + dt.timedelta(seconds=seconds)
    return None


def _full_year(year: str) -> int:
    """Two-digit years follow POSIX: 69 is 1969 and 68 is 2068."""
    return int(year) + (0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000)


def read_dates(table: Table, columns: list[str], dayfirst: bool | None) -> list[np.ndarray]:
    """Each column in seconds since 1970, NaN in gaps. All share one order of day and month."""
    zones: set[bool] = set()
    both = {column: _both_ways(table, column, dayfirst, zones) for column in columns}
    if len(zones) > 1:
        raise DataError("Some dates have a time zone and others have none. Write them all alike.")
    # NaN marks a gap, and inf a date that does not exist in that order.
    fits = [not any(np.isinf(ways[:, i]).any() for ways in both.values()) for i in (0, 1)]
    order = fits[0] if dayfirst is None else dayfirst
    if dayfirst is None and not any(fits):
        misfits = sum(np.isinf(ways).sum(axis=0) for ways in both.values())
        order = bool(np.argmin(misfits) == 0)
    label = "day first" if order else "month first"
    for column, ways in both.items():
        wrong = np.isinf(ways[:, 0 if order else 1])
        if wrong.any():
            raise table.error(
                column,
                int(wrong.argmax()),
                f", which is not a date when read {label}. Write all dates in one order.",
            )
        differs = (ways[:, 0] != ways[:, 1]) & ~np.isnan(ways[:, 0])
        if differs.any() and dayfirst is None and all(fits):
            raise table.error(column, int(differs.argmax()), _ASK_ORDER)
        if differs.any():
            table.note(f"dates are {label}")
    return [both[column][table.distinct(column)[0], 0 if order else 1] for column in columns]


_ASK_ORDER = (
    ", and the dates do not show the order of day and month. Give dayfirst=True for "
    "day/month/year, or dayfirst=False for month/day/year."
)


def read_date(value: str | dt.date, name: str) -> float:
    """One date from an argument, in seconds since 1970."""
    try:
        date = first_of_month(fold(str(value))) or dt.datetime.fromisoformat(str(value))
    except ValueError:
        raise DataError(f"{name} is {quote(value)}. Give a date, as in '2024-03-31'.") from None
    return _seconds(date)


def _seconds(date: dt.datetime) -> float:
    return (date - (_EPOCH.replace(tzinfo=dt.UTC) if date.tzinfo else _EPOCH)).total_seconds()


def _both_ways(table: Table, column: str, dayfirst: bool | None, zones: set[bool]) -> np.ndarray:
    """Each distinct cell read day first and month first."""
    ways = []
    for code, cell in enumerate(table.distinct(column)[1]):
        text = str(cell).removesuffix(".0")
        if text.lower() in MISSING or _ZERO.fullmatch(text):
            ways.append((np.nan, np.nan))
            continue
        try:
            if _ISO.fullmatch(text) and text[-1] not in "mM":
                date = dt.datetime.fromisoformat(text)
                zones.add(date.tzinfo is not None)
                ways.append((_seconds(date),) * 2)
                continue
            if month := first_of_month(fold(text)):
                table.note("a date without a day is the first of its month")
                ways.append((_seconds(month),) * 2)
                continue
            *pair, short_year = _written_date(fold(text))
        except ValueError:
            raise table.error(column, code, _NOT_A_DATE) from None
        # With a two-digit year, 13/01/24 could also be year/month/day.
        if short_year and dayfirst is None:
            problem = ", with a two-digit year. If the year comes last, give dayfirst=True for "
            raise table.error(column, code, problem + "day/month, or dayfirst=False for month/day.")
        zones.add(False)
        ways.append((pair[0], pair[1]))
    return np.array(ways)


def _written_date(text: str) -> tuple[float, float, bool]:
    """Seconds if read day first and if read month first, and whether the year is in doubt."""
    seconds = 0.0
    if clock := _CLOCK.search(text):
        hour, minute = int(clock[1]), int(clock[2])
        second = float((clock[3] or "0").replace(",", "."))
        if hour > (12 if clock[4] else 23) or minute > 59 or second >= 61:
            raise ValueError(text)
        hour = hour % 12 + 12 * (clock[4] == "pm") if clock[4] else hour
        seconds, text = 3600 * hour + 60 * minute + second, text[: clock.start()]
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bde\b", "", text)
    first, middle, last = re.split(r"[-/., ]+", text.strip(". "))
    if len(first) == 4 and first.isdecimal():
        year, orders = first, [(last, middle)] * 2
    elif first.isalpha():
        year, orders = last, [(middle, first)] * 2
    elif middle.isalpha():
        year, orders = last, [(first, middle)] * 2
    else:
        year, orders = last, [(first, middle), (middle, first)]
    if len(year) not in (2, 4):
        raise ValueError(text)
    one, other = (_midnight(_full_year(year), month, day) + seconds for day, month in orders)
    if np.isinf(one) and np.isinf(other):
        raise ValueError(text)
    return one, other, len(year) == 2 and first.isdecimal() and middle.isdecimal()


def month_number(name: str) -> int | None:
    """The month whose name begins like this one, from 1."""
    stems = enumerate(_MONTHS.split("|"), start=1)
    return next((number for number, x in stems if name.startswith(tuple(x.split()))), None)


def _midnight(year: int, month: str, day: str) -> float:
    try:
        return _seconds(dt.datetime(year, month_number(month) or int(month), int(day)))
    except (ValueError, OverflowError):
        return np.inf
