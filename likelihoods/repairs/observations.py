"""The log-likelihood of a Poisson process whose intensity is a family's hazard ``h``.

A system that is watched from age ``a`` to age ``b``, and is repaired at ages ``t_j``, contributes

    sum of log h(t_j) - (H(b) - H(a))

where ``H = -log S`` is the expected number of repairs (Ascher and Feingold 1984).
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pytensor.tensor as pt

from ..families.base import Parameters
from ..families.family import Family
from ..observations import Observations, Rule
from ..rows.base import joined
from ..symbolic.graph import Expression
from ..symbolic.special import log1mexp
from .data import RecurrentData


class Recurrences(Observations[Family, RecurrentData]):
    """Gaps in a system's record, each of which ends at ``time``, with or without a repair."""

    def arrays(self, samples: Sequence[RecurrentData]) -> list[np.ndarray]:
        return [joined(samples, name).astype(float) for name in self.fields]

    def rules(self, family: type[Family], *fields: Expression) -> list[Rule]:
        time, since, event, share = fields
        return [
            Rule("repair", event > 0, [pt.log(time)]),
            Rule("watched", time > since, [pt.log(time), share]),
            Rule("watched", (time > since) & (since > 0), [pt.log(since), share], sign=-1.0),
        ]

    def term(
        self,
        family: type[Family],
        kind: str,
        columns: Sequence[Expression],
        stretch: Sequence[Expression],
        p: Parameters,
    ) -> Expression:
        if kind == "repair":
            return family.slowed("log_hazard", columns[0], stretch, p)
        return columns[1] * family.slowed("log_survival", columns[0], stretch, p)

    def draw(
        self,
        family: type[Family],
        given: Mapping[str, Expression],
        stretch: Sequence[Expression],
        p: Parameters,
        rng: Expression,
        size: Expression,
    ) -> tuple[Expression, Expression]:
        """The age of the first repair after each gap begins."""
        rng, further = pt.random.exponential(size=size, rng=rng, return_next_rng=True)
        late = given["since"] > 0
        log_since = pt.log(pt.switch(late, given["since"], 1.0))
        total = further - pt.switch(late, family.slowed("log_survival", log_since, stretch, p), 0.0)
        return rng, pt.exp(family.slowed("log_quantile", total + log1mexp(-total), stretch, p))


RECURRENCES = Recurrences(fields=("time", "since", "event", "share"), observed=("time",))
