"""A limited failure population (Meeker 1987): ``F(t) = fraction * F0(t)``."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np
import pytensor.tensor as pt

from ..guidance import explained
from ..life_data import LifeData
from ..symbolic.graph import Expression
from ..symbolic.special import log1mexp, log_complement, log_sum_exp, log_tail
from .base import Parameters
from .composition import BASE, Wrapper, guesses_of
from .family import Family
from .guesses import Guess, preceded_by_share
from .lookup import part_of
from .recipes import compose


@explained
def limited(family: str | type[Family]) -> type[Family]:
    """The family in which only a `fraction` of the units can fail, and the rest never do.

    Parameters
    ----------
    family : str or family class
        The life of the units that can fail. Its parameters keep their names, and ``of="base"``
        asks about it.

    Examples
    --------
    >>> import wearout as wo
    >>> life = wo.limited("weibull")(fraction=0.1, shape=2, scale=5)
    >>> round(life.cdf(1000), 6), life.ppf(0.5)
    (0.1, inf)
    """
    return compose(Limited, ((BASE, part_of(family)),))


class Limited(Wrapper):
    """Lives of which only a `fraction` ever end. See `wearout.limited`."""

    kind = "limited"
    edges: ClassVar[Mapping[str, float]] = {"fraction": 1.0}

    @classmethod
    def own_parameters(cls, label: str, last: bool) -> Mapping[str, str]:
        return {"fraction": "unit"}

    @classmethod
    def declared(cls) -> dict[str, object]:
        return super().declared() | {"always_fails": False}

    @classmethod
    def slowed(
        cls, formula: str, x: Expression, stretch: Sequence[Expression], p: Parameters
    ) -> Expression:
        (base,) = cls.inner(stretch, p)
        can, cannot = pt.log(p["fraction"]), pt.log1p(-p["fraction"])
        if formula == "log_quantile":
            reached, own = _among_those_that_can(x, p["fraction"])
            return pt.switch(reached, base(formula, own), np.inf)
        if formula == "log_density":
            return can + base(formula, x)
        failed, waiting = can + base("log_failure", x), can + base("log_survival", x)
        lasted = log_sum_exp([cannot, waiting])
        if formula == "log_hazard":
            return can + base("log_density", x) - lasted
        return log_tail(failed, lasted) if formula == "log_failure" else log_tail(lasted, failed)

    @classmethod
    def log_mode_density(
        cls,
        log_time: Expression,
        among: Sequence[Expression],
        stretch: Sequence[Expression],
        p: Parameters,
        single: bool = False,
    ) -> Expression:
        own = cls.base.log_mode_density(log_time, among, stretch, cls.parts[0].own(p), single)
        return pt.log(p["fraction"]) + own

    @classmethod
    def log_never(cls, **p: Expression) -> Expression:
        spared = pt.log(p["fraction"]) + cls.base.log_never(**cls.parts[0].own(p))
        cannot = pt.log1p(-p["fraction"])
        return cannot if cls.base.always_fails else log_sum_exp([cannot, spared])

    @classmethod
    def anchor_for(cls, log_time: Expression, log_odds: Expression, p: Parameters) -> Expression:
        reached, own = _among_those_that_can(log_odds, p["fraction"])
        return pt.switch(reached, cls.base.anchor_for(log_time, own, cls.parts[0].own(p)), np.nan)

    def log_moment(self, order: int) -> np.ndarray:
        own = self.part_member(self.parts[0]).log_whole_moment(order)
        return np.where(self.may_never_fail(), np.inf, own)

    @classmethod
    def coordinate(
        cls, name: str, u: Expression, log_time: Expression, shapes: Parameters
    ) -> Expression:
        if not cls.base.log_location_scale:
            return super().coordinate(name, u, log_time, shapes)
        # `straightened` works best where u is exactly the log cumulative hazard.
        return cls.base.anchor_for(
            log_time, log_complement(u) + pt.exp(u), cls.parts[0].own(shapes)
        )

    @classmethod
    def straightened(
        cls, u: Parameters, p: Parameters, log_times: Parameters
    ) -> tuple[dict[str, Expression], Expression]:
        """Until a plateau shows, the data fix only ``fraction * F0``, so that is a coordinate.

        It is the log of the whole cumulative hazard. The anchor's is how far the base's exceeds it.
        """
        anchor, *others = cls.timed_parameters
        if others or not {"fraction", anchor} <= set(u):
            return super().straightened(u, p, log_times)
        whole, excess = u["fraction"], u[anchor]
        log_odds = log_complement(whole) + pt.exp(whole)
        fraction = log_odds - log_complement(whole + excess)
        own = {"fraction": fraction, anchor: whole + pt.softplus(excess)}
        changed, log_jacobian = super().straightened({**u, **own}, p, log_times)
        log_jacobian += whole - log_odds + pt.softplus(fraction) - pt.softplus(-excess)
        return own | changed, log_jacobian

    @classmethod
    def guesses(cls, samples: Sequence[LifeData]) -> list[Guess]:
        """Two guesses: nearly all units that can fail have done so, or nearly all can fail."""
        failed = [x.replace(count=x.count * x.event) if x.event.any() else x for x in samples]
        shares = np.clip([_plateau(x) for x in samples], 1e-9, 0.9)
        whole = guesses_of(cls.base, samples)
        found = [preceded_by_share(x, shares) for x in guesses_of(cls.base, failed)]
        for guess in found:
            guess.log_times[..., 2] = whole[0].log_times[..., 2].max(axis=1, keepdims=True)
        return [*found, preceded_by_share(whole[0], np.full(len(samples), 0.9))]


def _among_those_that_can(
    log_odds: Expression, fraction: Expression
) -> tuple[Expression, Expression]:
    """Whether these odds of failure are ever reached, and the base's log odds when they are."""
    # Odds o of failure are odds o / (fraction - (1 - fraction) o) among those that can fail.
    spent = log_odds + pt.log1p(-fraction) - pt.log(fraction)
    reached = pt.lt(spent, 0)
    return reached, log_odds - pt.log(fraction) - log1mexp(pt.switch(reached, spent, -1.0))


def _plateau(sample: LifeData) -> float:
    """The share that failed, of the units that were watched past the typical failure."""
    failures = sample.count * sample.event
    typical = failures @ sample.time / max(failures.sum(), 1e-300)
    survivors = sample.count @ (~sample.event & (sample.time >= typical))
    return (failures.sum() + 0.5) / (failures.sum() + survivors + 1)
