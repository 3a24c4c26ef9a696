"""The specification of degradation: readings of wear, a law for them, and a limit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from numbers import Real

import numpy as np

from ..likelihoods.errors import DataError
from ..likelihoods.families.life import Life
from ..likelihoods.regression.model_formula import Formulas
from ..likelihoods.regression.predictors import Regression
from ..likelihoods.rows.base import Rows
from ..likelihoods.wear.data import DegradationData
from ..likelihoods.wear.family import Wear
from ..likelihoods.wear.observations import Readings, Sums
from ..likelihoods.wear.paths import Path, PowerPath
from ..priors.prior import Prior
from .chart import Chart
from .estimation.maximum_likelihood import Estimates, climb, estimates_at
from .specification import Priors, Specification

#: With fewer items, the spread between them is left mostly to its prior.
FEW_ITEMS = 6


class WearSpecification(Specification[Wear, Rows]):
    """Its `rows` are sums over readings, and a unit of leave-one-out is a whole item."""

    data_type = DegradationData
    data: DegradationData
    rows: Sums

    def __init__(
        self,
        title: str,
        data: DegradationData,
        family: type[Wear],
        priors: Priors = None,
        formula: Formulas = None,
        fixed: Mapping[str, float] | None = None,
        limit: float | None = None,
        initial: float | None = None,
        reference_time: float | None = None,
    ) -> None:
        given = {"limit": limit, "initial": initial, "reference_time": reference_time}
        self.settings = {name: _number(name, x) for name, x in given.items() if x is not None}
        self.law = family
        super().__init__(title, data, family, priors, formula, fixed)
        # A slope or a drift may lead away from the limit.
        self.may_never_end = bool(family.real_parameters)
        self._check_correlation()

    @classmethod
    def observations_of(cls, data: Rows, family: type[Wear]) -> Readings:
        return Readings(family.fields, family.fields[:1])

    @property
    def curved(self) -> bool:
        return (not self.family.is_process and self.data.n_items < FEW_ITEMS) or super().curved

    @property
    def has_tiny_groups(self) -> bool:
        return False

    @property
    def arguments(self) -> dict[str, object]:
        return super().arguments | self.settings

    @property
    def options(self) -> dict[str, str | float]:
        return {"path": self.family.name, **self.settings}

    def check_data(self) -> None:
        limit, initial, reference = map(self.settings.get, ("limit", "initial", "reference_time"))
        if limit is None:
            raise DataError("Give the value at which an item fails, as in limit=10.")
        if reference is not None and not (self.law is PowerPath and reference > 0):
            raise DataError("reference_time is a positive age, for the power path. Leave it out.")
        if not self.data.time.any():
            raise DataError("Every reading is at time 0, so none shows wear. Add later ones.")
        self.gauge = self.law.gauge(self.data, limit, initial, reference)
        self._sums = self.law.sums(self.data, self.gauge)
        self.sizes = self.law.rough(self._sums[1])[1]

    def _check_correlation(self) -> None:
        if self.family.is_process:
            return
        if any("corr" in targets for targets in self.regression.targets):
            raise DataError("corr cannot have a formula. Give one for life, intercept or slope.")
        said = self.stated[self.names.index("corr")][1]
        low, high = said.bounds if isinstance(said, Prior) else (said or 0.0,) * 2
        if not (-1 <= low < high <= 1 or -1 < low == high < 1):
            raise DataError(
                f"corr lies between -1 and 1, and {said!r} reaches outside. Give a value inside "
                "that range, or a prior such as Uniform(-1, 1)."
            )

    def predictors(self) -> Regression:
        found = super().predictors()
        self.data.require_steady(found.columns)
        of_items = any(term.predictor.grouping.factors == ("item",) for term in found.groups)
        if of_items and not self.family.is_process:
            raise DataError(
                f"Each item of a {self.family.name} path already has its own intercept and slope. "
                "Leave (1 | item) out of the formula."
            )
        # An effect on a parameter that may be negative is in that parameter's unit.
        sized = [
            replace(x, size=x.size * self.sizes.get(x.targets[0], 1.0))  # type: ignore[type-var, attr-defined]
            for x in found.predictors
        ]
        return Regression(sized, self.data.covariate_table)

    def facts(self) -> list[tuple[str, str]]:
        gauge, data = self.gauge, self.data
        way = "rises" if gauge.side > 0 else "falls"
        found = [("failure", f"when the true value first {way} to {gauge.limit:g}")]
        if self.family.is_process or self.family is PowerPath:
            span = " to ".join(dict.fromkeys(f"{x:g}" for x in gauge.starts[[0, -1]]))
            found.append(("new items", f"start at {span}"))
        if self.family is PowerPath:
            if (gauge.side > 0) != (gauge.limit > gauge.starts[0]):
                found.pop()
            age = f"{gauge.reference:.6g} {data.unit or ''}".rstrip()
            found.append(("intercept", f"holds at the age {age}"))
        elif issubclass(self.family, Path) and not self.family.used(data).all():
            found.append(("time 0", "its readings are all equal, so they are not fitted"))
        return found

    def _with_covariates(self, rank: np.ndarray, table: np.ndarray) -> Sums:
        items = self.data.merged(self.regression.columns).take(rank)
        return Sums.unchecked(
            table=table, rank=rank, count=items.count, covariates=items.covariate_table
        )

    def fitted_rows(self) -> Sums:
        return self._with_covariates(*self._sums)

    def listed_rows(self, merge: bool | None = None) -> Sums:
        return self.rows

    def unit_logliks(self, rows: DegradationData, points: np.ndarray) -> np.ndarray:  # type: ignore[override]
        """An item's readings after time 0, given any at time 0. So all laws score the same."""
        found, place = np.zeros((rows.n_rows, len(points))), np.full(self.data.n_items, -1)
        place[rows.rank] = np.arange(rows.n_rows)
        for sign, sums in ((1, self.rows), (-1, self._at_time_zero)):
            if sums is not None and (own := np.flatnonzero(place[sums.rank] >= 0)).size:
                for some in np.array_split(own, -(-len(own) // rows.n_rows)):
                    each = self.likelihood_of([sums.take(some)]).by_row(points)
                    np.add.at(found, place[sums.rank[some]], sign * each.T)
        return found.T

    @cached_property
    def _at_time_zero(self) -> Sums | None:
        """The sums over those readings at time 0 that are fitted."""
        if not issubclass(self.family, Path):
            return None
        new = (self.data.time == 0)[self.family.used(self.data)]
        rank, x, y = (column[new] for column in self.family.straight(self.data, self.gauge))
        table = self.family.table_of(rank, x, y, self.data.n_items)
        return self._with_covariates(self.rows.rank, table) if new.any() else None

    def life_of(self, members: Wear, **which: object) -> Life:
        super().life_of(members, **which)
        return members.life(self.gauge)

    def plain_chart(self, samples: Sequence[Sums]) -> tuple[Chart, np.ndarray]:  # type: ignore[override]
        sizes = [self.sizes.get(name, 1.0) for name in self.family.parameters]
        start = np.array([self.family.rough(sample.table)[0] for sample in samples]) / sizes
        chart = self.chart(self.plain, float(np.log(self.data.time.max())))
        return chart, np.pad(start, [(0, 0), (0, len(self.regression.names))])[:, chart.free]

    def finite_moments(self, name: str, argument: float = 0.0) -> int:
        # A rate of wear that may be near 0 makes a life as heavy-tailed as its inverse.
        return 0 if self.may_never_end and name.startswith(("quantile", "mean_life")) else 2

    def why_no_estimate(self, samples: Sequence[Rows]) -> list[str | None]:
        return [None] * len(samples)

    def maximum_likelihood(self, samples: Sequence[Sums]) -> Estimates:  # type: ignore[override]
        likelihood, chart, start = self.search_space(samples)
        optimum = climb(likelihood, chart, start)
        found = estimates_at(optimum, chart, list(self.names), start)
        if "corr" in self.family.parameters and "corr" not in self.fixed:
            corr = chart.points(optimum.u)[:, self.names.index("corr")]
            for i in np.flatnonzero(~optimum.converged & (np.abs(corr) > 0.99)):
                found.failures[i] = f"the fit keeps improving as corr runs to {corr[i]:.0f}"
        return found

    def remedy(self) -> str:
        held = "" if self.family.is_process else ' So may a known value, as in fixed={"corr": 0}.'
        return super().remedy() + held

    def arviz_groups(self, rows: Sums) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:  # type: ignore[override]
        sums = dict(zip(self.family.fields[1:], rows.table.T[1:], strict=True))
        return {"life": rows.table[:, 0]}, {"item": rows.rank, **sums}


def _number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not np.isfinite(float(value)):
        raise DataError(f"{name} is {value!r}. Give one finite number.")
    return float(value)
