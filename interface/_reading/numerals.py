"""Numbers written with either decimal mark, and with or without thousands separators."""

import re
from typing import cast

import numpy as np
import pandas as pd

from wearout._reading.cells import MISSING, Table, is_number, quote
from wearout.likelihoods.errors import DataError


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{thousands} '\u2019])\d{{3}}(?:\1\d{{3}})*"
    digits = rf"(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"[-+]?{digits}(?:[eE][-+]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_GROUPING = dict.fromkeys(map(ord, " '\u2019"))
_TO_PYTHON = {".": _GROUPING | {ord(","): None}, ",": _GROUPING | {ord("."): None, ord(","): "."}}
_INFINITY = frozenset(["inf", "+inf", "-inf", "infinity", "\u221e", "+\u221e"])
_LEADING_ZERO = re.compile(r"0\d+")
# A serial or lot number, such as 103A or 12-7.
_CODE = re.compile(r"\w+(?:[-/]\w+)*")


class Numerals:
    """Reads the columns of one table, so that a plain column can settle an ambiguous one.

    `foreign` says that the table may come from a place where 1.234 is more than a thousand.
    """

    def __init__(self, table: Table, columns: list[str], decimal: str | None, foreign: bool):
        self._table, self._columns, self._decimal = table, columns, decimal
        self._foreign = foreign or table.delimiter == ";"
        self._possible: dict[str, str] = {}
        self._texts: dict[str, list[str]] = {}

    def read(self, column: str, blank: float = np.nan, whole: bool = False) -> np.ndarray:
        """A column as floats, with `blank` in its gaps. `whole` says that it holds counts."""
        values = self._read(column, whole)
        return np.where(np.isnan(values), blank, values)

    def _read(self, column: str, whole: bool) -> np.ndarray:
        series = self._table.columns[column]
        if series.dtype.kind in "iuf":
            return series.to_numpy(float, na_value=np.nan)
        codes, cells = self._table.distinct(column)
        mark = self._mark(column, whole)
        if (plain_values := self._plain(column, mark)) is not None:
            return plain_values[codes]
        valid, to_python, values = _PATTERNS[mark].fullmatch, _TO_PYTHON[mark], []
        for code, cell in enumerate(cells):
            if not isinstance(cell, str):
                if not is_number(cell):
                    raise self._table.error(column, code, _NOT_A_NUMBER)
                values.append(float(str(cell)))
            elif valid(cell):
                values.append(float(cell.translate(to_python)))
            elif cell.lower() in MISSING:
                values.append(np.nan)
            elif cell.lower() in _INFINITY:
                values.append(-np.inf if cell[0] == "-" else np.inf)
            elif any(pattern.fullmatch(cell) for pattern in _PATTERNS.values()):
                other = f", or give decimal={'.,'.replace(mark, '')!r}" if self._decimal else ""
                problem = f", but the decimal mark here is {mark!r}. Write all numbers one way"
                raise self._table.error(column, code, f"{problem}{other}.")
            else:
                raise self._table.error(column, code, _NOT_A_NUMBER)
        return np.array(values)[codes]

    def _plain(self, column: str, mark: str) -> np.ndarray | None:
        """The distinct values, all at once, if they hold nothing but digits and the mark."""
        cells = cast(list[str], self._table.distinct(column)[1])
        try:
            if re.fullmatch(rf"[-+0-9eE{mark}]*", "".join(cells)):
                return np.array([float(cell.replace(",", ".") or "nan") for cell in cells])
        except (TypeError, ValueError):
            pass
        return None

    def is_numeric(self, column: str) -> bool:
        """Whether every cell is a number or a gap. Codes such as 007 are labels."""
        if self._table.columns[column].dtype.kind in "iuf":
            return True
        cells = [c for c in self._table.distinct(column)[1] if str(c).lower() not in MISSING]
        return bool(cells) and all(map(_is_written_number, cells))

    def covariate(self, column: str, named: bool) -> pd.Series:
        """A file's column as numbers if it all is, and otherwise as tidied labels.

        A column that is mostly numbers is refused, unless the user `named` it as a covariate.
        """
        if self.is_numeric(column):
            values = self.read(column)
            if not (np.abs(values) >= 2**53).any() or self._texts.get(column):
                whole = (values == np.floor(values)).all() and np.abs(values).max() < 2**53
                return pd.Series(values.astype(np.int64) if whole else values)
        elif not named:
            self._check_labels(column)
        return self._as_written(column)

    def labels(self, column: str) -> pd.Series:
        """A column of names. Plain whole numbers stay numbers, so that 9 sorts before 10."""
        cells = self._table.distinct(column)[1]
        if all(re.fullmatch(r"0|[1-9][0-9]{0,14}", str(cell)) for cell in cells):
            return self.covariate(column, named=True)
        return self._as_written(column)

    def _as_written(self, column: str) -> pd.Series:
        codes, cells = self._table.distinct(column)
        return pd.Series(np.array([None if c == "" else c for c in cells], dtype=object)[codes])

    def _check_labels(self, column: str) -> None:
        """One spoilt cell must not turn a measurement into categories."""
        codes, cells = self._table.distinct(column)
        numeric = np.array([_is_written_number(cell) for cell in cells])
        if numeric[codes].mean() <= 0.5:
            return
        for code in np.flatnonzero(~numeric).tolist():
            text = str(cells[code])
            if text.lower() not in MISSING and not _CODE.fullmatch(text):
                raise self._table.error(
                    column,
                    code,
                    ", in a column of numbers. Correct it; or list the column in covariates= to "
                    "keep it as labels, or in ignore=.",
                )

    def _marks(self, column: str) -> str:
        """The decimal marks under which all the numbers in a column are well formed."""
        if column not in self._possible:
            texts = []
            if self._table.columns[column].dtype.kind == "O":
                cells = self._table.distinct(column)[1]
                texts = [c for c in cells if isinstance(c, str) and ("." in c or "," in c)]
                texts = [text for text in texts if text != "."]
            self._texts[column] = texts
            marks = [m for m, pattern in _PATTERNS.items() if all(map(pattern.fullmatch, texts))]
            self._possible[column] = "".join(marks)
        return self._possible[column]

    def _mark(self, column: str, whole: bool) -> str:
        if self._decimal:
            return self._decimal
        marks, texts = self._marks(column), self._texts[column]
        if not texts:
            return "."
        if not marks:
            # Go by the majority, so that the error names the odd one out.
            return max(".,", key=lambda m: sum(bool(_PATTERNS[m].fullmatch(t)) for t in texts))
        if len(marks) == 1:
            if marks == "," or any("," in text for text in texts):
                self._table.note(f"decimal mark {marks!r}")
            return marks
        shown = {m for other in self._columns if len(m := self._marks(other)) == 1}
        if len(shown) == 1:
            mark = shown.pop()
        elif not shown and not whole and self._is_plain_point(column):
            mark = "."
        else:
            raise self._ambiguous(column)
        value = float(texts[0].translate(_TO_PYTHON[mark]))
        self._table.note(f"decimal mark {mark!r}: {texts[0]!r} is {quote(value)} (see decimal=)")
        return mark

    def _is_plain_point(self, column: str) -> bool:
        """Whether 1.234, with nothing else to go by, is what it seems.

        A column of 450 and 1.150 is how thousands look; 0.450 and 1.150 is how decimals look.
        """
        texts = self._texts[column]
        if self._foreign or any("," in text for text in texts):
            return False
        cells = [str(cell) for cell in self._table.distinct(column)[1]]
        whole = [float(cell) for cell in cells if cell.isdecimal() and cell != "0"]
        if not whole or max(whole) >= 1000:
            return True
        return (
            self._table.delimiter == ","
            and max(whole) < 100
            and not any(text.endswith("0") for text in texts)
        )

    def _ambiguous(self, column: str) -> DataError:
        text = self._texts[column][0]
        cells = self._table.distinct(column)[1]
        code = cells.index(text)
        point, comma = (quote(float(text.translate(_TO_PYTHON[mark]))) for mark in ".,")
        return self._table.error(
            column,
            code,
            f", which could be read two ways. Give decimal='.' if it is {point}, "
            f"or decimal=',' if it is {comma}.",
        )


# Never "remove the row": the rows that are hard to write are often those of the working units.
_NOT_A_NUMBER = (
    ", which is not a number. Correct it. Among lives, a unit still working at 1200 is written "
    "1200+, and an interval's open end is left blank. If the column holds dates, name it with "
    "start= or end=."
)
_LEADING = re.compile(r"[<>]?\s?([-+]?[\d.,' ]*\d(?:[eE][-+]?\d+)?)[^\d]*")


def roughly(table: Table, column: str, mark: str = ".") -> np.ndarray:
    """A column's numbers, and NaN for all else. This is to recognise a layout, not to read it."""
    series = table.columns[column]
    if series.dtype.kind in "iuf":
        return series.to_numpy(float, na_value=np.nan)
    if (column, mark) not in table.numbers:
        codes, cells = table.distinct(column)
        table.numbers[column, mark] = np.array([_roughly(cell, mark) for cell in cells])[codes]
    return table.numbers[column, mark]


def _roughly(cell: object, mark: str) -> float:
    if is_number(cell):
        return float(str(cell))
    if isinstance(cell, str) and (match := _LEADING.fullmatch(cell)):
        for way in (mark, ".", ","):
            if _PATTERNS[way].fullmatch(match[1]):
                return float(match[1].translate(_TO_PYTHON[way]))
    return np.nan


def whole_numbers(table: Table, column: str) -> np.ndarray | None:
    """A column that could count units, with 0 in its gaps; otherwise None."""
    cells = [cell for cell in table.distinct(column)[1] if str(cell).lower() not in MISSING]
    if cells and all(map(_is_written_number, cells)):
        for mark in ".,":
            values = np.nan_to_num(roughly(table, column, mark), posinf=-1, neginf=-1)
            if ((values >= 0) & (values < 2**53) & (abs(values - values.round()) < 1e-6)).all():
                return values.round()
    return None


def _is_written_number(cell: object) -> bool:
    if not isinstance(cell, str):
        return is_number(cell)
    well_formed = _PATTERNS["."].fullmatch(cell) or _PATTERNS[","].fullmatch(cell)
    return bool(well_formed) and not _LEADING_ZERO.fullmatch(cell)
