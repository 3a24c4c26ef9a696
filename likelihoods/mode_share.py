"""Which mode caused a failure that is known only to lie in an interval.

The chance of that has no closed form, so the modes' densities are integrated over the interval.
"""

from collections.abc import Callable, Sequence
from functools import partial

import pytensor.tensor as pt

from .families.base import Parameters
from .families.family import Changing, Family
from .memo import memoised
from .symbolic.graph import Expression
from .symbolic.quadrature import integrator
from .symbolic.special import at_least


def log_share(
    family: type[Family],
    columns: Sequence[Expression],
    by_lower: Sequence[Expression],
    by_upper: Sequence[Expression],
    p: Parameters,
    now: Sequence[Expression] | None = None,
) -> Expression:
    """The log probability that a failure in an interval came from one of the possible modes.

    It is a ratio of two integrals over the same nodes, so that the modes' shares add up to 1.
    Under a profile, `now` has the stretches of the one step in which the interval lies.
    """
    ratio, log_upper, *among = columns
    # Neither tail is less than the interval's probability, so the integrals cannot overflow.
    size = pt.minimum(
        family.slowed("log_failure", log_upper, by_upper, p),
        family.slowed("log_survival", log_upper + pt.log(at_least(ratio, 1e-30)), by_lower, p),
    )
    rest = [*by_lower, *(now or ()), *family.linked(p)]
    if now is None:
        integral = partial(_steady_integral(family), ratio, log_upper, size)
    else:
        lower = ratio * pt.exp(log_upper)
        integral = partial(_stepped_integral(family), ratio, log_upper, size, lower)
    some, every = (integral(*x, *rest) for x in (among, [1.0] * len(among)))
    return pt.log(some) - pt.log(every)


@memoised
def _steady_integral(family: type[Family]) -> Callable[..., Expression]:
    """The integral of the density of some modes, when every clock keeps one pace."""
    m, c = len(family.modes), len(family.clocks)

    def log_density(log_time: Expression, *rest: Expression) -> Expression:
        p = family.natural(rest[m + c :])
        return family.log_mode_density(log_time, rest[:m], rest[m : m + c], p)

    return integrator(log_density, m, c + len(family.parameters))


@memoised
def _stepped_integral(family: type[Family]) -> Callable[..., Expression]:
    """The same, when each clock had another pace before the interval began."""
    m, c = len(family.modes), len(family.clocks)

    def log_density(log_time: Expression, lower: Expression, *rest: Expression) -> Expression:
        since, clocks = at_least(pt.exp(log_time) - lower, 0.0), []
        for before, now in zip(rest[m : m + c], rest[m + c : m + 2 * c], strict=True):
            exposure = lower * pt.exp(-before) + since * pt.exp(-now)
            clocks.append(Changing(log_time - pt.log(exposure), now))
        return family.log_mode_density(
            log_time, rest[:m], clocks, family.natural(rest[m + 2 * c :])
        )

    return integrator(log_density, 1 + m, 2 * c + len(family.parameters))
