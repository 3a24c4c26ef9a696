"""The result of a simulation study."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...diagnostics.style import Colour, Pen
from ...inference.settings import whole
from ...likelihoods.errors import DataError
from ...likelihoods.wording import plural
from ...results.display import Described, Description
from . import plots
from .cells import Cell, covers, kind_of, normality
from .ranks import rank_sums

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS_SHOWN = 60
_MOST_REASONS_SHOWN = 8


class SimulationStudy(Described):
    """The result of `simulation_study`.

    In a grid, tables gain the index level ``family`` for the truth, and ``plan``. Methods that
    take `family`, `plan` or `estimator` pick by label; a truth or a plan itself will also do.

    Attributes
    ----------
    replicates : int
    seed : int
        The seed that repeats the study, even if none was given.

    Examples
    --------
    >>> import wearout as wo
    >>> truth, plan = wo.families.Weibull(shape=2, scale=1), wo.plans.TypeI(5, stop_time=0.5)
    >>> study = wo.simulation_study(truth, plan, seed=1, progressbar=False)
    >>> study.failures()["reason"].iloc[0]
    'no unit failed, so a longer life always fits better'
    """

    def __init__(self, cells: list[Cell], levels: list[str], replicates: int, seed: int) -> None:
        self._cells, self._levels = cells, [*levels, "estimator"]
        self.replicates, self.seed = replicates, seed

    def summary(self) -> pd.DataFrame:
        """A row for each estimator and quantity.

        ``mean``, ``median`` and ``sd`` describe the estimates. ``bias``, ``mse``, ``coverage`` and
        ``length`` each have their Monte Carlo error in a column that ends in ``_se``. All leave
        out the ``failed`` replicates, which have no estimate, and keep the ``unconverged`` ones.
        """
        table = self._by_quantity(Cell.figures)
        if "plan" in self._levels:
            table.insert(0, "n", [c.scenario.plan.n for c in self._cells for _ in c.names])
        return table

    def failures(self) -> pd.DataFrame:
        """A row for each reason why replicates failed or did not converge.

        Reasons that differ only in their numbers share a row, which quotes the replicate `first`.
        """
        rows = [(*self._labels(c), *trouble) for c in self._cells for trouble in c.troubles()]
        columns = [*self._levels, "status", "reason", "count", "first"]
        return pd.DataFrame(rows, columns=columns).set_index(self._levels)

    def estimates(
        self, *, estimator: Hashable = None, family: Hashable = None, plan: Hashable = None
    ) -> pd.DataFrame:
        """A row for each replicate and quantity, with its interval, status and any reason."""
        frames = []
        for cell in self._select(estimator=estimator, family=family, plan=plan):
            for j, name in enumerate(cell.names):
                values = np.full((self.replicates, 3), np.nan)
                values[:, : cell.values.shape[2]] = cell.values[:, j]
                status, reason = (np.full(self.replicates, x, dtype=object) for x in ("ok", ""))
                reasons = cell.reasons(j)
                status[list(reasons)], reason[list(reasons)] = "unconverged", list(reasons.values())
                status[~np.isfinite(values[:, 0])] = "failed"
                covered = covers(values[:, 1], values[:, 2], cell.truth[j])
                labels = zip(self._levels, self._labels(cell), strict=True)
                columns = {
                    **{level: [label] * self.replicates for level, label in labels},
                    "quantity": name,
                    "replicate": np.arange(self.replicates),
                    "truth": cell.truth[j],
                    **dict(zip(("estimate", "lower", "upper"), values.T, strict=True)),
                    "covered": np.where(
                        (status == "failed") | (cell.values.shape[2] == 1), np.nan, covered
                    ),
                    "status": status,
                    "reason": reason,
                }
                frames.append(pd.DataFrame(columns))
        return pd.concat(frames, ignore_index=True)

    def data(self, replicate: int, *, family: Hashable = None, plan: Hashable = None) -> Any:
        """The sample that every estimator saw in one replicate, counted from 0."""
        replicate = whole(replicate, "replicate", 0, self.replicates - 1)
        cell = self._one(estimator=self._cells[0].estimator, family=family, plan=plan)
        return cell.scenario.samples(replicate, replicate + 1)[0]

    def ranks(self, *, family: Hashable = None, plan: Hashable = None) -> pd.DataFrame:
        """Rank sums, best estimator first.

        In each scenario, for each quantity that they all estimate, the estimators are ranked by
        absolute ``bias`` and by ``mse``. ``total`` adds both sums. Its Monte Carlo error,
        ``total_se``, is from resampling the replicates, and ``first`` is the share of those
        resamples in which the estimator has the lowest total.
        """
        scenarios: dict[Any, list[Cell]] = {}
        for cell in self._select(family=family, plan=plan):
            scenarios.setdefault((cell.family, cell.plan), []).append(cell)
        table = rank_sums(list(scenarios.values()), np.random.default_rng(self.seed))
        return table.sort_values("total", kind="stable")

    def normality(self) -> pd.DataFrame:
        """The skewness of the estimates, and the Shapiro-Wilk test on the first 5,000."""
        return self._by_quantity(lambda cell, j: normality(cell.usable(j)[:, 0]))

    def plot(
        self,
        quantity: str,
        metric: str = "mse",
        *,
        estimator: Hashable = None,
        family: Hashable = None,
        label: str | None = None,
        color: Colour = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Plot "bias", "mse", "coverage" or "length" against the sample size."""
        cells = self._select(quantity, estimator=estimator, family=family)
        return plots.against_n(cells, quantity, metric, Pen(ax, label, color))

    def plot_histogram(
        self,
        quantity: str,
        *,
        estimator: Hashable = None,
        family: Hashable = None,
        plan: Hashable = None,
        label: str | None = None,
        color: Colour = None,
        ax: Axes | None = None,
    ) -> Axes:
        """A histogram of one estimator's estimates in one scenario."""
        cell = self._one(quantity, estimator=estimator, family=family, plan=plan)
        return plots.histogram(cell, quantity, Pen(ax, label, color))

    def plot_normal(
        self,
        quantity: str,
        *,
        estimator: Hashable = None,
        family: Hashable = None,
        plan: Hashable = None,
        label: str | None = None,
        color: Colour = None,
        ax: Axes | None = None,
    ) -> Axes:
        """A normal quantile plot of one estimator's estimates in one scenario."""
        cell = self._one(quantity, estimator=estimator, family=family, plan=plan)
        return plots.normal_quantiles(cell, quantity, Pen(ax, label, color))

    def _labels(self, cell: Cell) -> tuple[Any, ...]:
        return tuple(getattr(cell, level) for level in self._levels)

    def _by_quantity(self, row: Callable[[Cell, int], dict[str, float]]) -> pd.DataFrame:
        places = [(cell, j) for cell in self._cells for j in range(len(cell.names))]
        labels = zip(*((*self._labels(cell), cell.names[j]) for cell, j in places), strict=True)
        # Levels in the order given keep the index sorted, so that pandas slices it without warning.
        codes, levels = zip(
            *(pd.Index(column, tupleize_cols=False).factorize() for column in labels), strict=True
        )
        index = pd.MultiIndex(levels, codes, names=[*self._levels, "quantity"])
        return pd.DataFrame([row(*place) for place in places], index)

    def _select(self, quantity: str | None = None, **wanted: object) -> Sequence[Cell]:
        cells = self._cells
        for level, label in wanted.items():
            if label is None:
                continue
            known = _distinct(cells, level)
            cells = [cell for cell in cells if _is_called(cell, level, label)]
            if not cells:
                raise DataError(f"There is no {level} {label!r}. The study has {known}.")
        if quantity is not None:
            known = ", ".join(dict.fromkeys(name for cell in cells for name in cell.names))
            cells = [cell for cell in cells if quantity in cell.names]
            if not cells:
                raise DataError(f"There is no quantity {quantity!r}. The study has {known}.")
        return cells

    def _one(self, quantity: str | None = None, **wanted: object) -> Cell:
        cells = self._select(quantity, **wanted)
        for level in wanted:
            if len({getattr(cell, level) for cell in cells}) > 1:
                raise DataError(
                    f"Choose one with {level}=. The study has {_distinct(cells, level)}."
                )
        return cells[0]

    def description(self) -> Description:
        first, table = self._cells[0], self.summary()
        facts = [
            (
                name,
                _distinct(self._cells, level) if level in self._levels else getattr(first, level),
            )
            for name, level in (("truth", "family"), ("plan", "plan"))
        ]
        if first.scenario.levels is not None:
            facts.append(("at", str(first.scenario.levels.to_dict("list"))))
        facts.append(("seed", str(self.seed)))
        notes = ["summary() has the Monte Carlo errors."]
        if len(table) > _MOST_ROWS_SHOWN:
            notes = [f"summary() has all {len(table):,} rows, and the Monte Carlo errors."]
        troubles: dict[Any, list[Any]] = {}
        for cell in self._cells:
            for status, why, count, _ in cell.troubles():
                key = cell.estimator, status, kind_of(status, why)
                troubles.setdefault(key, [0, why])[0] += count
        ranked = sorted(troubles.items(), key=lambda item: -item[1][0])
        for (name, status, _), (count, why) in ranked[:_MOST_REASONS_SHOWN]:
            fate = "failed (left out)" if status == "failed" else "did not converge (kept)"
            notes.append(f"{name}: {count:,} {fate}, as in: {why}")
        if len(ranked) > _MOST_REASONS_SHOWN:
            notes.append("failures() lists the other reasons.")
        if any("posterior mean" in why for _, (_, why) in ranked):
            notes.append('Use "estimate": "median" there, or name the parameter in leave_out.')
        shown = ["truth", "mean", "bias", "mse", "coverage", "length", "failed", "unconverged"]
        title = f"Simulation study of {plural(self.replicates, 'replicate')}"
        return Description(title, facts, table[shown].head(_MOST_ROWS_SHOWN), tuple(notes))


def _distinct(cells: Sequence[Cell], level: str) -> str:
    return ", ".join(dict.fromkeys(repr(getattr(cell, level)) for cell in cells))


def _is_called(cell: Cell, level: str, label: object) -> bool:
    if getattr(cell, level) == label:
        return True
    if level == "family":
        return repr(cell.scenario.truth) == repr(label)
    return level == "plan" and cell.scenario.plan == label
