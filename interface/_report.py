"""A fit as one page: the answer, the cautions, the fit, and then the evidence."""

from __future__ import annotations

import platform
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from wearout import _breakdown as breakdown
from wearout import _page as page
from wearout._answers import DASH, Agenda, Answer, has_dashes
from wearout._decisions import Section
from wearout._decisions import sections as decision_sections
from wearout._headline import headline
from wearout._page import Plot, tag
from wearout._terms import in_engineers_words, of_an_accelerated_test, with_meanings
from wearout.diagnostics.curves import DATA_CURVE
from wearout.diagnostics.panels import one_legend
from wearout.diagnostics.paper import POINTS, SUSPENSIONS
from wearout.diagnostics.sensitivity import SENSITIVE
from wearout.diagnostics.style import Pen
from wearout.likelihoods.errors import DataError, InferenceWarning, warn
from wearout.likelihoods.repairs.data import RecurrentData
from wearout.likelihoods.rows.histories import Histories
from wearout.likelihoods.wear.data import DegradationData
from wearout.likelihoods.wording import show
from wearout.results.display import formatted
from wearout.results.files import Destination, replacing
from wearout.results.inference_data import installed_version
from wearout.results.posterior import Posterior
from wearout.results.prior_plot import plot_update, with_priors
from wearout.results.repairs.fits import RecurrentFit
from wearout.results.views import mixes_groups, plotted_conditions, time_grid

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from wearout.likelihoods.rows.base import Rows
    from wearout.results.display import Description
    from wearout.results.fit import Fit

_LIBRARIES = ("pymc", "pytensor", "nutpie", "arviz", "numpy", "scipy", "pandas", "formulaic")
_MOST_ROWS = 100
_MOST_TRACES = 8
_MOST_PRIORS = 9
_MOST_STRESSES = 2
_WIDE = (7.6, 4.0)
_SUBJECTS = {RecurrentData: "Analysis of repairs", DegradationData: "Analysis of degradation"}
_OF_THE_SAMPLER = ["r_hat", "ess_bulk", "ess_tail"]


def write(
    fit: Fit,
    path: Destination,
    agenda: Agenda,
    title: str | None = None,
    sections: Sequence[Section] = (),
) -> None:
    """Write the page. The fit's cautions follow the answer, with whatever the tables warn of.

    `sections` are decisions that have been made already, as the command line makes them.
    """
    agenda.check(fit.model)
    with replacing(path, text=True) as temporary:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InferenceWarning)
            timed = agenda if agenda.t is not None else replace(agenda, t=_round_times(fit, agenda))
            description, answers = agenda.parameters(fit)[0], timed.answers(fit)
            if not isinstance(fit, RecurrentFit):
                answers[2:2] = of_an_accelerated_test(fit, agenda)
            fractions = np.ravel(agenda.p).tolist()
            decided = decision_sections(fit, agenda.decisions, fractions, agenda.prob, agenda.at)
            shares = breakdown.shares_of_failures(fit, agenda)
            lead = headline(fit, agenda, answers, shares)
            more = breakdown.modes(fit, agenda, shares) | breakdown.groups(fit, agenda)
            more |= {section.title: _decision(section) for section in (*sections, *decided)}
        ours = (str(x.message) for x in caught if issubclass(x.category, InferenceWarning))
        cautions = list(dict.fromkeys([*fit.cautions, *ours]))
        text = _page(fit, agenda, title, lead, description, answers, more, cautions)
        temporary.write_text(text, encoding="utf-8", errors="replace")
    # Whoever writes a report in a script may never open it.
    for caution in cautions:
        if getattr(caution, "kind", None) in (None, "prior conflict"):
            warn(caution)


def _page(
    fit: Any,
    agenda: Agenda,
    title: str | None,
    lead: str,
    description: Description,
    answers: list[Answer],
    more: dict[str, list[str]],
    cautions: list[str],
) -> str:
    data, sampled = fit.model.data, isinstance(fit, Posterior)
    subject = _SUBJECTS.get(type(data), "{} life analysis")
    heading, size = title or subject.format(fit.spec.family.display_name()), data.counted()
    top = [tag("h1", heading), tag("p", f"{description.title}. {size}.", "quiet")]
    top += [tag("p", lead, "lead"), *(tag("p", caution, "caution") for caution in cautions)]
    verdict = str(fit.convergence) if sampled else None
    if verdict and not cautions:
        top.append(tag("p", verdict, "passed"))
    top += [tag("p", note) for note in description.notes[1:] if note != verdict]

    legend = agenda.legend(fit)
    if mixes_groups(fit, agenda.at):
        legend += " Where no group is named, an answer is for units from all groups together."
    if has_dashes(answers):
        legend += f" {DASH}"
    assert description.table is not None
    summary = formatted(description.table)
    parameters = with_meanings(fit.spec, summary.drop(columns=_OF_THE_SAMPLER, errors="ignore"))
    sections = {
        "The fit": [
            *(page.figure(plot, _WIDE) for plot in _papers(fit, agenda)),
            page.titled_tables([("Parameters", parameters)]),
            tag("p", description.notes[0], "quiet"),
        ],
        "Answers": [
            tag("p", legend),
            page.titled_tables(map(in_engineers_words, answers)),
            page.figures(_curves(fit, agenda)),
        ],
        **more,
        "Model checks": [] if isinstance(data, Histories) else [page.figures(_checks(fit, agenda))],
        "Model and priors" if sampled else "Model": [
            page.facts([fact for fact in description.facts if fact[0] != "data"])
        ],
        "Influence of the priors": _influence(fit, agenda) if sampled and fit.knows_priors else [],
        "Convergence": _convergence(fit, summary) if sampled else [],
        "Data": _data(data),
        "Versions": [page.facts(_provenance(fit))],
    }
    body = top + [tag("h2", name) + "\n".join(parts) for name, parts in sections.items() if parts]
    return page.document(heading, body)


def _decision(section: Section) -> list[str]:
    notes = [tag("p", note) for note in section.notes]
    return [*notes, page.table(section.shown), page.figure((section.caption, section.draw), _WIDE)]


def _round_times(fit: Fit, agenda: Agenda) -> np.ndarray:
    """A few round times across the reliability plot."""
    lives = agenda.lives(fit.model)
    end = time_grid(fit, None, agenda.at, lives[0])[-1]
    curves = len(lives) * len(plotted_conditions(fit, agenda.at))
    ticks = np.asarray(MaxNLocator(5 if curves < 3 else 3, steps=[1, 2, 5]).tick_values(0, end))
    return np.array([float(f"{t:.6g}") for t in ticks if 0 < t <= end] or [end])


def _about(ax: Axes, sentences: dict[str, str]) -> str:
    """The sentences about those kinds of line that a plot really has."""
    drawn = {line.get_gid() for line in ax.lines}
    return " ".join(sentence for kind, sentence in sentences.items() if kind in drawn)


def _components(fit: Fit) -> tuple[int | None, ...]:
    return (1, 2) if fit.spec.family.n_components == 2 else (None,)


def _papers(fit: Fit, agenda: Agenda) -> Iterator[Plot]:
    if isinstance(fit.spec.data, Histories):
        caption = (
            "Mean cumulative repairs. If the model suits the data, their steps follow its curve."
            if isinstance(fit, RecurrentFit)
            else "The readings, the fit and the limit."
        )
        yield caption, lambda ax: agenda.plot(fit, ax)
        return
    about = {
        POINTS: "If the family suits the data, the points follow the fitted line.",
        SUSPENSIONS: "Arrowheads along the foot mark suspensions, the units still working.",
    }

    def draw(of: int | None, ax: Axes) -> str:
        fit.plot_probability(prob=agenda.prob, kind=agenda.kind_for(fit), of=of, ax=ax)
        return _about(ax, about)

    for of in _components(fit):
        yield "Probability plot.", partial(draw, of)


def _curves(fit: Any, agenda: Agenda) -> Iterator[Plot]:
    design, asked = fit.spec.regression, agenda.curve_options(fit)
    about = {DATA_CURVE: "A thin line with corners is the estimate from the data alone."}
    stresses = list(design.ranges)[:_MOST_STRESSES]
    if isinstance(fit, RecurrentFit):
        stresses, kind = [], asked["kind"]
        yield (
            "Intensity, the rate of repairs.",
            lambda ax: fit.plot_intensity(prob=agenda.prob, kind=kind, at=agenda.at, ax=ax),
        )
    else:
        yield "Reliability.", lambda ax: _about(fit.plot_reliability(ax=ax, **asked), about)
        yield (
            "Hazard, the failure rate of the units that are still working.",
            lambda ax: fit.plot_hazard(ax=ax, **asked),
        )
    use = None if agenda.at is None else plotted_conditions(fit, agenda.at)[0]
    chosen = {"prob": agenda.prob, "kind": asked["kind"], "of": agenda.lives(fit.model)[0]["of"]}
    for stress in stresses:
        yield (
            f"Life against {stress}.",
            page.drawing(fit.plot_life_stress, use, stress=stress, **chosen),
        )
    if fit.spec.family.n_components == 2:
        at = plotted_conditions(fit, None)[0]
        yield (
            "The probability that both components outlive their times.",
            lambda ax: fit.plot_joint_reliability(at=at, ax=ax),
        )


def _checks(fit: Fit, agenda: Agenda) -> Iterator[Plot]:
    replicates = 40 if fit.spec.data.n_units < 100_000 else 10
    for of in _components(fit):
        yield (
            "Predictive check. If the model is right, the data lie among the simulated data.",
            page.drawing(fit.plot_predictive, replicates, of=of, seed=agenda.seed),
        )
        if fit.spec.regression:
            yield (
                "Residuals. If the formula is right, most bars cross zero.",
                page.drawing(fit.plot_residuals, of=of),
            )


def _influence(fit: Posterior, agenda: Agenda) -> list[str]:
    parts, spec = [tag("p", str(fit.prior_conflict()))], fit.spec
    if spec.family.n_components > 1 or spec.formula is not None:
        asked = []
    elif isinstance(fit, RecurrentFit):
        asked = [spec.main_quantity]
    else:
        asked = [f"quantile({p:g})" for p in np.ravel(np.asarray(agenda.p, float))]
    try:
        table = fit.sensitivity(asked[:_MOST_TRACES]).round(3)
    except DataError as error:
        return [*parts, tag("p", str(error), "quiet")]
    about = f"Power-scaling sensitivity. From {SENSITIVE:g} up, the prior has a say in the answer."
    parts += [page.table(formatted(table).reset_index()), tag("p", about, "quiet")]
    if shown := with_priors(fit)[:_MOST_PRIORS]:
        rows, columns = -(-len(shown) // 3), min(len(shown), 3)
        figure = Figure(figsize=(max(3.4 * columns, 5), 2.4 * rows + 0.4), layout="constrained")
        made = np.array([figure.add_subplot(rows, columns, i + 1) for i in range(len(shown))])
        for ax, quantity in zip(made, shown, strict=True):
            plot_update(fit, quantity, Pen(ax))
        one_legend(made, own_figure=True)
        parts.append(page.image(figure, "Each prior against its posterior."))
    return parts


def _convergence(fit: Posterior, summary: pd.DataFrame) -> list[str]:
    table = summary[_OF_THE_SAMPLER].rename_axis("parameter").reset_index()
    return [tag("p", fit.convergence), page.table(table), _traces(fit)]


def _traces(fit: Posterior) -> str:
    import matplotlib.pyplot as plt

    r_hat = fit.convergence.r_hat
    worst = sorted(r_hat, key=lambda name: -np.nan_to_num(r_hat[name], nan=np.inf))[:_MOST_TRACES]
    caption = "Each chain's density and trace. Chains that have converged agree, and do not drift."
    if len(worst) < len(r_hat):
        caption += f" These are the {len(worst)} parameters with the largest R-hat."
    if fit.result.settings.draws < 10:
        return ""
    with plt.ioff():
        figure = fit.plot_trace(var_names=[name for name in r_hat if name in worst]).viz["figure"]
    try:
        return page.image(figure.item(), caption)
    finally:
        plt.close(figure.item())


def _data(data: Rows) -> list[str]:
    title, facts = data.description()
    rows = data.to_frame().head(_MOST_ROWS)
    rows = rows.map(lambda x: x if isinstance(x, str) else show(x))
    listed = "The rows" if data.n_rows <= _MOST_ROWS else f"The first {_MOST_ROWS} rows"
    details = f"<details>{tag('summary', listed)}{page.table(rows)}</details>"
    return [tag("p", title), page.facts(facts), details]


def _provenance(fit: Fit) -> list[tuple[str, str]]:
    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    return [
        ("wearout", installed_version("wearout")),
        ("Python", platform.python_version()),
        ("libraries", libraries),
        ("seed", str(fit.result.seed)),
    ]
