"""Which rows of a status column are failures. A coding that could go either way is refused."""

import re
from collections.abc import Iterable

import numpy as np

from wearout._reading import vocabulary as words
from wearout._reading.cells import MISSING, Table, fold, listing, quote
from wearout._reading.numerals import whole_numbers
from wearout.likelihoods.errors import DataError

type Values = str | float | Iterable[str | float] | None

_WORDS = dict.fromkeys(words.FAILED_WORDS, True) | dict.fromkeys(words.WORKING_WORDS, False)
_FLAGS = dict.fromkeys(words.YES, True) | dict.fromkeys(words.NO, False)
# F is failed or false, S is suspended or "sim": the letters beside them tell which.
_OUTCOME_CODINGS = (_WORDS | {"f": True, "s": False}, _WORDS | {"f": True, "c": False})
_RESULT_CODINGS = tuple(coding | words.RESULTS for coding in _OUTCOME_CODINGS)
_FLAG_CODINGS = (_FLAGS | {"f": False}, _FLAGS | {"s": True})
# A column with more distinct values than this is not a status.
_MOST_LEVELS = 50
_NO_STATUS = " If the column is not a status, list it in covariates= or ignore=."


def token(value: object) -> str:
    """A status value such that 1, 1.0, "1,0", True and "TRUE" are all the same."""
    text = fold(str(value))
    text = re.sub(r"^(-?\d+)[.,]0+$", r"\1", text)
    return (
        ""
        if text in MISSING - {"none", "-", "--", "*"}
        else {"true": "1", "false": "0"}.get(text, text)
    )


def _tokens(values: Values) -> set[str]:
    if values is None:
        return set()
    if isinstance(values, Iterable) and not isinstance(values, str):
        return {token(value) for value in values}
    return {token(values)}


def _yes_means_failed(column: str, named: bool) -> bool | None:
    """What the column's name says that 1 or yes means; None if it leaves that open."""
    key, remark = words.split_name(column)
    key = key.rstrip("12")
    if remark and not re.fullmatch(r"[01] ?/ ?[01]|[ysn] ?/ ?[ysn]|yes ?/ ?no", fold(remark)):
        # A legend such as "status (0 = failed)" is for the user to confirm.
        return None
    if key in words.EVENT_NAMES:
        return True
    if key in words.CENSORED_NAMES | words.SURVIVAL_NAMES:
        # event="censored" says two opposite things.
        return None if named else False
    doubtful = key in words.UNSIGNED_NAMES or words.OPPOSITE_STEM.search(key)
    return True if named and not doubtful else None


def _codings(column: str, named: bool) -> list[dict[str, bool]]:
    if words.key(column) in words.LETTER_NAMES:
        return [*_RESULT_CODINGS]
    sense = _yes_means_failed(column, named)
    senses = (True, False) if sense is None else (sense,)
    flags = [{k: v == yes for k, v in coding.items()} for coding in _FLAG_CODINGS for yes in senses]
    return [*flags, *_RESULT_CODINGS]


def read_status(
    table: Table, column: str, named: bool, failed: Values, working: Values, bounds: bool
) -> tuple[np.ndarray, str]:
    """True for each failure, and a statement of the coding.

    `named` says that the user chose the column, and `bounds` that the times are intervals.
    """
    codes, cells = table.distinct(column)
    if len(cells) > 10_000 and working is None:
        raise DataError(
            f"{column!r} has {len(cells):,} different values, so it is not a status."
            + _NO_STATUS * (not named)
        )
    tokens = [token(cell) for cell in cells]
    if failed is None and working is None:
        for code, text in enumerate(tokens):
            if words.BOUNDED.fullmatch(text) and not bounds:
                problem = ", a failure at an unknown time. Give columns named lower and upper."
                raise table.error(column, code, problem)
        tokens = ["failed" if words.BOUNDED.fullmatch(text) else text for text in tokens]
        coding = _known_coding(table, column, named, tokens)
    else:
        coding = _given_coding(table, column, tokens, _tokens(failed), _tokens(working))
    shown = dict(zip(reversed(tokens), reversed(cells), strict=True))
    meanings = [
        f"{listing(group)} = {label}"
        for label, outcome in (("failed", True), ("still working", False))
        if (group := [shown[t] for t in sorted(shown) if coding[t] == outcome])
    ]
    return np.array([coding[t] for t in tokens])[codes], "; ".join(meanings)


def _known_coding(table: Table, column: str, named: bool, tokens: list[str]) -> dict[str, bool]:
    present, codings = set(tokens), _codings(column, named)
    fitting = [{t: coding[t] for t in present} for coding in codings if present <= coding.keys()]
    if fitting and all(coding == fitting[0] for coding in fitting):
        return fitting[0]
    cells, ways = table.distinct(column)[1], ways_to_read(table, column)
    counts = whole_numbers(table, column)
    if counts is not None and counts.max() > 1 and words.counted(column) in words.FAILURE_COUNTS:
        ways += f" If it is the number of units that failed, give count={column!r}."
    ways += _NO_STATUS * (not named)
    if not fitting and present != {"1", "2"}:
        nearest = max(codings, key=lambda coding: len(present & coding.keys()))
        code = next(i for i, t in enumerate(tokens) if t not in nearest)
        problem = ", which does not say whether the unit failed. The column holds"
        raise table.error(column, code, f"{problem} {listing(cells)}. {ways}")
    raise DataError(f"{column!r} holds {listing(cells)}, a coding that could go either way. {ways}")


def ways_to_read(table: Table, column: str, naming: str = "") -> str:
    """Advice on a status that always says which way it goes. `naming` is what names the column."""
    cells = {token(cell): str(cell) for cell in table.distinct(column)[1]}
    survivors = [cell for text, cell in cells.items() if means_no_failure(text)]
    flags = any(cells.keys() - {""} <= coding.keys() for coding in _FLAG_CODINGS)
    modes = words.names_a_mode(column) or all(token(cell) in MISSING for cell in survivors)
    if (
        modes
        and not flags
        and 0 < len(survivors) < len(cells)
        and (len(cells) > 2 or words.names_a_mode(column))
    ):
        value = survivors[0] if len(survivors) == 1 else survivors
        return (
            f"If {listing(survivors)} means still working and all else is a failure, give "
            f"{naming}working={value!r}."
        )
    if words.names_a_mode(column) and not survivors and not flags and naming:
        return f"If every unit failed, give covariates=[{column!r}]."
    if len(cells) > 2:
        return f"Say what each value means with {naming}failed= and working=."
    ways = [("a failure", "failed", cell) for cell in cells.values()]
    if len(ways) == 1:
        ways.append(("still working", "working", ways[0][2]))
    return " ".join(
        f"If {quote(cell)} means {meaning}, give {naming}{argument}={cell!r}."
        for meaning, argument, cell in ways
        if _WORDS.get(token(cell), argument == "failed") == (argument == "failed")
    )


def means_no_failure(text: str) -> bool:
    return text in words.WORKING_WORDS or bool(words.NO_MODE.fullmatch(text))


def holds_flags(table: Table, column: str) -> bool:
    cells = table.distinct(column)[1][:_MOST_LEVELS]
    present = {token(cell) for cell in cells} - {""}
    return bool(present) and any(present <= coding.keys() for coding in _FLAG_CODINGS)


def _given_coding(
    table: Table, column: str, tokens: list[str], failed: set[str], working: set[str]
) -> dict[str, bool]:
    if failed & working:
        raise DataError(f"{listing(sorted(failed & working))} is in both failed= and working=.")
    coding = dict.fromkeys(failed, True) | dict.fromkeys(working, False)
    rest = set(tokens) - coding.keys()
    if rest and not (failed and working):
        # One side was named. The rest is the other side only if it cannot hide a typing mistake.
        other = not failed
        known = all(_WORDS.get(t) is other for t in rest)
        lone = next(iter(rest))
        # Modes, or dates of failure, may stand beside a word or a blank for none.
        modes = words.names_a_mode(column) or working <= MISSING
        seen = bool(coding.keys() & set(tokens)) or _are_counterparts({lone, *coding})
        if known or (len(rest) == 1 and seen and _WORDS.get(lone, other) is other):
            coding |= dict.fromkeys(rest, other)
        elif other and seen and modes and not any(map(means_no_failure, rest)):
            coding |= dict.fromkeys(rest, True)
    if unknown := [code for code, t in enumerate(tokens) if t not in coding]:
        codes, cells = table.distinct(column)
        rarest = min(unknown, key=np.bincount(codes).__getitem__)
        raise table.error(
            column,
            rarest,
            f", which is in neither failed= nor working=. The column holds {listing(cells)}. "
            "List every value in one of the two.",
        )
    return coding


def _are_counterparts(pair: set[str]) -> bool:
    return pair in ({"0", "1"}, {"1", "2"}, {"f", "s"}, {"f", "c"}, {"yes", "no"}, {"y", "n"})


def looks_like_status(table: Table, column: str, have_status: bool) -> bool:
    """Whether to ask about a column. Beside a status, plain yes/no columns are covariates."""
    key = words.key(column).rstrip("12")
    by_name = bool(words.STATUS_STEM.search(key))
    cells = table.distinct(column)[1]
    # A failure mode is blank, or says "none", for the units that have not failed.
    modes = [token(c) for c in cells[:10_000]] if words.names_a_mode(column) else []
    if not have_status and any(map(means_no_failure, modes)):
        return any(modes)
    if len(cells) > _MOST_LEVELS:
        return False
    tokens = {token(cell) for cell in cells}
    present = tokens - {""}
    if not present:
        return False
    worded = bool(present & (_WORDS.keys() - {"ok"}))
    flags = any(present <= coding.keys() for coding in (*_FLAG_CODINGS, *_OUTCOME_CODINGS))
    coded = flags or present <= {"-1", "0", "1", "2", "3"}
    if have_status:
        return (by_name and (coded or worded)) or (key in words.UNSIGNED_NAMES and flags)
    # Beside EU, NA is a region; beside x, it is a gap.
    ticked = len(present) == 1 and ("" in cells or ("" in tokens and len(min(present)) == 1))
    if key in words.UNSIGNED_NAMES:
        return coded or worded or len(present) <= 3
    codes = present == {"1", "2"} or (coded and "0" in present) or {"f", "s"} <= present
    by_name = by_name or key in words.STATE_NAMES
    return by_name or worded or flags or ticked or codes or "ok" in present
