"""Turn what a user passes into checked columns, or say which row is wrong."""

import numbers
from collections.abc import Callable
from decimal import Decimal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import DataError
from ..wording import plural, show

MAX_ROWS = 10_000_000
# Totals up to here are exact in the floats that the likelihood weighs by.
MAX_UNITS = 10**15
# What to write in a gap of each column of times.
_IF_MISSING = {
    "upper": "inf for a unit still working",
    "lower": "0 if unknown",
    "entry": "0 if none",
    "cutoff": "inf if none",
}


def row_error(row: int, problem: str) -> DataError:
    """An error about the row at a position. The file reader rewords it with the file's line."""
    error = DataError(f"In row {row + 1} (counting from 1), {problem}")
    vars(error).update(_row=row, _problem=problem)
    return error


def refuse(bad: np.ndarray, problem: Callable[[int], str]) -> None:
    """Raise for the first bad row, if there is one."""
    if bad.any():
        row, others = int(bad.argmax()), int(bad.sum()) - 1
        more = f" The same holds for {plural(others, 'more row')}." if others else ""
        raise row_error(row, problem(row) + more)


def check_size(rows: int) -> None:
    if rows > MAX_ROWS:
        raise DataError(
            f"The data have more than the limit of {MAX_ROWS:,} rows. "
            "Give equal rows once, with a count."
        )


def check_alignment(**columns: object) -> None:
    """Refuse pandas columns that would pair up differently by label and by position."""
    indexes = [(k, v.index) for k, v in columns.items() if isinstance(v, pd.Series | pd.DataFrame)]
    for position, (name, index) in enumerate(indexes):
        for other, first in indexes[:position]:
            if len(index) != len(first) or index.equals(first):
                continue
            if set(index) == set(first):
                raise DataError(
                    f"{other} and {name} have the same index labels in a different order, so it "
                    "is unclear which values belong together. Sort them alike, or pass "
                    ".to_numpy() to match them by position."
                )


def as_column(
    values: ArrayLike, name: str, rows: int | None = None, flags: bool = False
) -> np.ndarray:
    """A fresh float column, NaN where a value is missing. One value stands for all `rows`."""
    array = _as_array(values, name)
    if array.ndim == 0:
        array = np.broadcast_to(array, rows or 1)
    if array.ndim != 1:
        raise DataError(
            f"{name} has shape {array.shape}, but must be one column with a value for each row."
        )
    if rows is not None and len(array) != rows:
        raise DataError(
            f"{name} has {plural(len(array), 'value')} for {plural(rows, 'row')}. "
            "Give one value for each row."
        )
    if len(array) == 0:
        raise DataError(f"{name} is empty. Give at least one row.")
    if array.dtype.kind in "mM":
        raise DataError(
            f"{name} holds dates or durations, such as {array[0]}. Give ages as numbers, for "
            "instance (end - start) / pd.Timedelta(hours=1), or use read_data(start=, end=)."
        )
    if array.dtype.kind in ("iufb" if flags else "iuf"):
        # Adding zero copies, and turns -0.0 into 0.0 so that equal times have equal bits.
        return np.add(array, 0.0, dtype=np.float64)
    return np.array([_as_number(v, row, name, flags) for row, v in enumerate(array.tolist())])


def _as_array(values: object, name: str) -> np.ndarray:
    if hasattr(values, "__len__") and getattr(values, "ndim", None) != 0:
        check_size(len(values))
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.array(None), values.data.astype(object))
    # NumPy would turn [1, True] into numbers, and [1, "a"] into text.
    mixed = isinstance(values, list | tuple) and not set(map(type, values)) <= {int, float}
    try:
        return np.asarray(values, dtype=object if mixed else None)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must be one column with a number for each row.") from error


def _as_number(value: object, row: int, name: str, flags: bool) -> float:
    if value is None or value is pd.NA or value is np.ma.masked:
        return np.nan
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, bool | np.bool_):
        if flags:
            return float(value)
    elif isinstance(value, numbers.Real | Decimal) and not isinstance(value, np.timedelta64):
        try:
            return float(value) + 0.0
        except (OverflowError, ValueError):
            raise row_error(row, f"{name} is too large to be held as a number.") from None
    wanted = "1 for a failure and 0 for a unit still working" if flags else "a list of numbers"
    hint = ", or let read_data interpret text" if isinstance(value, str) else ""
    raise row_error(row, f"{name} is {show(value)}, which is not a number. Give {wanted}{hint}.")


def as_ages(
    values: ArrayLike, name: str, rows: int | None = None, open_end: bool = False
) -> np.ndarray:
    """Ages: present, not negative and, unless they may be an `open_end`, finite."""
    times = as_column(values, name, rows)
    if times.min() >= 0 and (open_end or times.max() < np.inf):
        return times
    remedy = f"Fill it in ({_IF_MISSING[name]})" if name in _IF_MISSING else "Fill it in"
    refuse(np.isnan(times), lambda _: f"{name} is missing (nan). {remedy} or drop the row.")
    refuse(times < 0, lambda i: f"{name} is {show(times[i])}. Give an age of 0 or more.")
    raise row_error(
        int(times.argmax()),
        f"{name} is inf. For a unit still working, give the age at which it was last seen.",
    )


def as_events(values: ArrayLike | None, name: str, rows: int) -> np.ndarray:
    if values is None:
        return np.ones(rows, dtype=bool)
    flags = as_column(values, name, rows, flags=True)
    failed = flags == 1
    refuse(
        ~failed & (flags != 0),
        lambda i: (
            f"{name} is {_or_missing(flags[i])}. "
            "Give 1 for a failure and 0 for a unit still working."
        ),
    )
    return failed


def as_whole_numbers(values: ArrayLike, name: str, rows: int) -> np.ndarray:
    counts = as_column(values, name, rows)
    # A count that was worked out, as 0.07 * 100 is, misses the whole number by a rounding error.
    counts = np.where(np.isclose(counts, counts.round(), 1e-14, 1e-9), counts.round(), counts)
    refuse(
        ~((counts >= 0) & (counts <= MAX_UNITS) & (counts == np.floor(counts))),
        lambda i: (
            f"{name} is {_or_missing(counts[i])}. "
            f"Give a whole number of units, from 0 to {MAX_UNITS:.0e}."
        ),
    )
    if counts.sum() > MAX_UNITS:
        raise DataError(f"{name} adds up to more than the limit of {MAX_UNITS:.0e} units.")
    return counts.astype(np.int64)


def as_counts(values: ArrayLike | None, rows: int) -> np.ndarray:
    if values is None:
        return np.ones(rows, dtype=np.int64)
    counts = as_whole_numbers(values, "count", rows)
    if not counts.any():
        raise DataError("Every count is 0, so there are no units. Give at least one.")
    return counts


def as_unit(unit: object) -> str | None:
    if unit is not None and not isinstance(unit, str):
        raise DataError(f"unit is {show(unit)}. Name the unit of time, as in unit='hours'.")
    return (unit or "").strip() or None


def _or_missing(value: float) -> str:
    return "missing (nan)" if np.isnan(value) else show(value)
