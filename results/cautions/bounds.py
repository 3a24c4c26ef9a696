"""Data that bound life on one side only: for all units, or at some levels of the covariates."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...likelihoods.regression.predictors import Linear
from ...likelihoods.regression.steps import split_steps
from ...likelihoods.repairs.data import RecurrentData
from ...likelihoods.wear.data import DegradationData
from ...likelihoods.wording import show
from ..display import condition_label, number
from ..draws import Draws
from ..fitted import AnyFit
from .caution import Caution

if TYPE_CHECKING:
    from ...inference.specification import Specification

_MOST_NAMED = 6


def no_failures(fit: AnyFit) -> Iterator[Caution]:
    """No unit failed, or one component of the pairs never did, or every unit is left-censored."""
    spec, data = fit.spec, fit.spec.data
    if spec.family.n_components > 1:
        idle = [f"component {i}" for i in (1, 2) if data.component(i).n_failures == 0]
        if idle:
            yield Caution(
                f"No unit failed in {' or '.join(idle)}, so the data only bound that life from "
                'below. Use lower bounds (kind="lower") at the test time: an answer at any other '
                "time, and every estimate, rests on the priors.",
                "no failures",
            )
        return
    if data.n_failures == 0:
        fact, side, bound = "No unit failed", "below", "a lower"
    elif not data.lower[data.count > 0].any():
        fact, side, bound = "Every unit had failed when first inspected", "above", "an upper"
    else:
        return
    times = data.time[data.count > 0]
    span = " to ".join(dict.fromkeys(number(t) for t in (times.min(), times.max())))
    shapes = set(spec.family.parameters) - {spec.family.anchor, *spec.fixed}
    basis = "the shape's prior" if shapes else "the assumed shape"
    yield Caution(
        f"{fact}, so the data only bound life from {side}. They support {bound} bound on "
        f'reliability (kind="{bound.split()[1]}") at the test time, '
        f"{span}{f' {data.unit}' if data.unit else ''}. An answer at any other time rests on "
        f"{basis}. Estimates, and the other end of each interval, come from the prior.",
        "no failures" if data.n_failures == 0 else "no survivors",
    )


def level_without_failures(fit: AnyFit) -> Iterator[Caution]:
    """The formula leaves life free at a level where the data bound it on one side only."""
    source = "the prior" if isinstance(fit.result, Draws) else "where the search stopped"
    for fact, bound in unbounded_levels(fit.spec):
        yield Caution(
            f"{fact[0].upper()}{fact[1:]}. The estimate there, and the other end of its interval, "
            f'come from {source}. Quote only a bound (kind="{bound}"), near the times tested.',
            "level without failures" if bound == "lower" else "level without survivors",
        )


def unbounded_levels(spec: Specification) -> Iterator[tuple[str, str]]:
    """Each clause that names such levels, with the kind of bound that the data support."""
    if not spec.regression or isinstance(spec.data, DegradationData):
        return
    rows, regression = spec.rows, spec.regression
    if isinstance(rows, RecurrentData):
        cases = [(~rows.event, "there was no repair", "lower")]
    elif spec.family.n_components == 1:
        cases = [
            (~rows.event, "no unit failed", "lower"),
            (rows.event & (rows.lower == 0), "every unit had failed when first inspected", "upper"),
        ]
    elif all(targets == spec.family.clocks for targets in regression.targets):
        cases = [(~(rows.event1 | rows.event2), "no unit failed", "lower")]
    else:
        events = enumerate((rows.event1, rows.event2), 1)
        cases = [(~event, f"component {i} never failed", "lower") for i, event in events]
    if not (cases := [case for case in cases if 0 < case[0].sum() < rows.n_rows]):
        return
    covariates = rows.covariates
    on_life = {*spec.family.clocks, *spec.family.timed_parameters}
    free = [
        span.start + i
        for predictor, span in zip(regression.predictors, regression.spans, strict=True)
        if isinstance(predictor, Linear) and predictor.targets[0] in on_life
        for i, name in enumerate(predictor.names)
        if not name.endswith(" offset") and name not in spec.fixed
    ]
    # Only a term that never changes can set some units apart for their whole lives.
    steps = split_steps(regression.rows(covariates), regression.width)[0][..., free]
    terms = steps[:, 0, ~np.ptp(steps, axis=1).any(axis=0)]
    terms = np.column_stack([np.ones(len(terms)), terms / np.abs(terms).max(axis=0)])
    for one_sided, fact, bound in cases:
        if (loose := _can_move_alone(terms, one_sided)).any():
            where, side = _name(covariates, loose), "below" if bound == "lower" else "above"
            yield f"{fact} at {where}, so the data only bound life there from {side}", bound


def _can_move_alone(terms: np.ndarray, one_sided: np.ndarray) -> np.ndarray:
    """The rows whose life some coefficients raise, while none falls and only `one_sided` ones move.

    This is the test for separation of Albert and Anderson (1984), as a linear programme.
    """
    loose, pinned = np.zeros(len(terms), bool), terms[~one_sided]
    _, sizes, axes = np.linalg.svd(np.linalg.qr(pinned, mode="r"))
    directions = axes[(sizes > 1e-9 * sizes[0]).sum() :]
    if not len(directions):
        return loose
    from scipy.optimize import linprog

    moves, index = np.unique((terms @ directions.T).round(11), axis=0, return_inverse=True)
    raised = np.zeros(len(moves), bool)
    while not raised.all():
        best = linprog(-moves[~raised].sum(axis=0), -moves, np.zeros(len(moves)), bounds=(-1, 1))
        if not best.success or not (more := (moves @ best.x > 1e-6) & ~raised).any():
            break
        raised |= more
    return raised[index.ravel()]


def _name(covariates: pd.DataFrame, chosen: np.ndarray) -> str:
    """The chosen rows, by as few covariates as pick out none of the others."""
    labels, left = list[str](), chosen.copy()
    every = tuple(covariates)
    # Covariates with few levels come first: any row can be picked out by a continuous one.
    simple = [name for name in every if covariates[name].nunique() <= len(covariates) / 2]
    for names in (*combinations(simple, 1), *combinations(simple, 2), every):
        if not left.any():
            break
        group = covariates.groupby(list(names), observed=True).ngroup().to_numpy()
        whole = (np.bincount(group, ~chosen) == 0)[group] & left
        levels = covariates.loc[whole, list(names)].drop_duplicates().sort_values(list(names))
        labels += map(condition_label, levels.to_dict("records"))
        left &= ~whole
    if len(labels) > _MOST_NAMED:
        labels[_MOST_NAMED - 1 :] = [f"{show(len(labels) - _MOST_NAMED + 1)} more conditions"]
    return " or at ".join(labels)
