"""A predictor that looks its effect up: one number for each level of some covariates."""

import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from ..errors import DataError
from .conditions import as_conditions, ask_for

type Level = tuple[str, ...]

_MOST_SHOWN = 8


def label(value: object) -> str:
    """A covariate's value as text, which is the same for 3 and 3.0."""
    if not isinstance(value, Real):
        return str(value)
    # Whole numbers keep all their digits, because they may be serial numbers.
    return str(math.floor(value)) if float(value).is_integer() else f"{float(value):.12g}"


def levels_of(frame: pd.DataFrame) -> list[Level]:
    """The level of each row."""
    return [tuple(map(label, row)) for row in frame.itertuples(index=False, name=None)]


class Levels:
    """Encodes covariates as the position of their level in a list."""

    width = 1
    notes: Sequence[str] = ()
    cautions: Sequence[str] = ()

    def __init__(
        self, columns: Sequence[str], levels: Sequence[Sequence[str]], covariates: pd.DataFrame
    ) -> None:
        self.columns, self.levels = tuple(columns), [tuple(level) for level in levels]
        self.ranges: Mapping[str, tuple[float, float]] = {}
        self.categories: Mapping[str, Sequence[Hashable]] = {
            name: sorted(covariates[name].unique().tolist()) for name in columns
        }
        self._positions = {level: i for i, level in enumerate(self.levels)}

    def rows(self, covariates: pd.DataFrame) -> np.ndarray:
        try:
            found = [self._positions[x] for x in levels_of(covariates[list(self.columns)])]
        except KeyError as error:
            known = "; ".join(map(", ".join, self.levels[:_MOST_SHOWN]))
            raise DataError(
                f"The draws have no value where {', '.join(self.columns)} is "
                f"{', '.join(error.args[0])}. They cover {known}"
                f"{' and more' * (len(self.levels) > _MOST_SHOWN)}. For another, give from_pymc "
                "a DataArray whose dimension is named for the covariate and includes that value."
            ) from None
        return np.array(found, dtype=float)[:, None]

    def conditions(self, at: object, *, quiet: bool = False) -> pd.DataFrame:
        frame = None if at is None else as_conditions(at, self.columns)
        if frame is None or set(frame) != set(self.columns):
            raise DataError(f"Life varies with {', '.join(self.columns)}. {ask_for(self.columns)}")
        self.rows(frame)
        return frame[list(self.columns)]


@dataclass(frozen=True)
class ByLevel:
    """Each level's departure from the mean of one linked parameter."""

    design: Levels
    targets: tuple[str, ...]
    prefix: str = ""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"{self.targets[0]}[{', '.join(level)}]" for level in self.design.levels)

    def effect(self, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return np.take_along_axis(values, rows[..., 0].astype(np.intp), axis=1)

    def placing(self, held: Collection[str]) -> np.ndarray:
        return np.outer([0.0, 1.0], np.ones(len(self.design.levels)))
