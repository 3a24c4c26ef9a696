"""The contract of a family of single lifetimes, and all that follows from it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from ..errors import DataError
from ..memo import memoised
from ..rows.base import Rows
from ..symbolic.graph import Expression
from ..symbolic.root import solver
from .base import (
    BaseFamily,
    Parameters,
    Seed,
    checked_parameter,
    unwrap,
)
from .domains import DOMAINS
from .inferred import (
    Derived,
    covers_early_times,
    has_one_scale,
    inferred_thresholds,
    inferred_units,
)
from .life import RATES, Life
from .spellings import FORMULAS, require_formulas, share_spellings, spelled
from .summaries import earliest_times, summary_of_lives


class Changing(NamedTuple):
    """The log stretch of a clock whose pace changes: on average up to some time, and at it."""

    so_far: Expression
    now: Expression


def both_stretches(stretch: Expression | Changing) -> Changing:
    """Any stretch as a `Changing`. For a clock whose pace is steady, the two are the same."""
    return stretch if isinstance(stretch, Changing) else Changing(stretch, stretch)


class Family(Life, BaseFamily):
    """A family of lifetime distributions. An instance is frozen, and broadcasts like SciPy's.

    A subclass gives `name`, `parameters` and three PyTensor formulas, ``log_density``,
    ``log_failure`` and ``log_survival``, each a static method of ``(t, **parameters)``. Quantiles,
    moments, draws, the PyMC distribution and every estimator follow from those.

    Examples
    --------
    >>> import wearout as wo
    >>> life = wo.families.Weibull(shape=2, scale=10)
    >>> round(life.sf(5), 4), round(life.ppf(0.1), 4)
    (0.7788, 3.2459)
    """

    #: The parameter that sets how long life is. A prior on a quantity stands in for it.
    anchor: ClassVar[str] = "scale"
    #: The unit of each parameter that has one: "time", "1/time", a power such as "time**2", or
    #: "log(time)". If a family does not declare them, they are inferred from `log_survival`.
    time_units: ClassVar[Mapping[str, str]] = Derived(inferred_units)  # type: ignore[assignment]
    is_scale_family: ClassVar[bool] = Derived(has_one_scale)  # type: ignore[assignment]
    #: Times before which nothing fails. They too are inferred unless they are declared.
    thresholds: ClassVar[tuple[str, ...]] = Derived(inferred_thresholds)  # type: ignore[assignment]
    #: Whether log life is a location-scale family, whose likelihood has a single peak.
    log_location_scale: ClassVar[bool] = False
    #: The shapes of such a family that grow with the spread of log life. The others fall with it.
    spreads: ClassVar[tuple[str, ...]] = ()

    #: The ways of failing that it tells apart, if data may say which one acted.
    modes: ClassVar[tuple[str, ...]] = ()
    #: Whether `log_never` is minus infinity whatever the parameters.
    always_fails: ClassVar[bool] = True

    log_density: ClassVar[Callable[..., Expression]]
    log_failure: ClassVar[Callable[..., Expression]]
    log_survival: ClassVar[Callable[..., Expression]]

    def __init_subclass__(cls) -> None:
        share_spellings(cls)
        cls.timed_parameters = (cls.anchor,)
        own = vars(cls).keys()
        changes_a_family = any("name" in vars(x) for x in cls.__mro__[1:])
        if changes_a_family and own & {"parameters", *FORMULAS} and "time_units" not in own:
            # Units that were declared for other formulas may not hold for these.
            cls.time_units = vars(Family)["time_units"]
        if "name" in own:
            require_formulas(cls)

    @classmethod
    def form_for(cls, names: Collection[str]) -> Any:
        require_formulas(cls)
        return cls

    @classmethod
    def require_anchor(cls) -> None:
        """Refuse a family whose anchor is none of its parameters."""
        if cls.anchor not in cls.parameters:
            raise DataError(
                f"{cls.__name__} has no parameter {cls.anchor!r}. Set {spelled('anchor')} to the "
                f"one of {', '.join(cls.parameters)} that sets how long life is."
            )

    def __init__(self, **parameters: ArrayLike) -> None:
        used = []
        for name, stand_in in self.stand_ins.items():
            if name in parameters and stand_in.replaces not in parameters:
                # The stand-in takes its parameter's slot, which its formula then corrects.
                parameters[stand_in.replaces] = checked_parameter(name, parameters.pop(name))
                used.append(stand_in)
        super().__init__(**parameters)
        for stand_in in used:
            values = list(self.linked_values)
            values[self.parameters.index(stand_in.replaces)] = self.evaluate(stand_in.in_place)
            given = {n: x for n, x in self._given.items() if n != stand_in.replaces}
            vars(self).update(linked_values=tuple(values), _given=given)

    def __getattr__(self, name: str) -> Any:
        if name in type(self).stand_ins:
            return unwrap(np.exp(self.evaluate(self.stand_ins[name].log_value)))
        return super().__getattr__(name)

    # What a family may refine.

    @classmethod
    def log_hazard(cls, t: Expression, **p: Expression) -> Expression:
        """The log density less the log survival function.

        That difference loses digits where the cumulative hazard is large, so a direct form helps.
        """
        return cls.log_density(t, **p) - cls.log_survival(t, **p)

    @classmethod
    def log_never(cls, **p: Expression) -> Expression:
        """The log probability of never failing."""
        return pt.constant(-np.inf, dtype="float64")

    @classmethod
    def log_quantile(cls, log_odds: Expression, **p: Expression) -> Expression:
        """The log time at which ``log(F / S)`` has this value; by default, a root."""
        start = cls.rough_log_quantile(log_odds, **p)
        return _inverse(cls, None)(start, log_odds, *cls.linked(p))

    @classmethod
    def rough_log_quantile(cls, log_odds: Expression, **p: Expression) -> Expression:
        """Where the search for that root starts."""
        linked = dict(zip(cls.parameters, cls.linked(p), strict=True))
        units = ((name, cls.unit_of(name)) for name in (cls.anchor, *cls.time_units))
        return next((linked[name] / x.power for name, x in units if x and x.logged), 0.0)

    @classmethod
    def pivot(cls, u: Expression, log_time: Expression, shapes: Parameters) -> Expression:
        """The anchor at which the log cumulative hazard at a time is roughly `u`.

        The result is linked: it is the anchor's log, unless the anchor may be negative.
        """
        if (unit := cls.unit_of(cls.anchor)) is None:
            return u
        return unit.rescaled(float(not unit.logged) - unit.power * u, log_time)

    @classmethod
    def starting_shapes(cls, spread: np.ndarray) -> Mapping[str, ArrayLike]:
        """Shapes under which log life has roughly this standard deviation; by default, 1.

        A shape that has a unit is given for lives of about 1.
        """
        return {}

    def log_moment(self, order: int) -> np.ndarray:
        """``log E[T**order]`` without covariates, for an `order` of 1, 2, 3 and so on.

        By default it is found by quadrature over the log odds of failure.
        """
        # The sinh spreads nodes over both tails; the trapezoid rule then converges geometrically.
        step = 0.08
        nodes = np.arange(-5.0, 7.0, step).reshape(-1, *[1] * len(self.batch_shape))
        log_odds = np.sinh(nodes)
        log_weight = np.log(step * np.cosh(nodes)) - np.abs(log_odds)
        log_weight -= 2 * np.log1p(np.exp(-np.abs(log_odds)))
        log_terms = order * self.evaluate(_log_quantile, log_odds) + log_weight
        total = logsumexp(log_terms, axis=0)
        return np.where(log_terms[-1] > total - 20, np.inf, total)

    # What follows.

    @classmethod
    def log_odds(cls, t: Expression, **p: Expression) -> Expression:
        return cls.log_failure(t, **p) - cls.log_survival(t, **p)

    @classmethod
    def slowed(
        cls, formula: str, x: Expression, stretch: Sequence[Expression], p: Parameters
    ) -> Expression:
        """The formula of that name, when each clock is slower by the factor ``exp(stretch)``.

        `x` is a log time, or for "log_quantile" the log odds.
        """
        if formula == "log_quantile":
            return cls.log_quantile(x, **p) + stretch[0]
        so_far, now = both_stretches(stretch[0])
        value = getattr(cls, formula)(pt.exp(x - so_far), **p)
        return value - now if formula in RATES else value

    @classmethod
    def log_mode_density(
        cls,
        log_time: Expression,
        among: Sequence[Expression],
        stretch: Sequence[Expression],
        p: Parameters,
        single: bool = False,
    ) -> Expression:
        """The log density of failing by one of the modes for which `among` is 1 and not 0.

        `single` promises that there is just one, which makes the formula cheaper.
        """
        raise NotImplementedError

    @classmethod
    def for_modes(cls, modes: Sequence[str]) -> type[Family]:
        """The family to fit to data that name these modes."""
        return cls

    @classmethod
    def all_parts(cls) -> Iterator[Part]:
        """Each family that it is made from, followed by those that each is made from in turn."""
        return iter(())

    @classmethod
    def plain_parts(cls) -> tuple[Part, ...]:
        """The families that it is made from which are not compositions. Each has an anchor."""
        return (Part(cls),)

    @classmethod
    def anchor_for(cls, log_time: Expression, log_odds: Expression, p: Parameters) -> Expression:
        """The linked anchor at which failure by a time has these odds, given the shapes.

        It is NaN where the other parameters rule those odds out.
        """
        unit = {
            **p,
            cls.anchor: pt.constant(float(cls.anchor not in cls.real_parameters), dtype="float64"),
        }
        if cls.is_scale_family:
            return log_time - cls.log_quantile(log_odds, **unit)
        slot = cls.parameters.index(cls.anchor)
        values = cls.linked(unit)
        values[slot] = log_time
        start = cls.pivot(pt.constant(0.0, dtype="float64"), log_time, p)
        return _inverse(cls, slot)(start, log_odds, *values)

    @classmethod
    def coordinate(
        cls, name: str, u: Expression, log_time: Expression, shapes: Parameters
    ) -> Expression:
        return cls.pivot(u, log_time, shapes)

    @classmethod
    def first_guess(cls, samples: Sequence[Rows]) -> tuple[np.ndarray, np.ndarray]:
        log_time, spread, log_hazard = summary_of_lives(samples)
        start = np.zeros((len(samples), len(cls.parameters)))
        start[:, cls.parameters.index(cls.anchor)] = log_hazard
        for name, value in cls.starting_shapes(spread).items():
            link = DOMAINS[cls.domain_of(name)].link_array
            start[:, cls.parameters.index(name)] = link(np.asarray(value))
        for i, name in enumerate(cls.parameters):
            # The coordinate of a time that may be negative is already in a unit of the data's.
            if name not in cls.timed_parameters and (unit := cls.unit_of(name)) and unit.logged:
                start[:, i] = unit.rescaled(start[:, i], log_time)
                if name in cls.thresholds:
                    start[:, i] = np.log(earliest_times(samples, covers_early_times(cls, i)) / 2)
        return log_time, start

    def stretched(self, stretch: Sequence[Any]) -> Any:
        if not self.follows_unit():
            return super().stretched(stretch)
        return self.member(self.rescaled(self.linked_values, stretch[0]))

    def at_log_time(self, formula: str, log_time: np.ndarray) -> np.ndarray:
        value = self.evaluate(_slowed(formula), log_time, *self.log_stretches)
        if formula == "log_hazard" and not _has_own_hazard(type(self)):
            return self._mended_far_out(value, log_time)
        return value

    def _mended_far_out(self, log_hazard: np.ndarray, log_time: np.ndarray) -> np.ndarray:
        """Where ``log f - log S`` has lost its digits, take the slope of the cumulative hazard."""
        cumulative = -self.at_log_time("log_survival", log_time)
        if not (far := cumulative > _CANCELS).any():
            return log_hazard
        with np.errstate(all="ignore"):
            up, down = (self.at_log_time("log_survival", log_time + x) for x in (_STEP, -_STEP))
            mended = np.log(np.log(up / down) / (2 * _STEP)) + np.log(cumulative) - log_time
        return np.where(far & np.isfinite(mended), mended, log_hazard)

    def log_time_at(self, log_odds: np.ndarray) -> np.ndarray:
        return self.evaluate(_slowed("log_quantile"), log_odds, *self.log_stretches)

    def log_mean(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.broadcast_to(self.log_whole_moment(1), self.batch_shape)

    def log_whole_moment(self, order: int) -> np.ndarray:
        """``log E[T**order]``, with any stretch of time."""
        return self.log_moment(order) + order * self.log_stretches[0]

    def var(self) -> Any:
        """The variance, which is infinite where it does not exist."""
        with np.errstate(all="ignore"):
            first, second = self.log_whole_moment(1), self.log_whole_moment(2)
            variance = np.exp(second) * -np.expm1(2 * first - second)
            return unwrap(np.where(second == np.inf, np.inf, variance) + np.zeros(self.batch_shape))

    def rvs(self, size: int | tuple[int, ...] | None = None, seed: Seed = None) -> Any:
        """Independent draws. `size` is the whole shape, by default that of the parameters."""
        size = self._shape_of_draws(size)
        with np.errstate(over="ignore"):
            return unwrap(np.exp(self._log_draws(size, np.random.default_rng(seed))))

    def _log_draws(self, size: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        return self.log_time_at(rng.logistic(size=size))


share_spellings(Family)


class Part(NamedTuple):
    """A family inside a composition, and where its parameters and clocks lie among the whole's."""

    family: type[Family]
    #: What ``of=`` calls it.
    label: str = ""
    #: What the whole puts before the names of its parameters.
    prefix: str = ""
    first_slot: int = 0
    first_clock: int = 0

    @property
    def slots(self) -> slice:
        return slice(self.first_slot, self.first_slot + len(self.family.parameters))

    @property
    def clocks(self) -> slice:
        return slice(self.first_clock, self.first_clock + len(self.family.clocks))

    @property
    def anchor_slot(self) -> int:
        return self.first_slot + self.family.parameters.index(self.family.anchor)

    def own[T](self, named: Mapping[str, T]) -> dict[str, T]:
        """Those of the whole's values that are its own, under its own names."""
        names = (name for name in self.family.parameters if self.prefix + name in named)
        return {name: named[self.prefix + name] for name in names}


@memoised
def _slowed(formula: str) -> Callable[..., Expression]:
    return lambda family, x, /, *stretch, **p: family.slowed(formula, x, stretch, p)


# The cumulative hazard past which differences over this step are the more accurate.
_CANCELS, _STEP = 1e7, 1e-5


def _has_own_hazard(family: type[Family]) -> bool:
    return next(x for x in family.__mro__ if "log_hazard" in vars(x)) is not Family


def _log_quantile(family: type[Family], log_odds: Expression, **p: Expression) -> Expression:
    return family.log_quantile(log_odds, **p)


@memoised
def _inverse(family: type[Family], slot: int | None) -> Callable[..., Expression]:
    """Solve ``log odds = target`` for the log time, or for the parameter in `slot`.

    In the second case the log time takes that parameter's place among the arguments.
    """

    def excess(x: Expression, target: Expression, *arguments: Expression) -> Expression:
        values = list(arguments)
        if slot is not None:
            x, values[slot] = values[slot], x
        # The arcsinh tames odds that grow doubly exponentially, where Newton's method would crawl.
        log_odds = family.log_odds(pt.exp(x), **family.natural(values))
        return pt.arcsinh(log_odds) - pt.arcsinh(target)

    return solver(excess, 1 + len(family.parameters), rising=slot is None)
