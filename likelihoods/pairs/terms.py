"""The log-likelihood of one pair, under every pattern of censoring.

With ``h1, h2`` the slopes of ``H = -log S`` and ``k`` minus its cross slope, exact times give

    S (h1 h2 + k)    if both failed,
    S h1, S h2       if one did,
    S                if neither.

Rounded times give a rectangle. With ``S`` at its lower corner, ``a, b`` the growth of ``H`` along
its sides and ``c`` what they share, ``h1`` becomes ``1 - exp(-a)`` and ``k`` becomes
``exp(c - a - b) (1 - exp(-c))``. No term is negative, so nothing cancels in a narrow rectangle.
"""

from collections.abc import Sequence
from typing import ClassVar

import pytensor.tensor as pt

from ..families.base import BaseFamily, Parameters
from ..symbolic.graph import Expression
from ..symbolic.special import at_least
from .common import CommonShocks
from .decay import rise
from .own import OwnShocks

UNSTRETCHED = (0.0, 0.0, 0.0)


class ShockFamily(BaseFamily):
    """All that these formulas need of a family of pairs: its two kinds of shock."""

    common_kind: ClassVar[type[CommonShocks]]
    own_kind: ClassVar[type[OwnShocks]] = OwnShocks


def own_shocks(
    family: type[ShockFamily], p: Parameters, stretch: Sequence[Expression] = UNSTRETCHED
) -> tuple[OwnShocks, OwnShocks]:
    """The own shocks of components 1 and 2."""
    return family.own_kind(p, 1, stretch[0]), family.own_kind(p, 2, stretch[1])


def swapped(first: Expression, x: Expression, y: Expression) -> tuple[Expression, Expression]:
    """``(x, y)`` where `first` holds, and ``(y, x)`` elsewhere."""
    return pt.switch(first, x, y), pt.switch(first, y, x)


def exact(
    family: type[ShockFamily],
    columns: Sequence[Expression],
    stretch: Sequence[Expression],
    p: Parameters,
) -> Expression:
    """The log-likelihood of a pair whose times are exact."""
    t1, t2, event1, event2 = columns
    failed1, failed2, first = event1 > 0, event2 > 0, t1 <= t2
    own1, own2 = own_shocks(family, p, stretch)
    common = family.common_kind(p, first, stretch[2])
    early, late = swapped(first, t1, t2)
    lag = late - early

    log_survival = -own1.cumulative(t1) - own2.cumulative(t2) - common.cumulative(early, lag)
    by_a, by_b, cross = common.hazards(early, lag)
    by_1, by_2 = swapped(first, by_a, by_b)
    factor = _factor(failed1, failed2, own1.hazard(t1) + by_1, own2.hazard(t2) + by_2, cross)
    if not common.simultaneous:
        return log_survival + pt.log(factor)
    tied = pt.switch(pt.eq(t1, t2), event1 * event2, 0.0) > 0
    apart = pt.log(pt.switch(tied, 1.0, factor))
    return log_survival + pt.switch(tied, pt.log(common.shared_rate(early)), apart)


def rounded(
    family: type[ShockFamily],
    columns: Sequence[Expression],
    stretch: Sequence[Expression],
    p: Parameters,
) -> Expression:
    """The log-likelihood of a pair whose failure times were rounded."""
    t1, t2, event1, event2, step = columns
    failed1, failed2 = event1 > 0, event2 > 0
    (low1, width1), (low2, width2) = _side(t1, failed1, step), _side(t2, failed2, step)
    first = pt.switch(pt.eq(low1, low2), width1 <= width2, low1 < low2)
    own1, own2 = own_shocks(family, p, stretch)
    common = family.common_kind(p, first, stretch[2])
    early, late = swapped(first, low1, low2)
    lag = late - early

    log_survival = -own1.cumulative(low1) - own2.cumulative(low2) - common.cumulative(early, lag)
    by_a, by_b, c = common.increments(early, lag, *swapped(first, width1, width2))
    by_1, by_2 = swapped(first, by_a, by_b)
    a, b = own1.increment(low1, width1) + by_1, own2.increment(low2, width2) + by_2
    cross = pt.exp(c - a - b) * rise(c)
    return log_survival + pt.log(_factor(failed1, failed2, rise(a), rise(b), cross))


def _side(t: Expression, failed: Expression, step: Expression) -> tuple[Expression, Expression]:
    """Where a component's side of the rectangle starts, and its length: zero if it is censored."""
    low = at_least(t - step / 2, 0.0)
    width = pt.switch(low > 0, step, t + step / 2)
    return pt.switch(failed, low, t), pt.switch(failed, width, 0.0)


def _factor(
    failed1: Expression, failed2: Expression, h1: Expression, h2: Expression, cross: Expression
) -> Expression:
    both = pt.switch(failed1, pt.switch(failed2, cross, 0.0), 0.0)
    return pt.switch(failed1, h1, 1.0) * pt.switch(failed2, h2, 1.0) + both
