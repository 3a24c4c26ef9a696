"""Layouts that are known by their columns together, where no one name would be enough.

Each function that recognises one moves its columns from `free` to their roles in `columns`.
"""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from wearout._reading import units
from wearout._reading import vocabulary as words
from wearout._reading.cells import MISSING, Table, filled, listing
from wearout._reading.dates import names_a_period
from wearout._reading.numerals import roughly, whole_numbers
from wearout.likelihoods.errors import DataError

# Dates that also pass for numbers: 20240331, 31.03.2024, 2024.03.31, and 0 for none.
_DATE_IN_DIGITS = re.compile(r"(?:19|20|99)\d{6}(?:\.0)?|\d{1,4}\.\d\d?\.\d{1,4}|0")


def _claim(columns: dict[str, str], free: list[str], **roles: str) -> None:
    for role, name in roles.items():
        if columns.setdefault(role, name) == name and name in free:
            free.remove(name)


def _named(free: list[str], keys: frozenset[str]) -> list[str]:
    return [name for name in free if words.key(name) in keys]


def _texts(table: Table, name: str) -> list[str]:
    """The different things that a column holds, without its gaps."""
    return [text for c in table.distinct(name)[1] if (text := str(c)).lower() not in MISSING]


def _holds_numbers(table: Table, name: str) -> bool:
    texts = _texts(table, name)
    return bool(texts) and all(re.fullmatch(words.NUMBER, text) for text in texts)


def periods(table: Table, columns: dict[str, str], free: list[str]) -> None:
    """Minitab's and JMP's intervals: a start and an end that are ages, and * or blank if open."""
    starts, ends = _named(free, words.PERIOD_STARTS), _named(free, words.PERIOD_ENDS)
    if len(starts) != 1 or len(ends) != 1:
        return
    start, end = starts[0], ends[0]
    texts = _texts(table, start) + _texts(table, end)
    if not texts or not all(re.fullmatch(words.NUMBER, text) for text in texts):
        return
    if all(_DATE_IN_DIGITS.fullmatch(text) for text in texts):
        return
    lower, upper = roughly(table, start), roughly(table, end)
    starred = any("*" in table.distinct(name)[1] for name in (start, end))
    # Inspections follow on from each other. Years, meter readings and late entries seldom do.
    chained = np.isin(upper[upper > lower], lower).any() and not (lower > 0).all()
    status = "event" in columns or any(
        whole_numbers(table, name) is None or words.counted(name) not in words.FAILURE_COUNTS
        for name in _named(free, words.ALIASES["event"] | words.UNSIGNED_NAMES)
        if words.counted(name) not in words.REMOVAL_COUNTS or len(_texts(table, name)) < 3
    )
    tallied = any(words.counted(name) in words.FAILURE_COUNTS | {""} for name in free)
    open_end = not np.isfinite(upper).all()
    if not (starred or (chained and (open_end or (tallied and not status)))):
        raise DataError(
            f"{start!r} and {end!r} hold numbers, not dates. If each unit failed between those "
            f"ages, give lower={start!r} and upper={end!r}. If it was watched from the one age "
            f"to the other, give entry={start!r} and time={end!r}. If they are dates, write "
            "them as in 2024-03-31."
        )
    _claim(columns, free, lower=start, upper=end)


def last_inspected(table: Table, columns: dict[str, str], free: list[str]) -> None:
    """Weibull++'s intervals: a failure lies between its last inspection and its time."""
    found = _named(free, words.LAST_INSPECTED)
    if len(found) == 1 and "removed" not in columns and _holds_numbers(table, found[0]):
        _claim(columns, free, lower=found[0], upper=columns.pop("time"))


def last_seen(table: Table, columns: dict[str, str], free: list[str]) -> None:
    """Beside dates of failure, the dates on which the other units were last seen working."""
    found = _named(free, words.LAST_SEEN)
    texts = _texts(table, found[0])[:20] if len(found) == 1 else []
    if any(names_a_period(text) or re.search(r"\d.*[-/ ].*\d", text) for text in texts):
        _claim(columns, free, seen=found[0])


def frequencies(table: Table, columns: dict[str, str], free: list[str]) -> None:
    """Minitab's and JMP's Freq. Beside cycles, or with a unit, it may be that of the load."""
    found = _named(free, frozenset(["freq", "frequency"] if "lower" in columns else ["freq"]))
    ages = columns.get("time") or columns.get("upper") or ""
    if len(found) != 1 or "cycle" in ages.lower() or words.split_name(found[0])[1]:
        return
    if whole_numbers(table, found[0]) is not None:
        _claim(columns, free, count=found[0])


def unit_column(table: Table, columns: dict[str, str], free: list[str]) -> None:
    """A column that gives each row's unit of time."""
    for name in free:
        if table.columns[name].dtype.kind != "O" or len(table.distinct(name)[1]) > 20:
            continue
        texts = _texts(table, name)
        known = [text for text in texts if units.standard(text)]
        # Units that are named D and H are not days and hours.
        spelt = [text for text in known if len(text) > 1 or text.islower()]
        if set(words.parts(name)) & words.UNIT_WORDS:
            found = spelt and (known == texts or any(len(text) > 3 for text in known))
        else:
            found = known == texts and any(len(text) > 3 and text[-1] in "sS" for text in known)
        if found:
            return _claim(columns, free, unit=name)
    return None


def life_table(table: Table, columns: dict[str, str], free: list[str]) -> None:
    """Rows that count failures beside the units removed, the units at risk or those inspected."""
    counts = {name: whole_numbers(table, name) for name in free if words.counts_units(name)}
    counts = {name: values for name, values in counts.items() if values is not None}

    def having(names: frozenset[str]) -> str | None:
        found = [name for name in counts if words.counted(name) in names]
        return found[0] if len(found) == 1 else None

    given = columns.keys() & {"removed", "inspected", "at_risk"}
    statuses = set(_named(free, words.ALIASES["event"] | {"event"})) - counts.keys()
    failures = columns.get("count") or having(words.FAILURE_COUNTS)
    if "event" in columns or statuses or failures is None:
        return
    failed = whole_numbers(table, failures)
    if failed is None or not (given or words.counted(failures) in words.FAILURE_COUNTS):
        return
    # A column of 0 and 1 named "failed" is a status, unless the others show that it is not.
    several = failed.max() > 1 or words.counted(failures).endswith("s") or "count" in columns
    removed, at_risk = having(words.REMOVAL_COUNTS), having(words.RISK_COUNTS)
    total = having(words.INSPECTED_COUNTS) or having(words.SURVIVOR_COUNTS)
    total = total or (having(words.TOTAL_COUNTS) if several else None)
    found = {}
    if removed and "inspected" not in given:
        leaving = np.asarray(counts[removed])
        if not (several or given or leaving.max() > 1 or (failed + leaving == 1).all()):
            if words.key(removed) in words.ALIASES["removed"] | {"removed"}:
                return
            raise DataError(
                f"{failures!r} and {removed!r} hold only 0 and 1. If they count the units that "
                f"failed and that left the test, give count={failures!r} and "
                f"removed={removed!r}. If {failures!r} is the status, give event={failures!r} "
                f"and ignore=[{removed!r}]."
            )
        found["removed"] = removed
    if at_risk and "inspected" not in given:
        found["at_risk"] = at_risk
    if total and not (found or given):
        values = np.asarray(counts[total])
        if not several and values.max() <= 1:
            return
        found[_meaning_of_total(failures, total, failed, values, "time" in columns)] = total
    if found or given:
        _claim(columns, free, count=failures, **found)


def _meaning_of_total(
    failures: str, name: str, failed: np.ndarray, values: np.ndarray, at_times: bool
) -> str:
    """Whether a count beside the failures follows one group of units, or a new one in each row."""
    survivors = words.counted(name) in words.SURVIVOR_COUNTS
    total = values + failed * survivors
    left = total[:-1] - failed[:-1] - total[1:]
    one_group = (left >= 0).all() or (np.ptp(total) == 0 and (np.diff(failed) >= 0).all())
    if survivors and not values[:-1].any():
        return "removed"
    if words.counted(name) in words.INSPECTED_COUNTS:
        if at_times and not one_group:
            return "inspected"
    elif len(left) > 1 and not left.any():
        return "at_risk"
    count = f"count={failures!r}"
    choices = [
        f"If {failures!r} is the status of that many units, give event={failures!r} and "
        f"count={name!r}." * bool(failed.max() <= 1 and not survivors),
        f"If each row is a different group of units, looked at once, give {count} and "
        f"inspected={name!r}." * at_times,
        f"If the rows follow one group, and count its new failures, give {count} and "
        f"at_risk={name!r}"
        + "; failures found by inspection also need columns lower and upper" * at_times
        + ".",
        f"If those units left the test there, give {count} and removed={name!r}." * survivors,
    ]
    raise DataError(
        f"{failures!r} and {name!r} both count units. {' '.join(filter(None, choices))}"
    )


def two_lists(table: Table, claimed: frozenset[str]) -> tuple[Table, dict[str, str]]:
    """A column of failure times beside one of suspension times, stacked, with their new roles."""
    free = [name for name in table.columns if words.key(name) not in claimed]
    lists = [
        [name for name in free if _listed(name) in kind and _holds_numbers(table, name)]
        for kind in (words.FAILURE_COUNTS, words.REMOVAL_COUNTS | words.SURVIVOR_COUNTS)
    ]
    if [len(found) for found in lists] != [1, 1]:
        return table, {}
    names = [found[0] for found in lists]
    others = [name for name in table.columns if name not in names]
    timed = {_listed(name) != "".join(words.parts(name)) or _unit(name) != "" for name in names}
    ages = [roughly(table, name) for name in names]
    if len(timed) > 1 or any((a == 0).any() or np.isin(a, (1, 2)).all() for a in ages):
        return table, {}
    if any(units.names_an_age(name) or words.key(name) in words.TIME_NAMES for name in others):
        return table, {}
    # Beside a column of numbers, "Failures" may be how many failed then.
    if timed == {False} and any(_holds_numbers(table, name) for name in others):
        return table, {}
    held = [np.flatnonzero(~np.isnan(a)) for a in ages]
    side_by_side = bool(np.intersect1d(held[0], held[1]).size)
    if _unit(names[0]) != _unit(names[1]) or (side_by_side and "censoring" in names[1].lower()):
        raise DataError(
            f"{listing(names)} cannot be read as two lists of ages in one unit. Give one column "
            "of times, and a status that says which of them are failures."
        )
    stacked = table.take(np.concatenate(held))
    time, event = " and ".join(names), "which of the two"
    cells = [table.columns[name].iloc[rows] for name, rows in zip(names, held, strict=True)]
    status = np.repeat(["failed", "suspended"], [len(rows) for rows in held])
    stacked.columns = {
        time: pd.concat(cells, ignore_index=True),
        event: pd.Series(status, dtype=object),
        **({} if side_by_side else {name: stacked.columns[name] for name in others}),
    }
    stacked.note(f"two lists: {names[0]!r} failed, and {names[1]!r} were still working")
    if side_by_side and others:
        stacked.note(f"columns left out, as a row is not one unit: {listing(others, 30)}")
    return stacked, {"time": time, "event": event}


def _listed(name: str) -> str:
    """A name without its words for time: "Failure times" and "Hours to failure" list failures."""
    parts = [p for p in words.parts(name) if p not in words.AGE_WORDS | {"to", "at", "of", "de"}]
    return "".join(part for part in parts if not units.standard(part))


def _unit(name: str) -> str:
    stated = [words.split_name(name)[1] or "", *words.parts(name)]
    return next(filter(None, map(units.standard, stated)), "")


def check_not_nevada(
    names: Sequence[object], below: Sequence[Sequence[object]], wanted: frozenset[str]
) -> None:
    """Refuse a row for each shipment with a column for each period of returns."""
    for name in map(str, names):
        own = words.SHIPPED.search(name) or names_a_period(name)
        if words.key(name) in words.TIME_NAMES or (words.key(name) in wanted and not own):
            return
    shipped = any(isinstance(name, str) and words.SHIPPED.search(name) for name in names)
    dated = sum(map(names_a_period, names[1:]))
    labelled = bool(below) and all(names_a_period(cells[0]) for cells in below[:2])
    sizes = [len(filled(cells)) for cells in below[:3]]
    staircase = len(names) > 3 and len(sizes) > 1 and (np.diff(sizes) == -1).all()
    if (dated > 1 and (shipped or (labelled and not names_a_period(names[0])))) or (
        shipped and labelled and staircase and not any(map(names_a_period, below[0][1:]))
    ):
        raise DataError(
            f"The columns {listing(filled(names), 5)} look like a Nevada chart, with a row for "
            "each shipment and a column for each period of returns, which is not a table of "
            "lives. Read it with wearout.read_nevada, or the command wearout warranty."
        )
