"""What a fit reads to answer a question: points, and a way to make intervals from them.

`Draws` is a posterior's, and `Peak` a point estimate's. A point's slots are named by the
specification, which also turns points into members of the family. So no question needs to know
where the points came from.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Self, cast

import numpy as np
import pandas as pd

from ..diagnostics.intervals import draw_interval
from ..inference.quantity import Quantity
from ..inference.settings import as_seed
from ..inference.specification import Specification
from ..likelihoods.arguments import check_prob
from ..likelihoods.errors import DataError, warn
from .display import interval_label

if TYPE_CHECKING:
    import xarray as xr

#: An estimate, and its lower and upper bounds.
type Band = tuple[np.ndarray, np.ndarray, np.ndarray]
type Columns = dict[str, np.ndarray]


class Result:
    """A subclass gives `point`, `points` and `columns`."""

    #: The kind of interval in a table, and in a plot, where none is asked for.
    default_kind: str
    default_band: str

    def __init__(self, spec: Specification, method: str, seed: int) -> None:
        self.spec, self.method, self.seed = spec, method, seed
        self._known: dict[Callable, object] = {}

    @property
    def point(self) -> np.ndarray:
        """One point that stands for the fit."""
        raise NotImplementedError

    @property
    def points(self) -> np.ndarray:
        """Many points, as rows, whose spread is the uncertainty of the fit."""
        raise NotImplementedError

    def columns(self, quantity: Quantity, prob: float, kind: str | None) -> Columns:
        """``estimate``, ``lower``, ``upper`` and the result's own columns, for each label."""
        raise NotImplementedError

    def band(self, quantity: Quantity, prob: float, kind: str | None = None) -> Band:
        """An estimate with its bounds, along a curve."""
        columns = self.columns(quantity, prob, kind)
        return columns["estimate"], columns["lower"], columns["upper"]

    def band_label(self, prob: float, kind: str | None) -> str:
        """What a legend calls that band."""
        noun = "bound" if kind in ("lower", "upper") else "band"
        return f"{interval_label(prob, kind or self.default_band)} {noun}"

    def draws(self, found: Sequence[Quantity], index: pd.Index) -> "xr.DataArray":
        """The quantities at every draw."""
        raise DataError("draws=True needs a posterior, and this is a point estimate. Use sample().")

    def parameters(self) -> list[Quantity]:
        """The rows of a summary."""
        return [self.spec.quantity(variable) for variable in self.spec.reported]

    def table(self, found: Sequence[Quantity], prob: float, kind: str | None) -> pd.DataFrame:
        """Quantities with like labels, one under another."""
        check_prob(prob)
        parts = [self.columns(quantity, prob, kind) for quantity in found]
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        table = pd.DataFrame(columns, _index(found))
        table.columns.name = interval_label(prob, kind or self.default_kind)
        return table

    def answer(
        self, found: Sequence[Quantity], prob: float, kind: str | None, draws: bool = False
    ) -> "pd.DataFrame | xr.DataArray":
        """The `table`, or the `draws`."""
        check_prob(prob)
        if draws:
            return self.draws(found, _index(found))
        table = self.table(found, prob, kind)
        if found[0].name in ("quantile", "mean_life") and self.spec.may_never_end:
            _explain_infinities(table, found[0].name, kind, bool(self.spec.family.edges))
        return table

    def generator(self, seed: object) -> np.random.Generator:
        """By default a stream that follows from the fit's own seed, so that asking twice agrees."""
        return np.random.default_rng([as_seed(self.seed if seed is None else seed), 1])

    def plausible_points(self, most: int, rng: np.random.Generator) -> np.ndarray:
        """Up to `most` points that carry the fit's uncertainty into a simulation."""
        points = self.points
        return points if len(points) <= most else rng.choice(points, most, replace=False)

    @cached_property
    def mle(self) -> np.ndarray | None:
        """The point that the data alone favour, if there is one."""
        if self.method == "mle":
            return self.point
        found = self.spec.estimate_many([self.spec.rows])
        return found.points[0] if found.failures[0] is None else None

    def once[T](self, function: Callable[[Self], T]) -> T:
        """``function(self)``, computed the first time that it is asked for."""
        if function not in self._known:
            self._known[function] = function(self)
        return cast(T, self._known[function])


def ends_of(quantity: Quantity) -> np.ndarray:
    """The least and the greatest value that a quantity can take."""
    with np.errstate(over="ignore"):
        return quantity.link.inverse(np.array([-np.inf, np.inf]))


def bounds_of(quantity: Quantity, values: np.ndarray, prob: float, kind: str) -> Columns:
    """The interval of a quantity's draws. A one-sided one runs to the end of its range."""
    lower, upper = np.clip(draw_interval(values, prob, kind), *ends_of(quantity))
    return {"lower": lower, "upper": upper}


def as_coordinates(index: pd.Index) -> tuple[str, dict[Hashable, tuple[str, np.ndarray]]]:
    """The rows of a table as one dimension for xarray: its name, and its coordinates."""
    axis = str(index.name or "case")
    return axis, {name: (axis, index.get_level_values(name).to_numpy()) for name in index.names}


def _explain_infinities(table: pd.DataFrame, name: str, kind: str | None, has_base: bool) -> None:
    endless = np.isinf(table["estimate"]).any()
    if endless or (kind != "lower" and np.isinf(table["upper"]).any()):
        verb = "is" if endless else "may be"
        fact = "The mean life" if name == "mean_life" else "A quantile past the share that can fail"
        base = ', or for the life of those that can fail, as with of="base"' * has_base
        warn(
            f"{fact} {verb} infinite, because some units never fail. Ask for a reliability or a "
            f"smaller p{base}."
        )


def _index(found: Sequence[Quantity]) -> pd.Index:
    return found[0]._replace(labels=[label for q in found for label in q.labels]).index
