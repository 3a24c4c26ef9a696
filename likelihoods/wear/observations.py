"""Readings of wear as a kind of observation.

The readings of an item enter the likelihood only through a few sums. A row of `Sums` holds them, so
the cost of a fit follows the number of items.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ..families.base import Parameters
from ..observations import Observations, Rule
from ..rows.base import Rows, joined
from ..symbolic.graph import Expression
from .family import Wear


class Sums(Rows):
    """Rows of sums over readings. `table` has a column for each of a law's `fields`."""

    ARRAYS = ("table", "rank", "count")
    NOUN = "item"

    table: np.ndarray
    rank: np.ndarray


class Readings(Observations[Wear, Sums]):
    """Sums over readings. The law has all the formulas."""

    def arrays(self, samples: Sequence[Sums]) -> list[np.ndarray]:
        return list(joined(samples, "table").T.copy())

    def rules(self, family: type[Wear], *fields: Expression) -> list[Rule]:
        return [Rule("readings", fields[1] > 0, fields[:-1], offset=fields[-1])]

    def term(
        self,
        family: type[Wear],
        kind: str,
        columns: Sequence[Expression],
        stretch: Sequence[Expression],
        p: Parameters,
    ) -> Expression:
        return family.log_likelihood(columns, stretch[0], **p)

    def draw(
        self,
        family: type[Wear],
        given: Mapping[str, Expression],
        stretch: Sequence[Expression],
        p: Parameters,
        rng: Expression,
        size: Expression,
    ) -> tuple[Expression, Expression]:
        return family.draw(given, stretch[0], p, rng)
