"""The single lives that a pair has: each component's, the two systems', and a survivor's."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt

from ..families.base import Parameters, unwrap
from ..families.life import Life
from ..memo import memoised
from ..symbolic.graph import Expression
from ..symbolic.root import solver
from ..symbolic.special import LOG_2, at_least, at_most
from . import terms
from .decay import rise
from .terms import ShockFamily

# Integrals over time use a Gauss rule between the quantiles at these log odds.
_PANELS = np.array([-16.0, -9, -5, -2.5, -0.7, 1, 3, 7, 15, 30, 70])


class View(NamedTuple):
    """Which life of a pair. With `given`, the other component failed at a known time."""

    of: int | str
    part: str | None
    given: bool


class _Curves(NamedTuple):
    log_survival: Expression
    log_failure: Expression
    log_hazard: Expression


def _from_hazard(cumulative: Expression, log_hazard: Expression) -> _Curves:
    log_cdf = pt.switch(
        cumulative < LOG_2,
        pt.log(rise(cumulative)),
        pt.log1p(-pt.exp(-at_least(cumulative, LOG_2))),
    )
    return _Curves(-cumulative, log_cdf, log_hazard)


def _unconditional(family: type[ShockFamily], view: View, t: Expression, p: Parameters) -> _Curves:
    zero = pt.constant(0.0, dtype="float64")
    with_own, with_common = float(view.part != "common"), float(view.part != "own")
    own, common, hazard = [], [], []
    for which, shocks in enumerate(terms.own_shocks(family, p), 1):
        # A margin is the joint function with the other component at time zero.
        later = family.common_kind(p, pt.constant(which == 2))
        own.append(with_own * shocks.cumulative(t))
        common.append(with_common * later.cumulative(zero, t))
        hazard.append(with_own * shocks.hazard(t) + with_common * later.hazards(zero, t)[1])
    total = [x + y for x, y in zip(own, common, strict=True)]
    if isinstance(view.of, int):
        return _from_hazard(total[view.of - 1], pt.log(hazard[view.of - 1]))

    shared, shared_rate = with_common * later.shared(t, zero), with_common * later.shared_rate(t)
    either = own[0] + own[1] + with_common * later.cumulative(t, zero)
    if view.of == "series":
        return _from_hazard(either, pt.log(hazard[0] + hazard[1] - shared_rate))

    # What each component adds to the other's cumulative hazard. All is scaled by the survival of
    # the stronger one, so that the hazard keeps its digits far into the tail.
    added = [
        at_most(x + at_least(y - shared, 0.0), 1e300) for x, y in zip(own, common, strict=True)
    ]
    stronger = added[0] < added[1]
    least, most = terms.swapped(stronger, *added)
    strong_rate, weak_rate = terms.swapped(stronger, *(at_most(h, 1e300) for h in hazard))
    weak_alone = pt.exp(least - most) * rise(least)
    density = strong_rate * rise(most) + weak_rate * weak_alone + shared_rate * pt.exp(-most)
    cdf = rise(total[0]) * rise(total[1]) + pt.exp(-either) * rise(shared)
    late = pt.log1p(weak_alone) - pt.switch(stronger, *total)
    early = cdf < 0.5
    return _Curves(
        pt.switch(early, pt.log1p(-at_most(cdf, 0.5)), late),
        pt.switch(early, pt.log(cdf), pt.log1p(-pt.exp(at_most(late, -LOG_2)))),
        pt.log(density) - pt.log1p(weak_alone),
    )


def _conditional(
    family: type[ShockFamily], view: View, t: Expression, other: Expression, p: Parameters
) -> _Curves:
    def term(time: Expression, failed: float) -> Expression:
        order = slice(None, None, 1 if view.of == 1 else -1)
        columns = [*[time, other][order], *[failed, 1.0][order]]
        return terms.exact(family, [pt.cast(x, "float64") for x in columns], terms.UNSTRETCHED, p)

    working = term(t, 0.0)
    return _from_hazard(at_least(term(0.0, 0.0) - working, 0.0), term(t, 1.0) - working)


def _curves(
    family: type[ShockFamily],
    view: View,
    log_time: Expression,
    log_other: Expression,
    p: Parameters,
) -> _Curves:
    if not view.given:
        return _unconditional(family, view, pt.exp(log_time), p)
    # Survival may jump at the other's failure. That instant counts as just after it, whatever
    # rounding did to its log.
    at_jump = pt.abs(log_time - log_other) < 1e-14 * (1 + pt.abs(log_other))
    other = pt.exp(log_other)
    return _conditional(
        family, view, pt.switch(at_jump, other * (1 + 1e-15), pt.exp(log_time)), other, p
    )


@memoised
def _of_view(view: View, formula: str) -> Callable[..., Expression]:
    def value(
        family: type[ShockFamily], x: Expression, log_other: Expression, **p: Expression
    ) -> Expression:
        if formula == "log_quantile":
            start = -pt.log(p["lambda12"]) if view.part == "common" else _log_scale(family, p)
            return _inverse(family, view)(start, x, log_other, *family.linked(p))
        curves = _curves(family, view, x, log_other, p)
        if formula == "log_density":
            lasted = curves.log_survival
            return pt.switch(lasted > -np.inf, curves.log_hazard + lasted, -np.inf)
        return getattr(curves, formula)

    return value


def _log_scale(family: type[ShockFamily], p: Parameters) -> Expression:
    """Where the search for a quantile starts."""
    times = [shocks.time_at(1.0) for shocks in terms.own_shocks(family, p)]
    return at_least(pt.log(pt.minimum(pt.minimum(*times), 1 / p["lambda12"])), -700.0)


@memoised
def _inverse(family: type[ShockFamily], view: View) -> Callable[..., Expression]:
    def excess(
        x: Expression, target: Expression, log_other: Expression, *values: Expression
    ) -> Expression:
        curves = _curves(family, view, at_most(x, 709.0), log_other, family.natural(values))
        return pt.arcsinh(curves.log_failure - curves.log_survival) - pt.arcsinh(target)

    return solver(excess, 2 + len(family.parameters), rising=True)


class PairLife(Life):
    """One life of a pair, with ``sf``, ``cdf``, ``pdf``, their logs, ``hazard``, ``ppf``,
    ``mean`` and ``var``."""

    def __init__(self, pair: ShockFamily, view: View, log_other: np.ndarray | float = 0.0) -> None:
        self._pair, self._view, self._log_other = pair, view, np.asarray(log_other)
        self.batch_shape = np.broadcast_shapes(pair.batch_shape, np.shape(log_other))

    def __repr__(self) -> str:
        of, part, given = self._view
        shown = [repr(of), *([f"part={part!r}"] if part else [])]
        shown += [f"given={np.exp(self._log_other).round(12)}"] if given else []
        return f"{self._pair!r}.life({', '.join(shown)})"

    def at_log_time(self, formula: str, log_time: np.ndarray) -> np.ndarray:
        return self._pair.evaluate(_of_view(self._view, formula), log_time, self._log_other)

    def log_time_at(self, log_odds: np.ndarray) -> np.ndarray:
        return self.at_log_time("log_quantile", log_odds)

    def quadrature_rule(self, order: int) -> tuple[np.ndarray, np.ndarray]:
        """Times and weights, along a new first axis, that integrate over this life's range."""
        extra = [1] * len(self.batch_shape)
        edges = np.minimum(self.log_time_at(_PANELS.reshape(-1, *extra)), 709.0)
        if self._view.given:
            # The curve bends sharply, or jumps, on each side of the other's failure.
            around = self._log_other + np.array([-0.1, -0.01, 0, 0.01, 0.1]).reshape(-1, *extra)
            edges = np.sort(np.concatenate([edges, np.clip(around, edges[0], edges[-1])]), axis=0)
        x, w = (a.reshape(-1, *extra) for a in np.polynomial.legendre.leggauss(order))
        x, w = (x + 1) / 2, w / 2
        widths = np.diff(edges, axis=0)[:, None]
        times = np.exp(edges[:-1, None] + widths * x)
        start = np.exp(edges[0])
        return (
            np.concatenate([start * x, *times]),
            np.concatenate([start * w, *(times * widths * w)]),
        )

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean, and the variance over its square."""
        with np.errstate(all="ignore"):
            times, weights = self.quadrature_rule(12)
            mass = weights * np.exp(self.at_log_time("log_survival", np.log(times)))
            mean = mass.sum(axis=0)
            return mean, 2 * (times / mean * (mass / mean)).sum(axis=0) - 1

    def log_mean(self) -> np.ndarray:
        return np.log(self.moments()[0])

    def var(self) -> Any:
        """The variance."""
        mean, relative = self.moments()
        with np.errstate(over="ignore"):
            return unwrap(mean**2 * relative)
