"""Fit several models to one data set, and rank them by how well they predict it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from ..inference.settings import Settings, as_seed
from ..likelihoods.errors import ConvergenceWarning, DataError, NoEstimateError, warn
from ..likelihoods.families import catalogue
from ..likelihoods.families.base import Seed
from ..likelihoods.guidance import explained
from ..likelihoods.paired_data import PairedData
from ..likelihoods.regression.model_formula import Formulas, on_one_line
from ..likelihoods.repairs.data import RecurrentData
from ..likelihoods.rows.base import Rows
from ..likelihoods.wear.data import DegradationData
from ..models.degradation import PATHS
from ..models.lookup import model_for
from ..models.model import Model
from ..models.recurrent import USUAL_INTENSITIES
from ..results.fit import Fit
from ..results.log_densities import check_loo_size, score
from ..results.posterior import Posterior
from .mode_shares import on_one_footing
from .model_ranking import ModelComparison, Score
from .shared import sample_quietly, without_none

# What a family that does not suit the data can run into, in our engines or in the sampler.
_CANNOT_FIT = (ValueError, ArithmeticError, RuntimeError)
_DATA_NAMES = {PairedData: "pairs", RecurrentData: "repairs", DegradationData: "readings of wear"}


@explained
def compare_models(
    data: Any = None,
    models: Iterable[Model] | Mapping[str, Model] | None = None,
    *,
    criterion: str = "loo",
    formula: Formulas = None,
    own: str | None = None,
    effects: str | None = None,
    limit: float | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    seed: Seed = None,
    progressbar: bool = True,
    target_accept: float | None = None,
    cores: int | None = None,
) -> ModelComparison:
    """Rank families, models or fits on one data set, best first.

    Parameters
    ----------
    data : LifeData, PairedData, RecurrentData or DegradationData
        Ready-made models and fits bring their own, and may be given in its place.
    models : list or dict, optional
        Families (or their names or model classes), models or fits; a dict names them. By default
        every family that suits the data. A fit of the wrong kind for `criterion` is fitted again.
    criterion : {"loo", "aic"}
        PSIS leave-one-out on posteriors, or AIC on maximum likelihood, which needs no sampling.
    formula, own, effects, limit
        For the models that are made here from families or, for wear, from the names of paths.
    draws, tune, chains, seed, progressbar, target_accept, cores
        As for ``sample``.

    Raises
    ------
    DataError
        If the likelihoods cannot be compared: the data differ, or pairs have exact ties that only
        one of the families allows.

    Examples
    --------
    >>> import wearout as wo
    >>> fans = wo.datasets.load("generator_fans")
    >>> ranking = wo.compare_models(fans, ["weibull", "exponential"], criterion="aic")
    >>> ranking.summary()["aic"].round(1).to_dict()
    {'Exponential': 272.4, 'Weibull': 274.3}
    """
    if criterion not in ("loo", "aic"):
        raise DataError(f"criterion is {criterion!r}. Choose 'loo' or 'aic'.")
    sampling: dict[str, Any] = {"draws": draws, "tune": tune, "chains": chains}
    sampling |= {"seed": as_seed(seed), "target_accept": target_accept, "cores": cores}
    settings = Settings.of("nuts", **sampling)
    if models is None and isinstance(data, list | tuple | Mapping):
        data, models = None, data
    entries = _entries(data, models)
    ready = {name: _model_of(x) for name, x in entries.items() if not isinstance(x, type)}
    if data is None and ready:
        data = next(iter(ready.values())).data
    _check_data(data)
    options = without_none(formula=formula, own=own, effects=effects, limit=limit)
    _check_options(data, entries, options)
    order, count = _common_order(data, ready)
    _refuse_ties(data, [_model_of(entry) for entry in entries.values()])

    def judge(entry: Model | Fit) -> Score:
        if criterion == "aic":
            return _by_aic(entry, sampling["seed"])
        return _by_loo(entry, settings, sampling)

    scores: dict[str, Score] = {}
    failures: dict[str, Exception] = {}
    for name, entry in _watched(entries, progressbar and criterion == "loo"):
        try:
            score = _suited(entry, data, options, judge)
            scores[name] = score._replace(pointwise=score.pointwise[order.get(name, order[None])])
        except _CANNOT_FIT as error:
            failures[name] = error
    if not scores:
        first = next(iter(failures.values()))
        if isinstance(first, DataError):
            raise first
        raise NoEstimateError(f"No model could be fitted. {next(iter(failures))}: {first}")
    scores = on_one_footing(scores, order, criterion)
    result = ModelComparison(criterion, data, count, scores, failures)
    for name, score in scores.items():
        if score.problem:
            settled = not isinstance(score.fit, Posterior) or score.fit.convergence.ok
            warn(f"{name}: {score.problem}", *([] if settled else [ConvergenceWarning]))
    return result


def _suited(
    entry: Model | Fit,
    data: object,
    options: Mapping[str, object],
    judge: Callable[[Model | Fit], Score],
) -> Score:
    """An entry's score. A family's customary fixed values give way if the data refuse them."""
    if not isinstance(entry, type):
        return judge(entry)
    model = entry(data, **options)
    try:
        return judge(model)
    except DataError:
        if not model.fixed:
            raise
    return judge(entry(data, fixed={}, **options))


def _check_data(data: Rows) -> None:
    if not isinstance(data, Rows):
        raise DataError(
            f"compare_models needs LifeData or our other data, not {type(data).__name__}. "
            "Make it with wearout.read_data(...), or give ready-made models."
        )


def _model_of(entry: Model | Fit) -> Any:
    return entry.model if isinstance(entry, Fit) else entry


def _entries(data: Rows, models: object) -> dict[str, Any]:
    """Model classes, models and fits, by the names that the table will show."""
    if models is None and isinstance(data, RecurrentData | DegradationData):
        models = USUAL_INTENSITIES if isinstance(data, RecurrentData) else list(PATHS)
    if models is None:
        _check_data(data)
        size = 2 if isinstance(data, PairedData) else 1
        models = [
            x for x in catalogue().values() if x.n_components == size and x.compared_by_default
        ]
    if isinstance(models, str) or not isinstance(models, Iterable):
        models = [models]
    listed = models.values() if isinstance(models, Mapping) else models
    entries = [x if isinstance(x, Model | Fit) else model_for(x, data) for x in listed]
    if not entries:
        raise DataError("models is empty. Leave it out to compare every family.")
    if isinstance(models, Mapping):
        return dict(zip(map(str, models), entries, strict=True))
    kinds = [x.__name__ if isinstance(x, type) else _model_of(x).spec.title for x in entries]
    names = [kind.removesuffix("Model") for kind in kinds]
    for i, entry in enumerate(entries):
        if kinds.count(kinds[i]) > 1 and not isinstance(entry, type):
            model = _model_of(entry)
            traits = [on_one_line(model.formula)]
            traits += [f"{key} {x}" for key, x in model.spec.options.items()]
            traits += [f"{key} = {x:g}" for key, x in model.fixed.items()] + [model.spec.prior_name]
            names[i] += f" ({', '.join(filter(None, traits))})" * any(traits)
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise DataError(f"{twice} is listed twice. Drop one, or name the models in a dict.")
    return dict(zip(names, entries, strict=True))


def _check_options(
    data: Rows, entries: Mapping[str, object], options: Mapping[str, object]
) -> None:
    kinds = {name: entry for name, entry in entries.items() if isinstance(entry, type)}
    if options and not kinds:
        raise DataError(f"{next(iter(options))}= cannot change ready-made models. Leave it out.")
    if "limit" in options and not isinstance(data, DegradationData):
        raise DataError("limit= is for readings of wear. Leave it out.")
    lives = _DATA_NAMES.get(type(data), "single lives")
    if not isinstance(data, PairedData) and (stray := options.keys() & {"own", "effects"}):
        raise DataError(f"{min(stray)}= is for pairs, and these data are {lives}.")
    for name, kind in kinds.items():
        if not isinstance(data, kind.specification.data_type):  # type: ignore[attr-defined]
            raise DataError(f"{name} is not a model of {lives}, as these data are. Leave it out.")


def _common_order(data: Rows, ready: Mapping[str, Model]) -> tuple[dict[Any, np.ndarray], Any]:
    """Rows that hold the same units in each ready-made model's data, and their counts.

    The data may be ordered, or gathered in counts, differently. The key None is for `data`.
    """
    samples = {None: data} | {name: model.data for name, model in ready.items()}
    if all(_same_rows(data, sample) for sample in samples.values()):
        return dict.fromkeys(samples, np.flatnonzero(data.count)), data.count[data.count > 0]
    frames = [() if x.covariate_table is None else x.covariate_table for x in samples.values()]
    columns = [name for name in frames[0] if all(name in frame for frame in frames)]
    order, merged = {}, data.merged(columns)
    for name, sample in samples.items():
        design = ready[name].spec.regression if name else None
        if not (
            type(sample) is type(data)
            and (not isinstance(data, DegradationData) or data.has_readings_of(sample))
            and set(design.columns if design else ()) <= set(columns)
            and _same_rows(merged, sample.merged(columns))
        ):
            raise DataError(
                f"{name} has other data than the rest, so their likelihoods cannot be compared. "
                "Fit every model to the same units, in one unit of time and at one resolution."
            )
        (rows,) = sample.count.nonzero()
        order[name] = rows[np.unique(sample.merged_index(columns)[rows], return_index=True)[1]]
    return order, merged.count


def _same_rows(ours: Rows, theirs: Rows) -> bool:
    """Whether two data sets record the same lives row by row, whatever their covariates."""
    return (
        type(ours) is type(theirs)
        and getattr(ours, "resolution", None) == getattr(theirs, "resolution", None)
        and all(
            np.array_equal(getattr(ours, n), getattr(theirs, n))
            for n in {*ours.stored} & {*theirs.stored}
        )
        # Modes may be left out of one, but cutoffs may not.
        and {*ours.stored} ^ {*theirs.stored} <= {"mode"}
    )


def _refuse_ties(data: Rows, models: list[Any]) -> None:
    if not isinstance(data, PairedData) or data.resolution:
        return
    tied = data.count @ (data.event1 & data.event2 & (data.time1 == data.time2))
    if tied and len({model.family.common_kind for model in models}) > 1:
        raise DataError(
            f"Both components failed at the same time in {tied:,} of the pairs. Marshall-Olkin "
            "gives such a tie a density on a line, and Ryu on a plane, so their likelihoods cannot "
            "be compared. Give the data the step to which times were rounded, as resolution=."
        )


def _watched(entries: dict[str, object], progressbar: bool) -> Iterable[tuple[str, Any]]:
    if not progressbar:
        return entries.items()
    from rich.console import Console
    from rich.progress import track

    console = Console(stderr=True)
    hidden = not (console.is_terminal or console.is_jupyter)
    return track(entries.items(), "Fitting models", console=console, transient=True, disable=hidden)


def _by_loo(entry: Any, settings: Settings, sampling: Mapping[str, object]) -> Score:
    if not isinstance(entry, Posterior):
        model = _model_of(entry)
        check_loo_size(model.spec.rows.n_rows, settings.chains * settings.draws)
        entry = sample_quietly(model, progressbar=False, **sampling)
    loo = entry.result.once(score)
    pointwise = np.zeros(entry.model.data.n_rows)
    pointwise[loo.pointwise.index] = loo.pointwise["elpd"]
    problems = [None if entry.convergence.ok else str(entry.convergence), loo.caution()]
    columns = {"p": loo.p, "pareto_k": loo.pointwise["pareto_k"].max()}
    return _checked(Score(entry, pointwise, 0.0, columns, " ".join(filter(None, problems))))


def _by_aic(entry: Any, seed: int) -> Score:
    if getattr(entry, "method", None) != "mle":
        # An estimate on an edge is reported below, under its model's name.
        entry = _model_of(entry).find_estimate(seed=seed)
    model = entry.model
    read = model.spec.regression.columns
    each = model.spec.unit_logliks(model.data.merged(read), entry.result.point[None])
    pointwise = each[0, model.data.merged_index(read)]
    columns = {"loglik": entry.loglik, "p": entry.spec.n_free}
    edges = ", ".join(entry.result.limits)
    problem = f"The estimate of {edges} is on the edge of its range, so AIC is rough." * bool(edges)
    return _checked(Score(entry, pointwise, entry.spec.n_free, columns, problem))


def _checked(score: Score) -> Score:
    if not np.isfinite(score.pointwise[score.fit.model.data.count > 0]).all():
        raise NoEstimateError("It gives some of the units no probability.")
    return score
