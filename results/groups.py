"""Each group's own effect, as a table and as a forest plot."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..diagnostics.style import Colour, Pen, plain
from ..inference.quantity import Quantity
from ..inference.specification import Specification
from ..likelihoods.arguments import check_prob
from ..likelihoods.errors import DataError
from ..likelihoods.life_data import LifeData
from ..likelihoods.paired_data import PairedData
from ..likelihoods.regression.predictors import Placed
from ..likelihoods.repairs.data import RecurrentData
from ..likelihoods.rows.base import Rows
from ..likelihoods.wear.data import DegradationData
from ..priors.links import IDENTITY
from .display import interval_label
from .fitted import Answer, Sampled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 40


def group_effects(
    fit: Sampled,
    by: str | None = None,
    *,
    effect: str | None = None,
    prob: float = 0.95,
    kind: str | None = None,
    draws: bool = False,
) -> Answer:
    """How far each group lies from a typical one, on the log scale of life or of a parameter.

    An effect of 0.1 on life makes it ``exp(0.1)`` times as long. A group with little data is
    drawn towards 0.

    Parameters
    ----------
    by : str, optional
        What follows the bar of a group term, such as "lot". It may be left out if there is one.
    effect : str, optional
        One of several things that vary between those groups: "life", a parameter, or a slope by
        the name of its coefficient. By default the table has them all, in its index.

    Returns
    -------
    DataFrame
        A row for each group, with its ``units`` and ``failures`` beside the usual columns.
        Systems have ``repairs`` in place of failures, and items of wear have ``readings``.
    """
    terms = _chosen(fit.spec, by, effect)
    found = [_effects(fit.spec, term) for term in terms.values()]
    if len(found) > 1:
        found = [
            q._replace(axes=("effect", *q.axes), labels=[(name, *_parts(x)) for x in q.labels])
            for name, q in zip(terms, found, strict=True)
        ]
    answer = fit.result.answer(found, prob, kind, draws)
    if isinstance(answer, pd.DataFrame):
        data, grouping = fit.spec.data, next(iter(terms.values())).predictor.grouping
        codes = grouping.codes(data.covariate_table)
        for name, counts in zip(("units", f"{data.EVIDENCE}s"), _tallies(data), strict=True):
            answer[name] = np.tile(np.bincount(codes, counts), len(found)).astype(int)
    return answer


def _tallies(data: Rows) -> tuple[np.ndarray, np.ndarray]:
    """The units that each row adds to its group, and its failures, repairs or readings."""
    if isinstance(data, PairedData):
        return data.count, data.count * data.event1 + data.count * data.event2
    if isinstance(data, DegradationData):
        return data.count, np.ones(data.n_rows)
    assert isinstance(data, LifeData | RecurrentData)
    units = data.count if isinstance(data, LifeData) else ~data.labels.duplicated().to_numpy()
    return units, data.count * data.event


def plot_group_effects(
    fit: Sampled,
    by: str | None = None,
    *,
    effect: str | None = None,
    prob: float = 0.95,
    kind: str | None = None,
    label: str | None = None,
    color: Colour = None,
    ax: Axes | None = None,
) -> Axes:
    """A forest plot of `group_effects` in order of size, over the interval of a new group.

    Where several things vary between the groups, it shows the first unless `effect` chooses.
    """
    check_prob(prob)
    if kind not in (None, "hdi", "eti"):
        raise DataError(f"kind is {kind!r}. This plot has 'hdi' and 'eti'.")
    name, term = next(iter(_chosen(fit.spec, by, effect).items()))
    known, group = _effects(fit.spec, term), term.predictor.grouping.name
    table = fit.result.table([known], prob, kind).sort_values("estimate")
    last = len(fit.spec.family.parameters) + term.effects.stop - 1
    new = Quantity("new", ("group",), ["new"], IDENTITY, lambda points: points[:, [last]])
    band = fit.result.columns(new, prob, kind)
    pen = Pen(ax, label, color)
    ax, places, few = pen.ax, np.arange(len(table)), len(table) <= _MOST_LABELS
    ax.axvspan(band["lower"][0], band["upper"][0], color="0.9", label=plain(f"A new {group}"))
    ax.axvline(0, color="0.3", linewidth=0.8)
    colour = pen.look(0)["color"]
    look: dict[str, Any] = {} if few else {"linewidth": 0.5, "alpha": 0.4}
    ax.hlines(places, table["lower"], table["upper"], colour, **look)
    ax.plot(
        table["estimate"],
        places,
        "o",
        color=colour if few else "black",
        markersize=5 if few else 1,
        label=pen.name(default="Median"),
    )
    if few:
        ax.set_yticks(places, [plain(", ".join(map(str, _parts(x)))) for x in table.index])
    scale = "" if term.predictor.targets[0] in fit.spec.family.real_parameters else "log "
    what = f"the coefficient of {name}" if term.predictor.design.slope else scale + name
    ax.set(xlabel=plain(f"Effect on {what}"), ylabel=plain(group if few else f"Rank of {group}"))
    title = f"{interval_label(prob, kind or fit.result.default_kind)} intervals"
    ax.legend(
        title=title,
        fontsize="small",
        title_fontsize="small",
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=2,
        edgecolor="none",
    )
    return ax


def _chosen(spec: Specification, by: str | None, effect: str | None) -> dict[str, Placed]:
    """The terms of one grouping, by what varies."""
    groupings = {
        term.predictor.grouping.name: term.predictor.grouping for term in spec.regression.groups
    }
    if not groupings:
        raise DataError('This model has no group effects. Add a term such as "(1 | lot)".')
    # Lots nested in suppliers may be asked for as "lot".
    near = [
        name for name, x in groupings.items() if by in (None, x.factors[-1], ":".join(x.factors))
    ]
    if by not in groupings and len(near) != 1:
        raise DataError(f"by is {by!r}. Choose {' or '.join(map(repr, groupings))}.")
    terms = {}
    for term in spec.regression.groups:
        predictor = term.predictor
        if predictor.grouping.name == (by if by in groupings else near[0]):
            own = predictor.prefix.removesuffix(":") or "life"
            terms[predictor.prefix + predictor.term if predictor.design.slope else own] = term
    if effect is not None and effect not in terms:
        raise DataError(f"effect is {effect!r}. Choose {' or '.join(map(repr, terms))}.")
    return terms if effect is None else {effect: terms[effect]}


def _effects(spec: Specification, term: Placed) -> Quantity:
    grouping, k = term.predictor.grouping, len(spec.family.parameters)
    labels = list(grouping.labels.itertuples(index=False, name=None))
    labels = labels if len(grouping.factors) > 1 else [label for (label,) in labels]
    place = slice(k + term.effects.start, k + term.effects.stop - 1)
    name = term.predictor.variable_name
    return Quantity(name, grouping.factors, labels, IDENTITY, lambda points: points[:, place])


def _parts(label: object) -> tuple[object, ...]:
    return label if isinstance(label, tuple) else (label,)
