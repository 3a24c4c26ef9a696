"""The labels of a Nevada chart's rows and columns, as places on one calendar."""

import datetime as dt
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from wearout._reading.cells import Table, fold, listing, quote
from wearout._reading.dates import first_of_month, month_number, read_dates
from wearout.likelihoods.durations import DAY
from wearout.likelihoods.errors import DataError

_ABOUT = r"(?:returns?|returned|claims?|failures?|failed|ret|rma)"
_FILLER = re.compile(rf"^{_ABOUT}\b\W*(?:in |of )?|\W+{_ABOUT}$| 00:00:00$")
# Not every word that begins like a month is one.
_MONTH_NAME = re.compile(r"(?!mar[gk]|main|sett|out[lpsc]|dec[il]|sepa|mayb|ener[gv])[a-z]{3,9}\.?")
_YEAR = r"(?:fy ?|')?(?P<year>\d{4}|\d\d)"
_QUARTERS = (rf"{_YEAR}\W?q(?P<n>[1-4])", rf"q(?P<n>[1-4])\W?{_YEAR}", rf"(?P<n>[1-4])q\W?{_YEAR}")
_WEEK = r"(?:week|wk|cw|kw|w) ?(?P<n>\d\d?)"
_WEEKS = (rf"(?P<year>\d{{4}})\W?{_WEEK}", rf"{_WEEK}\W(?P<year>\d{{4}})")
_COUNTED = {
    "months": "months?|mo|mes|mis|m",
    "weeks": "weeks?|wk|cw|kw|w",
    "quarters": "quarters?|qtr",
    "years": "years?|yr|fy|y",
    "days": "days?",
    "periods": "periods?|age|p|t|",
}
_DATE = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?.*|(?:19|20)\d{6}|\d\d?[-/. ](?:\d\d?|[a-z]{3,9})[-/. ]\d{2,4}|"
    r"[a-z]{3,9}\.? \d\d?,? \d{4}"
)
_CYCLES = {"months": 12, "quarters": 4}


class Period(NamedTuple):
    """What the label of a row or a column says.

    `kind` is "dated" (as Jul-24), "yearless" (as Jul or Q3), "numbered", or "date" for a day.
    `number` counts periods of that `unit`, so that a difference of two is an age.
    """

    kind: str
    unit: str
    number: int
    text: str


def as_period(cell: object) -> Period | None:
    """The period that a cell names, if any."""
    text = _FILLER.sub("", fold(str(cell))).removesuffix(".0")
    if _DATE.fullmatch(text):
        # pandas writes a week as 2024-01-01/2024-01-07.
        return Period("date", "days", 0, text.partition("/")[0] if len(text) > 20 else text)
    for pattern in _QUARTERS:
        if match := re.fullmatch(pattern, text):
            year = int(match["year"]) + 2000 * (len(match["year"]) == 2)
            return Period("dated", "quarters", 4 * year + int(match["n"]) - 1, text)
    for pattern in _WEEKS:
        if (match := re.fullmatch(pattern, text)) and int(match["year"]) > 1900:
            first = dt.date.fromisocalendar(int(match["year"]), 1, 1).toordinal() // 7
            return Period("dated", "weeks", first + int(match["n"]), text)
    spaced = re.sub(r"^([a-z]{3,})'?(\d\d|\d{4})$|^((?:19|20)\d\d)(\d\d)$", r"\1\3 \2\4", text)
    if month := first_of_month(spaced.replace(" '", " ")):
        return Period("dated", "months", 12 * month.year + month.month - 1, text)
    if _MONTH_NAME.fullmatch(text) and (number := month_number(text)):
        return Period("yearless", "months", number - 1, text)
    if re.fullmatch(r"q[1-4]", text):
        return Period("yearless", "quarters", int(text[1]) - 1, text)
    if re.fullmatch(r"(?:19|20)\d\d", text):
        return Period("dated", "years", int(text), text)
    for unit, word in _COUNTED.items():
        if match := re.fullmatch(rf"(?:{word})\W?(\d{{1,4}})|(\d{{1,4}}) ?(?:{word})", text):
            return Period("numbered", unit, int(match[1] or match[2]), text)
    return None


class Calendar(NamedTuple):
    """The period of each column and, if their labels tell, of each shipment."""

    unit: str
    columns: np.ndarray
    shipments: np.ndarray | None


def on_one_calendar(
    columns: list[Period], shipments: list[Period | None], table: Table, dayfirst: bool | None
) -> Calendar:
    """Number the periods, so that a difference is an age."""
    known = [label for label in shipments if label is not None]
    if len(known) < len(shipments):
        known = []
    labels = _without_days([*columns, *known], len(columns), table, dayfirst)
    head, rows = labels[: len(columns)], labels[len(columns) :]
    unit = head[0].unit
    if odd := [label for label in head if label[:2] != head[0][:2]]:
        raise DataError(
            f"The columns {quote(head[0].text)} and {quote(odd[0].text)} are different kinds of "
            "period. Label all the columns of returns one way."
        )
    numbered = head[0].kind == "numbered"
    if rows and not numbered and rows[0].kind != "numbered" and rows[0].unit != unit:
        raise DataError(
            f"Returns are by {unit[:-1]}, and shipments by {rows[0].unit[:-1]}, as in "
            f"{quote(rows[0].text)}. Give both by the same period."
        )
    if any((row.kind == "numbered") != numbered or row[:2] != rows[0][:2] for row in rows):
        unit, rows = rows[0].unit if unit == "periods" else unit, []
    if any(label.kind == "yearless" for label in head + rows):
        cycle = _CYCLES[unit]
        across, down = _unwrapped(head, cycle), _unwrapped(rows, cycle)
        if rows:
            down += cycle * ((across[0] - down[0] + cycle // 3) // cycle)
    else:
        across, down = (np.array([label.number for label in x]) for x in (head, rows))
    return Calendar(unit, across, down if rows else None)


def _unwrapped(labels: list[Period], cycle: int) -> np.ndarray:
    """Months or quarters with no year, each taken to be no earlier than the one before."""
    numbers = np.array([label.number % cycle for label in labels], dtype=int)
    if (np.diff(numbers) % cycle == cycle - 1).any() and cycle > 4:
        raise DataError(
            f"The months {listing(label.text for label in labels)} have no years, and are not in "
            "the order of time. Add the years, or put the earliest first."
        )
    return numbers + cycle * np.cumsum(np.diff(numbers, prepend=0) < 0)


def _without_days(
    labels: list[Period], width: int, table: Table, dayfirst: bool | None
) -> list[Period]:
    """Dates as the periods that they stand for, which the spacing of the columns shows."""
    places = [i for i, label in enumerate(labels) if label.kind == "date"]
    if not places:
        return labels
    texts = pd.Series([labels[i].text.upper() for i in places], dtype=object)
    dates = Table({"a label": texts}, np.arange(len(places)), "In the chart", notes=table.notes)
    days = (read_dates(dates, ["a label"], dayfirst)[0] // DAY).astype(int)
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(int) + 12 * 1970
    across = np.array(places) < width
    spaced = across if across.sum() > 1 else np.ones(len(places), bool)
    gaps = np.diff(np.unique(days[spaced]))
    if not len(gaps) or (gaps.min() >= 28 and gaps.max() > 28):
        step = int(np.gcd.reduce(np.diff(np.unique(months[spaced])))) or 1
        unit, step = {3: ("quarters", 3), 12: ("years", 12)}.get(step, ("months", 1))
        numbers = months // step
    else:
        step = int(np.gcd.reduce(gaps))
        unit = {1: "days", 7: "weeks"}.get(step, f"{step}-day periods")
        numbers = (days - days[0]) // step
    found = dict(zip(places, numbers.tolist(), strict=True))
    return [
        Period("dated", unit, found[i], x.text) if i in found else x for i, x in enumerate(labels)
    ]
