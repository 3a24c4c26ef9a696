"""The result of `fit_each`."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import IO, cast, overload

import numpy as np
import pandas as pd

from ..likelihoods.errors import DataError
from ..likelihoods.wording import plural
from ..results.display import Described, Description, interval_label
from ..results.files import Destination, replacing
from ..results.fit import Fit
from .group_fit import Recipe, Row, Split
from .shared import COLUMNS
from .workers import alone

_MOST_SHOWN = 10
# What a spreadsheet takes for the start of a formula, in its usual and its full-width form.
_FORMULA = re.compile(r"[\t\r]|[\s\x00-\x1f]*[=+\-@\uff1d\uff0b\uff0d\uff20]")


class FitTable(Described):
    """The result of `fit_each`: a row of answers and cautions for each group.

    Attributes
    ----------
    by : list of str
    method : str
    intervals : str
        Their probability and kind, such as "95% equal-tailed".
    seed : int
        Repeats the run, even if none was given.
    quantities : list of str
        The parameters, and then the quantities that were asked for.
    """

    def __init__(self, split: Split, recipe: Recipe, seed: int, rows: Sequence[Row]) -> None:
        self._split, self._recipe, self._rows = split, recipe, rows
        self.by, self.method, self.seed = split.by, recipe.method, seed
        self.intervals = " or ".join(
            interval_label(recipe.prob, kind)
            for kind in dict.fromkeys(row.kind for row in rows)
            if kind
        )
        # Groups can differ in their parameters, as when some lack a level of a factor.
        names = dict.fromkeys(name for row in rows for name in row.names)
        asked = recipe.quantities
        self.quantities = [*(name for name in names if name not in asked), *asked]

    def summary(self, quantity: str | None = None) -> pd.DataFrame:
        """A row for each group, by its label.

        The columns are ``n_units`` and ``n_failures``; three for each quantity, such as ``shape``,
        ``shape lower`` and ``shape upper``; ``caution_kinds`` and ``cautions``; and ``problem``,
        which says why any numbers are missing.

        Parameters
        ----------
        quantity : str, optional
            Give only this one, in the columns ``estimate``, ``lower`` and ``upper``.
        """
        if quantity is not None and quantity not in self.quantities:
            raise DataError(
                f"The table has no {quantity!r}. Choose from {', '.join(self.quantities)}; or "
                "list it among the quantities of fit_each."
            )
        rows, place = self._rows, {name: j for j, name in enumerate(self.quantities)}
        values = np.full((len(rows), len(place), len(COLUMNS)), np.nan)
        for i, row in enumerate(rows):
            values[i, [place[name] for name in row.names]] = row.values
        if quantity is None:
            names = [name + end for name in place for end in ("", " lower", " upper")]
            answers = list(zip(names, values.reshape(len(rows), -1).T, strict=True))
        else:
            answers = list(zip(COLUMNS, values[:, place[quantity]].T, strict=True))
        counts = {
            "n_units": [row.n_units for row in rows],
            "n_failures": [row.n_failures for row in rows],
        }
        words = {
            "caution_kinds": [", ".join(_kinds(row)) for row in rows],
            "cautions": [" ".join(row.cautions) for row in rows],
            "problem": [row.problem for row in rows],
        }
        numbers = {_apart(name, [*counts, *words]): column for name, column in answers}
        return pd.DataFrame({**counts, **numbers, **words}, self._split.labels)

    def fit(self, label: Hashable) -> Fit:
        """Fit one group again, for its plots and any other question. It agrees with its row.

        With several `by` columns a label is a tuple.
        """
        try:
            i = self._split.labels.get_loc(label)
        except (KeyError, TypeError, pd.errors.InvalidIndexError):
            i = None
        if not isinstance(i, int | np.integer):
            example = self._split.labels[:1].tolist()[0]
            raise DataError(f"There is no group {label!r}. Give a label such as {example!r}.")
        rows, seed = self._split.rows(int(i)), self._split.seed(int(i), self.seed)
        return alone(self._recipe.fit, rows, seed)

    @overload
    def to_csv(self, path: None = None) -> str: ...

    @overload
    def to_csv(self, path: Destination) -> None: ...

    def to_csv(self, path: Destination | None = None) -> str | None:
        """Write the `summary` as CSV, or with no `path` return that text.

        Text that a spreadsheet would run as a formula, such as a label ``=1+1``, gets an
        apostrophe before it.
        """
        text = as_csv(self.summary())
        if path is None:
            return text
        write_csv(text, path)
        return None

    def tally(self) -> list[tuple[str, str]]:
        """Labelled lines that count the groups, their cautions and their problems."""
        rows = self._rows
        kinds = Counter(kind for row in rows for kind in _kinds(row))
        counts = {
            "fitted": sum(bool(row.names) for row in rows),
            "of them with an answer missing": sum(bool(row.names and row.problem) for row in rows),
            "not fitted": sum(not row.names for row in rows),
        }
        return [
            ("groups", ", ".join(f"{n:,} {what}" for what, n in counts.items() if n)),
            ("cautions", ", ".join(f"{kind} in {n:,}" for kind, n in kinds.items()) or "none"),
        ]

    def description(self) -> Description:
        recipe, table = self._recipe, self.summary()
        title = f"{recipe.model.__name__} by {self.method}, for each {' and '.join(self.by)}"
        shown = table.iloc[:_MOST_SHOWN]
        shown = shown[[x for x in shown if x in ("n_units", "n_failures", *self.quantities)]]
        note = f"summary() has all {plural(len(table), 'group')}, with intervals and cautions."
        facts = [*self.tally(), *[("intervals", self.intervals)] * bool(self.intervals)]
        return Description(title, facts, shown, (note,))


def side_by_side(summary: pd.DataFrame) -> pd.DataFrame:
    """A summary with its labels as the first columns."""
    names = [_apart(str(name), list(summary)) for name in summary.index.names]
    return summary.rename_axis(names).reset_index()


def as_csv(summary: pd.DataFrame) -> str:
    """A summary as CSV in which text stays text.

    All text is quoted, so that a spreadsheet that splits at semicolons finds no new cell in it.
    """
    table = side_by_side(summary).astype(object).map(_as_text).rename(columns=_as_text)
    return table.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")


def write_csv(text: str, path: Destination) -> None:
    """Write the file whole or not at all."""
    if hasattr(path, "encoding"):
        cast(IO[str], path).write(text)
        return
    with replacing(path) as temporary:
        # Without the mark, Excel reads UTF-8 in the local code page.
        temporary.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _kinds(row: Row) -> dict[str, None]:
    return dict.fromkeys(caution.kind for caution in row.cautions)


def _apart(name: str, taken: Sequence[Hashable]) -> str:
    while name in taken:
        name += "_"
    return name
