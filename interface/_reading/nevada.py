"""Warranty returns by period of shipment and period of return: a Nevada chart."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from wearout._reading.cells import Table, fold, listing
from wearout._reading.chart_cells import (
    Columns,
    chart_counts,
    find_columns,
    locate_header,
)
from wearout._reading.header import Extent
from wearout._reading.numerals import Numerals
from wearout._reading.periods import Calendar, as_period, on_one_calendar
from wearout._reading.read import check_options
from wearout._reading.sources import read_table
from wearout.inference.settings import whole
from wearout.likelihoods.errors import DataError, warn
from wearout.likelihoods.guidance import explained
from wearout.likelihoods.life_data import LifeData
from wearout.likelihoods.warranty_data import SHIPMENT, SHIPMENT_AGE
from wearout.likelihoods.wording import plural

_CONVENTIONS = {
    "interval": "ages as intervals: a return in a unit's period k has an age in (k - 1, k]",
    "exact": "ages as exact: a return in a unit's period k has the age k",
}


class _Ages(NamedTuple):
    """Which period of its units' lives each cell is, from 1; and the last that each row has had."""

    of_cell: np.ndarray
    now: np.ndarray


@explained
def read_nevada(
    path_or_frame: object,
    *,
    ages: str = "interval",
    length: int | None = None,
    same_period: bool | None = None,
    layout: str | None = None,
    shipment: str | None = None,
    shipped: str | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header: int | None = None,
    rows: int | None = None,
) -> LifeData:
    """Read a Nevada chart as lives. Print the result to see how it was understood.

    The chart has a row for each shipment, with its label and its number of units, and a column for
    each period, with the returns in that period alone. Time is counted in those periods.

    Parameters
    ----------
    path_or_frame : path, open file, or pandas or Polars data frame
        A file may be CSV, TSV or xlsx.
    ages : {"interval", "exact"}
        A return in a unit's period k has an age in ``(k - 1, k]``, or the age k. The second
        overstates every age, and can double a forecast; it is here to match other software.
    length : int, optional
        The warranty in periods, if the chart does not record every failure after it. Each unit's
        record then ends at that age.
    same_period : bool, optional
        Whether a unit's period 1 is the one in which it was shipped, or else the next. By default
        it is if the chart has a column for the first shipment's own period, and uses such cells.
    layout : {"calendar", "age"}, optional
        Whether columns named 1, 2, 3 are periods of the calendar or of each shipment's own age.
        By default the blank corner of the chart tells.
    shipment, shipped : str, optional
        The columns of the shipments' labels and of their numbers of units.
    unit : str, optional
        What a period is called; by default what the labels show, such as "months".
    decimal, dayfirst, encoding, sheet, header, rows
        As for `read_data`.

    Returns
    -------
    LifeData
        Its covariates are ``shipment``, the label; ``shipment_age``, the periods that the shipment
        has had in service; and any further columns that describe the shipments.

    Raises
    ------
    DataError
        Naming the cell, if a return comes before its shipment or returns outnumber the units.

    Examples
    --------
    >>> import io
    >>> import wearout as wo
    >>> chart = "Month,Shipped,Feb-24,Mar-24\\nJan-24,1000,3,5\\nFeb-24,1200,,2"
    >>> returns = wo.read_nevada(io.StringIO(chart))
    >>> returns.n_units, returns.n_failures, returns.unit
    (2200, 10, 'months')
    """
    check_options(decimal, dayfirst, header, rows)
    for name, value, choices in (
        ("ages", ages, tuple(_CONVENTIONS)),
        ("layout", layout, (None, "calendar", "age")),
        ("same_period", same_period, (None, True, False)),
    ):
        if value not in choices:
            raise DataError(f"{name} is {value!r}. Give {choices[-2]!r} or {choices[-1]!r}.")
    limit = None if length is None else whole(length, "length", 1, 10**6)
    if isinstance(path_or_frame, pd.DataFrame) and path_or_frame.index.dtype.kind not in "iu":
        path_or_frame = path_or_frame.reset_index(allow_duplicates=True)
    extent = Extent(frozenset(), header, rows, locate_header)
    table = read_table(path_or_frame, extent, encoding=encoding, decimal=decimal, sheet=sheet)
    columns = find_columns(table, shipment, shipped)
    counts = chart_counts(table, [columns.shipped, *columns.returns], decimal)
    table, counts = _shipments_only(table, columns, counts)
    labels, periods = _labels(table, columns.shipment), list(columns.returns.values())
    dated = [as_period(x) if columns.shipment else None for x in labels]
    calendar = on_one_calendar(periods, dated, table, dayfirst)
    order = _up_to_today(table, list(columns.returns), counts[:, 1:], calendar.columns)
    names = [list(columns.returns)[i] for i in order]
    sizes, returns = counts[:, 0], counts[:, 1:][:, order]
    calendar = calendar._replace(columns=calendar.columns[order])
    _check_steps(table, names, calendar.columns)
    if _is_by_age(names, returns, periods[0].kind == "numbered", layout):
        placed = _by_age(table, calendar, returns, limit)
    else:
        placed = _by_calendar(table, names, calendar, returns, same_period)
    _check_cells(table, names, returns, sizes, placed, limit)
    if limit and (late := np.nansum(returns[placed.of_cell > limit])):
        # Few of those failures come back, so all that is known is that they outlasted the warranty.
        returns = np.where(placed.of_cell > limit, np.nan, returns)
        table.note(f"{plural(int(late), 'return')} after the warranty read as working at its end")

    described = {SHIPMENT: pd.Series(labels, dtype=object), SHIPMENT_AGE: pd.Series(placed.now)}
    numerals = Numerals(table, columns.others, decimal, False)
    for name in columns.others:
        described[f"{name}_" if name in described else name] = numerals.covariate(name, True)
    data = _lives(
        sizes, returns, placed, limit, ages, pd.DataFrame(described), unit or calendar.unit
    )
    account = [
        f"a Nevada chart: {plural(len(sizes), 'shipment')} from column {columns.shipped!r}, with "
        f"returns in {names[0]!r} to {names[-1]!r}".replace(" 00:00:00", ""),
        _CONVENTIONS[ages],
    ]
    return data.replace(source=table.source, reading=[*account, *table.notes])


def _labels(table: Table, column: str | None) -> list[str]:
    if column is None:
        return [str(row + 1) for row in range(len(table.rows))]
    codes, cells = table.distinct(column)
    labels = [str(cells[code]).removesuffix(" 00:00:00").removesuffix(".0") for code in codes]
    found = [as_period(label) for label in labels]
    dated = [label is not None and label.kind != "numbered" for label in found]
    if 2 * sum(dated) > len(dated) > sum(dated):
        problem = ", which is not a period as the other labels are. Write it like them."
        raise table.error_at(column, dated.index(False), problem)
    return labels


def _shipments_only(table: Table, columns: Columns, counts: np.ndarray) -> tuple[Table, np.ndarray]:
    """Leave out a last row of totals, and shipments that are yet to be filled in."""
    kept = ~np.isnan(counts).all(axis=1)
    if columns.shipment and _ends_in_totals(table, columns.shipment, counts):
        kept[-1] = False
    if (lacking := kept & np.isnan(counts[:, 0])).any():
        problem = ", though the row has returns. Give the number of units shipped."
        raise table.error_at(columns.shipped, int(lacking.argmax()), problem)
    if not counts[kept, 0].any():
        raise DataError(f"No units were shipped, by column {columns.shipped!r}. Fill it in.")
    if not kept.all():
        table.note(f"left out as totals or as empty: row {listing(table.rows[~kept].tolist())}")
    return table.take(np.flatnonzero(kept)), counts[kept]


def _ends_in_totals(table: Table, shipment: str, counts: np.ndarray) -> bool:
    """Whether the last row holds totals, though its label is no word for them that is known.

    The numbers are not enough, since a shipment may well be as large as all those before it.
    """
    if len(counts) < 2:
        return False
    last, sums = counts[-1], np.nansum(counts[:-1], axis=0)
    if not ((last == sums) | np.isnan(last)).all():
        return False
    if table.cell(shipment, -1) == "":
        return True
    own, above = (as_period(table.cell(shipment, row)) for row in (-1, -2))
    if len(counts) < 3 or (own and above and (own.kind, own.unit) == (above.kind, above.unit)):
        return False
    # A row of totals adds up all the returns or none. A shipment has a blank before it was sent.
    if (no_returns := np.isnan(last[1:]).all()) and not above:
        warn(
            f"{table.where(len(counts) - 1)}, {table.cell(shipment, -1)!r} has no returns and as "
            "many units as all the rows above, so it is left out as their total. If it is a "
            "shipment, write 0 for its returns."
        )
    return bool(no_returns or (np.nan_to_num(last) == sums).all())


def _up_to_today(
    table: Table, names: list[str], returns: np.ndarray, periods: np.ndarray
) -> np.ndarray:
    """The columns in the order of time, without the wholly blank ones that are still to come."""
    order = np.argsort(periods, kind="stable")
    (used,) = np.nonzero(~np.isnan(returns[:, order]).all(axis=0))
    if not len(used):
        raise DataError("Every cell of returns is blank. Write 0 for a period that had none.")
    if later := [names[i] for i in order[used[-1] + 1 :]]:
        table.note(f"blank columns taken to be still to come: {listing(later, 4)}")
    return order[: used[-1] + 1]


def _check_steps(table: Table, names: Sequence[str], periods: np.ndarray) -> None:
    steps = np.diff(periods)
    if (steps == 0).any():
        place = int((steps == 0).argmax())
        raise DataError(
            f"The columns {listing(names[place : place + 2])} are the same period. Give each once."
        )
    if (steps > 1).any():
        after = listing(np.array(names[:-1])[steps > 1].tolist(), 3)
        table.note(note := f"periods with no column, after {after}, are taken to have no returns")
        warn(f"The {note}. If each column covers several periods, number the columns 1, 2, 3.")


def _is_by_age(names: list[str], returns: np.ndarray, numbered: bool, layout: str | None) -> bool:
    if layout == "age" and not numbered:
        raise DataError(f"The column {names[0]!r} is not an age. Leave layout= out.")
    if layout or not numbered:
        return layout == "age"
    if len(returns) == 1 or "mis" in fold(names[0]) or "age" in fold(names[0]):
        return True
    blank = np.isnan(returns)
    leading, trailing = (np.cumprod(x, axis=1).sum() for x in (blank, blank[:, ::-1]))
    if leading == trailing:
        raise DataError(
            f"The columns {listing(names, 3)} could be read two ways. Give layout='calendar' if "
            "they are the same periods for every shipment, or layout='age' if they count from "
            "each shipment."
        )
    return bool(trailing > leading)


def _by_age(table: Table, calendar: Calendar, returns: np.ndarray, limit: int | None) -> _Ages:
    periods = calendar.columns + (calendar.columns[0] == 0)
    table.note("columns are periods in service; a row's record ends at its last filled cell")
    if calendar.columns[0] == 0:
        table.note("the column numbered 0 is a unit's period 1")
    now = np.where(np.isnan(returns), 0, periods).max(axis=1)
    if len(now) > 2 and not np.isnan(returns).any() and not returns[-1, 1:].any() and not limit:
        warn(
            "Every cell is filled, so the latest shipment is read as having served as long as the "
            "first. Leave a cell blank, not 0, if the shipment has not reached that age."
        )
    return _Ages(np.tile(periods, (len(returns), 1)), now)


def _by_calendar(
    table: Table, names: list[str], calendar: Calendar, returns: np.ndarray, same: bool | None
) -> _Ages:
    written, shipped = ~np.isnan(returns), calendar.shipments
    if shipped is None:
        first = written.argmax(axis=1)
        staircase = first.any() and (np.diff(first) >= 0).all() and written[:, -1].all()
        starts = (
            calendar.columns[first] if staircase else calendar.columns[0] + np.arange(len(first))
        )
        table.note(
            "the labels give no dates, so a shipment's period 1 is its first filled cell"
            if staircase
            else f"the labels give no dates, so the first row's period 1 is {names[0]!r}, and each "
            "row is one period later"
        )
    else:
        if same is None:
            own = written & (calendar.columns == shipped[:, None])
            same = bool(calendar.columns[0] <= shipped.min() and own.any())
        starts = shipped + (not same)
        table.note(
            f"a unit's period 1 is the one {'in which' if same else 'after'} it was shipped "
            "(see same_period=)"
        )
    periods = calendar.columns - starts[:, None] + 1
    if (periods[:, -1] < 0).any():
        table.note("shipments after the last period are left out")
    return _Ages(periods, periods[:, -1])


def _check_cells(
    table: Table,
    names: list[str],
    returns: np.ndarray,
    sizes: np.ndarray,
    ages: _Ages,
    limit: int | None,
) -> None:
    def first(bad: np.ndarray) -> tuple[int, int]:
        return divmod(int(bad.argmax()), len(names))

    if (early := (returns > 0) & (ages.of_cell < 1)).any():
        row, column = first(early)
        problem = (
            ", a return before those units were in service. Correct the cell or the row's label"
        )
        if ages.of_cell[early].min() == 0:
            problem += "; or, if units come back in the period of shipment, give same_period=True"
        raise table.error_at(names[column], row, f"{problem}.")
    so_far = np.nancumsum(returns, axis=1)
    if (excess := so_far > sizes[:, None]).any():
        row, column = first(excess)
        problem = (
            f", which makes {so_far[row, column]:,.0f} returns of {sizes[row]:,.0f} units shipped. "
            "Correct the counts. A cell holds one period's returns, not a running total."
        )
        raise table.error_at(names[column], row, problem)
    open_cells = (ages.of_cell >= 1) & (ages.of_cell <= np.clip(ages.now, None, limit)[:, None])
    blank = open_cells & np.isnan(returns)
    oldest = int(ages.of_cell[open_cells & ~blank].max(initial=0))
    beyond = blank & (ages.of_cell > oldest)
    if not limit and beyond.any() and (beyond.sum() > 5 or (beyond == blank).all()) and oldest:
        raise DataError(
            f"Every cell past an age of {oldest} periods is blank. If the warranty ends there, "
            f"give length={oldest}. If those periods had no returns, give length={ages.now.max()}."
        )
    if blank.any():
        table.note(f"{plural(int(blank.sum()), 'blank cell')} read as no returns")
    if (unseen := ages.of_cell[:, 0] > 1).any():
        table.note(f"late entry for {plural(int(unseen.sum()), 'shipment')} older than the chart")
        warn(
            f"{table.where(int(unseen.argmax()))}, the shipment was in service before the first "
            "column. All its units are taken to be working then; subtract any earlier returns."
        )


def _lives(
    sizes: np.ndarray,
    returns: np.ndarray,
    ages: _Ages,
    limit: int | None,
    convention: str,
    described: pd.DataFrame,
    unit: str,
) -> LifeData:
    """A row for each cell with returns, and after each shipment's cells one for its survivors."""
    seen, entry = np.clip(ages.now, None, limit), (ages.of_cell[:, 0] - 1).clip(0)
    watched = (ages.now >= 0) & ((seen > entry) | (entry == 0))
    counts = np.column_stack(
        [np.nan_to_num(returns), (sizes - np.nansum(returns, axis=1)) * watched]
    )
    lower = np.column_stack([ages.of_cell - (convention == "interval"), seen])
    upper = np.column_stack([ages.of_cell, np.full(len(sizes), np.inf)])
    row, cell = counts.nonzero()
    return LifeData.from_intervals(
        lower[row, cell],
        upper[row, cell],
        count=counts[row, cell],
        entry=entry[row],
        covariates=described.take(row),
        unit=unit,
    )
