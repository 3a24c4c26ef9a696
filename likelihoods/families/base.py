"""What every family has, of single lives or of pairs, and all that an engine may ask of one."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..durations import in_unit
from ..guidance import explains_arguments
from ..memo import memoised
from ..rows.base import Rows
from ..symbolic.graph import Expression, symbols
from ..symbolic.program import Program
from .domains import DOMAINS
from .time_units import TimeUnit, read_unit

type Seed = int | np.random.Generator | np.random.SeedSequence | None
type Parameters = Mapping[str, Expression]


class StandIn(NamedTuple):
    """Another way to state a parameter, such as the Weibull rate for its scale."""

    replaces: str
    #: ``(family, **parameters)`` to the log of the stand-in.
    log_value: Callable[..., Expression]
    #: ``(family, **parameters)``, with the stand-in under that parameter's name, to its log.
    in_place: Callable[..., Expression]
    #: As in `time_units`; empty where its unit depends on a shape.
    unit: str = ""


@explains_arguments
class BaseFamily:
    """A parametric family; an instance is a frozen member, or an array of members.

    Members keep parameters linked (see `domains`), so that none overflows. A *clock* is a process
    of ageing that covariates can slow down: a plain family has one, and a composition may have one
    for each part. A clock's *stretch* is the log of the factor by which it is slowed.
    """

    name: ClassVar[str]
    parameters: ClassVar[tuple[str, ...]]
    n_components: ClassVar[int] = 1

    #: Parameters that may be negative.
    real_parameters: ClassVar[tuple[str, ...]] = ()
    #: Parameters that lie between 0 and 1. All that are in neither list are positive.
    fraction_parameters: ClassVar[tuple[str, ...]] = ()
    #: Ends of their ranges that parameters may take, where the family becomes a simpler one.
    edges: ClassVar[Mapping[str, float]] = {}
    #: Values of the parameters that may be left out, at which a model fixes them.
    default_values: ClassVar[Mapping[str, float]] = {}
    #: Parameters that set how long life is. The others are shapes.
    timed_parameters: ClassVar[tuple[str, ...]]
    #: Those of them that are rates which add up to a hazard.
    summed_rates: ClassVar[tuple[str, ...]] = ()
    #: Positive functions of the parameters that a prior or a value may be given on instead.
    stand_ins: ClassVar[Mapping[str, StandIn]] = {}
    #: The unit of each parameter that has one, such as "time" or "1/time".
    time_units: ClassVar[Mapping[str, str]] = {}
    #: Whether a change of the unit of time moves only one parameter, which is then a scale.
    is_scale_family: ClassVar[bool] = False
    #: Whether `compare_models` tries it when no models are named.
    compared_by_default: ClassVar[bool] = True
    clocks: ClassVar[tuple[str, ...]] = ("life",)

    linked_values: tuple[np.ndarray, ...]
    log_stretches: tuple[np.ndarray, ...]
    _given: Mapping[str, np.ndarray]

    def __new__(cls, *_values: object, **parameters: object) -> Self:
        if _values:
            named = ", ".join(f"{name}=..." for name in cls.parameters)
            raise TypeError(
                f"{cls.display_name()} takes its parameters by name, as in ({named}). To fit it "
                "to data, use wearout.LifeModel(data, family=...)."
            )
        return object.__new__(cls.form_for(parameters))

    @classmethod
    def form_for(cls, names: Collection[str]) -> Any:
        """The class whose parameters go by these names, for a family with several forms."""
        return cls

    @classmethod
    def domain_of(cls, name: str) -> str:
        """A parameter's range, as a key of `DOMAINS`."""
        if name in cls.fraction_parameters:
            return "unit"
        return "real" if name in cls.real_parameters else "positive"

    @classmethod
    def clocks_named(cls, name: str) -> tuple[str, ...]:
        """The clocks that "life", or the life of a part, stands for; none for any other name."""
        return cls.clocks if name == "life" else tuple(x for x in cls.clocks if x == name)

    @classmethod
    def display_name(cls) -> str:
        """The name by which users know the family, whichever form this class is."""
        return next((kind for kind in cls.__mro__ if "name" in vars(kind)), cls).__name__

    def __init__(self, **parameters: ArrayLike) -> None:
        title = type(self).__name__
        parameters = {**self.default_values, **parameters}
        if set(parameters) != set(self.parameters):
            raise TypeError(
                f"{title} takes the parameters {', '.join(self.parameters)}; "
                f"got {', '.join(parameters) or 'none'}."
            )
        given = {
            n: checked_parameter(n, parameters[n], self.domain_of(n), self.edges.get(n))
            for n in self.parameters
        }
        try:
            np.broadcast_shapes(*(x.shape for x in given.values()))
        except ValueError:
            shapes = ", ".join(f"{name} {x.shape}" for name, x in given.items())
            raise ValueError(f"The parameters of {title} do not broadcast: {shapes}.") from None
        with np.errstate(divide="ignore"):
            values = tuple(DOMAINS[self.domain_of(n)].link_array(x) for n, x in given.items())
        vars(self).update(vars(self.member(values)), _given=given)

    @classmethod
    def member(
        cls, values: Iterable[np.ndarray | float], stretch: Sequence[Any] | None = None
    ) -> Self:
        """A member from linked values, unchecked."""
        member = object.__new__(cls)
        stretch = [np.float64(0.0)] * len(cls.clocks) if stretch is None else stretch
        vars(member).update(linked_values=tuple(values), log_stretches=tuple(stretch), _given={})
        return member

    @classmethod
    def unit_of(cls, name: str) -> TimeUnit | None:
        """How a parameter or a stand-in follows the unit of time; None if it has no such unit."""
        text = cls.stand_ins[name].unit if name in cls.stand_ins else cls.time_units.get(name)
        return read_unit(name, text, name in cls.real_parameters) if text else None

    @classmethod
    def power_of(cls, name: str) -> float:
        """The power of time in which a value of it is measured: 0 for a shape, and for a log."""
        unit = cls.unit_of(name)
        return unit.power if unit and not (unit.logged and name in cls.real_parameters) else 0.0

    @classmethod
    def follows_unit(cls) -> bool:
        """Whether `rescaled` gives the same life in another unit of time."""
        return all(name in cls.time_units for name in cls.timed_parameters)

    @classmethod
    def rescaled(cls, linked: Sequence[Expression], log_factor: Expression) -> list[Expression]:
        """The linked parameters of a life that is ``exp(log_factor)`` times as long."""
        units = map(cls.unit_of, cls.parameters)
        return [u.rescaled(x, log_factor) if u else x for u, x in zip(units, linked, strict=True)]

    @classmethod
    def size_of(cls, name: str, log_time: float) -> float:
        """A typical size of a linked parameter, for lives near this log time."""
        unit = cls.unit_of(name)
        return float(unit.rescaled(1.0, log_time)) if unit and not unit.logged else 1.0

    def stretched(self, stretch: Sequence[Any]) -> Self:
        """The member whose clocks are slower by these log factors."""
        total = [a + b for a, b in zip(self.log_stretches, stretch, strict=True)]
        return self.member(self.linked_values, total)

    @property
    def params(self) -> dict[str, Any]:
        """The parameters by name."""
        with np.errstate(over="ignore"):
            return {
                name: unwrap(self._given.get(name, DOMAINS[self.domain_of(name)].inverse_array(x)))
                for name, x in zip(self.parameters, self.linked_values, strict=True)
            }

    @property
    def batch_shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*map(np.shape, self.linked_values + self.log_stretches))

    def _shape_of_draws(self, size: int | tuple[int, ...] | None) -> tuple[int, ...]:
        """The `size` of ``rvs`` as a tuple, which must have room for every member."""
        size = self.batch_shape if size is None else tuple(np.atleast_1d(size))
        if np.broadcast_shapes(size, self.batch_shape) != size:
            raise ValueError(f"size {size} does not hold parameters of shape {self.batch_shape}.")
        return size

    def __getattr__(self, name: str) -> Any:
        if name in type(self).parameters:
            return self.params[name]
        raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is frozen; make a new one.")

    def __repr__(self) -> str:
        shown = dict(self.params)
        for clock, stretch in zip(self.clocks, self.log_stretches, strict=True):
            if np.any(stretch):
                shown[f"{clock}_stretch"] = np.exp(stretch)
        listed = ", ".join(
            f"{name}={np.array2string(x, precision=6, threshold=6) if np.ndim(x) else f'{x:.6g}'}"
            for name, x in shown.items()
        )
        return f"{self.display_name()}({listed})"

    def evaluate(self, formula: Callable[..., Expression], *arguments: Any) -> np.ndarray:
        """``formula(family, *arguments, **parameters)`` on arrays; pass a module-level function."""
        (result,) = _program(type(self), formula, len(arguments))(*arguments, *self.linked_values)
        shape = np.broadcast_shapes(self.batch_shape, *map(np.shape, arguments))
        return result if np.shape(result) == shape else np.broadcast_to(result, shape).copy()

    @classmethod
    def natural(cls, values: Sequence[Expression]) -> dict[str, Expression]:
        """Symbolic parameters by name, from their linked values."""
        pairs = zip(cls.parameters, values, strict=True)
        return {name: DOMAINS[cls.domain_of(name)].inverse(x) for name, x in pairs}

    @classmethod
    def linked(cls, p: Parameters) -> list[Expression]:
        """The inverse of `natural`."""
        return [DOMAINS[cls.domain_of(name)].link(p[name]) for name in cls.parameters]

    @classmethod
    def moved(
        cls,
        linked: Sequence[Expression],
        targets: Sequence[Collection[str]],
        effects: Sequence[Expression],
        lags: Sequence[str] = (),
    ) -> tuple[list[Expression], list[Expression]]:
        """The linked parameters and each clock's log stretch, with predictors' effects added.

        Any `lags` are further targets, which follow the clocks.
        """
        total = dict(zip(cls.parameters, linked, strict=True))
        clocks = (*cls.clocks, *lags)
        total |= dict.fromkeys(clocks, np.float64(0.0))
        for names, effect in zip(targets, effects, strict=True):
            for name in names:
                total[name] = total[name] + effect
        return [total[name] for name in cls.parameters], [total[name] for name in clocks]

    @classmethod
    def coordinate(
        cls, name: str, u: Expression, log_time: Expression, shapes: Parameters
    ) -> Expression:
        """A timed parameter, linked, from a coordinate that has no unit.

        ``log_time`` lies inside the data. A good coordinate is nearly independent of the shapes.
        """
        raise NotImplementedError

    @classmethod
    def straightened(
        cls, u: Parameters, p: Parameters, log_times: Parameters
    ) -> tuple[dict[str, Expression], Expression]:
        """A change of coordinates that straightens a posterior's ridges, and its log Jacobian.

        `u` has the coordinates that may be changed, and the result those that were. `p` has the
        parameters before the change, and `log_times` a time inside the data for each.
        """
        return {}, 0.0

    @classmethod
    def first_guess(cls, samples: Sequence[Rows]) -> tuple[np.ndarray, np.ndarray]:
        """For each data set, a log time inside it and starting coordinates ``(sets, parameters)``.

        A shape's coordinate is its linked value.
        """
        raise NotImplementedError


@memoised
def _program(family: type[BaseFamily], formula: Callable[..., Expression], count: int) -> Program:
    arguments, values = symbols(count), symbols(len(family.parameters))
    return Program([*arguments, *values], [formula(family, *arguments, **family.natural(values))])


def checked_parameter(
    name: str, value: ArrayLike, domain: str = "positive", edge: float | None = None
) -> np.ndarray:
    """A read-only copy of a parameter's value, which must lie in its domain or on its `edge`."""
    try:
        array = np.array(in_unit(value, None, name), dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a number; got {value!r}.") from None
    low, high, need, *_ = DOMAINS[domain]
    bad = ~((array > low) & (array < high))
    if bad.any() and (bad := bad & (array != edge)).any():
        raise ValueError(f"{name} must be {need}; got {array[bad].flat[0]:g}.")
    array.flags.writeable = False
    return array


def unwrap(array: np.ndarray) -> Any:
    """A float for a 0-d array; any other array as it is."""
    return float(array) if np.ndim(array) == 0 else array
