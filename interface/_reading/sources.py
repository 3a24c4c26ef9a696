"""From a path, an open file or a frame to a table of cells."""

import os
from pathlib import Path
from typing import IO, cast

import numpy as np
import pandas as pd

from wearout._reading.cells import MAX_FILE_BYTES, UNNAMED, Row, Table, check_shape, name_columns
from wearout._reading.footers import TAIL, count_notes, without_summaries
from wearout._reading.header import Extent
from wearout._reading.layouts import check_not_nevada
from wearout._reading.text_files import read_text
from wearout._reading.workbooks import read_workbook
from wearout.likelihoods.errors import DataError
from wearout.likelihoods.rows.checks import check_size
from wearout.likelihoods.rows.covariates import as_frame
from wearout.likelihoods.wording import plural

type File = str | os.PathLike[str] | IO[str] | IO[bytes]

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (xls) or password-protected workbook",
    b"\x1f\x8b": "compressed",
    b"\x89HDF": "a netCDF or HDF5 file, perhaps a saved fit",
    b"PAR1": "a Parquet file",
    b"%PDF": "a PDF file",
}


def read_table(
    source: object,
    extent: Extent,
    *,
    encoding: str | None,
    decimal: str | None,
    sheet: str | int | None,
) -> Table:
    """The rows that are units, without titles, notes or totals."""
    if not (isinstance(source, str | os.PathLike) or hasattr(type(source), "read")):
        return without_summaries(_from_frame(source, extent), extent.rows is not None)
    content, name = _content(cast(File, source))
    if isinstance(content, str):
        content, encoding = content.encode(errors="replace"), "utf-8"
    for mark, kind in _OTHER_FORMATS.items():
        if content.startswith(mark):
            raise DataError(f"{name} is {kind}. Give a CSV file, an xlsx file or a data frame.")
    if content.startswith(b"PK\x03\x04"):
        table = read_workbook(content, name, extent, sheet)
    elif sheet is not None:
        raise DataError(f"{name} is not a workbook, so it has no sheets. Leave sheet= out.")
    else:
        table = read_text(content, name, extent, encoding, decimal)
    return without_summaries(table, extent.rows is not None)


def _content(source: File) -> tuple[bytes | str, str]:
    label = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    name = Path(label).name if isinstance(label, str | os.PathLike) else UNNAMED
    try:
        if not isinstance(source, str | os.PathLike):
            content = _read_within_limit(source, name)
        else:
            path = Path(source).expanduser()
            _check_bytes(path.stat().st_size, name)
            with path.open("rb") as file:
                content = _read_within_limit(file, name)
    except DataError:
        raise
    except FileNotFoundError:
        raise DataError(f"There is no file {str(label)!r}. Check the path.") from None
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise DataError(f"{name or label} cannot be read: {reason}.") from error
    return content, name


def _read_within_limit(file: IO[str] | IO[bytes], name: str) -> bytes | str:
    """A pipe has no size to ask for, so count as it is read."""
    blocks, size = [], 0
    while block := file.read(1 << 22):
        size += len(block)
        _check_bytes(size, name)
        blocks.append(block)
    if blocks and isinstance(blocks[0], str):
        return "".join(cast(list[str], blocks))
    return b"".join(cast(list[bytes], blocks))


def _check_bytes(size: int, name: str) -> None:
    if size > MAX_FILE_BYTES:
        raise DataError(
            f"{name} is larger than the limit of {MAX_FILE_BYTES / 1e6:,.0f} MB. Drop unused "
            "columns, or give equal rows once, with a count."
        )


def _from_frame(source: object, extent: Extent) -> Table:
    frame = as_frame(source)
    if frame is None:
        raise DataError(
            f"read_data takes a path, an open file or a data frame, not a {type(source).__name__}. "
            "For arrays, use LifeData(time, event)."
        )
    if extent.header is not None:
        raise DataError("A data frame's header is its column names. Leave header= out.")
    check_size(len(frame))
    check_shape(*frame.shape)
    # In a single column, a gap is a missing time rather than an empty row.
    kept = frame.notna().any(axis=1).to_numpy() | (frame.shape[1] == 1)
    if not kept.any():
        raise DataError("The data frame is empty. Give at least one row.")
    rows = np.flatnonzero(kept)
    notes = [] if kept.all() else [f"skipped {plural(len(frame) - len(rows), 'empty row')}"]
    first, last = _cells(frame, rows[:3]), _cells(frame, rows[-TAIL:])
    if extent.locate is None:
        check_not_nevada(list(frame.columns), [cells for _, cells in first], extent.wanted)
    if (end := extent.rows or len(rows) - count_notes(first, last)) < len(rows):
        notes.append(f"left out everything from row {rows[end] + 1}")
        rows = rows[:end]
    body = (frame if len(rows) == len(frame) else frame.take(rows)).reset_index(drop=True)
    columns: list[pd.Series] = [body.iloc[:, i] for i in range(body.shape[1])]
    named = name_columns(list(frame.columns), columns)
    return Table(named, rows + 1, "In row {} (counting from 1)", notes=notes)


def _cells(frame: pd.DataFrame, rows: np.ndarray) -> list[Row]:
    part = frame.take(rows).astype(object)
    return list(zip(rows.tolist(), part.where(part.notna(), "").to_numpy().tolist(), strict=True))
