"""Group effects: each lot, supplier or system has its own, drawn from one normal distribution."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from ..errors import DataError
from ..symbolic.graph import Expression
from ..wording import show
from .conditions import as_conditions, refuse_missing
from .design import Design, used_columns
from .formula import written

#: In ``at=`` or a fleet, stands for one group that is not in the data, such as the next lot.
NEW = "(new)"
#: The code of units from all groups together, whose column was left out.
ALL = -1
_MOST_LISTED = 12


class Grouping:
    """The groups that some columns of the data form together, numbered from 0.

    Attributes
    ----------
    factors : those columns.
    name : the same as a formula writes them.
    labels : a frame with a row for each group.
    categories : the values of each column.
    """

    def __init__(
        self, factors: tuple[str, ...], covariates: pd.DataFrame | None, count: np.ndarray
    ) -> None:
        self.factors, self.name = factors, ":".join(factors).replace("/", "|")
        frame = used_columns(covariates, factors)[count > 0]
        self.labels = frame.drop_duplicates().sort_values(list(factors)).reset_index(drop=True)
        self.categories: dict[str, list[Hashable]] = {
            name: self.labels[name].drop_duplicates().tolist() for name in factors
        }
        if len(self.labels) < 2:
            raise DataError(
                f"All units have the same {self.name}, and one group says nothing about how groups "
                "differ. Add data from another, or drop the term."
            )
        self._spellings: dict[str, dict[Hashable, int]] = {}
        for name, levels in self.categories.items():
            if NEW in levels:
                raise DataError(f"{name} has the label {NEW}, which is wearout.NEW. Rename it.")
            # A list of numbers and NEW arrives as text, and so may a date.
            known = {str(x).removesuffix(" 00:00:00"): i for i, x in enumerate(levels)}
            self._spellings[name] = known | {x: i for i, x in enumerate([*levels, NEW])}
        self._index = pd.MultiIndex.from_arrays(
            [self._places(x, frame=self.labels) for x in factors]
        )

    def __len__(self) -> int:
        return len(self.labels)

    def _places(self, name: str, frame: pd.DataFrame) -> np.ndarray:
        """Where each value of a column stands among its levels. `NEW` comes after them."""
        (codes, values), known = pd.factorize(frame[name]), self._spellings[name]
        places = [known.get(value, known.get(str(value), -1)) for value in values]
        if -1 in places:
            levels = self.categories[name]
            listed = ", ".join(map(show, levels[:_MOST_LISTED]))
            raise DataError(
                f"{name} is {show(values[places.index(-1)])}, which the data do not have. They "
                f"have {listed}{' and more' * (len(levels) > _MOST_LISTED)}. For one that is not "
                "among them, give wearout.NEW."
            )
        return np.array(places)[codes]

    def codes(self, frame: pd.DataFrame) -> np.ndarray:
        """The group of each row. A new one has the number after the last."""
        if not set(self.factors) <= set(frame):
            return np.full(len(frame), ALL)
        places = [self._places(name, frame) for name in self.factors]
        sizes = [[len(self.categories[name])] for name in self.factors]
        codes = self._index.get_indexer(pd.MultiIndex.from_arrays(places))
        codes = np.where(np.equal(places, sizes).any(axis=0), len(self), codes)
        if (codes < 0).any():
            row = frame.iloc[int(codes.argmin())]
            where = " and ".join(f"{name} = {show(row[name])}" for name in self.factors)
            raise DataError(f"No unit has {where}. For a new group, give wearout.NEW for one.")
        return codes

    def with_own_labels(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The frame with these factors, where it has them, spelt as the data spell them."""
        frame = frame.copy()
        for name in set(self.factors) & set(frame):
            levels = np.array([*self.categories[name], NEW], dtype=object)
            frame[name] = pd.Series(levels[self._places(name, frame)], frame.index).infer_objects()
        return frame


@dataclass(frozen=True, eq=False)
class Membership:
    """An `Encoder` of two numbers: a row's group, and what its effect is multiplied by there."""

    grouping: Grouping
    #: For a slope: the design that has its term, the term's column, and what is added to that.
    slope: Design | None = None
    column: int = 0
    origin: float = 0.0

    width = 2

    @property
    def needed(self) -> tuple[str, ...]:
        """The covariates that cannot be left out."""
        return self.slope.columns if self.slope else ()

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.needed, *self.grouping.factors]))

    @property
    def ranges(self) -> Mapping[str, tuple[float, float]]:
        return self.slope.ranges if self.slope else {}

    @property
    def categories(self) -> Mapping[str, Sequence[Hashable]]:
        return {**(self.slope.categories if self.slope else {}), **self.grouping.categories}

    @property
    def notes(self) -> Sequence[str]:
        return self.slope.notes if self.slope else ()

    @property
    def cautions(self) -> Sequence[str]:
        return self.slope.cautions if self.slope else ()

    def rows(self, covariates: pd.DataFrame) -> np.ndarray:
        x = self.slope.rows(covariates)[:, self.column] + self.origin if self.slope else 1.0
        return np.column_stack(np.broadcast_arrays(self.grouping.codes(covariates), x))

    def conditions(self, at: object, *, quiet: bool = False) -> pd.DataFrame:
        refuse_missing(frame := as_conditions(at))
        if self.slope:
            own = list(self.needed)
            frame[own] = self.slope.conditions(frame[own], quiet=quiet)
        return self.grouping.with_own_labels(frame)


@dataclass(frozen=True)
class Groups:
    """The effect ``x b[group]``, where each ``b`` is ``Normal(0, sd)``.

    Its one slot is ``sd``. The ``b`` have no slots: a point holds them at its end, with one more
    for a new group.
    """

    design: Membership
    targets: tuple[str, ...]
    prefix: str = ""
    #: The size of ``b`` at which the effect is as large as may be expected.
    size: float = 1.0

    @property
    def grouping(self) -> Grouping:
        return self.design.grouping

    @property
    def term(self) -> str:
        """What varies: "1", or the name of a slope."""
        return self.design.slope.names[self.design.column] if self.design.slope else "1"

    @property
    def label(self) -> str:
        """Such as ``lot`` or ``load | lot``."""
        return f"{self.term} | " * bool(self.design.slope) + self.grouping.name

    @property
    def names(self) -> tuple[str, ...]:
        return (f"{self.prefix}sd({self.label})",)

    @property
    def variable_name(self) -> str:
        """The name of the vector of effects in a PyMC model and in ArviZ."""
        return f"{self.prefix}effect({self.label})"

    @property
    def coords(self) -> dict[str, list[str]]:
        """That vector's dimension, with its labels."""
        rows = self.grouping.labels.itertuples(index=False, name=None)
        return {f"{self.grouping.name}_group": [":".join(map(str, row)) for row in rows]}

    def effect(self, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """`values` are the ``b``. Units from all groups get none here; see `open_variance`."""
        codes = rows[..., 0].astype(np.intp)
        chosen = values[:, codes[0]] if len(codes) == 1 else np.take_along_axis(values, codes, 1)
        return chosen * np.where(codes == ALL, 0.0, rows[..., 1])

    def open_variance(self, spread: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The variance of the effect among the units of each row, as (points, rows)."""
        return (spread[:, None] * rows[:, 1] * (rows[:, 0] == ALL)) ** 2

    def placing(self, held: Collection[str]) -> np.ndarray:
        return np.array([[0.0], [self.size]])

    def in_model(self, spread: Expression, codes: Expression, x: Expression | None) -> Expression:
        """Add the effects to the current PyMC model, and return that of each row."""
        import pymc as pm

        effects = pm.Normal(self.variable_name, 0.0, spread, dims=tuple(self.coords))
        return effects[codes] if x is None else effects[codes] * x


def with_implied_groups(
    frame: pd.DataFrame, groupings: Collection[Grouping], known: pd.DataFrame
) -> pd.DataFrame:
    """Conditions with the groups that follow from those given, as a lot's supplier does.

    `known` has the combinations of the factors that occur in the data.
    """
    given = [name for name in known if name in frame]
    for name, other in product(given, known):
        if other not in frame and (pairs := known[[name, other]].drop_duplicates())[name].is_unique:
            if (frame[name] == NEW).any():
                raise DataError(
                    f"Each {name} belongs to one {other}. Give {other} too, or wearout.NEW for it."
                )
            frame[other] = frame[name].astype(object).map(dict(pairs.itertuples(index=False)))
    for name in given:
        own = [x.factors for x in groupings if name in x.factors]
        if not any(set(factors) <= set(frame) for factors in own):
            missing = " and ".join(written(x) for x in own[0] if x not in frame)
            raise DataError(f"{name} names a group only together with {missing}. Give both.")
    return frame
