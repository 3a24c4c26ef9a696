"""From points to lives: the member of a family at each point and each row of covariates."""

from typing import ClassVar, cast, overload

import numpy as np
import pandas as pd

from ..likelihoods.errors import DataError
from ..likelihoods.families.base import BaseFamily
from ..likelihoods.families.family import Family as LifeFamily
from ..likelihoods.families.life import Life
from ..likelihoods.regression.exposure import Exposed
from ..likelihoods.regression.members import Varied, later_steps, members_at, one_member
from ..likelihoods.regression.predictors import Regression
from ..likelihoods.rows.base import Rows
from ..likelihoods.rows.profile import profile_names


class Members[Family: BaseFamily]:
    """A family under its predictors: the part of a specification that needs no data or priors."""

    family: type[Family]
    regression: Regression
    #: Whether a question may be about stress that changes with age.
    takes_profiles: ClassVar[bool] = False

    def life_of(self, members: Family, **which: object) -> Life:
        """The life that ``of=`` and ``part=`` pick out of members of the family."""
        if any(choice is not None for choice in which.values()):
            raise DataError(
                "of= and part= pick from a pair or a composed life, and do not apply to this "
                "model. Leave them out."
            )
        return cast(Life, members)

    def conditions(
        self, at: object, quiet: bool = False
    ) -> tuple[pd.DataFrame, np.ndarray] | tuple[None, None]:
        """A user's ``at=`` as a frame and as rows of the design; None without predictors."""
        if not self.regression:
            if at is not None:
                raise DataError("at= gives covariates, but this model has no formula.")
            return None, None
        conditions = self.regression.conditions(at, quiet=quiet)
        if profile_names(conditions) and not self.takes_profiles:
            raise DataError("A profile is for single lives. Give steady conditions for these data.")
        return conditions, self.regression.rows(conditions)

    def design_of(self, rows: Rows) -> np.ndarray | None:
        """The design at each row of some data; None without predictors."""
        table = rows.covariate_table
        table = pd.DataFrame(index=range(rows.n_rows)) if table is None else table
        return self.regression.rows(table) if self.regression else None

    def effects(self, points: np.ndarray, design: np.ndarray) -> list[np.ndarray]:
        """Each predictor's effect, as (points, rows)."""
        return self.regression.effects(points[:, len(self.family.parameters) :], design)

    def log_stretches(self, points: np.ndarray, design: np.ndarray) -> np.ndarray:
        """The log of the factor that lengthens each clock, as (clocks, points, rows)."""
        linked, effects = (
            points.T[: len(self.family.parameters), :, None],
            self.effects(points, design),
        )
        stretch = self.family.moved(list(linked), self.regression.targets, effects)[1]
        return np.array([np.broadcast_to(x, (len(points), len(design))) for x in stretch])

    def members(
        self, points: np.ndarray, design: np.ndarray | None = None
    ) -> Family | Varied[Family]:
        """The family at each point and row of the design, with shape (points, rows, 1).

        Without a design it is at the centre of the covariates. Units from all groups together
        are no one member, so pass the result to `life`.
        """
        if design is None:
            return self.family.member(points.T[: len(self.family.parameters), :, None, None])
        return members_at(self.family, self.regression, points, design)

    def life(self, members: Family | Varied[Family], **which: object) -> Life:
        """The life that ``of=`` and ``part=`` pick out of what `members` gives."""
        if isinstance(members, Varied):
            if which.get("given") is not None:
                one_member(members, "given=")
            return members.life(lambda one: self.life_of(one, **which))
        return self.life_of(members, **which)

    @overload
    def member(self, point: np.ndarray, design: None = None) -> Family: ...
    @overload
    def member(self, point: np.ndarray, design: np.ndarray) -> Family | Exposed: ...
    def member(self, point: np.ndarray, design: np.ndarray | None = None) -> Family | Exposed:
        """The family at one point. With a design it is an array, with a member for each row."""
        linked = list(point[: len(self.family.parameters)])
        if design is None:
            return self.family.member(linked)
        effects = [effect[0] for effect in self.effects(point[None], design)]
        linked, stretch = self.family.moved(linked, self.regression.targets, effects)
        member = self.family.member(linked).stretched(stretch)
        if not self.regression.changes(design):
            return member
        starts, later = later_steps(
            self.family, self.regression, point[None, len(linked) :], design
        )
        return Exposed(cast(LifeFamily, member), starts, [x[0] for x in later])
