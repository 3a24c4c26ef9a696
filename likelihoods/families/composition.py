"""What all compositions share: a family made from other families, its *parts*.

Each kind subclasses `Composition` or `Wrapper`, and gives its formulas in `slowed`, from those of
its parts. `recipes` makes a class of that kind for each choice of parts.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pytensor.tensor as pt

from ..errors import DataError
from ..life_data import LifeData
from ..memo import memoised
from ..rows.modes import as_label
from ..symbolic.graph import Expression
from ..symbolic.root import solver
from ..symbolic.special import log1mexp
from .base import Parameters
from .family import Family, Part
from .guesses import Guess, plain_guess, shares_in_time, side_by_side, splits
from .life import RATES

#: Each part's label and family, in order.
type Recipe = tuple[tuple[str, type[Family]], ...]

#: The label of the one part of a limited or shifted family.
BASE = "base"
#: The label of a part that stands for each mode in the data.
EACH = "<mode>"
# Log odds between which no plain family's density changes too fast for a few nodes.
_LANDMARKS = np.array([-36, -24, -16, -10, -6, -4, -2, -1, 0, 1, 2, 4, 6, 10, 16, 24, 36, 60.0])


class Generated(type):
    """The type of a composition, which prints and pickles as its recipe."""

    def __repr__(cls) -> str:
        return getattr(cls, "name", None) or super().__repr__()


class Inner(NamedTuple):
    """A part's formulas, with its own share of the whole's stretches and parameters."""

    family: type[Family]
    stretch: Sequence[Expression]
    p: Parameters

    def __call__(self, formula: str, x: Expression) -> Expression:
        return self.family.slowed(formula, x, self.stretch, self.p)


class Composition(Family, metaclass=Generated):
    """A subclass names its `kind`, as its file and its function are named."""

    kind: ClassVar[str]
    recipe: ClassVar[Recipe]
    parts: ClassVar[tuple[Part, ...]]
    #: The composition of the same kind that has another recipe.
    with_parts: ClassVar[Callable[[Recipe], type["Composition"]]]
    is_scale_family = False
    #: The log odds of failure at which like parts are compared, to put them in order.
    ordering_odds: ClassVar[float] = 0.0

    # What each kind gives, beside `slowed`.

    @classmethod
    def own_parameters(cls, label: str, last: bool) -> Mapping[str, str]:
        """The parameters that come before those of a part, with their domains."""
        return {}

    @classmethod
    def declared(cls) -> dict[str, object]:
        """The class attributes of a generated class that do not simply follow from its parts'."""
        return {}

    @classmethod
    def guesses(cls, samples: Sequence[LifeData]) -> list[Guess]:
        """Rough members for these data sets, from which searches start. The likeliest is first.

        By default the parts share the failures in time, and `own_parameters` are 0 when linked.
        """
        found = []
        for parts, _ in guesses_in_turn([part.family for part in cls.parts], samples):
            for guess in side_by_side(parts):
                values = np.zeros((len(samples), len(cls.parameters)))
                log_times = guess.log_times[:, :1].repeat(len(cls.parameters), axis=1)
                slots = np.r_[tuple(part.slots for part in cls.parts)]
                values[:, slots], log_times[:, slots] = guess
                found.append(Guess(values, log_times))
        return found

    @classmethod
    def causes(cls) -> tuple[str, ...]:
        """The labels among which its failures are shared: modes, or kinds of unit.

        A kind that has any also gives `keeping` and `log_mode_density`.
        """
        return ()

    def keeping(self, labels: Sequence[str]) -> Family:
        """The life in which, of its `causes`, only these act."""
        raise NotImplementedError

    @classmethod
    def bounded_thresholds(cls) -> dict[int, str | None]:
        """The slots of thresholds that lie before every failure of a mode, or with None of any."""
        return {}

    # Formulas.

    @classmethod
    def inner(cls, stretch: Sequence[Expression], p: Parameters) -> list[Inner]:
        """The formulas of each part."""
        return [Inner(part.family, stretch[part.clocks], part.own(p)) for part in cls.parts]

    @classmethod
    def log_quantile(cls, log_odds: Expression, **p: Expression) -> Expression:
        return cls.slowed("log_quantile", log_odds, [0.0] * len(cls.clocks), p)

    @classmethod
    def searched_quantile(
        cls, log_odds: Expression, stretch: Sequence[Expression], p: Parameters
    ) -> Expression:
        """A log quantile that has no closed form. It is infinite if too few units ever fail."""
        never, reached = cls.log_never(**p), np.True_
        if not cls.always_fails:
            most = log1mexp(never) - never
            reached = pt.lt(log_odds, most)
            log_odds = pt.switch(reached, log_odds, most - 1)
        starts = [part("log_quantile", log_odds) for part in cls.inner(stretch, p)]
        start = starts[0]
        for other in starts[1:]:
            start = pt.minimum(start, other)
        start = pt.switch(pt.lt(start, np.inf), start, 0.0)
        root = _inverse(cls)(start, log_odds, *stretch, *cls.linked(p))
        return pt.switch(reached, root, np.inf)

    @classmethod
    def coordinate(
        cls, name: str, u: Expression, log_time: Expression, shapes: Parameters
    ) -> Expression:
        slot = cls.parameters.index(name)
        part = next(part for part in cls.parts if part.slots.start <= slot < part.slots.stop)
        return part.family.coordinate(name.removeprefix(part.prefix), u, log_time, part.own(shapes))

    @classmethod
    def straightened(
        cls, u: Parameters, p: Parameters, log_times: Parameters
    ) -> tuple[dict[str, Expression], Expression]:
        changed, log_jacobian = dict[str, Expression](), 0.0
        for part in cls.parts:
            own, log_slope = part.family.straightened(*map(part.own, (u, p, log_times)))
            changed |= {part.prefix + name: x for name, x in own.items()}
            log_jacobian += log_slope
        return changed, log_jacobian

    # Its parts.

    @classmethod
    def plain_parts(cls) -> tuple[Part, ...]:
        return tuple(x for x in cls.all_parts() if not issubclass(x.family, Composition))

    @classmethod
    def all_parts(cls) -> Iterator[Part]:
        for part in cls.parts:
            yield part
            for x in part.family.all_parts():
                label = _label_within(part, x)
                slot, clock = part.first_slot + x.first_slot, part.first_clock + x.first_clock
                yield Part(x.family, label, part.prefix + x.prefix, slot, clock)

    @classmethod
    def clocks_named(cls, name: str) -> tuple[str, ...]:
        for part in cls.all_parts():
            if part.prefix and name == f"{part.prefix}life":
                return tuple(x for x in cls.clocks[part.clocks] if x.startswith(part.prefix))
        return super().clocks_named(name)

    @classmethod
    def for_modes(cls, modes: Sequence[str]) -> type[Family]:
        return cls.with_parts(tuple((label, x.for_modes(modes)) for label, x in cls.recipe))

    def part_member(self, part: Part) -> Family:
        """The life of a part, of these members."""
        return part.family.member(self.linked_values[part.slots], self.log_stretches[part.clocks])

    @classmethod
    def checked_causes(cls, of: object) -> list[str]:
        """The labels of ``of=``, which must be among its `causes`."""
        labels = [as_label(x) for x in (of if isinstance(of, list | tuple | set) else [of])]
        if not labels or not set(labels) <= set(cls.causes()):
            known = " or ".join(map(repr, cls.causes()))
            raise DataError(
                f"of is {of!r}. Give {known}, or a list of them."
                if known
                else f"{cls.display_name()} has no failure modes or kinds of unit to tell apart. "
                "Leave of= out."
            )
        return labels

    def life_named(self, of: object) -> Family:
        """The life of one part, or that in which only some of its `causes` act."""
        if not isinstance(of, str) or of in self.causes():
            return self.keeping(self.checked_causes(of))
        known = dict.fromkeys([*self.causes(), *(part.label for part in self.all_parts())])
        if of not in known:
            raise DataError(f"of is {of!r}. This model has {', '.join(map(repr, known))}.")
        part = next(x for x in self.parts if of in (x.label, *_labels_in(x)))
        life = self.part_member(part)
        if not isinstance(life, Composition) or (of == BASE and not isinstance(life, Wrapper)):
            return life
        inside = "" if isinstance(life, Wrapper) else f"{BASE}_"
        return life.life_named(of.removeprefix(part.prefix or inside))

    def reordered(self, order: np.ndarray) -> np.ndarray:
        """Linked values as (parameter, member), with each part taken from its like in `order`."""
        old = np.array(self.linked_values)
        new, firsts = old.copy(), np.array([part.first_slot for part in self.parts])
        for part, source in zip(self.parts, order, strict=True):
            slots = firsts[source] + np.arange(len(part.family.parameters))[:, None]
            new[part.slots] = np.take_along_axis(old, slots, axis=0)
        return new

    # Members.

    def stretched(self, stretch: Sequence[Any]) -> Self:
        if not self.follows_unit():
            return super().stretched(stretch)
        values = list(self.linked_values)
        for part in self.parts:
            values[part.slots] = (
                self.part_member(part).stretched(stretch[part.clocks]).linked_values
            )
        return self.member(values)

    def log_density_by(self, labels: Sequence[str], log_time: np.ndarray) -> np.ndarray:
        """The log density of failing from one of these `causes`."""
        among = [np.float64(label in labels) for label in self.causes()]
        return self.evaluate(_by_cause, log_time, *among, *self.log_stretches)

    def at_infinity(self, formula: str) -> np.ndarray | float:
        if self.always_fails or formula in RATES:
            return super().at_infinity(formula)
        never = self.evaluate(_log_never)
        with np.errstate(divide="ignore"):
            return never if formula == "log_survival" else np.log(-np.expm1(never))

    def may_never_fail(self) -> np.ndarray:
        """Whether some units never fail. An estimate on the edge leaves less than 1e-20 of them."""
        return self.evaluate(_log_never) > -46

    def landmarks(self) -> np.ndarray:
        """Log times, on a new first axis, between which the density of every part is smooth."""
        shape = self.batch_shape
        whole = self.member(
            [np.broadcast_to(x, shape) for x in self.linked_values], self.log_stretches
        )
        log_odds = _LANDMARKS.reshape(-1, *[1] * len(shape))
        return np.concatenate(
            [
                x.landmarks() if isinstance(x, Composition) else x.log_time_at(log_odds)
                for x in map(whole.part_member, self.parts)
            ]
        )

    def log_whole_moment(self, order: int) -> np.ndarray:
        # The stretches are in its parts' moments already.
        return self.log_moment(order)


class Wrapper(Composition):
    """One parameter around one part, the base, whose parameters and modes keep their names."""

    base: ClassVar[type[Family]]

    @classmethod
    def declared(cls) -> dict[str, object]:
        base = cls.parts[0].family
        return {"base": base, "modes": base.modes}

    @classmethod
    def causes(cls) -> tuple[str, ...]:
        return cls.base.causes() if issubclass(cls.base, Composition) else ()

    @classmethod
    def bounded_thresholds(cls) -> dict[int, str | None]:
        return thresholds_of(cls.parts[0])

    def keeping(self, labels: Sequence[str]) -> Family:
        base = self.part_member(self.parts[0])
        assert isinstance(base, Composition)
        kept = base.keeping(labels)
        # What is kept may have a fraction or a threshold of its own, so it takes a prefix.
        family = type(self).with_parts((("kept", type(kept)),))
        stretch = kept.log_stretches[: len(family.clocks)]
        return family.member([self.linked_values[0], *kept.linked_values], stretch)


def _label_within(outer: Part, inner: Part) -> str:
    """What the whole calls a part of one of its parts. A base's base is still the base."""
    return (outer.prefix or ("" if issubclass(outer.family, Wrapper) else f"{BASE}_")) + inner.label


def _labels_in(part: Part) -> list[str]:
    return [_label_within(part, x) for x in part.family.all_parts()]


def thresholds_of(part: Part) -> dict[int, str | None]:
    """A part's `Composition.bounded_thresholds`, by the slots of the whole."""
    own = part.family.bounded_thresholds() if issubclass(part.family, Composition) else {}
    return {part.first_slot + slot: mode for slot, mode in own.items()}


def guesses_of(family: type[Family], samples: Sequence[LifeData]) -> list[Guess]:
    """`Composition.guesses`, for any family."""
    if issubclass(family, Composition):
        return family.guesses(samples)
    return [plain_guess(family, samples)]


def guesses_in_turn(
    families: Sequence[type[Family]], samples: Sequence[LifeData]
) -> Iterator[tuple[list[list[Guess]], np.ndarray]]:
    """For each way to share the failures out in time, the guesses of each family from its share.

    With them come the sizes of the shares, as (data set, family).
    """
    for split in splits(families)[: None if len(families) > 1 else 1]:
        # A trace of every row in every part keeps each part's spread above zero.
        counts = [x.count * (shares_in_time(x, split) + 1e-4) for x in samples]
        guesses = [
            guesses_of(
                family, [x.replace(count=n[i]) for x, n in zip(samples, counts, strict=True)]
            )
            for i, family in enumerate(families)
        ]
        yield guesses, np.array([x.sum(axis=1) / x.sum() for x in counts])


def _by_cause(family: Any, log_time: Expression, *rest: Expression, **p: Any) -> Expression:
    n = len(family.causes())
    return family.log_mode_density(log_time, rest[:n], rest[n:], p)


def _log_never(family: type[Family], **p: Expression) -> Expression:
    return family.log_never(**p)


@memoised
def _inverse(family: type[Family]) -> Callable[..., Expression]:
    n = len(family.clocks)

    def excess(x: Expression, target: Expression, *rest: Expression) -> Expression:
        p = family.natural(rest[n:])
        failed, lasted = (family.slowed(f, x, rest[:n], p) for f in ("log_failure", "log_survival"))
        return pt.arcsinh(failed - lasted) - pt.arcsinh(target)

    return solver(excess, 1 + n + len(family.parameters), rising=True)
