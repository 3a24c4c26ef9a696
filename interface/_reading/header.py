"""Find the header among the first rows, and build the table under it."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
import pandas as pd

from wearout._reading import footers, units
from wearout._reading import vocabulary as words
from wearout._reading.cells import (
    MISSING,
    Row,
    Table,
    at_line,
    check_shape,
    filled,
    listing,
    name_columns,
    tidy,
)
from wearout._reading.footers import is_value
from wearout._reading.layouts import check_not_nevada
from wearout.likelihoods.errors import DataError
from wearout.likelihoods.rows.checks import check_size
from wearout.likelihoods.wording import plural

# The header is looked for among this many rows that are not empty.
HEAD = 100
_KNOWN = frozenset(words.ALIASES).union(*words.ALIASES.values())
_TIMES = ("time", "lower", "upper", "time1", "time2", "start", "end")
_ANCHORS = frozenset(_TIMES).union(*(words.ALIASES[role] for role in _TIMES))


@dataclass(frozen=True)
class Extent:
    """What the user said of where the table is: names in its header, that row, and its length."""

    wanted: frozenset[str]
    header: int | None = None
    rows: int | None = None
    #: For a table that is not one of lives: which of the first rows is its header, if any.
    locate: Callable[[list[Row]], int | None] | None = None


def named_header(head: list[Row], extent: Extent) -> int | None:
    """The row that names a column of times, and the most other columns that are known."""
    if extent.header is not None:
        return 0 if head and head[0][0] == extent.header else None
    if extent.locate is not None:
        return extent.locate(head)
    scores, wanted = {}, extent.wanted
    for position, (_, cells) in enumerate(head):
        check_shape(1, len(filled(cells)))
        names = [cell for cell in cells if isinstance(cell, str) and len(cell) < 200]
        keys = {words.key(cell) for cell in names}
        below = head[position + 1][1] if position + 1 < len(head) else ()
        # A remark such as "Unit: hours" above the header, or "hours" below it, must not win.
        above_data = any(map(is_value, filled(below)))
        only_names = not any(map(is_value, filled(cells)))
        anchors = keys & (_ANCHORS | wanted)
        if position and not only_names:
            # A row of data may give its unit.
            anchors -= words.TIME_UNITS - wanted
        phrase = only_names and above_data and any(map(units.names_an_age, names))
        if anchors or phrase:
            known = max(len(keys & (_KNOWN | wanted)), 1)
            scores[position] = (known, only_names, len(filled(cells)), above_data)
    return max(scores, key=scores.__getitem__, default=None)


def find_header(head: list[Row], extent: Extent) -> int | None:
    """A row with known names or, failing that, the last row before the first values."""
    named = named_header(head, extent)
    if named is not None:
        return named
    first = next((i for i, row in enumerate(head) if any(map(is_value, filled(row[1])))), 1)
    if first == 0:
        return None
    # A mistyped first value is not a name.
    cells = [tidy(str(cell)) for cell in filled(head[first - 1][1])]
    return None if all(c.lower() in MISSING or c[0] in "<>0123456789" for c in cells) else first - 1


def build_table(
    head: list[Row], rest: Iterable[Row], extent: Extent, place: str, name: str, full: bool = False
) -> Table:
    """The rows below the header as columns. Without a header, there must be just one column.

    `full` says that a row may not stop short of its last cells.
    """
    notes, header = [], find_header(head, extent)
    if extent.header is not None:
        if head[0][0] != extent.header:
            raise DataError(f"Row {extent.header} of {name} is empty, so it is not the header.")
        notes.append(f"header in row {extent.header}")
    if extent.locate is None:
        for i, (_, cells) in enumerate(head[: 3 if header is None else header + 1]):
            check_not_nevada(cells, [row for _, row in head[i + 1 : i + 4]], extent.wanted)
    names: list[object]
    if header is None:
        data = head[: extent.rows or len(head) - footers.count_notes(head, head)]
        used = {i for _, cells in data for i, cell in enumerate(cells) if filled([cell])}
        if len(used) > 1:
            raise DataError(
                f"{name} has several columns and no header: it begins {listing(head[0][1])}. "
                "Add a first row that names them, such as time and event."
            )
        names, body = [*[""] * used.pop(), "time"], head
        notes.append("no header: each row is one time")
    else:
        names, body = list(head[header][1]), head[header + 1 :]
        for number, cells in head[:header]:
            if all(map(is_value, filled(cells))) and len(filled(cells)) == len(filled(names)):
                raise DataError(
                    f"{at_line(place, number)}, there are values above the header: "
                    f"{listing(filled(cells))}. If they are data, move the header to the top. If "
                    f"not, give header={head[header][0]}."
                )
        if len(body) > 1 and not any(re.search(r"\d", str(cell)) for cell in body[0][1]):
            raise DataError(
                f"{at_line(place, body[0][0])}, there is no number in "
                f"{listing(filled(body[0][1]))}. Fill the row in or, if it continues the header, "
                "join the two, as in 'time (h)'. If it is the header, give "
                f"header={body[0][0]}."
            )
        if header:
            notes.append(f"header in row {head[header][0]}; skipped {plural(header, 'row')} above")
    while not filled(names[-1:]):
        names.pop()
    rows = chain(body, rest)
    numbers, grid, misfits = _grid(islice(rows, extent.rows), len(names))
    if extent.rows is not None:
        if below := next(rows, None):
            notes.append(f"left out everything from row {below[0]}")
    elif len(numbers):
        last = range(max(len(numbers) - footers.TAIL, 0), len(numbers))
        tail = [(int(numbers[i]), misfits.get(i, list(grid[i]))) for i in last]
        if count := footers.count_notes(body, tail):
            number, cells = tail[-count]
            notes.append(
                f"left out {plural(count, 'row')} of notes below the table, from row {number} "
                f"({listing(filled(cells), 1)})"
            )
            numbers, grid = numbers[:-count], grid[:-count]
    _check_widths(numbers, misfits, len(names), place, full)
    if not len(numbers):
        raise DataError(f"{name} has no rows of data below {listing(filled(names))}.")
    columns = [pd.Series(grid[:, i], dtype=object) for i in range(len(names))]
    return Table(name_columns(names, columns), numbers, place, name, notes=notes)


def _grid(
    rows: Iterable[Row], width: int
) -> tuple[np.ndarray, np.ndarray, dict[int, list[object]]]:
    """The rows' numbers, their cells, and by position the rows that are too long or too short."""
    numbers: list[int] = []
    flat: list[object] = []
    long: dict[int, list[object]] = {}
    short: dict[int, list[object]] = {}
    check_shape(1, width)
    for number, cells in rows:
        if len(cells) != width:
            if filled(cells[width:]):
                long[len(numbers)] = list(cells)
                if len(long) > footers.TAIL:
                    numbers.append(number)
                    flat += cells[:width]
                    break
            elif len(cells) < width and not short:
                short[len(numbers)] = list(cells)
            cells = [*cells[:width], *[""] * (width - len(cells))]
        numbers.append(number)
        flat += cells
        if len(numbers) % 4096 == 0:
            check_size(len(numbers))
            check_shape(len(numbers), width)
    return np.array(numbers), np.array(flat, dtype=object).reshape(-1, width), long | short


def _check_widths(
    numbers: np.ndarray, misfits: dict[int, list[object]], width: int, place: str, full: bool
) -> None:
    for row, cells in sorted(misfits.items()):
        if row >= len(numbers) or (len(cells) < width and not full):
            continue
        if len(cells) < width:
            # Spaces cannot mark an empty cell, so the values would shift to the left.
            problem = (
                f"{len(cells)} values for {width} columns separated by spaces. Write NA in each "
                "empty cell."
            )
        else:
            problem = (
                f"more values than the header has names: {listing(filled(cells[width:]))} is left "
                "over. Name every column, and put quotes round a number or text that holds the "
                "delimiter."
            )
        where = at_line(place, numbers[row])
        raise DataError(f"{where}, there are {problem}{if_it_ends_above(numbers, row)}")


def if_it_ends_above(numbers: np.ndarray, row: int) -> str:
    """Advice for a fault below an empty row, where something else may have begun."""
    breaks = np.flatnonzero(np.diff(numbers[: row + 1]) > 1)
    if not len(breaks) or breaks[0] == 0:
        return ""
    end = int(breaks[0])
    return f" If there are no more units below row {numbers[end]}, give rows={end + 1}."
