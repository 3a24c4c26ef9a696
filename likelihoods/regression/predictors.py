"""How a family's parameters, or the stretch of its time, vary from row to row."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from ..errors import DataError
from ..rows.profile import PROFILE, by_name, profile_names
from .conditions import as_conditions, checked_conditions
from .design import Design
from .groups import ALL, Groups, Membership, with_implied_groups
from .steps import by_step, joined_steps, split_steps


class Encoder(Protocol):
    """Turns covariates into `width` numbers for each row. A `Design` is one."""

    @property
    def columns(self) -> tuple[str, ...]:
        """The covariates that it reads."""

    @property
    def width(self) -> int: ...

    @property
    def ranges(self) -> Mapping[str, tuple[float, float]]:
        """What the data cover of each covariate that may take any value in between."""

    @property
    def categories(self) -> Mapping[str, Sequence[Hashable]]:
        """The levels of each other covariate."""

    @property
    def notes(self) -> Sequence[str]:
        """What a reader should know about how the covariates were read."""

    @property
    def cautions(self) -> Sequence[str]:
        """Reasons to doubt that they were read as they were meant."""

    def rows(self, covariates: pd.DataFrame) -> np.ndarray:
        """The numbers of covariates that are known to be valid, as (rows, width)."""

    def conditions(self, at: object, *, quiet: bool = False) -> pd.DataFrame:
        """A user's covariate values, checked. Unless `quiet`, warn where they leave the data."""


class Predictor(Protocol):
    """An effect that is added to the log of some clocks, or to some linked parameters."""

    @property
    def design(self) -> Encoder: ...

    @property
    def targets(self) -> tuple[str, ...]:
        """The names of those clocks and parameters."""

    @property
    def prefix(self) -> str:
        """What tells its names from those of another predictor with the same terms."""

    @property
    def names(self) -> tuple[str, ...]:
        """The names of its coefficients, or other parameters."""

    def effect(self, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """From (points, names) and (1 or points, rows, width), the effect as (points, rows)."""

    def placing(self, held: Collection[str]) -> np.ndarray:
        """Two rows with an entry for each name, given the names that are fixed.

        The first is what the number is multiplied by between the intercept and the centre of the
        covariates. The second is the size at which it has an effect of about 1.
        """


@dataclass(frozen=True)
class Linear:
    """The effect ``x'b`` of a formula. It is zero at the mean of each term."""

    design: Design
    targets: tuple[str, ...]
    prefix: str = ""
    #: How large an effect is expected, compared with one on log life.
    size: float = 1.0

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.prefix + name for name in self.design.names)

    def effect(self, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return values @ rows[0].T if len(rows) == 1 else (rows @ values[:, :, None])[..., 0]

    def placing(self, held: Collection[str]) -> np.ndarray:
        terms = self.design.names
        spread = self.design.spreads([term for term in terms if self.prefix + term not in held])
        # Only the formula for life has an intercept. Other parameters hold at the centre.
        centre = self.design.centre * (not self.prefix)
        return np.array([centre, [self.size / spread.get(term, 1.0) for term in terms]])


class Placed(NamedTuple):
    """A group term, and where its parts lie."""

    predictor: Groups
    #: Its place among the predictors, and that of its standard deviation among the values.
    position: int
    slot: int
    #: Its columns of a design, and its effects among the values.
    span: slice
    effects: slice


class Regression:
    """All the predictors of a model, side by side. With none it is false, and has no effect.

    Its *values* are a number for each of `names`, and then the effects of the groups. Values that
    stop before those describe a typical group, whose effect is zero. `covariates` are the data's,
    and `clocks` the family's. They are needed only with groups or profiles.
    """

    def __init__(
        self,
        predictors: Sequence[Predictor] = (),
        covariates: pd.DataFrame | None = None,
        clocks: Collection[str] = (),
    ) -> None:
        self.predictors = tuple(predictors)
        self.targets = tuple(predictor.targets for predictor in predictors)
        self.names = tuple(name for predictor in predictors for name in predictor.names)
        self.designs = list(dict.fromkeys(predictor.design for predictor in predictors))
        #: The covariates that the formulas read, and those of them that the data's profiles give.
        self.variables = tuple(dict.fromkeys(name for x in self.designs for name in x.columns))
        self.stepped = tuple(name for name in profile_names(covariates) if name in self.variables)
        #: The columns of the data that hold them.
        self.columns = self._as_columns(self.variables)
        self._clocks = clocks
        self.ranges = {name: span for x in self.designs for name, span in x.ranges.items()}
        self.categories = {name: y for x in self.designs for name, y in x.categories.items()}
        self.notes = list(dict.fromkeys(note for x in self.designs for note in x.notes))
        self.cautions = list(dict.fromkeys(text for x in self.designs for text in x.cautions))
        #: Where each predictor's numbers lie among `names`, and among the columns of `rows`.
        self.slots = _spans([len(predictor.names) for predictor in predictors])
        self.spans = _spans([predictor.design.width for predictor in predictors])
        self.width = sum(predictor.design.width for predictor in predictors)
        #: The domain of each name, and the number of values.
        self.domains, self.size = dict.fromkeys(self.names, "real"), len(self.names)
        self.groups: list[Placed] = []
        for i, predictor in enumerate(predictors):
            if isinstance(predictor, Groups):
                effects = slice(self.size, self.size + len(predictor.grouping) + 1)
                self.groups.append(
                    Placed(predictor, i, self.slots[i].start, self.spans[i], effects)
                )
                self.domains[predictor.names[0]], self.size = "positive", effects.stop
        needs = (x.needed if isinstance(x, Membership) else x.columns for x in self.designs)
        self._required = tuple(dict.fromkeys(name for names in needs for name in names))
        #: The columns that a condition must give, and those that form groups.
        self.needed = self._as_columns(self._required)
        self.factors = tuple(
            dict.fromkeys(n for x in self.groups for n in x.predictor.grouping.factors)
        )
        if covariates is not None and self.groups:
            self._refuse_changing_groups(self.stepped)
            self._memberships = covariates[list(self.factors)].drop_duplicates()

    def _as_columns(self, names: Sequence[str]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(PROFILE if name in self.stepped else name for name in names))

    def _refuse_changing_groups(self, names: Collection[str]) -> None:
        if both := [name for name in self.factors if name in names]:
            raise DataError(f"{both[0]} forms groups, so give it beside the profile, not in it.")

    def __bool__(self) -> bool:
        return bool(self.predictors)

    def rows(self, covariates: pd.DataFrame | None) -> np.ndarray:
        """What the predictors read of each row of valid covariates, as (rows, columns).

        Under profiles it is wider than `width`, in the layout that steps.py describes.
        """
        assert covariates is not None
        if not (names := set(profile_names(covariates)) & set(self.variables)):
            return self._steady_rows(covariates)
        table, starts = by_step(covariates)
        design = joined_steps(self._steady_rows(table), starts)
        for predictor, span in zip(self.predictors, self.spans, strict=True):
            on_life = isinstance(predictor, Linear) and predictor.targets[0] in self._clocks
            if not on_life and np.ptp(split_steps(design, self.width)[0][..., span], axis=1).any():
                name = next(name for name in predictor.design.columns if name in names)
                raise DataError(
                    f"{name} changes in the profile, and cumulative exposure lets it act only on "
                    f"life, alike in all groups. It cannot set {predictor.names[0]}: take it out "
                    "of that term."
                )
        return design

    def changes(self, rows: np.ndarray | None) -> bool:
        """Whether a design is of profiles."""
        return rows is not None and rows.shape[-1] > self.width

    def _steady_rows(self, covariates: pd.DataFrame) -> np.ndarray:
        found = {design: design.rows(covariates) for design in self.designs}
        parts = [found[predictor.design] for predictor in self.predictors]
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def effects(self, values: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
        """Each predictor's effect as (points, rows). `rows` may have an axis for the points."""
        rows = rows if rows.ndim == 3 else rows[None]
        places = list(self.slots)
        if self.groups and values.shape[1] == len(self.names):
            values = np.pad(values, ((0, 0), (0, self.size - len(self.names))))
        for term in self.groups:
            places[term.position] = term.effects
        return [
            predictor.effect(values[:, place], rows[..., span])
            for predictor, place, span in zip(self.predictors, places, self.spans, strict=True)
        ]

    def placing(self, held: Collection[str]) -> tuple[np.ndarray, np.ndarray]:
        """For each name, the centre of its column and a typical size; see `Predictor.placing`."""
        found = [predictor.placing(held) for predictor in self.predictors]
        centre, units = np.hstack([np.empty((2, 0)), *found])
        return centre, units

    def conditions(self, at: object, *, quiet: bool = False) -> pd.DataFrame:
        """A user's covariate values, checked, with a row for each condition.

        A column that only forms groups may be left out, for units from all of them together.
        """
        if not _has_profile(at := by_name(at)):
            return self._steady_conditions(at, quiet)
        frame = as_conditions(at)
        if not (names := profile_names(frame)):
            return self._steady_conditions(at, quiet)
        self._refuse_changing_groups(names)
        if missing := [x for x in self._required if x not in (*names, *frame)]:
            raise DataError(
                f"The profile gives {', '.join(names)}, but the formula also uses {missing[0]}. "
                f'Add it to the profile, or give at={{"{PROFILE}": ..., "{missing[0]}": ...}}.'
            )
        table, starts = by_step(frame)
        table = table.drop(columns=[name for name in names if name not in self.variables])
        table = self._steady_conditions(
            dict(table.items()) if isinstance(at, Mapping) else table, quiet
        )
        first = table.iloc[:: starts.shape[1]].drop(columns=list(names), errors="ignore")
        return first.reset_index(drop=True).assign(**{PROFILE: frame[PROFILE]})

    def _steady_conditions(self, at: object, quiet: bool) -> pd.DataFrame:
        if len(self.designs) == 1 and not self.groups:
            return self.designs[0].conditions(at, quiet=quiet)
        if isinstance(at, Mapping) and not at:
            at = None
        if at is None and not self._required:
            return pd.DataFrame(index=range(1))
        frame, warned = checked_conditions(at, self._required, self.variables), set[str]()
        for design in self.designs:
            if own := [name for name in design.columns if name in frame]:
                hushed = quiet or warned >= {*design.ranges}
                frame[own] = design.conditions(frame[own], quiet=hushed)[own]
                warned |= {*design.ranges}
        if self.groups:
            groupings = [term.predictor.grouping for term in self.groups]
            frame = with_implied_groups(frame, groupings, self._memberships)
        return frame[[name for name in self.variables if name in frame]]

    def open_spreads(
        self, values: np.ndarray, rows: np.ndarray
    ) -> dict[tuple[str, ...], np.ndarray]:
        """By target, the spread of the effects among units from all groups, as (points, rows)."""
        total: dict[tuple[str, ...], np.ndarray] = {}
        for term in self.groups:
            if (rows[:, term.span.start] == ALL).any():
                variance = term.predictor.open_variance(values[:, term.slot], rows[:, term.span])
                total[term.predictor.targets] = total.get(term.predictor.targets, 0.0) + variance
        return {targets: np.sqrt(variance) for targets, variance in total.items()}

    def mixes_groups(self, rows: np.ndarray | None) -> bool:
        """Whether some row is of units from all groups together."""
        return rows is not None and any((rows[:, x.span.start] == ALL).any() for x in self.groups)

    def acts_only_on(self, targets: Collection[str]) -> bool:
        """Whether every effect is on these clocks or parameters."""
        return all(name in targets for names in self.targets for name in names)


def _has_profile(at: object) -> bool:
    return isinstance(at, Mapping | pd.DataFrame | pd.Series) and PROFILE in at


def _spans(sizes: Sequence[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]
