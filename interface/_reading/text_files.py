"""Delimited text: its encoding, its delimiter and its rows."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from wearout._reading.ages import is_age
from wearout._reading.cells import Row, Table, check_shape, filled, quote, tidy
from wearout._reading.footers import count_notes, is_value
from wearout._reading.header import HEAD, Extent, build_table, find_header, named_header
from wearout._reading.vocabulary import TIME_NAMES, key
from wearout.likelihoods.errors import DataError
from wearout.likelihoods.rows.checks import check_size

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Commas come late because they also turn up inside numbers.
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
# A delimiter that no text holds, to read each line as one cell.
_NONE = "\0"


def read_text(
    content: bytes, name: str, extent: Extent, encoding: str | None, decimal: str | None
) -> Table:
    text, encoding = _decode(content, name, encoding)
    lines = max(text.count("\n"), text.count("\r"))
    check_size(lines - HEAD)
    if extent.header is not None:
        # What is above the header is never parsed, but its lines still count.
        file = io.StringIO(text, newline=None)
        text = "".join("\n" for _ in islice(file, extent.header - 1)) + file.read()
    delimiter = next((d for d in _DELIMITERS if _divides(text, d, name, extent)), _NONE)
    rows = _rows(text, delimiter, name)
    head = list(islice(rows, HEAD))
    if not head:
        raise DataError(f"{name} is empty{f' from line {extent.header}' * bool(extent.header)}.")
    header = find_header(head, extent)
    if delimiter == _NONE and named_header(head, extent) is None:
        _check_one_column(head[0 if header is None else header + 1 :], name, decimal)
    if header is not None:
        check_shape(lines, len(filled(head[header][1])))
    table = build_table(head, rows, extent, f"In line {{}} of {name}", name, delimiter == " ")
    table.delimiter = delimiter
    layout = f"separated by {_DELIMITERS[delimiter]}" if delimiter != _NONE else "one column"
    table.notes.insert(0, f"text in {encoding}, {layout}")
    return table


def _decode(content: bytes, name: str, encoding: str | None) -> tuple[str, str]:
    marked = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    start = content[:1000]
    if marked or encoding:
        choices = [marked or str(encoding)]
    elif start.count(0) > len(start) // 4:
        choices = ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    else:
        # Code pages agree on digits and delimiters, so a wrong guess can only garble labels.
        choices = ["utf-8", "cp1252", "latin-1"]
    for codec in choices:
        try:
            text = content.decode(codec).rstrip("\x1a")
        except LookupError:
            raise DataError(f"There is no encoding {codec!r}. Try 'utf-8' or 'cp1252'.") from None
        except UnicodeError as error:
            if len(choices) > 1 and codec == "utf-8" and isinstance(error, UnicodeDecodeError):
                _check_one_encoding(content, error.start, name)
            continue
        if "\0" in text or re.search("[\x01-\x08\x0e-\x19]", text[:10_000]):
            raise DataError(f"{name} is not text, or is damaged. Save the table as CSV or xlsx.")
        guessed = codec in choices[1:]
        label = codec.removesuffix("-sig") + (" (assumed; see encoding=)" if guessed else "")
        return text.lstrip("\ufeff"), label
    raise DataError(f"{name} is not valid {choices[0]}. Give its encoding=, or save it as UTF-8.")


def _check_one_encoding(content: bytes, position: int, name: str) -> None:
    """Files that were pasted together would spell one label in two ways."""
    text = content.decode(errors="replace")
    broken = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", errors="ignore")) - broken >= broken:
        line = content.count(b"\n", 0, position) + 1
        raise DataError(
            f"{name} is mostly UTF-8, but line {line} is not. Retype the accents in that line, "
            "or give the file's encoding=."
        )


def _rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    """The rows that are not empty, each with the line on which it begins."""
    lines: Iterator[str] = io.StringIO(text, newline=None)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    if '"' in text and delimiter != " ":
        # The strict parser, which notices a quote left open, allows no space after a closing one.
        padding = re.compile(f'" +(?={re.escape(delimiter)}|$)')
        lines = (padding.sub('"', line) if '" ' in line else line for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line:
                _check_no_rows_swallowed(cells, delimiter, f"line {line} of {name}")
            if tidy("".join(cells)):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise DataError(
            f"In line {line} of {name}, a cell cannot be read ({error}). "
            "Look for a quotation mark that is not closed."
        ) from error


def _check_no_rows_swallowed(cells: list[str], delimiter: str, place: str) -> None:
    """Two stray quotes make the rows between them one cell; a real note seldom looks like rows."""
    for cell in cells:
        for part in cell.split("\n")[1:]:
            if part.count(delimiter) >= max(len(cells) - 1, 1) and re.search(r"\d", part):
                raise DataError(
                    f"In {place}, a quotation mark opens a cell that takes in the next rows, "
                    f"such as {quote(part)}. Remove or close the quotation mark."
                )


def _divides(text: str, delimiter: str, name: str, extent: Extent) -> bool:
    """Whether a delimiter splits both the header and most rows below it."""
    sample = text[:1_000_000]
    if delimiter not in sample:
        return False
    head = _head(sample, delimiter, name)
    if not head:
        return False
    header = find_header(head, extent)
    if header is None:
        first = head[0][1]
        named = delimiter == "," and len(first) > 2 and not is_value(first[0])
        if named and all(len(cells) > 2 for _, cells in head):
            return True
        return delimiter not in ", " and len(first) > 1
    line, names = head[header]
    body = head[header + 1 :][: extent.rows]
    widths = [len(cells) for _, cells in body[: len(body) - count_notes(body, body)]]
    if len(names) < 2:
        return False
    if delimiter == " ":
        # "Time to failure" is one name, and "1 200" is one number.
        whole = _head(sample, _NONE, name)
        single = named_header(whole, Extent(extent.wanted))
        if single is not None and whole[single][0] >= line:
            title = str(whole[single][1][0])
            # "Time failed" is one name only above single ages.
            ages = all(is_age(str(cells[0]).strip()) for _, cells in whole[single + 1 :][:5])
            if ages or key(title) in TIME_NAMES | extent.wanted:
                return False
        return 2 * widths.count(len(names)) > len(widths)
    # Rows may stop short of their empty last cells, but a title is not a header.
    known = named_header(head, extent) is not None and len(filled(names)) > 1
    return 2 * sum(width > 1 for width in widths) >= len(widths) or (known and max(widths) > 1)


def _head(text: str, delimiter: str, name: str) -> list[Row]:
    """The first rows, as far as they can be read with this delimiter."""
    head: list[Row] = []
    with suppress(DataError):
        head.extend(islice(_rows(text, delimiter, name), HEAD))
    return head


def _check_one_column(body: list[Row], name: str, decimal: str | None) -> None:
    """With no header to say so, "450,1" may be one number, or a time and a status."""
    cells = [str(cells[0]).strip() for _, cells in body[: len(body) - count_notes(body, body)]]
    if not cells:
        return
    patterns = (r"[\d.,]+ +\d+", r"[\d.]+, *(0|[1-9]\d*)")
    both_ways = any(all(re.fullmatch(pattern, cell) for cell in cells) for pattern in patterns)
    if both_ways and decimal is None:
        raise DataError(
            f"In line {body[0][0]} of {name}, {quote(cells[0])} could be one number or two "
            "columns. If there are two, add a first line that names them, such as time,event. "
            "If there is one, with a decimal comma, give decimal=','."
            + " If it has thousands, give decimal='.'."
            * bool(re.search(r"[, ]\d{3}$", cells[0]))
        )
