"""The contract of a family of paired lifetimes, and all that follows from it."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pytensor.tensor as pt
from numpy.typing import ArrayLike

from ..families.base import (
    Parameters,
    Seed,
    StandIn,
    checked_parameter,
    unwrap,
)
from ..families.life import checked_times
from ..families.summaries import summary_of_pairs
from ..guidance import explains_arguments
from ..memo import memoised
from ..symbolic.graph import Expression, symbols
from ..symbolic.program import Program
from . import terms
from .decay import rise
from .lives import PairLife, View

# Members in each pass of the covariance's double integral, so that it stays in the cache.
_CHUNK = 8


def _scale(rate: str, shape: str) -> StandIn:
    """The Weibull scale of one component's own shocks."""
    return StandIn(
        rate,
        lambda _, **p: -pt.log(p[rate]) / p[shape],
        lambda _, **p: -p[shape] * pt.log(p[rate]),
        "time",
    )


@explains_arguments
class PairFamily(terms.ShockFamily):
    """Two components, each struck by its own shocks and by common ones.

    Each choice of ``own=`` is a class of its own, because it has other parameters.
    """

    n_components = 2
    clocks = ("own1", "own2", "common")
    summed_rates = ("lambda1", "lambda2", "lambda12")

    #: The family's classes by ``own=``.
    forms: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        if PairFamily in cls.__bases__:
            cls.forms = {}
        cls.forms.setdefault(cls.own_kind.option, cls)
        cls.timed_parameters = tuple(
            name for name in cls.parameters if not name.startswith("alpha")
        )
        shaped = [i for i in (1, 2) if cls._shape_of(f"lambda{i}")]
        cls.stand_ins = {f"scale{i}": _scale(f"lambda{i}", f"alpha{i}") for i in shaped}

    def __new__(cls, *, own: str | None = None, **parameters: object) -> Self:
        return object.__new__(cls.form_for(parameters) if own is None else cls.with_own(own))

    def __init__(self, *, own: str | None = None, **parameters: ArrayLike) -> None:
        super().__init__(**parameters)

    @classmethod
    def with_own(cls, own: str) -> Any:
        if not isinstance(own, str) or own not in cls.forms:
            raise ValueError(f"own must be one of {', '.join(map(repr, cls.forms))}; got {own!r}.")
        return cls.forms[own]

    @classmethod
    def form_for(cls, names: Collection[str]) -> Any:
        named = (f for f in cls.forms.values() if {*f.own_kind.extra, *f.stand_ins} & set(names))
        return next(named, cls)

    @property
    def own(self) -> str:
        """The kind of own shocks: "exponential", "weibull" or "cumulative"."""
        return self.own_kind.option

    def __repr__(self) -> str:
        listed = super().__repr__().partition("(")[2]
        option = f"own={self.own!r}, " if self.own_kind.extra else ""
        return f"{self.display_name()}({option}{listed}"

    # What an engine asks.

    @classmethod
    def clock_of(cls, name: str) -> int:
        """The place in `clocks` of the clock that a parameter belongs to."""
        return 2 if name == "lambda12" or name.startswith("s") else int(name[-1]) - 1

    @classmethod
    def _shape_of(cls, name: str) -> str | None:
        """The parameter that is the power of time in a rate's unit, where that is not 1."""
        shape = name.replace("lambda", "alpha")
        return shape if shape != name and shape in cls.parameters else None

    @classmethod
    def member(
        cls, values: Iterable[np.ndarray | float], stretch: Sequence[np.ndarray] | None = None
    ) -> Self:
        # A slower clock gives another member of the family, so no stretch is kept.
        logs = dict(zip(cls.parameters, values, strict=True))
        if stretch is not None:
            for name in cls.timed_parameters:
                power = np.exp(logs[shape]) if (shape := cls._shape_of(name)) else 1.0
                logs[name] = logs[name] - power * stretch[cls.clock_of(name)]
        return super().member(list(logs.values()))

    @classmethod
    def coordinate(
        cls, name: str, u: Expression, log_time: Expression, shapes: Parameters
    ) -> Expression:
        shape = cls._shape_of(name)
        return u - (shapes[shape] * log_time if shape else log_time)

    @classmethod
    def first_guess(cls, samples: Sequence[Any]) -> tuple[np.ndarray, np.ndarray]:
        log_time, log_hazards = summary_of_pairs(samples)
        # Half of the rarer failures are put down to common shocks, which act within a lifetime.
        common = log_hazards.min(axis=0) - np.log(2)
        own = np.log(np.exp(log_hazards) - np.exp(common))
        guess = {"lambda1": own[0], "lambda2": own[1], "lambda12": common}
        speed = np.maximum(log_hazards.max(axis=0), -1.0) + 1.0
        start = [
            guess.get(n, speed if n in cls.timed_parameters else 0 * speed) for n in cls.parameters
        ]
        return log_time, np.stack(start, axis=-1)

    @classmethod
    def n_variates(cls) -> int:
        return 2 + cls.common_kind.n_variates

    @classmethod
    def draw_lives(
        cls,
        variates: Sequence[Expression],
        p: Parameters,
        stretch: Sequence[Expression] = terms.UNSTRETCHED,
    ) -> list[Expression]:
        """A pair's two lives, from independent standard exponential variates."""
        common = cls.common_kind(p, pt.constant(True), stretch[2]).lives(variates[2:])
        return [
            pt.minimum(own.time_at(variate), by_common)
            for own, variate, by_common in zip(
                terms.own_shocks(cls, p, stretch), variates[:2], common, strict=True
            )
        ]

    # What a user asks.

    def life(
        self, of: int | str, part: str | None = None, given: ArrayLike | None = None
    ) -> PairLife:
        """One lifetime of the pair, with ``sf``, ``hazard``, ``ppf``, ``mean`` and the like.

        Parameters
        ----------
        of : {1, 2, "series", "parallel"}
            A component, the first failure of the two, or the last.
        part : {"own", "common"}, optional
            Count only these shocks. By default both kinds.
        given : array_like, optional
            The time at which the other component failed.

        Examples
        --------
        >>> import wearout as wo
        >>> pair = wo.families.MarshallOlkin(lambda1=0.1, lambda2=0.3, lambda12=0.4)
        >>> round(pair.life("series").mean(), 6), round(pair.life(1, "own").hazard(3), 6)
        (1.25, 0.1)
        """
        if isinstance(of, bool) or np.ndim(of) or of not in (1, 2, "series", "parallel"):
            raise ValueError(f"of must be 1, 2, 'series' or 'parallel'; got {of!r}.")
        if part not in (None, "own", "common"):
            raise ValueError(f"part must be 'own', 'common' or None; got {part!r}.")
        view = View(str(of) if isinstance(of, str) else int(of), part, given is not None)
        if given is None:
            return PairLife(self, view)
        if isinstance(of, str) or part is not None:
            raise ValueError(
                "given is the time at which the other component failed, so it needs of=1 or of=2, "
                "and no part."
            )
        return PairLife(self, view, np.log(checked_parameter("given", given)))

    def logsf(self, t1: ArrayLike, t2: ArrayLike) -> Any:
        """The log probability that component 1 outlives `t1` and component 2 outlives `t2`."""
        t1, t2, endless = _times(t1, t2)
        value = self.evaluate(_joint, np.maximum(t1, 0), np.maximum(t2, 0), 0.0)
        return unwrap(np.where(endless, -np.inf, value))

    def sf(self, t1: ArrayLike, t2: ArrayLike) -> Any:
        """The probability that component 1 outlives `t1` and component 2 outlives `t2`."""
        return unwrap(np.exp(self.logsf(t1, t2)))

    def logpdf(self, t1: ArrayLike, t2: ArrayLike) -> Any:
        """The log joint density. Where both can fail at once, ``t1 == t2`` gives the density of
        that along the diagonal."""
        t1, t2, endless = _times(t1, t2)
        tiny = np.finfo(float).tiny
        value = self.evaluate(_joint, np.maximum(t1, tiny), np.maximum(t2, tiny), 1.0)
        # NaN is a hazard that overflowed, times a survival that underflowed long before.
        return unwrap(np.where(endless | (t1 < 0) | (t2 < 0) | np.isnan(value), -np.inf, value))

    def pdf(self, t1: ArrayLike, t2: ArrayLike) -> Any:
        """The joint density; see `logpdf`."""
        return unwrap(np.exp(self.logpdf(t1, t2)))

    def cdf(self, t1: ArrayLike, t2: ArrayLike) -> Any:
        """The probability that component 1 has failed by `t1` and component 2 by `t2`."""
        independent = self.life(1).cdf(t1) * self.life(2).cdf(t2)
        t1, t2, endless = _times(t1, t2)
        excess = self.evaluate(_excess, np.maximum(t1, 0), np.maximum(t2, 0))
        return unwrap(independent + np.where(endless, 0.0, excess))

    def mean(self) -> np.ndarray:
        """The two mean lives, along the last axis."""
        return np.stack([self.life(1).mean(), self.life(2).mean()], axis=-1)

    def var(self) -> np.ndarray:
        """The two variances, along the last axis."""
        return np.stack([self.life(1).var(), self.life(2).var()], axis=-1)

    def correlation(self) -> Any:
        """The correlation of the two lives, which is never negative."""
        values = [np.broadcast_to(x, self.batch_shape).ravel() for x in self.linked_values]
        flat = self.member(values)
        total = np.zeros(len(values[0]))
        # Hoeffding's formula, on each side of the diagonal, where the integrand has a ridge.
        early, early_weight = flat.life("series").quadrature_rule(7)
        for later, formula in ((1, _excess_1_later), (2, _excess_2_later)):
            lag, lag_weight = flat.life(later).quadrature_rule(7)
            for start in range(0, len(total), _CHUNK):
                some = slice(start, start + _CHUNK)
                member = self.member([x[some, None, None] for x in values])
                excess = member.evaluate(formula, early.T[some, :, None], lag.T[some, None])
                inner = np.vecdot(excess, lag_weight.T[some, None])
                total[some] += np.vecdot(inner, early_weight.T[some])
        for which in (1, 2):
            mean, relative_variance = flat.life(which).moments()
            total /= mean * np.sqrt(relative_variance)
        return unwrap(np.minimum(total, 1.0).reshape(self.batch_shape))

    def rvs(self, size: int | tuple[int, ...] | None = None, seed: Seed = None) -> np.ndarray:
        """Independent pairs, drawn exactly. The result's shape is `size`, then 2.

        By default `size` is the shape of the parameters.
        """
        size = self._shape_of_draws(size)
        variates = np.random.default_rng(seed).standard_exponential((self.n_variates(), *size))
        return np.stack(_drawing(type(self))(*variates, *self.linked_values), axis=-1)


@memoised
def _drawing(family: type[PairFamily]) -> Program:
    variates, values = symbols(family.n_variates()), symbols(len(family.parameters))
    return Program([*variates, *values], family.draw_lives(variates, family.natural(values)))


def _times(t1: ArrayLike, t2: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Finite times, and where either was infinite."""
    first, second = checked_times(t1), checked_times(t2)
    endless = (first == np.inf) | (second == np.inf)
    return np.where(first == np.inf, 1.0, first), np.where(second == np.inf, 1.0, second), endless


def _joint(
    family: type[PairFamily], t1: Expression, t2: Expression, failed: Expression, **p: Expression
) -> Expression:
    return terms.exact(family, [t1, t2, failed, failed], terms.UNSTRETCHED, p)


def _excess_at(
    family: type[PairFamily], first: Expression, t: Expression, lag: Expression, p: Parameters
) -> Expression:
    """``S(t1, t2) - S1(t1) S2(t2)``, at the earlier time `t`."""
    own1, own2 = terms.own_shocks(family, p)
    common = family.common_kind(p, first)
    t1, t2 = terms.swapped(first, t, t + lag)
    log_survival = -own1.cumulative(t1) - own2.cumulative(t2) - common.cumulative(t, lag)
    return pt.exp(log_survival) * rise(common.shared(t, lag))


def _excess(
    family: type[PairFamily], t1: Expression, t2: Expression, **p: Expression
) -> Expression:
    return _excess_at(family, t1 <= t2, pt.minimum(t1, t2), pt.abs(t2 - t1), p)


def _excess_1_later(
    family: type[PairFamily], t: Expression, lag: Expression, **p: Expression
) -> Expression:
    return _excess_at(family, pt.constant(False), t, lag, p)


def _excess_2_later(
    family: type[PairFamily], t: Expression, lag: Expression, **p: Expression
) -> Expression:
    return _excess_at(family, pt.constant(True), t, lag, p)
