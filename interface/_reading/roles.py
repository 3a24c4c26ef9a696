"""Which column plays which part, and which of the others must be asked about."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from wearout._reading import counts, layouts, units
from wearout._reading import vocabulary as words
from wearout._reading.cells import Table, fold, listing
from wearout._reading.modes import mode_column
from wearout._reading.numerals import roughly, whole_numbers
from wearout._reading.status import holds_flags, looks_like_status, token
from wearout.likelihoods.errors import DataError

type Names = str | Iterable[str] | None

# Each layout is known by its columns of times, and may have some others.
_LAYOUTS = {
    ("time",): ("event", "count", "entry", "removed", "inspected", "at_risk"),
    ("lower", "upper"): ("event", "count", "entry", "removed", "at_risk"),
    ("time1", "time2"): ("event1", "event2", "count"),
    ("start", "end"): ("event", "count", "entry"),
}
_LAYOUTS_OF_AGES = [times for times in _LAYOUTS if "start" not in times]
_PLAIN_WORDS = words.FAILED_WORDS | words.WORKING_WORDS


@dataclass(frozen=True)
class Roles:
    """What each column of a table is for."""

    # The column of each role, such as "time" or "event".
    columns: dict[str, str]
    # The roles whose column the user named.
    named: frozenset[str]
    covariates: list[str]
    left_out: list[str]
    # The columns that the user said have no role.
    cleared: frozenset[str]
    # The roles that this layout of times allows.
    possible: tuple[str, ...]
    # The covariates that are names, whatever they look like.
    labels: list[str]


def assign_roles(
    table: Table,
    given: dict[str, str],
    covariates: Names,
    ignore: Names,
    labels: Names,
    coded: bool,
) -> Roles:
    """`given` maps roles to the user's names; `coded` says that failed= or working= was given."""
    columns = {role: find_column(table, name, role) for role, name in given.items()}
    # A column of modes may be the status or a covariate as well.
    mode, cutoff = columns.pop("mode", None), columns.pop("cutoff", None)
    kept = [find_column(table, name, "covariates") for name in as_list(covariates)]
    as_written = [find_column(table, name, "labels") for name in as_list(labels)]
    kept += as_written
    ignored = [find_column(table, name, "ignore") for name in as_list(ignore)]
    claimed = [*columns.values(), *dict.fromkeys(kept), *dict.fromkeys(ignored)]
    if twice := [name for name in claimed if claimed.count(name) > 1]:
        raise DataError(f"Column {twice[0]!r} is named by two arguments. Give it one role.")
    free = [name for name in table.columns if name not in (*claimed, mode, cutoff)]
    if not any(columns.keys() & set(times) for times in _LAYOUTS_OF_AGES):
        _other_names(table, columns, free)
    times = _layout(table, columns, free)
    _take_defaults(times, columns, free)
    if times == ("time",) and "time" not in columns:
        columns["time"] = free.pop()
    if missing := [role for role in times if role not in columns]:
        raise _no_column(table, missing[0])
    if unusable := [role for role in columns if role not in (*times, *_LAYOUTS[times])]:
        raise DataError(f"{unusable[0]}= does not go with {' and '.join(times)}. Leave it out.")
    if "removed" in _LAYOUTS[times] and not coded:
        layouts.life_table(table, columns, free)
    tallied = "count" in columns and bool(columns.keys() & counts.ROLES)
    # Beside intervals, a column named "removed" has that role only in a life table.
    _take_defaults(
        [r for r in _LAYOUTS[times] if r != "removed" or "time" in columns], columns, free
    )
    if coded and mode and "event" not in columns:
        columns["event"] = mode
    if not tallied or coded:
        _adopt_status(table, columns, free, coded)
    layouts.frequencies(table, columns, free)
    if "start" in columns:
        layouts.last_seen(table, columns, free)
    else:
        layouts.unit_column(table, columns, free)
    if "time" in columns and not tallied:
        layouts.last_inspected(table, columns, free)
    cleared = set(claimed) - set(columns.values())
    if tallied:
        # What was worked out from the counts is no property of the units.
        cleared |= {name for name in free if _follows_from_counts(table, name, columns)}
    if covariates is None:
        kept = [*as_written, *(name for name in free if name not in cleared)]
    single = "time1" not in columns and not columns.keys() & counts.ROLES
    if (mode or cutoff) and not single:
        raise DataError("mode= and cutoff= go only with rows of single units. Leave them out.")
    if single and not mode:
        status = columns.get("event") or columns.get("lower")
        mode = mode_column(table, free, status)
    cleared |= {name for name in (mode, cutoff) if name}
    columns |= {role: name for role, name in (("mode", mode), ("cutoff", cutoff)) if name}
    left_out = [name for name in table.columns if name not in (*columns.values(), *kept)]
    kept = list(dict.fromkeys(kept))
    named = frozenset(given)
    return Roles(columns, named, kept, left_out, frozenset(cleared), _LAYOUTS[times], as_written)


def column_for(table: Table, role: str, given: dict[str, str]) -> str:
    """The column that the user named for a role, or else the one with that role's name."""
    if role in given:
        return find_column(table, given[role], role)
    if found := _default(role, list(table.columns)):
        return found
    raise _no_column(table, role)


def _no_column(table: Table, role: str) -> DataError:
    return DataError(
        f"There is no column for {role}. The columns are {listing(table.columns)}. "
        f"Name it with {role}=."
    )


def _take_defaults(roles: Iterable[str], columns: dict[str, str], free: list[str]) -> None:
    for role in roles:
        if role not in ("inspected", "at_risk", *columns) and (found := _default(role, free)):
            columns[role] = found
            free.remove(found)


def _follows_from_counts(table: Table, name: str, columns: dict[str, str]) -> bool:
    if words.CUMULATIVE.search(fold(name)) or re.search(
        r"%|percent|fraction|proportion", fold(name)
    ):
        return bool(words.STATUS_STEM.search(fold(name))) or len(words.parts(name)) == 1
    if words.counted(name) or "removed" not in columns:
        return False
    total, *pieces = (whole_numbers(table, n) for n in (name, columns["count"], columns["removed"]))
    return total is not None and bool((total == sum(p for p in pieces if p is not None)).all())


def as_list(names: Names) -> list[str]:
    if names is None:
        return []
    return [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)


def find_column(table: Table, name: object, argument: str) -> str:
    """The column that an argument names, however loosely it spells the name."""
    if isinstance(name, str | int):
        for spell in (str, fold, words.key):
            matches = [column for column in table.columns if spell(column) == spell(str(name))]
            if len(matches) == 1:
                return matches[0]
    shown = repr(name) if isinstance(name, str | int) else f"a {type(name).__name__}"
    raise DataError(
        f"{argument}= is {shown}, which is not the name of a column. "
        f"The columns are {listing(table.columns, 30)}."
    )


def _candidates(role: str, free: list[str]) -> list[str]:
    exact = [name for name in free if words.key(name) == role]
    return exact or [name for name in free if words.key(name) in words.ALIASES.get(role, ())]


def _default(role: str, free: list[str]) -> str | None:
    found = _candidates(role, free)
    if len(found) > 1:
        first, *others = sorted(found, key=lambda name: words.key(name) in words.CENSORED_NAMES)
        # A second column of times can stay as a covariate; a second status would be asked about.
        rest = "" if any(role in times for times in _LAYOUTS) else f" and ignore={others!r}"
        raise DataError(
            f"The columns {listing(found)} could each be {role}. "
            f"Choose one, as in {role}={first!r}{rest}."
        )
    return found[0] if found else None


def _other_names(table: Table, columns: dict[str, str], free: list[str]) -> None:
    """Find the times under names such as "Failure date" or "Mileage", failing plainer ones."""
    if any(all(_candidates(role, free) for role in times) for times in _LAYOUTS_OF_AGES):
        return
    if not columns.keys() & {"start", "end", "entry"}:
        layouts.periods(table, columns, free)
    if "lower" in columns:
        return
    found = {
        role: _candidates(role, free) or [name for name in free if words.key(name) in names]
        for role, names in words.OTHER_DATES.items()
        if role not in columns
    }
    if not all(len(names) == 1 for names in found.values()):
        ages = [name for name in free if units.names_an_age(name)]
        # A patient's or a plant's age often stands beside a time of some other name.
        if [words.key(name) for name in ages] == ["age"]:
            known = words.HINTS["count"] | words.ALIASES["count"] | words.IDENTIFIERS
            rest = [
                n for n in free if words.key(n) not in {"age", *known} and not words.counts_units(n)
            ]
            ages *= not any((roughly(table, name) > 2).any() for name in rest)
        if columns.keys() & {"start", "end"} or not ages:
            return
        if len(ages) > 1:
            raise DataError(
                f"The columns {listing(ages)} could each be time. "
                f"Choose one, as in time={ages[0]!r}."
            )
        found = {"time": ages}
    for role, (name,) in found.items():
        columns[role] = name
        free.remove(name)


def _layout(table: Table, columns: dict[str, str], free: list[str]) -> tuple[str, ...]:
    chosen = [times for times in _LAYOUTS if columns.keys() & set(times)]
    if not chosen:
        chosen = [times for times in _LAYOUTS if all(_candidates(role, free) for role in times)]
        if len(chosen) > 1 and "time" in map(words.key, free):
            # Dates often stand beside the age that was worked out from them.
            chosen = [times for times in chosen if times != ("start", "end")]
    if len(chosen) > 1:
        names = {r: columns.get(r) or _candidates(r, free)[:1] for t in chosen for r in t}
        shown = {r: repr(n if isinstance(n, str) else n[0]) if n else "" for r, n in names.items()}
        options = ", or ".join(" and ".join(f"{r}={shown[r]}" for r in t) for t in chosen)
        raise DataError(
            f"The times could come from more than one place among {listing(table.columns)}. "
            f"Name the columns with either {options}."
        )
    if chosen:
        return chosen[0]
    partial = [times for times in _LAYOUTS if any(_candidates(role, free) for role in times)]
    if partial:
        return partial[0]
    lone = len(free) == 1 and not any(_candidates(role, free) for role in _LAYOUTS["time",])
    # A lone column of "suspensions" is not a list of failures.
    if lone and not re.search("censor|censur|suspen|runout|surviv", words.key(free[0])):
        return ("time",)
    raise DataError(
        f"No column is named time. The columns are {listing(table.columns, 30)}. Name the times "
        "with time=; or intervals with lower= and upper=, dates with start= and end=, or pairs "
        "with time1= and time2=."
    )


def _adopt_status(table: Table, columns: dict[str, str], free: list[str], coded: bool) -> None:
    """Take a column such as "state" or "c" for the status, if no better name is there.

    Its name gives no direction, so reading it will ask for failed= unless its words are plain.
    """
    pairs = {"event1": "1", "event2": "2"}
    for role, suffix in (pairs if "time1" in columns else {"event": ""}).items():
        if role in columns:
            continue
        likely = [
            name
            for name in free
            if words.key(name).endswith(suffix) and looks_like_status(table, name, False)
        ]
        keys = {name: words.key(name).removesuffix(suffix) for name in likely}
        by_name = [n for n in likely if keys[n] in words.SURVIVAL_NAMES and holds_flags(table, n)]
        by_name += [n for n in likely if keys[n] in words.UNSIGNED_NAMES]
        plain = [
            name
            for name in likely
            if {token(cell) for cell in table.distinct(name)[1]} <= _PLAIN_WORDS
        ]
        choice = by_name or plain or (likely if coded else [])
        if len(choice) == 1:
            columns[role] = choice[0]
            free.remove(choice[0])
        elif coded and not any(r in columns for r in pairs):
            raise DataError(
                f"failed= and working= need a status column. Name it with {role}=; "
                f"the columns are {listing(table.columns, 30)}."
            )
