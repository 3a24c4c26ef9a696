"""Each decision as a section, with its table, sentences and plot, for the report and the shell."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from wearout.diagnostics.style import Pen
from wearout.likelihoods.errors import DataError
from wearout.likelihoods.wording import plural, show
from wearout.results.average import ModelAverage
from wearout.results.decisions import plots
from wearout.results.decisions.warranty import NO_REPLACEMENTS
from wearout.results.display import formatted, number
from wearout.results.fit import Fit
from wearout.studies.backtest import WarrantyBacktest, warranty_backtest
from wearout.studies.demonstration import DemonstrationPlan

if TYPE_CHECKING:
    from matplotlib.axes import Axes

type Answering = Fit | ModelAverage
type Arguments = Mapping[str, object]

_MOST_UNITS = 20


class Section(NamedTuple):
    """`table` is for programs, and `shown` is its text for people, with the labels as columns."""

    name: str
    title: str
    notes: list[str]
    table: pd.DataFrame
    shown: pd.DataFrame
    caption: str
    draw: Callable[[Axes], object]


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    return formatted(table).reset_index(drop=table.index.names == [None])


def _terms(arguments: Arguments, *names: str) -> str:
    given = (name for name in names if arguments.get(name) is not None)
    return "Asked with " + ", ".join(f"{name} {show(arguments[name])}" for name in given) + "."


def _warranty(fit: Answering, arguments: Arguments) -> Section:
    table = pd.DataFrame(fit.warranty_forecast(**arguments))  # type: ignore[arg-type]
    total, label = table.loc["total"], str(table.columns.name).partition(",")[0]
    said = (
        f"Expect {number(total['mean'])} returns in {plural(len(table) - 1, 'period')}; the "
        f"{label} interval is {total['lower']:,.0f} to {total['upper']:,.0f}."
    )
    if "cost" in table:
        cost, lower, upper = (number(total[f"cost{end}"]) for end in ("", "_lower", "_upper"))
        said += f" They cost {cost} ({lower} to {upper})."
    notes = [said, _terms(arguments, "periods", "period", "length", "shipments", "cost")]
    notes += ["No length was given, so the warranty never ends."] * (not arguments.get("length"))
    notes.append(NO_REPLACEMENTS)
    shown = _as_text(table.drop(columns=["sd", "any"]))

    def draw(ax: Axes) -> object:
        return plots.draw_returns(table, Pen(ax))

    return Section("warranty", "Warranty forecast", notes, table, shown, "Returns by period.", draw)


def _remaining(fit: Answering, arguments: Arguments) -> Section:
    table = fit.remaining_life(**arguments)  # type: ignore[arg-type]
    notes = [f"Median further lives, with {table.columns.name} intervals."]
    if table.index.name == "row":
        notes[0] += " Rows count from 0."
    else:
        table = table[table["upper"] > 0]
        notes[0] += " Items that have reached the limit are left out."
    if "risk" in table:
        worst = table.nlargest(_MOST_UNITS, "risk")
        notes.append(
            f"The risk is that of failing within {show(arguments['horizon'])}. Of "
            f"{plural(table['count'].sum(), 'working unit')}, "
            f"{number(table['risk'] @ table['count'])} are expected to."
        )
    else:
        worst = table.nsmallest(_MOST_UNITS, "estimate")
    if len(worst) < len(table):
        notes.append(f"These are the {len(worst)} most at risk of {len(table):,} rows.")

    def draw(ax: Axes) -> object:
        return plots.draw_remaining(table, fit, Pen(ax))

    caption = "The shortest remaining lives, with their intervals."
    if "risk" in table:
        caption = "The failures avoided by taking units out of service, highest risk first."
    return Section("remaining_life", "Remaining life", notes, table, _as_text(worst), caption, draw)


def _cheapest(name: str, title: str, fit: Answering, arguments: Arguments) -> Section:
    """A replacement age or a burn-in, with a line for each number and its interval."""
    table = getattr(fit, name)(**arguments)
    numbers = [x for x in table if not x.endswith(("_lower", "_upper")) and x != "advice"]
    parts, notes = [], []
    for label, row in table.iterrows():
        lines = [[row[x], row.get(f"{x}_lower"), row.get(f"{x}_upper")] for x in numbers]
        index = pd.Index(numbers, name="quantity")
        parts.append(pd.DataFrame(lines, index, ["estimate", "lower", "upper"], float))
        notes.append(f"At {show(label)}: " * (len(table) > 1) + row["advice"])
    shown = parts[0] if len(parts) == 1 else pd.concat(parts, keys=table.index)
    notes.append(_terms(arguments, "mission", "planned", "per_time", "scrap", "failure"))
    notes.append(f"The intervals are {table.columns.name}; pays is the chance of any saving.")

    def draw(ax: Axes) -> object:
        return getattr(fit, f"plot_{name}")(ax=ax, **arguments)

    caption = "The expected cost of each choice, beside that of doing nothing."
    return Section(name, title, notes, table, _as_text(shown), caption, draw)


def _backtest(test: WarrantyBacktest) -> Section:
    caption = "The forecast of the hidden periods, and the returns that came."
    shown = _as_text(pd.DataFrame(test.description().table))
    parts = [test.conclusion], test.summary(), shown, caption
    return Section("backtest", "Warranty backtest", *parts, lambda ax: test.plot(ax=ax))


def plan_section(plan: DemonstrationPlan, fit: Answering | None, which: Arguments) -> Section:
    """A plan, with what this fit expects of it."""
    about, table = plan.description(), plan.summary()
    notes = [*about.notes, *(f"{label.capitalize()}: {text}." for label, text in about.facts)]
    if fit is not None:
        for name, each in zip(table.index, (plan.classical or plan, plan), strict=False):
            for column, chance in vars(each.assurance(fit, **which)).items():  # type: ignore[arg-type]
                table.loc[name, column] = chance
        notes.append("The chances of passing, and of meeting the requirement, are by the fit.")
    parts = notes, table, _as_text(table), "The plan among its alternatives."
    return Section("plan", about.title, *parts, lambda ax: plan.plot(ax=ax))


def average_section(average: ModelAverage, p: Sequence[float], options: Arguments) -> Section:
    table = pd.DataFrame(average.quantile(p, **options))  # type: ignore[arg-type]
    weights = ", ".join(f"{name} {weight:.0%}" for name, weight in average.weights.items())
    notes = [f"The life by which a fraction p has failed, with {table.columns.name} intervals."]
    notes += [f"The weights are {weights}.", *average.description().notes]

    def draw(ax: Axes) -> object:
        return average.plot(p[0], ax=ax, **options)  # type: ignore[arg-type]

    caption = "The same life by each model, and by their average."
    return Section("average", "Average over models", notes, table, _as_text(table), caption, draw)


_METHODS: dict[str, Callable[[Answering, Arguments], Section]] = {
    "warranty_forecast": _warranty,
    "remaining_life": _remaining,
    "replacement_age": partial(_cheapest, "replacement_age", "Replacement age"),
    "burn_in": partial(_cheapest, "burn_in", "Burn-in"),
}


def section_of(fit: Answering, name: str, arguments: Arguments) -> Section:
    """The section of one of a fit's methods, or of the backtest, from its arguments."""
    function = (
        partial(warranty_backtest, fit) if name == "warranty_backtest" else getattr(fit, name)
    )
    try:
        inspect.signature(function).bind(**arguments)
    except TypeError as error:
        raise DataError(f"{name} needs a dict of its arguments: {error}.") from None
    if name == "warranty_backtest":
        return _backtest(function(**arguments))  # type: ignore[arg-type]
    return _METHODS[name](fit, arguments)


def sections(fit: Fit, asked: object, p: Sequence[float], prob: float, at: object) -> list[Section]:
    """The sections that a report's ``decisions=`` asks for."""
    if asked is None:
        return []
    known, found = [*_METHODS, "warranty_backtest", "plan", "average"], []
    if not isinstance(asked, Mapping) or not set(asked) <= set(known):
        raise DataError(f"decisions must be a dict with keys among {', '.join(known)}.")
    for name, value in asked.items():
        if name == "plan" and isinstance(value, DemonstrationPlan):
            found.append(plan_section(value, fit, {"at": at}))
        elif name == "average" and isinstance(value, ModelAverage):
            found.append(average_section(value, p, {"prob": prob, "at": at}))
        elif name in ("plan", "average") or not isinstance(value, Mapping):
            kinds = {"plan": "demonstration_plan(...)", "average": "compare_models(...).average()"}
            raise DataError(f"In decisions, {name} takes {kinds.get(name, 'a dict of arguments')}.")
        else:
            shared = {"at": at} if name in ("replacement_age", "burn_in") else {}
            found.append(section_of(fit, name, {"prob": prob, **shared, **value}))
    return found
