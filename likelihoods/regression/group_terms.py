"""Take the terms such as ``(1 + load | supplier / lot)`` out of a formula.

Their syntax is lme4's (Bates et al. 2015). Only signs and column names are read here. What stands
before a bar is a formula of its own, and passes the same check as any other.

No library does this part. Formulaic, which reads the rest, has no group terms. Bambi's formulae
has, but in a grammar of its own: it refuses ``||``, and reads ``x %in% y + (1 | lot)`` as ``x``
without a word (version 0.9). Its design matrices also call any function that a formula names,
which a formula from a saved file must not do.
"""

import re
from typing import NamedTuple

from ..errors import DataError
from .formula import MAX_LENGTH

_QUOTED = re.compile(r"""`[^`]*`|'[^']*'|"[^"]*\"""")
_NAME = r"`([^`]*)`|([^\W\d][\w.]*)"
_COLUMN = re.compile(rf"{_NAME}|C\(\s*(?:{_NAME})\s*\)")
_NO_INTERCEPT = re.compile(r"^0$|^-\s*1$|\s*-\s*1$")


class GroupTerm(NamedTuple):
    """What varies between the groups that some columns form together."""

    factors: tuple[str, ...]
    intercept: bool
    #: A formula for the slopes, or empty.
    slopes: str


def split_formula(text: str) -> tuple[str | None, list[GroupTerm]]:
    """The formula without its group terms, or None if it has nothing else; and those terms."""
    if len(text) > MAX_LENGTH or "|" not in _masked(text):
        return text, []
    plain, terms = [], []
    for part in _split(text, "+"):
        if "|" not in _masked(part):
            plain.append(part)
            continue
        sides = _split(part[1:-1].replace("||", "|"), "|") if part[0] + part[-1] == "()" else []
        if len(sides) != 2 or not all(sides) or any("|" in _masked(side) for side in sides):
            raise DataError(
                f"The formula {text!r} has a '|' outside a group term. Write each in its own "
                'brackets and join it with +, as in "load + (1 | lot)".'
            )
        left = _split(sides[0], "+")
        slopes = [x for x in (_NO_INTERCEPT.sub("", x) for x in left) if x not in ("", "1")]
        intercept = not any(map(_NO_INTERCEPT.search, left))
        if not (intercept or slopes):
            raise DataError(f"Nothing varies in the term {part}. Write (1 | {sides[1]}).")
        terms += [GroupTerm(x, intercept, " + ".join(slopes)) for x in _factors(sides[1])]
    return " + ".join(plain) if set(plain) - {"1"} else None, terms


def _factors(text: str) -> list[tuple[str, ...]]:
    """``a / b`` is ``a`` and ``a:b``, and ``a + b`` is ``a`` and ``b``."""
    found = []
    for chain in _split(text, "+"):
        outer: list[str] = []
        for link in _split(chain, "/"):
            for word in _split(link, ":"):
                if not (match := _COLUMN.fullmatch(word)):
                    raise DataError(
                        f"After a '|' come only columns, joined by : or /, and {text!r} is not "
                        "that. Put backticks round an unusual name."
                    )
                outer.append(next(name for name in match.groups() if name is not None))
            found.append(tuple(dict.fromkeys(outer)))
    return found


def _masked(text: str) -> str:
    return _QUOTED.sub(lambda match: "_" * len(match[0]), text)


def _split(text: str, sign: str) -> list[str]:
    """The parts between those signs that are outside all brackets and quotes."""
    depth, cuts = 0, [-1]
    for i, mark in enumerate(_masked(text)):
        depth += (mark == "(") - (mark == ")")
        if depth < 0:
            return [text]
        if mark == sign and depth == 0:
            cuts.append(i)
    return [text[a + 1 : b].strip() for a, b in zip(cuts, [*cuts[1:], len(text)], strict=True)]
