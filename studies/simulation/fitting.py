"""Fit a run of replicates, and keep only a few numbers from each."""

from __future__ import annotations

import dataclasses
import warnings
from typing import Any, NamedTuple

import numpy as np

from ...inference.exact import GammaMixture
from ...likelihoods.rows.base import Rows
from ...priors.reading import parse_call
from ...results.delta_method import wald_columns
from ..shared import COLUMNS, reason_of
from .estimator import Estimator


class Outcome(NamedTuple):
    """Results as (replicate, quantity, column), and the troubles of replicates by number."""

    values: np.ndarray
    failed: dict[int, str]
    unconverged: dict[int, str]


def fit(estimator: Estimator, start: int, stop: int) -> Outcome:
    """The outcome of replicates that lie in one block."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        samples = estimator.scenario.samples(start, stop)
        outcome = Outcome(np.full((len(samples), *estimator.shape), np.nan), {}, {})
        if estimator.batched:
            try:
                _fit_batch(estimator, samples, start, outcome)
                return outcome
            except ValueError:
                # One sample that the method refuses must not take the others with it.
                outcome.failed.clear()
        for i, sample in enumerate(samples):
            try:
                outcome.values[i], trouble = _fit_one(estimator, sample, start + i)
            except (MemoryError, OSError, ImportError):
                # These are faults of the machine, and a resumed study should try again.
                raise
            except Exception as error:
                outcome.values[i] = np.nan
                outcome.failed[start + i] = reason_of(error)
            else:
                if trouble:
                    outcome.unconverged[start + i] = trouble
        return outcome


def _fit_batch(estimator: Estimator, samples: list[Any], start: int, outcome: Outcome) -> None:
    found = estimator.template.spec.estimate_many(samples, estimator.method)
    outcome.failed.update({start + i: why for i, why in enumerate(found.failures) if why})
    good = np.array([why is None for why in found.failures])
    if not good.any():
        return
    points, roots = found.points[good], found.roots
    for j, quantity in enumerate(estimator.quantities):
        if estimator.interval and roots is not None:
            table = wald_columns(quantity, points, roots[good], estimator.prob, estimator.kind)
            outcome.values[good, j] = np.hstack([table[name] for name in COLUMNS])
        else:
            outcome.values[good, j] = quantity.values(points)
    if roots is not None and estimator.interval and estimator.template.family.n_components == 2:
        # A rate of 0 has no spread in its root, and needs the fit's own one-sided interval.
        flat = np.linalg.matrix_rank(roots[good]) < roots.shape[2]
        for i in np.flatnonzero(good)[flat]:
            model = estimator.model_of(samples[i])
            result = model.estimate_at("mle", found.points[i], roots[i], 0, 0)
            outcome.values[i] = _rows(estimator, result)


def _fit_one(estimator: Estimator, sample: Rows, replicate: int) -> tuple[Any, str]:
    """A row for each quantity, and what the convergence check found wrong."""
    model, seed = estimator.model_of(sample), estimator.scenario.seed_of(replicate)
    if estimator.method == "laplace":
        return _laplace(estimator, model), ""
    if estimator.method == "exact" and (rows := _by_quadrature(estimator, model)):
        return rows, ""
    if estimator.settings is None:
        estimate = model.estimate(estimator.method, replicates=estimator.replicates, seed=seed)
        if not estimator.interval:
            return [q.values(estimate.result.point[None])[0] for q in estimator.quantities], ""
        return _rows(estimator, estimate), ""
    posterior = model.posterior_of(dataclasses.replace(estimator.settings, seed=seed))
    problems = () if estimator.method == "exact" else posterior.convergence.problems
    return _rows(estimator, posterior), " ".join(problems)


def _rows(estimator: Estimator, result: Any) -> list[list[float]]:
    tables = (
        result.result.columns(q, estimator.prob, estimator.kind) for q in estimator.quantities
    )
    return [_row(estimator, table) for table in tables]


def _by_quadrature(estimator: Estimator, model: Any) -> list[list[float]] | None:
    """An exact posterior's rows without any draws, unless a quantity needs them."""
    exact, rows = model.spec.exact(), []
    kind: str | None = estimator.kind if estimator.interval else "eti"
    if not estimator.interval and estimator.estimate == "mean" and isinstance(exact, GammaMixture):
        kind = None
    for quantity in estimator.quantities:
        if not (table := exact.summarise(quantity, estimator.prob, kind)):
            return None
        if estimator.estimate == "mean":
            table["mean"] = np.where(quantity.moments(model.spec), table["mean"], np.nan)
        rows.append(_row(estimator, table))
    return rows


def _row(estimator: Estimator, table: Any) -> list[float]:
    names = ("mean" if estimator.estimate == "mean" else "estimate", "lower", "upper")
    return [np.asarray(table[name]).item() for name in names[: estimator.shape[1]]]


def _laplace(estimator: Estimator, model: Any) -> list[list[float]]:
    times = [parse_call(name)[1][0] for name in estimator.names]
    table = model.laplace_reliability(times, prob=estimator.prob, kind=estimator.kind)
    return [_row(estimator, row) for row in table.to_dict("records")]
