"""How models and fits print, as text and in a notebook."""

from __future__ import annotations

import textwrap
from collections.abc import Hashable, Mapping
from datetime import date, timedelta
from html import escape
from typing import TYPE_CHECKING, NamedTuple

from ..inference.specification import Specification
from ..likelihoods.guidance import Guided
from ..likelihoods.regression.model_formula import on_one_line
from ..likelihoods.rows.base import facts_as_html, facts_as_text
from ..likelihoods.rows.profile import Profile, profile_names
from ..likelihoods.wording import show
from ..priors.prior import Prior

if TYPE_CHECKING:
    import pandas as pd

_KINDS = {
    "hdi": "highest-density",
    "eti": "equal-tailed",
    "lower": "one-sided lower",
    "upper": "one-sided upper",
    "transformed": "transformed Wald",
    "wald": "plain Wald",
    "profile": "profile-likelihood",
}
_CAUTION_LOOK = "border-left: 4px solid #b34700; padding-left: .6em"


class Description(NamedTuple):
    """A title, labelled facts, perhaps a table, sentences to read with it, and cautions."""

    title: str
    facts: list[tuple[str, str]]
    table: pd.DataFrame | None = None
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()


def number(x: float) -> str:
    """Four significant digits, in plain notation where that is short."""
    if x != x:
        return "-"
    return f"{x:,.0f}" if 1e3 <= abs(x) < 1e9 else f"{x:.4g}"


def condition_label(condition: Mapping[Hashable, object] | Mapping[str, object] | None) -> str:
    """Covariate values as a legend shows them."""
    pairs = (condition or {}).items()
    return ", ".join(
        str(x) if isinstance(x, Profile) else f"{name} = {_level(x)}" for name, x in pairs
    )


def _level(value: object) -> str:
    if isinstance(value, date | timedelta):
        return str(value).removesuffix(" 00:00:00")
    return f"{value:.5g}" if isinstance(value, float) else show(value)


def b_life(fraction: float) -> str:
    """What engineers call the time by which this fraction has failed, such as "B10 life"."""
    return f"B{100 * fraction:.10g} life"


def interval_label(prob: float, kind: str) -> str:
    """The probability and the kind of an interval, such as "95% equal-tailed"."""
    return f"{100 * prob:g}% {_KINDS.get(kind, kind)}"


def p_value_text(p_value: float) -> str:
    """A p-value, with no more digits than it deserves."""
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"


def formatted(table: pd.DataFrame) -> pd.DataFrame:
    """A table of results as text, column by column."""
    shown = table.astype(object).rename_axis(columns=[None] * table.columns.nlevels)
    for name in table.select_dtypes(float):
        if name in ("r_hat", "gelman_rubin"):
            shown[name] = [f"{x:.3f}" if x == x else "-" for x in table[name]]
        else:
            shown[name] = table[name].map(number)
    return shown


def model_facts(spec: Specification, priors: bool) -> list[tuple[str, str]]:
    """Labelled lines on a model's data, formula, fixed values and, if asked, its priors."""
    data = spec.data
    facts = [("data", data.counted() + (f"; time in {data.unit}" if data.unit else ""))]
    if spec.formula:
        facts.append(("formula", str(on_one_line(spec.formula))))
    if names := spec.regression.stepped:
        facts.append(("", f"Exposure to {' and '.join(names)} is cumulative over the steps."))
    elif names := profile_names(data.covariate_table):
        unused = " or ".join(names)
        facts.append(("profile", f"No formula uses {unused}, so the fit holds only for this test."))
    facts += [("", note) for note in spec.regression.notes]
    facts += [(name, value) for name, value in spec.options.items() if isinstance(value, str)]
    facts += spec.facts()
    if spec.fixed:
        facts.append(("fixed", ", ".join(f"{n} = {x:g}" for n, x in spec.fixed.items())))
    if priors:
        lines = [f'"{spec.prior_name}"'] if spec.prior_name else []
        for (variable, prior), (_, said) in zip(spec.statements, spec.stated, strict=True):
            if isinstance(prior, Prior):
                lines.append(f"{variable.name} ~ {prior!r}" + " (default)" * (said is None))
        facts += [("" if i else "priors", line) for i, line in enumerate(lines)]
    only_stretches = spec.regression.acts_only_on(spec.family.clocks)
    if spec.regression and not (spec.family.is_scale_family and only_stretches):
        facts.append(("baseline", "the family's parameters hold at the mean of each term"))
    elif spec.regression and priors and "Intercept" not in spec.priors:
        facts.append(("baseline", "a prior on the size of life holds at the mean of each term"))
    return facts


def as_text(description: Description) -> str:
    """A description as a terminal shows it."""
    title, facts, table, notes, cautions = description
    lines = [facts_as_text(title, facts)]
    if table is not None:
        lines += ["", formatted(table).to_string(index_names=table.index.nlevels > 1)]
    if notes:
        lines += ["", *(textwrap.fill(note, 100) for note in notes)]
    for caution in cautions:
        lines += ["", textwrap.fill(f"Caution: {caution}", 100, break_on_hyphens=False)]
    return "\n".join(lines)


class Described(Guided):
    """Prints what `description` says."""

    def description(self) -> Description:
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(self.description())

    def _repr_html_(self) -> str:
        title, facts, table, notes, cautions = self.description()
        parts = [facts_as_html(title, facts)]
        if table is not None:
            parts.append(formatted(table).to_html(border=0, index_names=table.index.nlevels > 1))
        parts += [f"<p>{escape(note)}</p>" for note in notes]
        parts += [
            f'<p style="{_CAUTION_LOOK}"><strong>Caution:</strong> {escape(caution)}</p>'
            for caution in cautions
        ]
        return f"<div>{''.join(parts)}</div>"
