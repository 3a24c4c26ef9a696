"""The members of a family at rows of a design, which may mix groups or change with time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np

from ..errors import DataError
from ..families.base import BaseFamily
from ..families.family import Family as LifeFamily
from ..families.life import Life
from .all_groups import AllGroups
from .exposure import Exposed
from .predictors import Regression
from .steps import split_steps

#: Further effects, by the clocks or parameters that they are added to.
type Offsets = Mapping[tuple[str, ...], np.ndarray]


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

    def members(offsets: Offsets) -> Family:
        targets, added = [*regression.targets, *offsets], [*effects, *offsets.values()]
        moved, stretch = family.moved(linked, targets, added)
        return family.member(moved).stretched(stretch)

    if not (spreads := regression.open_spreads(values, design)) and not changes:
        return members({})
    starts, later = later_steps(family, regression, values, design) if changes else (design, [])
    # The innermost mixture is the most exact, and an effect on life needs that most.
    order = sorted(spreads, key=lambda targets: targets[0] not in family.clocks)

    def life(pick: Callable[[Family], Life], offsets: Offsets, left: int) -> Life:
        if not left and changes:
            first, of = cast(LifeFamily, members(offsets)), cast(Callable[[BaseFamily], Life], pick)
            return Exposed(first, starts[:, None], [x[:, :, None] for x in later], of)
        if not left:
            return pick(members(offsets))
        targets = order[left - 1]
        return AllGroups(
            lambda effect: life(pick, {**offsets, targets: effect}, left - 1),
            spreads[targets][..., None],
            follow=left == 1,
        )

    middle = members({})

    def checked(pick: Callable[[Family], Life]) -> Life:
        # A mixture is built only when it is evaluated, so refuse a wrong choice of life now.
        pick(middle)
        return life(pick, {}, len(order))

    return Varied(middle, checked, changes)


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
