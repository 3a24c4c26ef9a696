"""Rows that are not units: notes below a table, and totals or averages of its rows."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from wearout._reading import vocabulary as words
from wearout._reading.ages import is_age
from wearout._reading.cells import MISSING, Row, Table, filled, fold, is_number, listing, tidy
from wearout._reading.dates import names_a_period
from wearout._reading.numerals import roughly
from wearout._reading.units import names_an_age
from wearout.likelihoods.errors import DataError, warn
from wearout.likelihoods.wording import plural

type Statistic = Callable[[np.ndarray], float]

_TOTAL = "total|totals|subtotal|sub-total|sum|soma|suma|summe|gesamt|somme|totale"
_MEAN = "mean|average|avg|media|mittelwert|moyenne|promedio|mttf|mtbf"
_STATISTICS: dict[str, Statistic] = {
    _TOTAL: np.sum,
    _MEAN: np.mean,
    "median|mediana": np.median,
    "min|minimum|minimo": np.min,
    "max|maximum|maximo": np.max,
    "count|n|sample size": len,
    r"sd|std|st(?:andar)?d?\.? ?dev(?:iation)?|desvio padrao": lambda x: np.std(x, ddof=1),
    "var|variance": lambda x: np.var(x, ddof=1),
}
_LABELS = {
    re.compile(
        rf"(?:.* )?(?:{names})\b.*"
        if names in (_TOTAL, _MEAN)
        else rf"(?:{names})\b[^\w]*(?:\w+\)?)?"
    ): statistic
    for names, statistic in _STATISTICS.items()
}
_ANY_LABEL = re.compile(rf"\b(?:{'|'.join(_STATISTICS)}|m\wdia)(?![a-z])", re.IGNORECASE)
# Beside these, "average" and "max" are levels of a covariate.
_LEVELS = re.compile(r"low|high|medium|nominal|good|poor|light|heavy|baix[ao]|alt[ao]|baj[ao]")
_REMARK = re.compile(
    r"```|[#*\u2020].*[a-z]|(?:notes?|source|fonte|obs)\b|\(\d+ rows|[^\d:]+:(?: |$)"
)
_VALUE = re.compile(r"[-+<>~]?\s?[.,]?\d[\d\s.,;'/:eE+-]*")
_NEARLY_A_NUMBER = re.compile(r"\S*\d\S*(?: \S+)?|\S+ \d[\d.,]+")
_STATUSES = words.FAILED_WORDS | words.WORKING_WORDS | {"f", "s", "0", "1"}
# The most rows that a footer is taken to have.
TAIL = 60


def count_notes(first: Sequence[Row], tail: Sequence[Row]) -> int:
    """How many of the last rows, `tail`, are notes. The `first` row shows what data look like."""
    if not first:
        return 0
    model, start = first[0][1], len(tail)
    while start > 1 and _could_be_note(tail[start - 1][1], model):
        start -= 1
    for i in range(start, len(tail)):
        apart = tail[i][0] > tail[i - 1][0] + 1
        text = [fold(str(cell)) for cell in filled(tail[i][1])]
        sentence = len(text) == 1 and text[0].count(" ") > 2 and len(model) > 1
        if apart or sentence or _REMARK.match(text[0]):
            return len(tail) - i
    return 0


def is_value(cell: object) -> bool:
    """Whether a cell looks like a number, an age or a date, and not like a name."""
    if not isinstance(cell, str):
        return True
    return bool(_VALUE.fullmatch(text := tidy(cell))) or is_age(text)


def _could_be_note(cells: Sequence[object], model: Sequence[object]) -> bool:
    """Whether a row is unlike the model. A unit whose time is missing or mistyped is not."""
    text = [fold(str(cell)) for cell in filled(cells)]
    numeric = [i for i, cell in enumerate(model) if is_value(cell)]
    if not text or not numeric:
        return False
    first, label = text[0].split(" "), fold(str(model[0])).split(" ")
    # "Pump E" is another unit, and "Pump E was repaired" is a note.
    if first[0] == label[0] and len(first) <= len(label) + 1:
        return False
    if _REMARK.match(text[0]) or (len(first) > len(label) + 2 and len(text) == 1):
        return True
    if len(text[0]) < 3 or _STATUSES.intersection(text):
        return False
    for i in numeric:
        cell = cells[i] if i < len(cells) else ""
        dated = names_a_period(cell) and not names_a_period(model[i])
        if not dated and (is_value(cell) or _NEARLY_A_NUMBER.fullmatch(str(cell).strip())):
            return False
    return True


def without_summaries(table: Table, counted: bool) -> Table:
    """The table without its totals and averages. `counted`: the user said where it ends."""
    labelled = _labelled(table)
    units = np.ones(len(table.rows), dtype=bool)
    units[list(labelled)] = False
    dropped: list[int] = []
    if labelled and units.any():
        by_label: dict[tuple[str, str], list[int]] = {}
        for row, (column, label, _) in sorted(labelled.items()):
            by_label.setdefault((column, label), []).append(row)
        for (column, label), rows in by_label.items():
            statistic, last = labelled[rows[0]][2], rows[0] > np.flatnonzero(units)[-1]
            if not last and statistic not in (np.sum, np.mean):
                continue
            if all(_is_summary(table, row, column, statistic, units) for row in rows):
                dropped += rows
            elif last and not counted and len(rows) == 1 and _is_doubtful(table, column, label):
                raise _where_it_ends(table, rows[0], "looks like a summary of the rows above")
    if dropped:
        below = np.setdiff1d(np.arange(min(dropped), len(units)), dropped)
        one_run = max(dropped) - min(dropped) < len(dropped)
        if not counted and one_run and 0 < len(below) < min(5, min(dropped)):
            raise _where_it_ends(table, int(below[0]), "comes after a summary")
        table = _drop(table, sorted(dropped))
    if not counted:
        if rows := _unlabelled(table):
            table = _drop(table, rows)
        _check_rows_apart(table)
        _check_last_label(table)
    return table


def _labelled(table: Table) -> dict[int, tuple[str, str, Statistic]]:
    """The rows with a cell such as "Total": its column, its text, and what it names."""
    found: dict[int, tuple[str, str, Statistic]] = {}
    for name, series in table.columns.items():
        if series.dtype.kind != "O":
            continue
        codes, cells = table.distinct(name)
        texts = {i: c for i, c in enumerate(cells) if isinstance(c, str) and not c[-1:].isdigit()}
        named = {i: fold(text) for i, text in texts.items() if _ANY_LABEL.search(text)}
        if not named or len(named) > 1000:
            continue
        if any(_LEVELS.fullmatch(fold(text)) for text in texts.values()):
            named = {i: text for i, text in named.items() if re.search(_TOTAL, text)}
        for code, text in named.items():
            statistic = next((s for label, s in _LABELS.items() if label.fullmatch(text)), None)
            # Beside Y, N is "no".
            if statistic and (text != "n" or len(cells) > 3):
                for row in np.flatnonzero(codes == code).tolist():
                    found.setdefault(row, (name, text, statistic))
    return found


def _is_summary(
    table: Table, row: int, label: str, statistic: Statistic, units: np.ndarray
) -> bool:
    """A label is not enough: the numbers must agree with it, or the row be unlike the others."""
    codes, cells = table.distinct(label)
    if np.array([is_value(cell) for cell in cells])[codes][units].all() or _gaps(table, row, units):
        return True
    above = np.flatnonzero(units[:row])
    breaks = np.flatnonzero(np.diff(above) > 1)
    blocks = [np.flatnonzero(units), above, above[breaks[-1] + 1 :] if len(breaks) else above]
    others = [name for name in table.columns if name != label]
    # A status or a constant column equals its own mean or maximum by chance.
    varied = [name for name in others if np.nanmax([*roughly(table, name), 0]) > 2]
    ages = [name for name in varied if words.key(name) in words.TIME_NAMES] or varied
    return any(_agrees(table, name, row, block, statistic) for name in ages for block in blocks)


def _is_doubtful(table: Table, column: str, label: str) -> bool:
    if re.fullmatch(rf"(?:grand )?(?:{_TOTAL})\W*(?: geral)?", label):
        return True
    names_units = len(table.distinct(column)[1]) == len(table.rows) > 3
    return names_units and column == next(iter(table.columns)) and label != "n"


def _gaps(table: Table, row: int, units: np.ndarray) -> list[str]:
    """The columns that only this row leaves blank, where a blank has no meaning of its own."""
    gaps = []
    for name, series in table.columns.items():
        if words.key(name) in words.MAY_BE_BLANK or words.names_a_mode(name):
            continue
        cell = series.iloc[row]
        if (isinstance(cell, str) and not tidy(cell)) or series.iloc[[row]].isna().all():
            codes, cells = table.distinct(name)
            if not np.array([c == "" for c in cells])[codes][units].any():
                gaps.append(name)
    return gaps


def _agrees(table: Table, name: str, row: int, block: np.ndarray, statistic: Statistic) -> bool:
    """Whether a cell is a statistic of some rows, to the digits that it shows."""
    for mark in ".,":
        values = roughly(table, name, mark)
        sample = values[block][np.isfinite(values[block])]
        if len(sample) > 1 and np.isfinite(value := values[row]):
            places = len(f"{value:.9f}".rstrip("0").partition(".")[2])
            rounding = 0 if statistic in (np.sum, len) and not places else 0.5 * 10.0**-places
            with np.errstate(all="ignore"):
                if abs(statistic(sample) - value) <= rounding + 1e-9 * abs(value):
                    return True
    return False


def _unlabelled(table: Table) -> list[int]:
    """The last rows if they hold nothing but the sums or means of the rows above."""
    size = len(table.rows)
    for end in (size - 2, size - 1):
        units = np.arange(size) < end
        rows, above = list(range(end, size)), np.flatnonzero(units)
        if end < 2:
            continue
        apart = table.name is not None and table.rows[end] > table.rows[end - 1] + 1
        apart = apart and table.rows[end - 1] - table.rows[0] == end - 1
        gaps = [_gaps(table, row, units) for row in rows]
        alone = len(table.columns) == len(rows) == 1
        if not (all(gaps) or (alone and end > 2 and (apart or end < 10_000))):
            continue
        if alone and not apart:
            name = next(iter(table.columns))
            if end > 3 and _agrees(table, name, end, above, np.sum):
                table.note(f"kept row {table.rows[end]}, though it is the sum of the rows above")
                warn(
                    f"{table.where(end)}, the time is the sum of those above, and is read as a "
                    f"unit. If it is their total, give rows={end}."
                )
        elif all(_sums_up(table, row, above) for row in rows):
            if end == 2 and not apart and next(iter(table.columns)) not in gaps[0]:
                raise _where_it_ends(table, end, "could be a summary of the rows above")
            return rows
    return []


def _sums_up(table: Table, row: int, above: np.ndarray) -> bool:
    held = [name for name in table.columns if str(table.cell(name, row)).lower() not in MISSING]
    return bool(held) and all(
        _agrees(table, name, row, above, np.sum) or _agrees(table, name, row, above, np.mean)
        for name in held
    )


def _check_rows_apart(table: Table) -> None:
    """Below an empty row, "Temperature,85" has the form of a unit, but not the name of one."""
    breaks = np.flatnonzero(np.diff(table.rows) > 1)
    if table.name is None or len(breaks) != 1 or len(table.columns) < 2:
        return
    end = int(breaks[0]) + 1
    if len(table.rows) - end >= min(end, 5):
        return
    codes, cells = table.distinct(next(iter(table.columns)))
    lengths = np.array([0 if is_number(cell) else len(str(cell)) for cell in cells])[codes]
    if lengths[end] > max(5, 2 * lengths[:end].max()) and not is_value(cells[codes[end]]):
        raise _where_it_ends(table, end, "stands apart from the rows above")


def _check_last_label(table: Table) -> None:
    """A total may be labelled in any language, but its label is unlike those of the units."""
    first, *others = table.columns
    end = len(table.rows) - 1
    if not others or not 2 < end < 10_000:
        return
    codes, cells = table.distinct(first)
    label, before = str(cells[codes[end]]), str(cells[codes[end - 1]])
    alike = label.isascii() and len(label) == len(before) and label.isalpha() == before.isalpha()
    if alike or re.search(r"\d", label) or codes[end] in codes[:end]:
        return
    ages = [name for name in others if words.key(name) in words.TIME_NAMES or names_an_age(name)]
    if any(_agrees(table, name, end, np.arange(end), np.sum) for name in ages):
        raise _where_it_ends(table, end, "holds the sum of the times above")


def _shown(table: Table, row: int) -> str:
    return listing(filled([str(table.cell(name, row)) for name in table.columns]), 3)


def _where_it_ends(table: Table, row: int, problem: str) -> DataError:
    return DataError(
        f"{table.where(row)}, the row ({_shown(table, row)}) {problem}. If it is not a unit, give "
        f"rows={table.position(row)}. If it is, give rows={table.position(-1) + 1}."
    )


def _drop(table: Table, rows: list[int]) -> Table:
    shown = "; ".join(f"row {table.rows[row]} ({_shown(table, row)})" for row in rows[:4])
    table.note(f"left out {plural(len(rows), 'summary row')}: {shown}{'; ...' * (len(rows) > 4)}")
    return table.take(np.setdiff1d(np.arange(len(table.rows)), rows))
