"""Units still working, and each one's risk of failing in the time ahead."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from ..likelihoods.arguments import Conditions, Which
from ..likelihoods.durations import in_unit
from ..likelihoods.errors import DataError
from ..likelihoods.life_data import LifeData
from ..likelihoods.paired_data import PairedData
from ..likelihoods.regression.members import one_member
from ..likelihoods.rows import checks
from ..likelihoods.rows.base import Rows
from ..likelihoods.rows.covariates import as_frame
from ..likelihoods.rows.histories import Histories
from ..likelihoods.rows.profile import PROFILE, profile_names
from .modes import log_share_and_risk

if TYPE_CHECKING:
    from ..inference.specification import Specification


def working_units(spec: Specification, fleet: Rows | Conditions, of: Which) -> Any:
    """The distinct rows, of `fleet` or of the model's data, whose life `of` has not ended."""
    if isinstance(spec.data, Histories):
        raise DataError("That is for observed lives. For these data, use one fit's forecast().")
    # This refuses an `of` that the family does not know.
    spec.life(spec.members(spec.guess[None]), of=of)
    data = spec.data if fleet is None else as_fleet(spec, fleet, spec.regression.needed)
    if fleet is not None:
        data = with_checked_covariates(spec, data)
    rows = data.merged(columns_read(spec, data))
    if isinstance(rows, LifeData):
        ended = rows.event
    else:
        first, second = rows.event1, rows.event2
        ended = {1: first, 2: second, "series": first | second, "parallel": first & second}[of]
    if ended.all():
        raise nothing_working()
    return rows.take(np.flatnonzero(~ended))


def nothing_working() -> DataError:
    """The error for a question about working units, when there are none."""
    return DataError(
        "No unit is still working, so there is nothing to forecast. In Python, describe other "
        'units, as in fleet={"age": [0, 500], "count": [100, 40]}.'
    )


def columns_read(spec: Specification, data: Rows) -> list[str]:
    """Those covariates of some units that a model reads. Units may leave their groups unsaid."""
    table, regression = data.covariate_table, spec.regression
    stepped = set(profile_names(table)) & set(regression.variables)
    names = [*regression.variables, *[PROFILE] * bool(stepped)]
    return [name for name in names if table is not None and name in table]


def with_checked_covariates[Data: Rows](spec: Specification, fleet: Data) -> Data:
    """A user's fleet with its covariates checked, and with any groups that follow from them."""
    if not spec.regression:
        return fleet
    if not (
        spec.regression.groups or profile_names(fleet.covariate_table) or spec.regression.stepped
    ):
        distinct = cast(pd.DataFrame, fleet.merged(spec.regression.columns).covariate_table)
        spec.conditions(distinct.drop_duplicates())
        return fleet
    given, table = columns_read(spec, fleet), cast(pd.DataFrame, fleet.covariate_table)
    checked = spec.conditions(table[given] if given else None)[0]
    return fleet.replace(covariates=table.assign(**cast(pd.DataFrame, checked))) if given else fleet


def log_survival(
    spec: Specification, rows: LifeData, of: Which, horizons: Iterable[float], points: np.ndarray
) -> np.ndarray:
    """The log probability of lasting each further time, as (horizons, points, rows).

    It is the likelihood of the row as it would then read, over that of the row as it reads now.
    For a pair this takes in all that is known of the other component. For a mode it is the
    probability of not failing from it, with all modes acting.
    """
    regression, by_mode = spec.regression, isinstance(rows, LifeData) and of is not None
    changes = regression.stepped or profile_names(rows.covariate_table)
    design = spec.design_of(rows) if changes or regression.groups else None
    if not by_mode and (changes or regression.mixes_groups(design)):
        members = spec.members(points, design)
        if not isinstance(rows, LifeData):
            one_member(members, "A forecast for pairs")
        life, ages = spec.life(members, of=of), rows.lower[:, None]
        later = np.moveaxis(life.logsf(ages + np.append(0.0, list(horizons))), -1, 0)
        return np.minimum(np.nan_to_num(later[1:] - later[0], nan=-np.inf), 0.0)

    def loglik(**changes: np.ndarray) -> np.ndarray:
        return spec.likelihood_of([rows.replace(**changes)]).by_row(points)

    def ratio(**changes: np.ndarray) -> np.ndarray:
        # NaN is a hazard that has overflowed already.
        return np.minimum(np.nan_to_num(loglik(**changes) - now, nan=-np.inf), 0.0)

    def lasting(horizon: float) -> np.ndarray:
        if horizon == 0:
            return np.zeros_like(now)
        if by_mode:
            members, ages = spec.members(points, spec.design_of(rows)), rows.lower[:, None]
            log_share, log_risk = log_share_and_risk(members, of, ages, ages + horizon)
            return np.log1p(-np.exp(log_share + log_risk))[..., 0]
        if isinstance(rows, LifeData):
            return ratio(lower=rows.lower + horizon)
        time1, time2 = rows.time1 + horizon * ~rows.event1, rows.time2 + horizon * ~rows.event2
        if of in (1, 2):
            return ratio(time1=time1) if of == 1 else ratio(time2=time2)
        both = ratio(time1=time1, time2=time2)
        if of == "series":
            return both
        neither = np.expm1(both) - np.expm1(ratio(time1=time1)) - np.expm1(ratio(time2=time2))
        return np.where(rows.event1 | rows.event2, both, np.log1p(-neither.clip(0, 1)))

    with np.errstate(all="ignore"):
        now = loglik()
        return np.stack([lasting(horizon) for horizon in horizons])


def as_fleet(spec: Specification, fleet: object, needed: Sequence[str]) -> Any:
    """A user's ``fleet=`` as data, with the covariates that are needed."""
    if isinstance(fleet, spec.data_type):
        if fleet.unit and spec.data.unit and fleet.unit != spec.data.unit:
            raise DataError(
                f"The fleet's ages are in {fleet.unit}, and the fit is in {spec.data.unit}. "
                "Convert them."
            )
        return fleet
    if twice := {"age", "count"} & set(needed):
        raise DataError(
            f"{twice.pop()} is both a covariate and a column of every fleet table. Give the fleet "
            f"as {spec.data_type.__name__} with covariates, or rename the covariate."
        )
    fleet = fleet if isinstance(fleet, Mapping) else as_frame(fleet)
    if isinstance(fleet, Mapping | pd.DataFrame) and (PROFILE in fleet or PROFILE in needed):
        # Either a profile or steady values will do, and the model's conditions check which.
        needed = [name for name in (PROFILE, *spec.regression.variables) if name in fleet] or needed
    if not isinstance(fleet, Mapping | pd.DataFrame) or not {"age", *needed} <= set(fleet):
        example = ", ".join(f'"{name}": ...' for name in ("age", "count", *needed))
        raise DataError(f"fleet must be {spec.data_type.__name__}, or a table {{{example}}}.")
    known = () if spec.data.covariate_table is None else spec.data.covariate_table
    # A misspelt count would quietly make each row one unit.
    if strange := [name for name in fleet if name not in ("age", "count", *known, *needed)]:
        raise DataError(
            f"The fleet has a column {strange[0]!r}, which is not age, count or a covariate. "
            "Rename it or drop it."
        )
    needed = [*dict.fromkeys([*needed, *(x for x in spec.regression.columns if x in fleet)])]
    columns = {name: fleet[name] for name in ("age", "count", *needed) if name in fleet}
    checks.check_alignment(**columns)
    columns["age"] = in_unit(columns["age"], spec.data.unit, "age")
    size = max(np.size(x) for x in columns.values())
    columns = {name: x if np.ndim(x) else [x] * size for name, x in columns.items()}
    age, working = checks.as_ages(columns["age"], "age", size), np.zeros(size, bool)
    rest: dict[str, Any] = {
        "count": columns.get("count"),
        "covariates": {n: columns[n] for n in needed} or None,
    }
    if spec.data_type is LifeData:
        return LifeData(age, working, **rest)
    return PairedData(age, age, working, working, **rest)
