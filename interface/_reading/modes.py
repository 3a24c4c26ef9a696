"""The column of failure modes, which may also be all that says which units failed."""

import numpy as np

from wearout._reading import vocabulary as words
from wearout._reading.cells import Table, fold
from wearout._reading.status import holds_flags, means_no_failure, token
from wearout.likelihoods.errors import DataError

# Names that leave no doubt, as "component" or "reason" would.
_CERTAIN = frozenset(["mode", "modes", "cause", "mechanism", "modo", "causa", "ursache"])
_UNKNOWN = frozenset(["unknown", "unk", "?", "??", "undetermined", "masked", "not known", "tbd"])
_SURE_SURVIVOR = frozenset(["", "none"])
_MOST_MODES = 50


def mode_column(table: Table, names: list[str], status: str | None) -> str | None:
    """The one of these columns that holds failure modes, if one does."""
    found = []
    for name in names:
        parts, cells = set(words.parts(name)), table.distinct(name)[1]
        named = words.key(name) in _CERTAIN or (
            parts & _CERTAIN and parts & {"failure", "fail", "failed", "root", "falha", "fault"}
        )
        if not named or len(cells) > _MOST_MODES or holds_flags(table, name):
            continue
        blanks = [token(cell) for cell in cells if _is_no_mode(token(cell))]
        # With no status, only a blank or "none" is sure to mean that the unit has not failed.
        if status or (set(blanks) <= _SURE_SURVIVOR and len(blanks) < len(cells)):
            found.append(name)
    return found[0] if len(found) == 1 else None


def read_modes(table: Table, name: str) -> tuple[np.ndarray, np.ndarray, list[object]]:
    """Each row's mode, whether the row failed, and the cells that mean that a unit did not.

    The mode is blank where it is unknown, and where the unit is still working.
    """
    codes, cells = table.distinct(name)
    if len(cells) > 10_000:
        raise DataError(f"{name!r} has {len(cells):,} different values, so it is not a mode.")
    tokens = [token(cell) for cell in cells]
    failed = np.array([not _is_no_mode(text) for text in tokens])
    # One spelling for labels that differ only in their case.
    spelling = dict(zip(reversed(tokens), map(str, reversed(cells)), strict=True))
    labels = [
        "" if not named or text in _UNKNOWN else text if text.isdecimal() else spelling[text]
        for text, named in zip(tokens, failed, strict=True)
    ]
    survivors = [cell for cell, named in zip(cells, failed, strict=True) if not named]
    return np.array(labels, dtype=object)[codes], failed[codes], survivors


def _is_no_mode(text: str) -> bool:
    # A single letter, such as C or S, is as likely the name of a mode.
    if fold(text) in _UNKNOWN or (len(text) == 1 and text.isalpha()):
        return False
    return means_no_failure(text)
