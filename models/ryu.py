"""Ryu's (1993) model of pairs, as fitted by Oliveira (2001).

Each component suffers its own shocks, at the rates ``lambda1`` and ``lambda2``. Common shocks come
at the rate ``lambda12``, and each adds ``s1`` and ``s2`` to the two hazards. With ``a`` the
component whose time is the smaller and ``b`` the other,

    u = exp(-s_b (t_b - t_a))
    g = lambda12 / (s1 + s2) * u * (1 - exp(-(s1 + s2) t_a))
    S(t1, t2) = exp(-lambda_a t_a - (lambda_b + lambda12) t_b + lambda12 / s_b * (1 - u) + g)

Oliveira's priors are independent Gammas, which ``priors="mle"`` matches to the MLE. The defaults
are lognormal, centred on rough rates from the data: ``sigma`` is 1.5 for the rates, and 2 for the
damages.
"""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from ..likelihoods.errors import DataError
from ..likelihoods.families.ryu import Ryu
from ..likelihoods.paired_data import PairedData
from ..likelihoods.wording import plural, show
from .pairs import PairModel, ShockSpecification

_MOST_NAMED = 10


class RyuSpecification(ShockSpecification):
    """Its priors."""

    # In small samples own and common rates trade off along a bend. Wider priors lengthen its arms
    # until chains mix badly.
    always_curved = True
    rate_width = 1.5
    # One sample in ten of 20 pairs has a higher peak than the nearest, with other damages.
    other_starts: ClassVar[Sequence[Mapping[str, float]]] = (
        {"s1": 4, "s2": 4},
        {"s1": 3, "s2": -1},
        {"s1": -1, "s2": 3},
        {"lambda1": -1, "lambda2": -1, "lambda12": 2, "s1": -2, "s2": -2},
    )

    def check_data(self) -> None:
        _refuse_ties(self.data)


class RyuModel(PairModel):
    """Pairs in which common shocks damage both components, which then fail apart.

    See `MarshallOlkinModel` for the arguments. Tied failures need the data's `resolution`.

    Examples
    --------
    >>> import wearout as wo
    >>> truth = wo.families.Ryu(lambda1=0.1, lambda2=0.1, lambda12=0.2, s1=0.5, s2=0.5)
    >>> mle = wo.RyuModel(wo.PairedData(*truth.rvs(2000, seed=1).T)).estimate()
    >>> round(mle.params["lambda12"], 1)
    0.2
    """

    family = Ryu
    specification = RyuSpecification


def _refuse_ties(data: PairedData) -> None:
    tied = data.event1 & data.event2 & (data.time1 == data.time2) & (data.count > 0)
    if data.resolution or not tied.any():
        return
    rows = np.flatnonzero(tied)
    named = [f"row {i + 1} at {show(data.time1[i])}" for i in rows[:_MOST_NAMED]]
    raise DataError(
        f"The data have tied failures in {plural(int(data.count @ tied), 'pair')}: "
        f"{', '.join(named)}{', ...' * (len(rows) > _MOST_NAMED)}. Ryu's model gives ties no "
        "probability, and they make its likelihood unbounded in s1 and s2. If times were rounded, "
        "give the data that step as resolution=. If both can fail at once, use the "
        "Marshall-Olkin model."
    )
