"""``wearout warranty``, ``remaining``, ``replace``, ``burn-in``, ``average`` and ``plan``."""

from __future__ import annotations

import sys
import textwrap
from argparse import Namespace
from pathlib import Path

from wearout import __version__
from wearout._answers import Agenda, as_one
from wearout._cli import commands, inputs
from wearout._cli.arguments import READING, STRUCTURE
from wearout._cli.console import Console, in_flags
from wearout._cli.decision_flags import CHART, DECISIONS, SHARED_WITH_CHART
from wearout._cli.inputs import given, refuse_flags
from wearout._decisions import Answering, Section, average_section, plan_section, section_of
from wearout._reading.nevada import read_nevada
from wearout.inference.settings import SAMPLER_KEYS
from wearout.likelihoods.errors import DataError
from wearout.likelihoods.rows.base import Rows
from wearout.models.loading import load
from wearout.results.average import ModelAverage
from wearout.results.decisions.belief import leader
from wearout.results.fit import Fit
from wearout.studies.demonstration import demonstration_plan
from wearout.studies.model_comparison import compare_models
from wearout.studies.shared import without_none

_METHODS = {
    "warranty": "warranty_forecast",
    "remaining": "remaining_life",
    "replace": "replacement_age",
    "burn-in": "burn_in",
}
_FITTING = ("model", *STRUCTURE, "initial", "profile", "prior", "fixed", "method", *SAMPLER_KEYS)


def run(options: Namespace, console: Console) -> None:
    """Make the decision that the command names, and write what was asked for."""
    if options.command == "plan":
        return _plan(options, console)
    if _only_of_the_field(options) and not options.report:
        refuse_flags(options, ("at",), "is for new units, and those in the field have their own")
    fit = _fitted(options, console)
    about, best = fit.description(), leader(fit)
    assert isinstance(best, Fit)
    cautions = commands.describe(about._replace(cautions=tuple(best.cautions)), console).cautions
    asked = given(options, "prob") | _which(options, best)
    if options.command == "average":
        assert isinstance(fit, ModelAverage)
        found = [average_section(fit, options.quantile or [0.01, 0.1, 0.5], asked)]
    else:
        found = _decided(options, fit, asked)
    weights = {"weights": fit.weights.to_dict()} if isinstance(fit, ModelAverage) else {}
    more = commands.about_data(best.spec.data) | weights | {"cautions": cautions}
    return _publish(found, more | {"prob": options.prob}, best, asked, options, console)


def _only_of_the_field(options: Namespace) -> bool:
    """Whether it concerns only units that have covariates already, so ``--at`` is for a report."""
    return options.command == "remaining" or (
        options.command == "warranty" and options.shipments is None
    )


def _decided(options: Namespace, fit: Answering, asked: dict[str, object]) -> list[Section]:
    own = given(options, *DECISIONS[options.command].flags)
    own = {name: as_one(x) if isinstance(x, list) else x for name, x in own.items()}
    hidden = own.pop("backtest", None)
    if _only_of_the_field(options):
        asked = {name: x for name, x in asked.items() if name != "at"}
    found = [section_of(fit, _METHODS[options.command], own | asked)]
    if hidden is not None:
        again = {} if _is_saved(options.source) else {"refit": lambda x: _fit(options, x, False)}
        test = {"periods": hidden, "prob": options.prob, **again}
        found.append(section_of(fit, "warranty_backtest", test))
    return found


def _plan(options: Namespace, console: Console) -> None:
    files = given(options, "prior", "assurance")
    shape: dict[str, object] = {}
    try:
        shape = {} if options.shape is None else {"shape": float(options.shape)}
    except ValueError:
        files["shape"] = options.shape
    for source in files.values() or ["-"]:
        inputs.check_outputs(Namespace(**vars(options), source=source))
    fits = {name: load(path) for name, path in files.items()}
    judge = fits.get("assurance") or fits.get("prior")
    if not fits:
        refuse_flags(options, ("at", "of"), "picks from a saved fit, and this plan has none")
    if judge is None:
        refuse_flags(options, ("report",), "needs a fit, from --prior or --assurance")
    which = _which(options, next(iter(fits.values()))) if fits else {}
    earlier = {name: fit for name, fit in fits.items() if name != "assurance"}
    asked = given(options, "reliability", "time", "confidence", "failures", "duration", "units")
    plan = demonstration_plan(**asked | shape | earlier | (which if earlier else {}))  # type: ignore[arg-type]
    found = [plan_section(plan, judge, which)]
    _publish(found, {"wearout": __version__}, judge, which, options, console)


def _which(options: Namespace, fit: Fit) -> dict[str, object]:
    """The ``at`` and ``of`` that the flags give."""
    times, conditions = inputs.read_at(options, fit.model)  # type: ignore[arg-type]
    if times:
        raise DataError("Here --at takes only covariates, as in celsius=130.")
    return without_none(at=conditions, of=as_one(inputs.read_of(options.of, fit.spec.data)))


def _is_saved(source: str) -> bool:
    if not (path := Path(source).expanduser()).is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) == b"\x89HDF"


def _fitted(options: Namespace, console: Console) -> Answering:
    """The saved fit, or a new one to the data."""
    if _is_saved(options.source):
        if options.command == "average":
            raise DataError(f"{options.source} is one saved fit. Give the data, to fit several.")
        inputs.check_outputs(options)
        refuse_flags(options, (*_FITTING, *READING, *CHART), "is for data, and this is a saved fit")
        return load(options.source)
    if options.command != "warranty":
        return _fit(options, commands.read_and_show(options, console), console.progressbar)
    inputs.check_outputs(options)
    keywords = given(options, *CHART, *SHARED_WITH_CHART)
    if options.length and options.length == int(options.length):
        keywords["length"] = int(options.length)
    data = read_nevada(sys.stdin.buffer if options.source == "-" else options.source, **keywords)
    console.text(repr(data.replace(reading=map(in_flags, data.reading))))
    return _fit(options, data, console.progressbar)


def _fit(options: Namespace, data: Rows, progressbar: bool) -> Answering:
    """One family's fit, or the average of several."""
    names, by_mle = options.model or [None], options.method == "mle"
    if by_mle:
        refuse_flags(options, ("prior", *SAMPLER_KEYS), "is for a posterior, and mle gives none")
    settings = given(options, "seed", *SAMPLER_KEYS)
    if len(names) == 1 and options.command != "average":
        model = commands.model_of(Namespace(**vars(options) | {"model": names[0]}), data)
        if by_mle:
            return model.estimate(**settings)
        return model.sample(progressbar=progressbar, **settings, **given(options, "method"))
    refuse_flags(
        options, ("prior", "fixed", "initial"), "is for one family, and this is an average"
    )
    if options.method not in (None, "nuts", "mle"):
        raise DataError(f"--method is {options.method}. An average takes nuts or mle.")
    settings |= given(options, *STRUCTURE) | {"criterion": "aic" if by_mle else "loo"}
    return compare_models(data, options.model, progressbar=progressbar, **settings).average()


def _publish(
    found: list[Section],
    about: dict[str, object],
    fit: Fit | None,
    asked: dict[str, object],
    options: Namespace,
    console: Console,
) -> None:
    for section in found:
        notes = "\n".join(textwrap.fill(in_flags(note), 100) for note in section.notes)
        console.text(f"{section.title}\n{section.shown.to_string(index=False)}\n\n{notes}")
    if options.plot:
        commands.draw(options.plot, found[0].draw, console)
    if options.report and fit is not None:
        from wearout._report import write

        agenda = Agenda(at=asked.get("at"), **given(options, "prob"))
        write(fit, options.report, agenda, sections=found)
        console.note(f"wrote {options.report}")
    tables = {
        x.name: x.table.reset_index(drop=x.table.index.names == [None]).to_dict("records")
        for x in found
    }
    console.document(about | tables | {"notes": [note for x in found for note in x.notes]})
