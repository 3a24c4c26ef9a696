"""The lists of single numbers that a user names by text, and how a plot labels each."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from ..diagnostics.style import time_label
from ..inference.quantity import Quantity
from ..likelihoods.arguments import Conditions
from ..likelihoods.errors import DataError
from ..priors.links import IDENTITY, LOG
from ..priors.reading import parse_call
from .display import condition_label
from .quantities import from_text
from .views import conditions_of

if TYPE_CHECKING:
    from ..inference.specification import Specification

_LABEL_WIDTH = 32
# The power of time in the unit of each quantity that has one.
_POWERS = {"quantile": 1, "mean_life": 1, "hazard": -1}


def named(
    spec: Specification, texts: object, at: Conditions, quiet: bool = False
) -> list[Quantity]:
    """A user's quantities, each a single number. One is repeated for each condition of `at`."""
    texts = [texts] if isinstance(texts, str) else texts
    if not isinstance(texts, Iterable):
        raise DataError(f'quantities is {texts!r}. Give a list such as ["quantile(0.1)"].')
    conditions = conditions_of(spec, at, quiet)
    found = []
    for text in texts:
        each = [from_text(spec, text, x, quiet or at is not None) for x in conditions]
        if len(each) == 1 or not _follows_conditions(spec, text):
            found.append(each[0])
            continue
        for quantity, condition in zip(each, conditions, strict=True):
            label = f"{text} at {condition_label(condition)}"
            found.append(quantity._replace(name=label, labels=[label]))
    return distinct(found)


def _follows_conditions(spec: Specification, text: str) -> bool:
    if text in spec.regression.names or (
        "(" not in text and text != "mean_life" and text not in spec.more_quantities
    ):
        return False
    assert spec.regression is not None
    return not set(spec.regression.variables) <= set(parse_call(text)[2])


def distinct(*lists: Iterable[Quantity]) -> list[Quantity]:
    """The quantities in order, each name once. Of two with one name, the later counts."""
    return list({quantity.name: quantity for found in lists for quantity in found}.values())


def domain_of(quantity: Quantity) -> str:
    """Whether a quantity is "real", "positive" or in the "unit" interval."""
    if quantity.link in (IDENTITY, LOG):
        return "real" if quantity.link is IDENTITY else "positive"
    return "unit" if quantity.link.inverse(np.array(-30.0)) >= 0 else "real"


def axis_label(quantity: Quantity, spec: Specification) -> str:
    """A quantity's name, with its unit if it is a time or a rate."""
    kind, unit = quantity.name.partition("(")[0].partition(" at ")[0], spec.data.unit
    lines = quantity.name.replace(" at ", "\nat ", 1).splitlines()
    name = "\n".join(textwrap.fill(line, _LABEL_WIDTH) for line in lines)
    if kind in _POWERS:
        return time_label(unit, name, _POWERS[kind])
    return time_label(unit, name, spec.family.power_of(kind.partition("[")[0]))
