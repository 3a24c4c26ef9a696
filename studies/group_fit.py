"""Split data into groups, fit one of them, and keep only a few numbers and sentences."""

from __future__ import annotations

import hashlib
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..inference.quantity import Quantity
from ..inference.settings import SAMPLERS, Settings
from ..inference.specification import Priors
from ..likelihoods.errors import ConvergenceWarning, DataError, InferenceWarning
from ..likelihoods.rows.base import Rows
from ..models.model import Model
from ..results.cautions.caution import Caution
from ..results.cautions.checks import not_converged
from ..results.display import condition_label
from ..results.fit import Fit
from ..results.quantities import from_text
from .shared import COLUMNS, reason_of


class Split:
    """The groups of some data, in the order of their labels. A blank label is a group too."""

    def __init__(self, data: Rows, by: str | Sequence[str]) -> None:
        names = [by] if isinstance(by, str) else by
        if not isinstance(names, list | tuple) or {type(name) for name in names} != {str}:
            raise DataError(f'by is {by!r}. Name a covariate or several, as in by="part".')
        table = pd.DataFrame() if data.covariate_table is None else data.covariate_table
        if unknown := [name for name in names if name not in table]:
            raise DataError(
                f"The data have no covariate {unknown[0]!r} to group by. They have {list(table)}."
            )
        self.by, self.covariates = list(dict.fromkeys(names)), table
        # A test plan describes the whole test, and not any part of it.
        self.data = data.replace(plan=None, reading=())
        group = table.groupby(self.by, dropna=False, observed=True).ngroup().to_numpy()
        self._order = group.argsort(kind="stable")
        self._edges = np.append(0, np.bincount(group).cumsum())
        self.labels = table[self.by].take(self._order[self._edges[:-1]]).set_index(self.by).index

    def __len__(self) -> int:
        return len(self.labels)

    def rows(self, i: int) -> Rows:
        """The data of one group."""
        rows = self.data.take(self._order[self._edges[i] : self._edges[i + 1]])
        # Or else each group would carry every other group's label to its worker.
        if (table := rows.covariates) is not None:
            for name in table.select_dtypes("category"):
                table[name] = table[name].cat.remove_unused_categories()
        return rows.replace(covariates=table)

    def seed(self, i: int, seed: int) -> int:
        """A group's seed follows from its label, so it does not depend on the other groups."""
        parts = self.labels[i] if len(self.by) > 1 else [self.labels[i]]
        # One blank among whole numbers turns them all into floats.
        texts = [str(int(x) if isinstance(x, float) and x.is_integer() else x) for x in parts]
        return int.from_bytes(hashlib.sha256(repr([seed, texts]).encode()).digest()[:7])


@dataclass(frozen=True)
class Recipe:
    """What is done to every group."""

    model: type[Model]
    priors: Priors | Callable[[Any], Priors]
    #: The model's other arguments.
    arguments: Mapping[str, Any]
    method: str
    #: The arguments of ``sample`` or ``estimate``.
    options: Mapping[str, Any]
    quantities: Sequence[str]
    at: Mapping[str, Any] | None
    prob: float
    kind: str | None
    #: The first level of each factor in the whole data.
    baselines: Mapping[str, Hashable] = field(default_factory=dict)

    def model_of(self, rows: Rows) -> Model:
        if not rows.n_units:
            raise DataError("The group has no units: each of its rows has a count of 0.")
        priors = self.priors(rows) if callable(self.priors) else self.priors
        return self.model(rows, priors=priors, **self.arguments)

    def fit(self, rows: Rows, seed: int) -> Fit:
        model, options = self.model_of(rows), self.options
        if self.method not in SAMPLERS:
            return model.estimate(self.method, seed=seed, **options)
        if self.method == "exact":
            # Independent draws need no check of convergence, which would take a third of the time.
            sizes = options.get("draws"), None, options.get("chains", 4)
            return model.posterior_of(Settings.of("exact", *sizes, seed))
        return model.sample(method=self.method, seed=seed, cores=1, progressbar=False, **options)


class Row(NamedTuple):
    """All that is kept of one group."""

    n_units: int
    n_failures: int
    #: The quantities that have an answer, and the `COLUMNS` of each.
    names: tuple[str, ...] = ()
    values: np.ndarray = np.empty((0, len(COLUMNS)))
    cautions: tuple[Caution, ...] = ()
    problem: str = ""
    #: The kind of its intervals.
    kind: str = ""


def fit_group(recipe: Recipe, rows: Rows, seed: int) -> Row:
    """One group's row. Whatever goes wrong costs only the answers that depend on it."""
    problems: list[str] = []

    def attempt[T](step: Callable[..., T], *arguments: object, about: str = "") -> T | None:
        try:
            return step(*arguments)
        except Exception as error:
            problems.append(about + reason_of(error))
            return None

    with warnings.catch_warnings(record=True, action="ignore") as caught:
        warnings.simplefilter("always", InferenceWarning)
        warnings.simplefilter("ignore", ConvergenceWarning)
        if (fit := attempt(recipe.fit, rows, seed)) is None:
            return Row(rows.n_units, rows.n_failures, problem=problems[0])
        found = {quantity.name: quantity for quantity in fit.result.parameters()}
        for text in recipe.quantities:
            if quantity := attempt(from_text, fit.spec, text, recipe.at, about=f"{text}: "):
                found[text] = quantity
        answers = {
            name: numbers
            for name, quantity in found.items()
            if (numbers := attempt(_numbers, recipe, fit, quantity))
        }
        cautions = attempt(_cautions, recipe, fit, about="The checks did not run: ") or []
    warned = dict.fromkeys(str(warning.message) for warning in caught)
    cautions += [Caution(text, "warning") for text in warned if text not in cautions]
    values = np.array(list(answers.values())).reshape(-1, len(COLUMNS))
    problem, kind = " ".join(dict.fromkeys(problems)), recipe.kind or fit.result.default_kind
    counts = rows.n_units, rows.n_failures
    return Row(*counts, tuple(answers), values, tuple(cautions), problem, kind)


def _numbers(recipe: Recipe, fit: Fit, quantity: Quantity) -> list[float]:
    columns = fit.result.columns(quantity, recipe.prob, recipe.kind)
    return [columns[name].item() for name in COLUMNS]


def _cautions(recipe: Recipe, fit: Fit) -> list[Caution]:
    skipped = not_converged if recipe.method == "exact" and "draws" not in recipe.options else None
    found = [x for check in fit.caution_checks if check is not skipped for x in check(fit)]
    levels = fit.spec.regression.categories
    if absent := {n: x for n, x in recipe.baselines.items() if x not in levels.get(n, [x])}:
        text = (
            f"This group has no unit at {condition_label(absent)}, so its coefficients are "
            "measured from another baseline. Compare groups by a quantity at stated conditions."
        )
        found.append(Caution(text, "baseline"))
    return found
