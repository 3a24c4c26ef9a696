"""The flags. Each is named after the Python argument that it sets."""

import argparse
import math
import re
from argparse import ArgumentParser
from collections.abc import Callable
from typing import Any, NoReturn

from wearout import __version__
from wearout._cli.decision_flags import CHART, DECISIONS, PLAN, SHARED_WITH_CHART, Decision
from wearout.likelihoods.errors import DataError

_COLUMNS = {
    "time": "ages",
    "event": "the status: failed or still working",
    "count": "units in each row",
    "entry": "the age or date at which observation began",
    "mode": "how each unit failed",
    "cutoff": "the age after which a failure would not be in the data",
    "lower": "lower bounds of intervals",
    "upper": "upper bounds of intervals",
    "removed": "working units taken off at each time",
    "inspected": "units looked at once, of which --count had failed",
    "at_risk": "units on test just before each time",
    "start": "dates put in service",
    "end": "dates of failure or of the last sighting",
    "time1": "ages of each pair's first component",
    "time2": "ages of its second",
    "event1": "the status of the first",
    "event2": "the status of the second",
    "system": "for repairs, the system of each row",
    "item": "for wear, the item of each reading",
    "value": "for wear, the readings",
}
#: The flags that give a model its structure, which a comparison passes to each of its models.
STRUCTURE = ("formula", "own", "effects", "limit")
_SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}
_FAMILIES = (
    "weibull, exponential, lognormal, loglogistic, gamma, birnbaum-saunders, lindley, "
    "inverse-lindley, power-lindley, inverse-power-lindley, exponentiated-gamma, "
    "generalized-gamma; a composition such as 'limited(weibull)', 'shifted(lognormal)', "
    "'mixture(early=weibull, late=weibull)' or 'competing(weibull)'; for pairs, "
    "marshall-olkin or ryu; for wear, linear, power, exponential, wiener or gamma"
)
_PATH = "for wear, another name for --model"
_FIT_EXAMPLES = """examples:
  wearout fit generator_fans --at 8000 --seed 1 --report fans.html
  wearout fit lives.csv --method mle --event status --failed F --json
  wearout fit motorettes --model lognormal --formula "arrhenius(celsius)" --at celsius=130
  wearout fit test.csv --profile steps.csv --formula "power(volts)" --at volts=2
  wearout fit fleet.csv --by part --quantile 0.1 --seed 1 --out parts.csv
  wearout fit retinopathy --model ryu --resolution 1 --at 24
  wearout fit valve_seats --at 600 --forecast 100
  wearout fit fatigue_cracks --model gamma --limit 1.777"""
_COMPARE_EXAMPLES = """examples:
  wearout compare generator_fans --criterion aic
  wearout compare lives.csv --model weibull lognormal gamma --seed 1 --plot ranking.png"""


def number(text: str) -> float:
    """A finite number. A comma is refused, since 8,000 could be read two ways."""
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(
        f"{text!r} is not a number. Write it with a decimal point and no commas, and put spaces "
        "between several"
    )


#: The flag for each keyword of `read_data`.
READING: dict[str, dict[str, Any]] = {
    **{name: {"metavar": "COLUMN", "help": text} for name, text in _COLUMNS.items()},
    "covariates": {**_SEVERAL, "metavar": "COLUMN", "help": "keep these; by default all others"},
    "labels": {**_SEVERAL, "metavar": "COLUMN", "help": "keep these as written, as names"},
    "ignore": {**_SEVERAL, "metavar": "COLUMN", "help": "leave these out"},
    "failed": {**_SEVERAL, "metavar": "VALUE", "help": "status values that mean a failure"},
    "working": {**_SEVERAL, "metavar": "VALUE", "help": "those that mean still working"},
    "unit": {"help": "the unit of time; dates are converted to it, and bare numbers never"},
    "resolution": {"type": number, "metavar": "STEP", "help": "for pairs, the rounding of times"},
    "decimal": {"choices": [".", ","], "metavar": "MARK", "help": "the decimal mark: . or ,"},
    "dayfirst": {"action": argparse.BooleanOptionalAction, "help": "whether dates are day/month"},
    "as_of": {"metavar": "DATE", "help": "when units with no end date were still working"},
    "encoding": {"help": "of a text file, such as cp1250"},
    "sheet": {"help": "a workbook's sheet, by name or by position from 0"},
    "header": {"type": int, "metavar": "ROW", "help": "the header's row, counting from 1"},
    "rows": {"type": int, "metavar": "N", "help": "how many rows to read below the header"},
}


class _Formulas(argparse.Action):
    """Keeps one formula for life as text, and gathers several by what they act on."""

    def __call__(
        self, parser: object, options: argparse.Namespace, text: object, flag: object = None
    ) -> None:
        keyed = re.fullmatch(r"\s*([^=()`|+]+?)\s*=(.*)", str(text))
        key, terms = (keyed[1], keyed[2].strip()) if keyed else ("life", text)
        known = {"life": options.formula} if isinstance(options.formula, str) else options.formula
        if key in (known := known or {}):
            raise DataError(f"--formula gives {key} twice. Join its terms with +.")
        options.formula = known | {key: terms} if keyed or known else text


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        layout = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=layout, **options)

    def error(self, message: str) -> NoReturn:
        raise DataError(f"{message}. See {self.prog} --help.")


def parser() -> argparse.ArgumentParser:
    """The parser of every command."""
    root = _Parser(prog="wearout", description="How long will it last, and how sure are we?")
    root.add_argument("--version", action="version", version=f"wearout {__version__}")
    commands = root.add_subparsers(dest="command", required=True, metavar="COMMAND")
    _fit(_command(commands, "fit", "fit one model, and answer questions", _FIT_EXAMPLES))
    _compare(_command(commands, "compare", "rank the families on one data set", _COMPARE_EXAMPLES))
    for name, decision in DECISIONS.items():
        example = f"SOURCE may also be a saved fit.\n\nexample:\n  wearout {decision.example}"
        _decision(_command(commands, name, decision.purpose, example), decision, name == "warranty")
    text, example = f"{PLAN.purpose.capitalize()}.", f"example:\n  wearout {PLAN.example}"
    _asked(commands.add_parser("plan", help=PLAN.purpose, description=text, epilog=example), PLAN)
    return root


def _command(commands: Any, name: str, purpose: str, epilog: str | None) -> Any:
    command = commands.add_parser(
        name,
        help=purpose,
        description=f"{purpose.capitalize()}.",
        usage=f"wearout {name} SOURCE [options]",
        epilog=epilog,
    )
    command.add_argument(
        "source",
        metavar="SOURCE",
        help="a CSV, text or xlsx file; - for standard input; or a data set such as generator_fans",
    )
    return command


def _fit(command: ArgumentParser) -> None:
    add = command.add_argument_group("model").add_argument
    add("--model", help=f"{_FAMILIES}. By default weibull, marshall-olkin or linear")
    add("--path", dest="model", help=_PATH)
    _structure(add)
    _initial(add)
    _priors(add)

    add = command.add_argument_group("fitting").add_argument
    add(
        "--method",
        default="nuts",
        help="a posterior by nuts (the default), metropolis or exact; or a point estimate by mle, "
        "cvm, ks, ad, adr, adl, ad2r, ad2l, ad2, rrx, rry, rrx-benard or rry-benard",
    )
    _sampling(add)
    add("--replicates", type=int, metavar="N", help="bootstrap samples of a point estimate")

    add = command.add_argument_group("questions").add_argument
    add(
        "--at",
        **_SEVERAL,
        metavar="TIME|NAME=VALUE",
        help="times for reliability and hazard, and covariate conditions such as celsius=130, or "
        "profile=FILE for stress in steps",
    )
    add("--age", type=number, default=0.0, help="reliability is for a unit already this old")
    add(
        "--quantile",
        **_SEVERAL,
        type=number,
        metavar="P",
        help="fractions failed; by default 0.1 (B10 life) and 0.5",
    )
    add(
        "--forecast",
        **_SEVERAL,
        type=number,
        metavar="HORIZON",
        help="count failures among the working units within this further time",
    )
    add(
        "--of",
        **_SEVERAL,
        help="modes that act; for pairs 1, 2, series or parallel, by default all",
    )
    add("--part", choices=["own", "common"], help="for pairs, one kind of shock alone")
    add("--prob", type=number, default=0.95, metavar="P", help="of each interval; by default 0.95")
    add(
        "--kind",
        help="of interval: hdi or eti for a posterior; transformed, wald, profile, calibrated or "
        "bootstrap for an estimate; lower or upper for a one-sided bound",
    )

    add = command.add_argument_group(
        "many groups", "The result is CSV, a row for each."
    ).add_argument
    add("--by", **_SEVERAL, metavar="COLUMN", help="fit each group of these columns on its own")
    add("--cores", type=int, metavar="N", help="the most processes to use; by default all cores")

    add = _output(command, "the reliability curve")
    add(
        "--out", metavar="FILE", help="save the fit as netCDF, for wearout.load; with --by, the CSV"
    )
    add("--report", metavar="FILE", help="write one self-contained HTML page")
    _reading(command)


def _compare(command: ArgumentParser) -> None:
    add = command.add_argument_group("models").add_argument
    add("--model", **_SEVERAL, help=f"{_FAMILIES}. By default all that suit the data")
    add("--path", **_SEVERAL, dest="model", metavar="MODEL", help=_PATH)
    add("--by", metavar="COLUMN", help="compare these groups under one family, by default weibull")
    _structure(add)
    add = command.add_argument_group("fitting").add_argument
    add(
        "--criterion",
        choices=["loo", "aic"],
        default="loo",
        help="leave-one-out on posteriors (the default), or AIC, which needs no sampling",
    )
    _sampling(add)
    _output(command, "the ranking")
    _reading(command)


def _decision(command: ArgumentParser, decision: Decision, from_chart: bool) -> None:
    add = _asked(command, decision)
    add("--prob", type=number, default=0.95, metavar="P", help="of each interval; by default 0.95")
    add = command.add_argument_group("model").add_argument
    add("--model", **_SEVERAL, help="a family, as for wearout fit; several are averaged")
    if from_chart:
        _formula(add)
    else:
        add("--path", **_SEVERAL, dest="model", metavar="MODEL", help=_PATH)
        _structure(add)
        _initial(add)
    _priors(add)
    add("--method", choices=["nuts", "metropolis", "exact", "mle"], help="by default nuts")
    _sampling(add)
    if not from_chart:
        return _reading(command)
    add = command.add_argument_group("reading a Nevada chart").add_argument
    for keyword, settings in (CHART | {x: READING[x] for x in SHARED_WITH_CHART}).items():
        add(flag(keyword), **settings)
    return None


def _asked(command: ArgumentParser, decision: Decision) -> Callable[..., object]:
    add: Callable[..., object] = command.add_argument_group("question").add_argument
    for keyword, settings in decision.flags.items():
        add(flag(keyword), **settings | ({"type": number} if settings.get("type") is float else {}))
    add("--at", **_SEVERAL, metavar="NAME=VALUE", help="covariates, such as celsius=130")
    add("--of", **_SEVERAL, metavar="LIFE", help="a failure mode, or a life of a pair")
    _output(command, decision.picture)("--report", metavar="FILE", help="write one HTML page")
    return add


def _formula(add: Callable[..., object]) -> None:
    add(
        "--formula",
        action=_Formulas,
        help='covariates that stretch time, such as "arrhenius(celsius) + (1 | lot)"; repeat it '
        'for a parameter, as in "shape=supplier"',
    )


def _structure(add: Callable[..., object]) -> None:
    _formula(add)
    add("--own", choices=["exponential", "weibull", "cumulative"], help="for pairs, own shocks")
    add("--effects", choices=["separate", "shared"], help="for pairs, a term's effect on shocks")
    add("--limit", type=number, metavar="VALUE", help="for wear, the value at which an item fails")


def _initial(add: Callable[..., object]) -> None:
    add("--initial", type=number, metavar="VALUE", help="for wear, the value of a new item")


def _priors(add: Callable[..., object]) -> None:
    add(
        "--prior",
        **_SEVERAL,
        metavar="KEY=PRIOR",
        help='such as "shape=Gamma(4,4)", or the name of a joint prior, such as jeffreys',
    )
    add("--fixed", **_SEVERAL, metavar="KEY=VALUE", help="such as shape=2; none frees everything")


def _sampling(add: Callable[..., object]) -> None:
    add("--draws", type=int, metavar="N", help="for each chain; usually 1000 by default")
    add("--tune", type=int, metavar="N", help="tuning steps for each chain")
    add("--chains", type=int, metavar="N", help="by default 4")
    add("--target-accept", type=number, metavar="P", help="for nuts; raise it against divergences")
    add("--seed", type=int, metavar="N", help="makes the result repeatable")


def _output(command: ArgumentParser, picture: str) -> Any:
    add = command.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON document in place of text")
    add("--plot", metavar="FILE", help=f"draw {picture}, as .png, .svg or .pdf")
    return add


def _reading(command: ArgumentParser) -> None:
    group = command.add_argument_group("reading a file", "Columns are found by these names too.")
    for keyword, settings in READING.items():
        group.add_argument(flag(keyword), **settings)
    group.add_argument(
        "--profile",
        metavar="FILE",
        help="stress in steps: a table with a column start and one for each stress. A column that "
        "the data have too says whose steps they are",
    )


def flag(keyword: str) -> str:
    """The flag that sets a Python argument."""
    return "--" + keyword.replace("_", "-")
