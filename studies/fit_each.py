"""`fit_each`: check the request once, then fit every group of a table on its own."""

from __future__ import annotations

import contextlib
import dataclasses
import inspect
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from ..inference.quantity import Quantity
from ..inference.settings import MAX_DRAWS, SAMPLERS, Settings, as_seed, whole
from ..inference.specification import Priors
from ..likelihoods.arguments import check_prob
from ..likelihoods.errors import DataError, NoEstimateError, warn
from ..likelihoods.families.base import BaseFamily, Seed
from ..likelihoods.guidance import explained
from ..likelihoods.life_data import LifeData
from ..likelihoods.paired_data import PairedData
from ..likelihoods.regression.model_formula import Formulas
from ..likelihoods.rows.base import Rows
from ..models.lookup import model_for
from ..models.model import Model
from ..results.quantities import as_texts, from_text
from . import workers
from .fit_table import FitTable
from .group_fit import Recipe, Row, Split, fit_group
from .shared import check_kind, without_none

# A request that fails on this many groups, and on the whole data, is taken to be a mistake.
_MOST_TRIED = 50


@explained
def fit_each(
    data: LifeData | PairedData,
    by: str | Sequence[str],
    family: str | type[BaseFamily] | type[Model] | None = None,
    *,
    method: str = "nuts",
    quantities: Sequence[str] = (),
    priors: Priors | Callable[[Any], Priors] = None,
    formula: Formulas = None,
    fixed: Mapping[str, float] | None = None,
    own: str | None = None,
    effects: str | None = None,
    at: Mapping[str, object] | None = None,
    prob: float = 0.95,
    kind: str | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int | None = None,
    target_accept: float | None = None,
    replicates: int | None = None,
    seed: Seed = None,
    executor: Executor | None = None,
    cores: int | None = None,
    progressbar: bool = True,
) -> FitTable:
    """Fit one model to each group of the data, and gather the answers in one table.

    A group that cannot be fitted is a row that says why. A group's answers depend on its own
    data, its label and the seed, and not on the other groups or the workers.

    Parameters
    ----------
    data : LifeData or PairedData
    by : str or list of str
        The covariates whose values make a group. Rows with a blank there are a group too.
    family : str or class, optional
        A family, a composition or a model class. By default "weibull", or for pairs
        "marshall_olkin".
    method : str
        Any method of ``sample`` or ``estimate``.
    quantities : list of str
        Such as ``"quantile(0.1)"`` or ``"reliability(500, celsius=130)"``. The parameters come
        first, without being listed.
    priors : dict, str or function, optional
        As for a model, or a function from a group's data to that. Default priors follow each
        group's own data.
    formula, fixed, own, effects
        As for a model.
    at : dict, optional
        One condition, for the covariates that a quantity leaves out.
    prob, kind
        The probability and the kind of the intervals, as for a single fit.
    draws, tune, chains, target_accept, replicates
        As for ``sample`` or ``estimate``.
    seed : int or numpy.random.Generator, optional
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Runs the work, and is left open. By default all local cores do, unless the work is short.
    cores : int, optional
        The most local processes to use.
    progressbar : bool

    Returns
    -------
    FitTable

    Raises
    ------
    DataError
        If the request suits no group, as when a quantity is misspelt.

    Examples
    --------
    >>> import wearout as wo
    >>> data = wo.LifeData([1, 3, 20, 40], covariates={"part": ["a", "a", "b", "b"]})
    >>> fits = wo.fit_each(data, "part", "exponential", method="mle", progressbar=False)
    >>> fits.summary()["scale"].round(3).to_dict()
    {'a': 2.0, 'b': 30.0}
    """
    if not isinstance(data, LifeData | PairedData):
        raise DataError(
            f"fit_each needs LifeData or PairedData, not {type(data).__name__}. "
            "Make it with wearout.read_data(...), which takes a data frame too."
        )
    split, seed = Split(data, by), as_seed(seed)
    executor, cores = workers.checked(executor, cores)
    check_prob(prob)
    if not isinstance(at, Mapping | None):
        raise DataError('at is one condition, as a dict such as {"celsius": 130}.')
    usual = "marshall_olkin" if isinstance(data, PairedData) else "weibull"
    model = model_for(usual if family is None else family)
    arguments = without_none(formula=formula, fixed=fixed, own=own, effects=effects)
    if stray := [name for name in arguments if name not in inspect.signature(model).parameters]:
        raise DataError(f"{model.__name__} has no {stray[0]}=. Leave it out.")
    options = without_none(
        draws=draws, tune=tune, chains=chains, target_accept=target_accept, replicates=replicates
    )
    texts = list(dict.fromkeys(as_texts(quantities, "quantities", "quantile(0.1)")))
    if at is not None and not texts:
        raise DataError('at= is for quantities. List some, as in quantities=["quantile(0.1)"].')
    recipe = Recipe(model, priors, arguments, method, options, texts, at, prob, kind)
    with warnings.catch_warnings(action="ignore"):
        recipe = _tried_out(recipe, split)
    _check_options(recipe)

    rows: dict[int, Row] = {}
    with workers.progress(len(split), 0, progressbar) as advance:

        def keep(i: int, row: Row) -> None:
            rows[i] = row
            advance(1)

        def lost(i: int, error: BaseException) -> None:
            group, first_line = split.rows(i), str(error).partition("\n")[0]
            problem = f"Its worker failed. {type(error).__name__}: {first_line}"
            keep(i, Row(group.n_units, group.n_failures, problem=problem))

        def inputs(i: int) -> tuple[Recipe, Rows, int]:
            return recipe, split.rows(i), split.seed(i, seed)

        dispatcher = workers.Dispatcher(fit_group, range(len(split)), inputs, keep, lost=lost)
        dispatcher.run(executor, cores)
    if not any(row.names for row in rows.values()):
        warn(f"No group could be fitted. The first: {rows[0].problem}")
    return FitTable(split, recipe, seed, [rows[i] for i in range(len(split))])


def _check_options(recipe: Recipe) -> None:
    """Check the method's own arguments, and the kind of interval."""
    method, options = recipe.method, recipe.options
    if method in SAMPLERS:
        takes = ["draws", "chains"]
        takes += ["tune"] * (method != "exact") + ["target_accept"] * (method == "nuts")
        sizes = options.get("draws"), options.get("tune"), options.get("chains", 4)
        Settings.of(method, *sizes, 0, target_accept=options.get("target_accept"))
    else:
        takes = ["replicates"]
        whole(options.get("replicates", 1000), "replicates", 20, MAX_DRAWS)
        options = {**options, **without_none(priors=recipe.priors)}
    if stray := [name for name in options if name not in takes]:
        raise DataError(f"The method {method!r} has no use for {stray[0]}=. Leave it out.")
    check_kind(recipe.kind, method)


def _tried_out(recipe: Recipe, split: Split) -> Recipe:
    """Raise now what every group would, and note the baseline of each factor."""
    spec = _on_some_group(partial(_usable_model, recipe), split).spec
    if shared := [name for name in split.by if name in spec.regression.columns]:
        raise DataError(
            f"{shared[0]} is the same throughout each group, so a formula cannot use it. Take it "
            "out of the formula, or fit all groups in one model."
        )
    for text in recipe.quantities:
        _on_some_group(partial(_quantity, recipe, text), split)
    # A group effect has no baseline.
    factors = [x for x in spec.regression.categories if x not in spec.regression.factors]
    baselines = {name: split.covariates[name].sort_values().iloc[0] for name in factors}
    return dataclasses.replace(recipe, baselines=baselines)


def _usable_model(recipe: Recipe, rows: Rows) -> Model:
    model = recipe.model_of(rows)
    model.spec.require_something_free()
    if recipe.method == "exact":
        with contextlib.suppress(NoEstimateError):
            model.spec.exact()
    elif recipe.method not in SAMPLERS:
        model.spec.estimator(recipe.method)
    return model


def _quantity(recipe: Recipe, text: str, rows: Rows) -> Quantity:
    return from_text(recipe.model_of(rows).spec, text, recipe.at)


def _on_some_group[T](step: Callable[[Rows], T], split: Split) -> T:
    """The step's result for the first data that it takes, or else its first error."""
    errors = []
    for rows in _trial_data(split):
        try:
            return step(rows)
        except Exception as error:
            errors.append(error)
    raise errors[0]


def _trial_data(split: Split) -> Iterator[Rows]:
    chosen = np.linspace(0, len(split) - 1, min(len(split), _MOST_TRIED)).astype(int)
    yield from map(split.rows, chosen)
    yield split.data
