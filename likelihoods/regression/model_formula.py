"""A model's ``formula=``, which is text or a dict of texts, as predictors."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from ..errors import DataError
from ..families.base import BaseFamily
from ..life_data import LifeData
from ..rows.base import Rows
from ..rows.profile import profile_names
from .design import Design
from .formula import check_text, written
from .group_terms import GroupTerm, split_formula
from .groups import Grouping, Groups, Membership
from .predictors import Linear, Predictor, Regression
from .steps import visited

type Formulas = str | Mapping[str, str] | None

#: The key of the formula that stretches every clock.
LIFE = "life"
MAX_GROUP_TERMS = 8
MAX_EFFECTS = 20_000
# An effect on a shape is expected to be this much smaller than one on log life.
_SHAPE_SIZE = 0.5


def texts_by_key(formula: Formulas) -> dict[str, str]:
    """The text of each formula, by what it acts on."""
    if isinstance(formula, Mapping):
        return dict(formula)
    return {} if formula is None else {LIFE: formula}


def on_one_line(formula: Formulas) -> str | None:
    """The formulas on one line."""
    if isinstance(formula, Mapping):
        return "; ".join(f"{key} ~ {text}" for key, text in formula.items())
    return formula


def read_formulas(
    formula: Formulas,
    family: type[BaseFamily],
    data: Rows,
    taken: Collection[str],
    separate: bool = False,
) -> Regression:
    """The predictors. If `separate`, the formula for life has its own numbers for each clock."""
    texts, predictors = texts_by_key(formula), list[Predictor]()
    groupings: dict[frozenset[str], Grouping] = {}
    table, count = data.covariate_table, data.count
    if table is not None and profile_names(table):
        if not isinstance(data, LifeData):
            raise DataError("A profile is for single lives. Give these data steady covariates.")
        table, count = visited(table, count, data.time)
    parts = [key for key in texts if isinstance(key, str) and family.clocks_named(key)]
    keys = list(dict.fromkeys([LIFE, *family.clocks, *sorted(parts), *family.parameters]))
    if unknown := [key for key in texts if key not in keys]:
        raise DataError(
            f"formula has the key {unknown[0]!r}, which {family.display_name()} lacks. "
            f"Use {', '.join(keys)}."
        )
    for key in (key for key in keys if key in texts):
        check_text(texts[key])
        if key != LIFE:
            places: dict[str, tuple[str, ...]] = {f"{key}:": family.clocks_named(key) or (key,)}
        elif separate:
            places = {f"{clock}:": (clock,) for clock in family.clocks}
        else:
            places = {"": family.clocks}
        is_shape = key in family.parameters and key not in family.timed_parameters
        size = _SHAPE_SIZE if is_shape else 1.0
        plain, terms = split_formula(texts[key])
        if plain is not None:
            design = Design(plain, table, count, taken if "" in places else None)
            predictors += [Linear(design, on, prefix, size) for prefix, on in places.items()]
        for membership, unit in _memberships(terms, table, count, groupings):
            predictors += [Groups(membership, on, x, size * unit) for x, on in places.items()]
    regression = Regression(predictors, data.covariate_table, family.clocks)
    _refuse_overlap(regression, family)
    _check_size(regression)
    return regression


def _memberships(
    terms: Sequence[GroupTerm],
    table: pd.DataFrame | None,
    count: np.ndarray,
    groupings: dict[frozenset[str], Grouping],
) -> Iterator[tuple[Membership, float]]:
    """Each thing that varies between groups, with the size at which its effect is about 1."""
    for factors, intercept, slopes in terms:
        if (key := frozenset(factors)) not in groupings:
            groupings[key] = Grouping(factors, table, count)
        if intercept:
            yield Membership(groupings[key]), 1.0
        if not slopes:
            continue
        design = Design(slopes, table, count)
        if not intercept and design.has_reference_level:
            raise _no_effect_at_reference(slopes, factors, design)
        # Beside an effect of its own, a group's slope turns about the mean of the term.
        centred = any(x.intercept and {*x.factors} == key for x in terms)
        for column, name in enumerate(design.names):
            if name not in design.offsets:
                origin = 0.0 if centred else float(design.centre[column])
                unit = 1 / np.hypot(design.spreads([name])[name], origin)
                yield Membership(groupings[key], design, column, origin), float(unit)


def _no_effect_at_reference(slopes: str, factors: Sequence[str], design: Design) -> DataError:
    group = ":".join(map(written, factors))
    cells = ":".join(map(written, dict.fromkeys([*factors, *design.categories])))
    return DataError(
        f"The term (0 + {slopes} | {group}) would leave the first level of its labels with no "
        f"group effect. Write (1 | {cells}) to give each level in each group an effect of its "
        f"own, or (1 + {slopes} | {group}) for one that the levels share and a difference from it."
    )


def _check_size(regression: Regression) -> None:
    terms = [term.predictor for term in regression.groups]
    if len(terms) > MAX_GROUP_TERMS:
        raise DataError(
            f"The formulas have {len(terms)} effects that vary between groups, past the limit of "
            f"{MAX_GROUP_TERMS}. Drop some slopes or factors."
        )
    if (total := sum(len(term.grouping) for term in terms)) > MAX_EFFECTS:
        raise DataError(
            f"The formulas have {total:,} group effects, past the limit of {MAX_EFFECTS:,}. "
            "Use coarser groups, or fit a random share of them."
        )


def _refuse_overlap(regression: Regression, family: type[BaseFamily]) -> None:
    names = regression.names
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise DataError(f"Two coefficients would be called {twice}. Drop one, or rename a column.")
    targets = {name for names in regression.targets for name in names}
    if family.is_scale_family and targets >= {*family.clocks, *family.timed_parameters}:
        raise DataError(
            f"A formula for {family.timed_parameters[0]} does the same as one for life. "
            'Put all their terms under "life".'
        )
