"""The lives, conditions and times that a plot or a check of a fit looks at."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ..diagnostics.style import Pen
from ..inference.specification import Specification
from ..likelihoods.arguments import Conditions, Which, as_times
from ..likelihoods.errors import DataError
from ..likelihoods.families.base import BaseFamily
from ..likelihoods.families.competing import Competing, modes_alone
from ..likelihoods.families.life import Life
from ..likelihoods.life_data import LifeData
from ..likelihoods.paired_data import PairedData
from ..likelihoods.regression.conditions import as_conditions
from ..likelihoods.regression.members import Varied, typical
from ..likelihoods.rows.base import Rows
from ..likelihoods.rows.modes import as_label
from ..likelihoods.unseen import with_unseen_units
from ..likelihoods.wear.data import DegradationData
from . import quantities
from .fitted import AnyFit

if TYPE_CHECKING:
    import pandas as pd


_MOST_CURVES = 6
LIVES = {1: "Component 1", 2: "Component 2", "series": "First failure", "parallel": "Last failure"}


def affordable(grid: np.ndarray, kind: str | None, mixed: bool = False) -> np.ndarray:
    """Fewer points where each takes two searches of the likelihood, or an integral over groups."""
    if mixed:
        return np.append(grid[:-1:5], grid[-1])
    return np.append(grid[:-1:6], grid[-1]) if kind == "profile" else grid


def observed_lives(fit: AnyFit, of: Which, part: str | None) -> LifeData | None:
    """The single lives that a curve can be compared with, in the data's rows, or None."""
    return lives_in(fit.spec, fit.spec.data, of) if part is None else None


def lives_in(spec: Specification, data: Rows, of: Which) -> LifeData | None:
    """What some of a model's rows show of the life that ``of=`` picks, if they show it."""
    if isinstance(data, PairedData):
        return data.component(1 if of == 1 else 2) if of in (1, 2) else None
    data = cast(LifeData, data)
    if of is None:
        return data if isinstance(data, LifeData) else None
    labels = [as_label(x) for x in (of if isinstance(of, list | tuple | set) else [of])]
    if set(labels) <= set(separable_modes(spec)):
        return modes_alone(data, labels, spec.family.modes)
    return None


def separable_modes(spec: Specification) -> tuple[str, ...]:
    """A model's modes, if each failure's mode is known, so that each has data of its own."""
    rows = spec.rows
    if not issubclass(spec.family, Competing) or rows.mode is None or rows.cutoff is not None:
        return ()
    return spec.family.modes if set(rows.mode[rows.event]) <= set(spec.family.modes) else ()


def single_lives(fit: AnyFit, of: Which) -> LifeData:
    """`observed_lives`, for a check that cannot do without them."""
    if fit.spec.family.n_components == 1:
        # This refuses an `of` that the family does not know.
        fit.spec.life(fit.spec.members(fit.result.point[None]), of=of)
    if (data := observed_lives(fit, of, None)) is None:
        if fit.spec.family.n_components == 1:
            raise DataError(
                f"The data do not show the life of {of!r} alone, which needs the mode of every "
                "failure. Leave of= out."
            )
        raise DataError("This check takes one component of the pairs. Choose of=1 or of=2.")
    return data


def units_at(
    fit: AnyFit, data: Rows, condition: dict[str, Any] | None, seen_only: bool = False
) -> Any:
    """The distinct rows of these lives at a condition, or at all; None if there are none.

    Unless `seen_only`, the fit supplies the units that a cutoff kept out of the data.
    """
    if condition:
        data = data.replace(count=matches(data.covariate_table, condition) * data.count)
    columns = fit.spec.regression.columns
    if not data.n_units:
        return None
    rows = data.merged(columns)
    return completed(fit, rows) if isinstance(rows, LifeData) and not seen_only else rows


def completed(fit: AnyFit, rows: LifeData) -> LifeData:
    """The rows, with the units that the fit expects to have outlived any cutoffs."""
    if rows.cutoff is None:
        return rows
    return with_unseen_units(rows, lives_of_rows(fit, rows.covariate_table, None))


def lives_of_rows(fit: AnyFit, covariates: Conditions, of: Which) -> Life:
    """The life of each row of covariates at the fit's own point, with shape (1, rows, 1)."""
    regression = fit.spec.regression
    rows = regression.rows(covariates) if regression else None
    return fit.spec.life(fit.spec.members(fit.result.point[None], rows), of=of)


def central_life(fit: AnyFit, condition: dict[str, Any] | None, of: Which) -> Life:
    """The life at one condition and at the fit's own point."""
    return fit.spec.life(central_members(fit, condition), of=of)


def central_members(fit: AnyFit, condition: Conditions) -> BaseFamily | Varied[BaseFamily]:
    """The members of the family at one condition and at the fit's own point."""
    return fit.spec.members(fit.result.point[None], fit.spec.conditions(condition, quiet=True)[1])


def mixes_groups(fit: AnyFit, at: Conditions) -> bool:
    """Whether `at` means units from all groups together, whose curves are slow to compute."""
    regression = fit.spec.regression
    return bool(regression.groups) and not {*regression.factors} <= {
        *(plotted_conditions(fit, at)[0] or ())
    }


def moved_to(rows: LifeData, own: Life, other: Life, by_row: bool = False) -> LifeData:
    """The rows, with each time moved from its `own` life to the same fraction failed of `other`.

    That is one life for all rows or, if `by_row`, one for each.
    """
    fields = {}
    for name in {"lower", "upper", "entry", "cutoff"} & set(rows.stored):
        t = getattr(rows, name)
        odds = np.ravel(own.logcdf(t[:, None]) - own.logsf(t[:, None])).clip(-700, 700)
        odds = odds[:, None] if by_row else odds
        fields[name] = np.where((t > 0) & (t < np.inf), np.exp(other.log_time_at(odds)).ravel(), t)
    return rows.replace(**fields)


def has_few_conditions(fit: AnyFit) -> bool:
    """Whether each condition of the data can have a curve."""
    needed = list(fit.spec.regression.needed)
    return (
        not needed or len(fit.spec.rows.covariate_table[needed].drop_duplicates()) <= _MOST_CURVES
    )


def add_legend(
    pen: Pen,
    of: Which,
    title: str | None,
    part: str | None = None,
    crowded: bool = False,
) -> None:
    """Name the curves and the life. A `crowded` plot has no room, so the legend goes above."""
    lives = of if isinstance(of, list | tuple | set) else [] if of is None else [of]
    life = " and ".join(LIVES.get(x, f"{x}") for x in lives) + f" {part} shocks" * bool(part)
    look: dict[str, Any] = {"fontsize": "small", "title_fontsize": "small", "edgecolor": "none"}
    labels = pen.ax.get_legend_handles_labels()[1]
    if labels and (crowded or len(labels) > 6 or max(map(len, labels)) > 40):
        narrow = max(map(len, labels)) < 33
        look |= {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 1 + narrow}
    pen.legend(", ".join(filter(None, [life.strip(), title])), handlelength=3, **look)


def conditions_of(spec: Specification, at: object, quiet: bool = False) -> list[dict | None]:
    """Each condition of a user's ``at=``; one None if there is no `at`."""
    frame = None if at is None else spec.conditions(at, quiet)[0]
    return [None] if frame is None or frame.columns.empty else [*frame.to_dict("records")]


def plotted_conditions(fit: AnyFit, at: Conditions) -> list[dict[str, Any] | None]:
    """The conditions of `at`; without it those of the data, or a few that span them.

    The data's conditions leave out any groups, and so mean all groups together.
    """
    regression = fit.spec.regression
    if not regression.needed or at is not None:
        return conditions_of(fit.spec, at, quiet=True)
    distinct = fit.spec.rows.covariate_table[list(regression.needed)].drop_duplicates()
    distinct = distinct.sort_values(list(regression.needed))
    if len(distinct) > _MOST_CURVES:
        rows = regression.rows(distinct)
        of = "series" if fit.spec.family.n_components > 1 else None
        lives = fit.spec.life(typical(fit.spec.members(fit.result.point[None], rows)), of=of)
        effect = np.ravel(lives.logsf(np.median(_last_seen(fit))))
        # Conditions of short, middling and long life.
        distinct = distinct.iloc[effect.argsort()[[len(rows) * i // 10 for i in (1, 5, 9)]]]
    return as_conditions(distinct).to_dict("records")


def time_grid(
    fit: AnyFit, t: ArrayLike | None, at: Conditions, which: dict[str, Any]
) -> np.ndarray:
    """The times given, or a grid over the data and on to the median life at `at`."""
    if t is not None:
        return as_times(t, "t", fit.spec.data.unit)
    end = 1.1 * _last_seen(fit).max() or 1.0
    # Wear is mostly measured long before anything fails.
    ahead = isinstance(fit.spec.data, DegradationData) and not fit.spec.regression.needed
    if at is not None or ahead:
        median = quantities.quantile(fit.spec, 0.5, at=at, quiet=True, **which)
        medians = median.values(fit.result.point[None])
        end = max(end, min(1.5 * medians[medians < np.inf].max(initial=0.0), 1e6 * end))
    return np.linspace(end / 1000, end, 200)


def _last_seen(fit: AnyFit) -> np.ndarray:
    data = fit.spec.data
    return data.time if hasattr(data, "time") else np.maximum(data.time1, data.time2)


def matches(covariates: pd.DataFrame, condition: dict[str, object]) -> np.ndarray:
    """Whether each row of covariates has all the values of a condition."""
    if not set(condition) <= set(covariates):
        return np.zeros(len(covariates), bool)
    equal = [(covariates[name] == value).to_numpy() for name, value in condition.items()]
    return np.logical_and.reduce([np.ones(len(covariates), bool), *equal])
