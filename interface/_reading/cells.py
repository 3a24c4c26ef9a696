"""A table of uninterpreted cells that remembers where each row came from."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from wearout.likelihoods.errors import DataError

MAX_FILE_BYTES = 250_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 50_000_000

# What messages call an open file that has no name.
UNNAMED = "the file"
MISSING = frozenset(
    ["", "na", "n/a", "#n/a", "#n/d", "#nv", "nan", "nat", "null", "none", "-", "--", ".", "*"]
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
_DASHES = dict.fromkeys(map(ord, "\u2212\u2013\u2014"), "-")
_SPACES = dict.fromkeys(map(ord, "\u00a0\u202f\u2009"), " ")
_FULL_WIDTH = {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
_TIDY = _INVISIBLE | _DASHES | _SPACES | _FULL_WIDTH

# The number of a row in its file, and its cells. An empty cell is "".
type Row = tuple[int, Sequence[object]]


class CellError(DataError):
    """A fault in one cell."""

    row: int
    cell: object


@dataclass
class Table:
    """Named columns. `rows` gives each row's number as the user sees it, for messages."""

    columns: dict[str, pd.Series]
    rows: np.ndarray
    # A template for a row's number, such as "In line {} of fans.csv".
    place: str
    # The name of the file, or None for a data frame.
    name: str | None = None
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    # The columns in which one cell of a workbook is merged over several rows.
    merged: frozenset[str] = frozenset()
    # The numbers of all rows below the header, before any was left out.
    body: np.ndarray | None = None
    # Each column's numbers as `roughly` read them, by name and decimal mark.
    numbers: dict[tuple[str, str], np.ndarray] = field(default_factory=dict)
    _distinct: dict[str, tuple[np.ndarray, list[object]]] = field(default_factory=dict)

    def distinct(self, column: str) -> tuple[np.ndarray, list[object]]:
        """A code for each row, and the value of each code: text is tidied, and a gap is ""."""
        if column not in self._distinct:
            try:
                codes, values = pd.factorize(self.columns[column])
            except TypeError:
                codes, values = pd.factorize(self.columns[column].map(str))
            tidied = [tidy(v) if isinstance(v, str) else v for v in values.tolist()]
            if (codes < 0).any():
                codes = np.where(codes < 0, len(tidied), codes)
                tidied.append("")
            self._distinct[column] = codes, tidied
        return self._distinct[column]

    def label_codes(self, column: str) -> np.ndarray:
        """A code for each row, which is the same where the labels will be.

        A file's labels are tidied, so "A" and "A " are one, though `distinct` gives two codes.
        """
        codes, values = self.distinct(column)
        if self.name is None:
            return codes
        return pd.factorize(pd.Series(values, dtype=object))[0][codes]

    def rewrite(self, column: str, values: list[object]) -> None:
        """Read a column's distinct values as these from now on."""
        self._distinct[column] = self.distinct(column)[0], values

    def take(self, rows: np.ndarray) -> "Table":
        columns = {k: v.iloc[rows].reset_index(drop=True) for k, v in self.columns.items()}
        body = self.rows if self.body is None else self.body
        return replace(
            self, columns=columns, rows=self.rows[rows], body=body, numbers={}, _distinct={}
        )

    def position(self, row: int) -> int:
        """How many rows that are not empty lie between the header and this one."""
        return int(np.searchsorted(self.rows if self.body is None else self.body, self.rows[row]))

    def note(self, note: str) -> None:
        """Add a line to the account, once."""
        if note not in self.notes:
            self.notes.append(note)

    def where(self, row: int) -> str:
        return at_line(self.place, self.rows[row])

    def cell(self, column: str, row: int) -> object:
        """One cell, as `distinct` gives it."""
        codes, values = self.distinct(column)
        return values[codes[row]]

    def quoted(self, column: str, row: int) -> str:
        """One cell as the user wrote it, for a message: "'time' is '450+'"."""
        return f"{column!r} is {quote(self.columns[column].iloc[row])}"

    def error(self, column: str, code: int, problem: str) -> DataError:
        """An error at the first row where a column has one of its distinct values."""
        return self.error_at(column, int((self.distinct(column)[0] == code).argmax()), problem)

    def error_at(self, column: str, row: int, problem: str) -> DataError:
        """An error that quotes one cell, and goes on with `problem`."""
        cell = self.cell(column, row)
        error = CellError(f"{self.where(row)}, {column!r} is {quote(cell)}{problem}")
        error.row, error.cell = row, cell
        return error

    @property
    def source(self) -> str | None:
        """The name of the file, if there is one and it has a name."""
        return None if self.name == UNNAMED else self.name


def at_line(place: str, number: int) -> str:
    """Fill in a template such as `Table.place`. The name of a file may hold braces too."""
    return place.replace("{}", str(number), 1)


def tidy(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_TIDY))
    return text.strip()


def fold(text: str) -> str:
    """Text without letter case, accents or differences in spacing."""
    letters = unicodedata.normalize("NFKD", tidy(text).casefold())
    plain = "".join(c for c in letters if not unicodedata.combining(c))
    return re.sub(r"[\s_]+", " ", plain).strip()


def filled(cells: Sequence[object]) -> list[object]:
    return [cell for cell in cells if not isinstance(cell, str) or tidy(cell)]


def is_number(cell: object) -> bool:
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool)


def quote(value: object) -> str:
    if not isinstance(value, str):
        return str(value).removesuffix(".0")
    return repr(value if len(value) <= 40 else value[:37] + "...") if value else "blank"


def listing(values: Iterable[object], most: int = 12) -> str:
    shown = [quote(value) for value in values]
    return ", ".join(shown[:most]) + (", ..." if len(shown) > most else "")


def check_shape(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise DataError(
            f"The table has {columns:,} columns and at least {rows:,} rows; the limits are "
            f"{MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells. Keep only the columns that you need."
        )


def name_columns(header: Sequence[object], columns: list[pd.Series]) -> dict[str, pd.Series]:
    """Columns by their tidied names. One without a name is called by its position."""
    named: dict[str, pd.Series] = {}
    for position, (cell, column) in enumerate(zip(header, columns, strict=True), start=1):
        name = " ".join(tidy(str(cell)).split())
        if not name and not any(v is not None and str(v).strip() for v in column.tolist()):
            continue
        name = name or f"column {position}"
        if name in named:
            raise DataError(f"Two columns are named {name!r}. Rename or remove one.")
        named[name] = column
    return named
