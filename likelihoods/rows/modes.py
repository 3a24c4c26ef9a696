"""The column that says how each unit failed.

A failure's mode is a label, ``"a|b"`` for one of those, or blank for any.
"""

from collections.abc import Sequence
from numbers import Real

import numpy as np
import pandas as pd

from ..errors import DataError
from ..wording import plural

EITHER = "|"


def as_label(value: object) -> str:
    """One mode's name. The number 1, however it is stored, is "1"."""
    if isinstance(value, Real) and float(value).is_integer():
        return str(int(float(value)))
    return str(value).strip()


def as_modes(values: object, failed: np.ndarray) -> np.ndarray:
    """The column as text, with alternatives in order. It is blank for a unit still working."""
    if isinstance(values, str | Real):
        values = [values] * len(failed)
    column = np.asarray(values, dtype=object)
    if column.shape != failed.shape:
        raise DataError(
            f"mode must be one column of labels, one for each of {plural(len(failed), 'row')}. "
            'Write "a|b" for a failure by either of two modes, and None where it is unknown.'
        )
    try:
        codes, distinct = pd.factorize(column)
    except TypeError:
        raise DataError('mode must hold labels. Write "a|b" for either of two modes.') from None
    labels = [EITHER.join(sorted(set(_alternatives(as_label(x))))) for x in distinct]
    # A missing value has the code -1.
    return np.array([*labels, ""], dtype=object)[np.where(failed, codes, -1)]


def named_modes(column: np.ndarray) -> tuple[str, ...]:
    """Every label in a column, in order."""
    return tuple(sorted({label for text in pd.unique(column) for label in _alternatives(text)}))


def possible_modes(column: np.ndarray, modes: Sequence[str]) -> np.ndarray:
    """Whether each row allows each of these modes, as (modes, rows)."""
    codes, distinct = pd.factorize(column)
    allowed = [_alternatives(text) or modes for text in distinct]
    return np.array([[mode in some for some in allowed] for mode in modes])[:, codes]


def _alternatives(text: str) -> list[str]:
    return [label for part in text.split(EITHER) if (label := part.strip())]
