"""``wearout fit`` and ``wearout compare``, and the steps that the decisions share with them."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wearout import __version__
from wearout._cli import each, inputs
from wearout._cli.arguments import STRUCTURE
from wearout._cli.console import Console, in_flags
from wearout._cli.inputs import given, refuse_flags
from wearout.inference.estimation.distance_estimators import METHODS
from wearout.inference.estimation.rank_regression import RANK_METHODS
from wearout.inference.settings import SAMPLER_KEYS, SAMPLERS
from wearout.likelihoods.errors import DataError, warn
from wearout.likelihoods.life_data import LifeData
from wearout.likelihoods.paired_data import PairedData
from wearout.likelihoods.repairs.data import RecurrentData
from wearout.likelihoods.wear.data import DegradationData
from wearout.results.display import Description, as_text
from wearout.results.files import replacing
from wearout.studies.shared import interval_kinds

if TYPE_CHECKING:
    import pandas as pd

    from wearout._answers import Agenda
    from wearout.likelihoods.rows.base import Rows
    from wearout.models.model import Model

_ESTIMATORS = (*METHODS, *RANK_METHODS)


def fit(options: Namespace, console: Console) -> None:
    """Fit one model, answer the questions and write the files."""
    _check_method(options)
    if options.by:
        data = each.read(options, lambda: read_and_show(options, console, aside=True))
        console.document(about_data(data) | each.fit(options, console, data))
        return
    refuse_flags(options, ("cores",), "is for --by")
    data = read_and_show(options, console)
    from wearout._answers import DASH, for_reading, has_dashes
    from wearout.results.views import plotted_conditions

    model = model_of(options, data)
    agenda = _agenda(options, model)
    if options.method in SAMPLERS:
        settings = given(options, "method", "seed", *SAMPLER_KEYS)
        result = model.sample(progressbar=console.progressbar, **settings)
    else:
        result = model.estimate(**given(options, "method", "seed", "replicates"))
    if options.out:
        result.save(options.out)
        console.note(f"wrote {options.out}")

    description, summary = agenda.parameters(result)
    shown = describe(description._replace(cautions=tuple(result.cautions)), console)
    for caution in result.cautions:
        if caution.kind == "prior conflict":
            warn(caution)
    answers = agenda.answers(result)
    covariates = tuple(plotted_conditions(result, agenda.at)[0] or ())
    for answer in answers:
        console.text(f"{answer.title}\n{for_reading(answer).to_string(index=False)}")
    if has_dashes(answers) and DASH not in description.notes[0]:
        console.text(DASH)
    if options.plot:
        draw(options.plot, lambda ax: agenda.plot(result, ax), console)
    if options.report:
        from wearout._report import write

        write(result, options.report, agenda)
        console.note(f"wrote {options.report}")
    console.document(
        about_data(data)
        | _about_fit(result, agenda)
        | {"parameters": _records(summary)}
        | {answer.name: _records(answer.table, covariates) for answer in answers}
        | {"notes": shown.notes, "cautions": shown.cautions}
        | {"caution_kinds": [caution.kind for caution in result.cautions]}
    )


def compare(options: Namespace, console: Console) -> None:
    """Rank the families, or compare groups."""
    if options.criterion == "aic":
        refuse_flags(options, SAMPLER_KEYS, "is for sampling, and AIC needs none")
    data = read_and_show(options, console)
    from wearout.studies.group_comparison import GroupComparison, compare_groups
    from wearout.studies.model_comparison import compare_models
    from wearout.studies.model_ranking import ModelComparison

    settings = given(options, "criterion", "seed", *STRUCTURE, *SAMPLER_KEYS)
    result: ModelComparison | GroupComparison
    if options.by is None:
        result = compare_models(data, options.model, progressbar=console.progressbar, **settings)
        about = {"criterion": result.criterion, "formula": options.formula}
    else:
        refuse_flags(options, STRUCTURE, "is not for a comparison of groups")
        if len(families := options.model or ["weibull"]) > 1:
            raise DataError("--by compares groups under one family. Give one --model.")
        result = compare_groups(
            data, options.by, *families, progressbar=console.progressbar, **settings
        )
        about = {"criterion": result.criterion, "by": options.by, "supported": result.supported}
    notes, table = describe(result.description(), console).notes, result.summary()
    if options.plot:
        draw(options.plot, lambda ax: result.plot(ax=ax), console)
    table["problem"] = table["problem"].map(in_flags)
    console.document(about_data(data) | about | {"models": _records(table), "notes": notes})


def _check_method(options: Namespace) -> None:
    method = options.method
    if method in SAMPLERS:
        refuse_flags(options, ("replicates",), "is for a point estimate")
    elif method in _ESTIMATORS:
        refuse_flags(
            options, ("prior", *SAMPLER_KEYS), f"is for a posterior, and {method} gives none"
        )
    else:
        raise DataError(f"--method is {method!r}. Choose from {', '.join(SAMPLERS + _ESTIMATORS)}.")
    if options.kind not in (None, *(kinds := interval_kinds(method))):
        raise DataError(
            f"--kind is {options.kind!r}. With --method {method} choose from {', '.join(kinds)}."
        )


def read_and_show(options: Namespace, console: Console, aside: bool = False) -> Any:
    """The data, shown as they were understood before anything can go wrong with a model."""
    inputs.check_outputs(options)
    data = inputs.read_source(options)
    show = console.aside if aside else console.text
    show(repr(data.replace(reading=map(in_flags, data.reading))))
    if not isinstance(data, PairedData):
        refuse_flags(options, ("own", "effects", "part"), "is for pairs, and these are not")
    if not isinstance(data, DegradationData):
        refuse_flags(options, ("limit", "initial"), "is for readings of wear, and these are not")
    if isinstance(data, RecurrentData):
        refuse_flags(options, ("quantile",), "is for lives, and these are repairs")
    return data


def describe(description: Description, console: Console) -> Description:
    """Print a description with flags in place of Python's arguments, and return it so worded."""
    notes, cautions = (tuple(map(in_flags, x)) for x in (description.notes, description.cautions))
    worded = description._replace(notes=notes, cautions=cautions)
    console.text(as_text(worded))
    return worded


def model_of(options: Namespace, data: Rows) -> Any:
    from wearout.models.lookup import model_for

    paired = isinstance(data, PairedData)
    usual = "linear" if isinstance(data, DegradationData) else "weibull"
    kind = model_for(options.model or ("marshall_olkin" if paired else usual), data)
    if not isinstance(data, kind.specification.data_type):
        raise DataError(
            f"The data are pairs, and {options.model} is for single lives. Use --model "
            "marshall-olkin or ryu; or read one component, with --time and --event."
            if paired
            else f"{options.model} is for pairs, and the data are single lives. Name a pair's "
            "columns with --time1 and --time2, or choose another --model."
        )
    priors, fixed = inputs.read_priors(options.prior), inputs.read_fixed(options.fixed)
    more = given(options, *STRUCTURE, "initial")
    return kind(data, priors=priors, fixed=fixed, **more)


def _agenda(options: Namespace, model: Model) -> Agenda:
    from wearout._answers import Agenda

    times, conditions = inputs.read_at(options, model)
    agenda = Agenda(
        t=times or None,
        p=options.quantile or Agenda.p,
        horizon=options.forecast,
        at=conditions,
        of=inputs.read_of(options.of, model.data),
        **given(options, "age", "part", "prob", "kind", "seed"),
    )
    agenda.check(model)
    return agenda


def draw(path: str, plot: Callable[[Any], Any], console: Console) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.5), layout="constrained")
    plot(figure.subplots())
    with replacing(path) as temporary:
        figure.savefig(temporary, format=Path(path).suffix[1:].lower(), dpi=150)
    console.note(f"wrote {path}")


def _records(table: pd.DataFrame, covariates: tuple[str, ...] = ()) -> list[dict[str, Any]]:
    """A record for each row. Covariates go under "at", where no name can clash with a column."""
    records = []
    for label, row in zip(table.index, table.to_dict("records"), strict=True):
        *outer, (axis, value) = zip(
            table.index.names, label if isinstance(label, tuple) else [label], strict=True
        )
        # A forecast has no conditions. Elsewhere they are the first levels.
        first = 0 if axis == "horizon" else len(covariates)
        record: dict[Any, Any] = dict(outer[first:])
        if at := {name: x for name, (_, x) in zip(covariates[:first], outer, strict=False)}:
            record["at"] = at
        records.append(record | ({} if axis == "quantity" else {axis: value}) | row)
    return records


def about_data(data: Rows) -> dict[str, Any]:
    counts = {"n_rows": data.n_rows, "n_units": data.n_owners, "n_failures": data.n_failures}
    about = {
        "unit": data.unit,
        "covariates": data.covariate_names(),
        "observed": data.tally() if isinstance(data, LifeData) else dict(data.facts()),
        "read_as": [in_flags(line) for line in data.reading],
    }
    return {"wearout": __version__, "data": counts | about}


def _about_fit(result: Any, agenda: Agenda) -> dict[str, Any]:
    from wearout.priors.reading import to_json

    model = result.model
    about = {"name": model.family.name, "formula": model.formula, "fixed": model.fixed}
    found = {"model": about | dict(model.spec.options), "method": result.method}
    found |= {"prob": agenda.prob, "kind": agenda.kind_for(result)}
    found |= {"intervals": agenda.legend(result), "age": agenda.age}
    if result.method not in SAMPLERS:
        return found | {name: getattr(result, name) for name in ("loglik", "aic", "bic")}
    check, settings = result.convergence, result.result.settings
    problems = [in_flags(problem) for problem in check.problems]
    return found | {
        "priors": {name: to_json(prior) for name, prior in model.priors.items()},
        "sampling": {name: getattr(settings, name) for name in ("draws", "tune", "chains", "seed")},
        "convergence": {"ok": check.ok, "divergences": check.divergences, "problems": problems},
    }
