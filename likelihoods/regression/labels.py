"""Columns of labels: whether they are really numbers, and which level a user's value means."""

import re
from collections.abc import Hashable, Sequence

import pandas as pd

from ..errors import DataError
from ..wording import show

_NUMBER = r"[-+\u2212]?(?:\d+(?:[., ]\d+)*|\.\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"[<>~$€£]? ?({_NUMBER})\s*(\D*|\D+/\D+[23])")
_UNIT = re.compile(r"|%.*|[°º].*|[kMmµμun]?(?:V|W|Hz|Pa|N|m|g|s)|[kmµμu]A|h|hours?|min|days?")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    r"(?:(?:19|20)\d\d[-/](?:0\d|1[0-2])|\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2\d\d(?:\d\d)?"
    rf"|(?:\d\d?[- ])?{_MONTH}[- ](?:\d\d?,? )?\d\d(?:\d\d)?)(?:[T ]\d\d?:\d\d.*)?",
    re.IGNORECASE,
)
_DURATION = re.compile(r"(?:\d+ days?,? )?\d+:\d\d(?::\d\d(?:\.\d+)?)?")
_BLANKS = {"", "-", "?", "na", "n/a", "nan", "none", "null", "unknown"}


def refuse_disguised_numbers(name: str, written: str, column: pd.Series) -> None:
    """Refuse a column that would give an indicator for each value where a slope was meant.

    `written` is the name as a formula writes it. A categorical column is labels by choice.
    """
    if isinstance(column.dtype, pd.CategoricalDtype):
        return
    values, own = column.unique(), f"table[{name!r}]"
    texts = [str(value).strip() for value in values]
    texts = [text for text in texts if text.lower() not in _BLANKS]
    if not texts:
        return
    if column.dtype.kind == "m" or all(map(_DURATION.fullmatch, texts)):
        held, how = "durations", f"as in {own} / pd.Timedelta(hours=1)"
        how = how if column.dtype.kind == "m" else "such as hours"
    elif column.dtype.kind == "M" or all(map(_DATE.fullmatch, texts)):
        held, how = "dates", f"as in ({own} - {own}.min()) / pd.Timedelta(days=1)"
        how = how if column.dtype.kind == "M" else "such as days since the first date"
    elif found := _quantities(texts):
        held, how, texts = "numbers as text", "all in one unit", [x[0] for x in found]
        if all(re.fullmatch(r"-?\d+(\.\d+)?", x[1]) and x[2] == found[0][2] for x in found):
            bare = f"{own}.str.removesuffix({found[0][2]!r})" if found[0][2] else own
            if len(found) == len(values) and all(x.start(1) == 0 for x in found):
                how = f"as in {bare}.astype(float)"
    else:
        return
    raise DataError(
        f"The covariate {name} holds {held}, such as {texts[0]!r}. For a slope, convert it to "
        f"plain numbers, {how}. For a separate effect of each value, write C({written})."
    )


def _quantities(texts: list[str]) -> list[re.Match[str]]:
    """The texts that are measurements, if the column as a whole is. Codes such as 007 are not."""
    found = [match for text in texts if (match := _QUANTITY.fullmatch(text))]
    others = [text for text in texts if not _QUANTITY.fullmatch(text)]
    if others and (len(found) < max(3, len(others) + 1) or re.search(r"\d", "".join(others))):
        return []
    units = {match[2] for match in found}
    coded = any(re.match(r"0\d", match[1]) for match in found) or units & {"st", "nd", "rd", "th"}
    return found if not coded and (len(units) == 1 or all(map(_UNIT.fullmatch, units))) else []


def as_known_levels(name: str, column: pd.Series, levels: Sequence[Hashable]) -> pd.Series:
    """A column's values as the data hold them: an interval as its text, a date as a timestamp."""
    known = {level: level for level in levels}
    codes, values = pd.factorize(column)
    found = []
    for value in values:
        spellings = (value, str(value), _as_clock(value, levels[0]))
        if (level := next((known[x] for x in spellings if x in known), None)) is None:
            raise DataError(
                f"{name} is {show(value)}, a category that the data do not have. "
                f"They have {', '.join(map(_shown, levels))}."
            )
        found.append(level)
    return pd.Series(found).take(codes).set_axis(column.index)


def _as_clock(value: Hashable, like: Hashable) -> Hashable:
    """Text as the date or duration that it spells, where the levels are of that kind."""
    try:
        if isinstance(value, str) and isinstance(like, pd.Timestamp):
            return pd.Timestamp(value, tz=like.tz)
        if isinstance(value, str) and isinstance(like, pd.Timedelta):
            return pd.Timedelta(value)
    except ValueError:
        pass
    return value


def _shown(level: Hashable) -> str:
    return str(level) if isinstance(level, pd.Timestamp | pd.Timedelta) else show(level)
