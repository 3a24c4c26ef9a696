"""The members of a family at rows of a design, which may mix groups or change with time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self, cast

import numpy as np

from ..errors import DataError
from ..families.base import BaseFamily
from ..families.competing import Competing
from ..families.composition import Composition
from ..families.family import Family as LifeFamily
from ..families.family import Part
from ..families.life import Life
from ..families.mixture import Mixture
from .all_groups import AllGroups, Among, at_points
from .averaged_parts import AveragedKinds, AveragedModes
from .exposure import Exposed
from .predictors import Regression
from .steps import split_steps

#: The clocks or parameters that an effect is added to.
type Targets = tuple[str, ...]


@dataclass(frozen=True)
class Varied[Family: BaseFamily]:
    """Units that no one member of the family describes, because they mix groups or stresses."""

    #: The members of a group whose effect is zero.
    typical: Family
    #: Gives the life of these units. Its argument says which life of a member is meant, such as
    #: that of one mode.
    life: Callable[[Callable[[Family], Life]], Life]
    #: Whether stress changes. `typical` is then under the first step.
    changes: bool


def typical[Family: BaseFamily](members: Family | Varied[Family]) -> Family:
    """The members themselves, or those of a typical group."""
    return members.typical if isinstance(members, Varied) else members


def one_member[Family: BaseFamily](members: Family | Varied[Family], subject: str) -> Family:
    """The members, for a question that the life of mixed units cannot answer."""
    if isinstance(members, Varied):
        raise DataError(
            f"{subject} needs one group under steady conditions. Name a group in at=, or give "
            "wearout.NEW for one."
        )
    return members


def members_at[Family: BaseFamily](
    family: type[Family], regression: Regression, points: np.ndarray, design: np.ndarray
) -> Family | Varied[Family]:
    """The members at each point and row, with shape (points, rows, 1)."""
    k, changes = len(family.parameters), regression.changes(design)
    linked, values = list(points.T[:k, :, None, None]), points[:, k:]
    # Under profiles these are the effects of the first step.
    effects = [effect[..., None] for effect in regression.effects(values, design)]
    units = _Units(family, linked, regression.targets, effects)
    if not (spreads := regression.open_spreads(values, design)) and not changes:
        return units.members()
    steps = later_steps(family, regression, values, design) if changes else None
    units = replace(units, spreads={on: x[..., None] for on, x in spreads.items()}, steps=steps)
    # The last effect is the innermost mean, which copes best with the steepness of one on life.
    order = sorted(spreads, key=lambda targets: (targets[0] in family.clocks, -len(targets)))
    return Varied(units.members(), lambda pick: _averaging(units, pick, order)(units), changes)


@dataclass(frozen=True)
class _Units[Family: BaseFamily]:
    """What makes the members at some points and rows, before the effects of all groups."""

    family: type[Family]
    linked: Sequence[np.ndarray]
    targets: Sequence[Targets]
    effects: Sequence[np.ndarray]
    #: The standard deviations of the effects of all groups.
    spreads: Mapping[Targets, np.ndarray] = field(default_factory=dict)
    #: Under profiles, what `later_steps` gives.
    steps: tuple[np.ndarray, list[np.ndarray]] | None = None

    def members(self) -> Family:
        moved, stretch = self.family.moved(self.linked, self.targets, self.effects)
        return self.family.member(moved).stretched(stretch)

    def life(self, pick: Callable[[Family], Life]) -> Life:
        if self.steps is None:
            return pick(self.members())
        (starts, later), first = self.steps, cast(LifeFamily, self.members())
        of = cast(Callable[[BaseFamily], Life], pick)
        return Exposed(first, starts[:, None], [x[:, :, None] for x in later], of)

    def given(self, targets: Targets, effect: np.ndarray) -> Self:
        """The same with one more effect."""
        return replace(self, targets=[*self.targets, targets], effects=[*self.effects, effect])

    def take(self, among: Among) -> Self:
        """The same at some of the points."""
        if among is None:
            return self
        return replace(
            self,
            linked=[at_points(x, among) for x in self.linked],
            effects=[at_points(x, among) for x in self.effects],
            spreads={on: at_points(x, among) for on, x in self.spreads.items()},
            steps=self.steps and (self.steps[0], [at_points(x, among) for x in self.steps[1]]),
        )

    def feel(self, targets: Targets, pick: Callable[[Family], Life]) -> bool:
        """Whether an effect on these targets may change the picked life."""
        one, other = pick(self.members()), pick(self.given(targets, np.array(1.0)).members())
        if not (isinstance(one, LifeFamily) and isinstance(other, LifeFamily)):
            return True
        before, after = ((*x.linked_values, *x.log_stretches) for x in (one, other))
        return any((x != y).any() for x, y in map(np.broadcast_arrays, before, after))


def _averaging[Family: BaseFamily](
    units: _Units[Family], pick: Callable[[Family], Life], effects: Sequence[Targets]
) -> Callable[[_Units[Family]], Life]:
    """How to average the picked life over these effects, with as few nested integrals as can be.

    The answer serves these units, and any that are made from them.
    """
    whole = pick(units.members())
    if not (effects := [targets for targets in effects if units.feel(targets, pick)]):
        return lambda some: some.life(pick)
    if isinstance(whole, Competing | Mixture):
        picks = {part.label: partial(_part_of, pick, part) for part in whole.parts}
        felt_by = [sum(units.feel(targets, x) for x in picks.values()) for targets in effects]
        # An effect that modes share ties them together, and so does one on a mixture's weights.
        if min(felt_by) > 0 and (isinstance(whole, Mixture) or max(felt_by) == 1):
            parts = {label: _averaging(units, x, effects) for label, x in picks.items()}
            return partial(_of_parts, pick, parts)
    outer, inner = effects[0], _averaging(units, pick, effects[1:])
    return lambda some: AllGroups(
        lambda effect, among: inner(some.take(among).given(outer, effect)), some.spreads[outer]
    )


def _of_parts[Family: BaseFamily](
    pick: Callable[[Family], Life],
    parts: Mapping[str, Callable[[_Units[Family]], Life]],
    units: _Units[Family],
) -> Life:
    lives = {label: averaged(units) for label, averaged in parts.items()}
    if isinstance(whole := pick(units.members()), Mixture):
        return AveragedKinds(lives, units.life(pick), [whole.params[x] for x in whole.weights()])
    return AveragedModes(lives, units.life(pick))


def _part_of[Family](pick: Callable[[Family], Life], part: Part, members: Family) -> Life:
    return cast(Composition, pick(members)).part_member(part)


def later_steps(
    family: type[BaseFamily], regression: Regression, values: np.ndarray, design: np.ndarray
) -> tuple[np.ndarray, list[np.ndarray]]:
    """When each step starts, and each clock's log stretch in it less that in the first step.

    Their axes are (rows, steps) and (points, rows, steps).
    """
    if family.n_components > 1:
        raise DataError("A profile is for single lives. Give steady conditions for a pair.")
    rows, starts = split_steps(design, regression.width)
    effects = regression.effects(values, rows.reshape(-1, regression.width))
    stretches = family.moved([0.0] * len(family.parameters), regression.targets, effects)[1]
    shape = len(values), *starts.shape
    stretches = [np.broadcast_to(x, (len(values), starts.size)).reshape(shape) for x in stretches]
    return starts, [x - x[..., :1] for x in stretches]
