"""Which columns of a Nevada chart hold what, and the counts in them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearout._reading import vocabulary as words
from wearout._reading.cells import MISSING, Row, Table, filled, fold, is_number, listing
from wearout._reading.footers import is_value
from wearout._reading.periods import Period, as_period
from wearout._reading.roles import find_column
from wearout.likelihoods.errors import DataError

_UNITS = re.compile(r"qty|quant|units|volume|count|size|number|built|install|^n$")
_DERIVED = re.compile(r"total|sum\b|cumul|surviv|remain|suspen|working|return|fail|claim|rate|%")
_GROUPED = re.compile(r"[1-9]\d{0,2}([,. '\u2019])\d{3}(?:\1\d{3})*")
_EXAMPLE = "'Month,Shipped,Feb-24,Mar-24' above 'Jan-24,1000,3,5' and 'Feb-24,1200,,2'"


def locate_header(head: list[Row]) -> int | None:
    """The first of the rows that name the most periods, beside a label and a number shipped."""
    sizes = []
    for _, cells in head[:20]:
        found = [(i, label) for i, cell in enumerate(cells) if (label := as_period(cell))]
        plain = [
            label.number for _, label in found if label.text.isdecimal() and label.number < 10**4
        ]
        counts_on = all(np.diff(plain) == 1) and not (found and found[0][0] == 0)
        sizes.append(len(found) if counts_on and len(cells) > 1 else 0)
    if any(sizes):
        return int(np.argmax(sizes))
    # With no periods to go by, a row that opens with two names lets the refusal quote the columns.
    named = (len(filled(x)) > 2 and not any(map(is_value, filled(x)[:2])) for _, x in head[:20])
    return next((i for i, found in enumerate(named) if found), None)


class Columns(NamedTuple):
    """The names of the shipments' labels, of their sizes, of the returns and of covariates."""

    shipment: str | None
    shipped: str
    returns: dict[str, Period]
    others: list[str]


def find_columns(table: Table, shipment: str | None, shipped: str | None) -> Columns:
    shipment = None if shipment is None else find_column(table, shipment, "shipment")
    shipped = None if shipped is None else find_column(table, shipped, "shipped")
    labels = {name: as_period(name) for name in table.columns if name not in (shipment, shipped)}
    returns = {name: label for name, label in labels.items() if label is not None}
    if not returns:
        raise DataError(
            f"None of the columns {listing(table.columns)} names a period of returns. A Nevada "
            f"chart has a row for each shipment and a column for each period, as in {_EXAMPLE}. "
            "Format a date that shows as a number, such as 45323, as a date. For a row for each "
            "unit, use read_data."
        )
    names = list(table.columns)
    first, last = (names.index(list(returns)[i]) for i in (0, -1))
    free = [name for name in labels if name not in returns]
    for name in free:
        if first < names.index(name) < last and not _DERIVED.search(fold(name)):
            raise DataError(
                f"The column {name!r} lies among the periods of returns, but does not name one. "
                f"Write it like {names[first]!r}, or remove it."
            )
    free = [name for name in free if not _DERIVED.search(fold(name)) or words.SHIPPED.search(name)]
    if shipment is None:
        dated = [name for name in free if all(map(_is_dated, _cells(table, name)))]
        leading = names[0] in free and (len(free) > 1 or shipped is not None)
        shipment = next(iter(dated), names[0] if leading else None)
        shipment = None if free == [shipment] and shipped is None else shipment
    free = [name for name in free if name != shipment]
    if shipped is None:
        counts = [name for name in free if any(map(is_value, _cells(table, name)))]
        named = [x for x in counts if words.SHIPPED.search(x) or _UNITS.search(fold(x))] or counts
        if len(named) != 1:
            raise DataError(
                f"{listing(named)} could each count the units shipped. Choose one, as in "
                f"shipped={named[0]!r}."
                if named
                else "No column counts the units shipped. Add one after the shipments' labels, "
                f"as in {_EXAMPLE}."
            )
        shipped = named[0]
    others = [name for name in free if name != shipped]
    if unused := [x for x in labels if x not in (shipment, shipped, *returns, *others)]:
        table.note(f"columns left out: {listing(unused)}")
    return Columns(shipment, shipped, returns, others)


def _is_dated(cell: object) -> bool:
    label = as_period(cell)
    return label is not None and label.kind != "numbered" and label.unit != "years"


def _cells(table: Table, name: str) -> list[object]:
    return filled(table.distinct(name)[1]) or [""]


def chart_counts(table: Table, names: Sequence[str], decimal: str | None) -> np.ndarray:
    """Whole numbers as (rows, columns), with NaN in the blanks."""
    texts = [x for name in names for x in _cells(table, name) if re.match(r"\d", str(x))]
    if decimal is None and all(str(text).endswith(".000") for text in texts):
        decimal = "."
    columns = []
    for name in names:
        codes, cells = table.distinct(name)
        values = [_count(cell, decimal) for cell in cells]
        for code, value in enumerate(values):
            if value is None:
                raise table.error(
                    name, code, ", which is not a count of units. Give a whole number of 0 or more."
                )
        columns.append(np.array(values, dtype=float)[codes])
    return np.column_stack(columns)


def _count(cell: object, decimal: str | None) -> float | None:
    text = str(cell)
    if text.lower() in MISSING:
        return np.nan
    # A count has no fraction, so 1,200 and 1.200 can only be twelve hundred.
    if not is_number(cell) and (match := _GROUPED.fullmatch(text)) and match[1] != decimal:
        text = text.replace(match[1], "")
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return round(value) if 0 <= value < 2**53 and abs(value - round(value)) < 1e-6 else None
