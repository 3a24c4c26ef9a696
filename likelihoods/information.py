"""Fisher information of single lives, in the linked parameters and the log stretch.

A failure at ``t`` brings the outer product of the gradient of ``log h(t)``. So under any
censoring the information is that product, summed over the failures expected at each time.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from .families.family import Family
from .memo import memoised
from .plans.at_risk import expected_failures
from .plans.base import Plan
from .symbolic.graph import Graph, symbols
from .symbolic.program import Program


@memoised
def _scores(family: Any, mode: str | None) -> Program:
    """The share of the failures at a time that this mode has, and the slopes of its log hazard."""
    log_time, stretch, *values = symbols(2 + len(family.parameters))
    at, graph = ([stretch] * len(family.clocks), family.natural(values)), Graph()
    whole = log_hazard = family.slowed("log_hazard", log_time, *at)
    if mode is not None:
        among = [pt.constant(float(x == mode), dtype="float64") for x in family.modes]
        log_density = family.log_mode_density(log_time, among, *at, single=True)
        log_hazard = log_density - family.slowed("log_survival", log_time, *at)
    outputs = [pt.exp(log_hazard - whole), *graph.gradient(log_hazard, [*values, stretch])]
    return Program([log_time, stretch, *values], outputs, graph)


def _summed(member: Any, stretch: float, hazards: np.ndarray, failures: np.ndarray) -> np.ndarray:
    """The information of so many failures at each cumulative hazard, with their modes known."""
    log_time = member.log_time_at(hazards + np.log(-np.expm1(-hazards))) + stretch
    # A life that may never end does not reach every cumulative hazard.
    log_time, failures = log_time[log_time < np.inf], failures[log_time < np.inf]
    total = 0.0
    for mode in member.modes or [None]:
        scores = _scores(type(member), mode)(log_time, np.float64(stretch), *member.linked_values)
        share, *slopes, _ = np.broadcast_arrays(*scores, log_time)
        share = np.ones(len(log_time)) if mode is None else np.nan_to_num(share)
        table = np.where(share > 0, slopes, 0.0)
        total += (table * failures * share) @ table.T
    return np.asarray(total)


def under_plan(member: Family, plan: Plan, stretch: float = 0.0) -> tuple[np.ndarray, float]:
    """The expected information of one run of a plan, and its expected number of failures."""
    hazards, failures = expected_failures(plan, lambda t: -member.logsf(t * np.exp(-stretch)))
    return _summed(member, stretch, hazards, failures), float(failures.sum())


def beyond(member: Family, ages: np.ndarray, count: np.ndarray, stretch: float = 0.0) -> np.ndarray:
    """The information in watching units from these ages until they fail, if they ever do."""
    step = 0.2
    further = np.exp(np.arange(-36, 4, step))
    weight = step * further * np.exp(-further)
    spent = -member.logsf(ages * np.exp(-stretch))
    # The nodes are spread over the failures still to come, which may be only a share of the units.
    ending = -np.expm1(member.logsf(np.inf) + spent)
    total = np.zeros((len(member.parameters) + 1,) * 2)
    for part in (slice(i, i + 1000) for i in range(0, len(ages), 1000)):
        share = ending[part, None]
        with np.errstate(divide="ignore"):
            more = np.where(share < 1, -np.log1p(share * np.expm1(-further)), further)
        hazards, failures = spent[part, None] + more, count[part, None] * share * weight
        total += _summed(member, stretch, hazards.ravel(), failures.ravel())
    return total
