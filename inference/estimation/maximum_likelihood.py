"""Maximum likelihood, for one data set or many at once."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...likelihoods.likelihood import Likelihood
from ..chart import Chart
from ..newton import Optimum, maximise

# Past this many rows, a thinned copy of the data finds the neighbourhood first.
_THIN_TO = 20_000


class Estimates(NamedTuple):
    """Point estimates of many data sets, a row each.

    ``roots @ roots.mT`` is the covariance of a point, where the method has one. A row whose
    `failure` is not None holds NaN.
    """

    points: np.ndarray
    roots: np.ndarray | None
    objective: np.ndarray
    failures: list[str | None]

    @staticmethod
    def of_some[Data](
        estimator: Callable[[Sequence[Data]], "Estimates"],
        samples: Sequence[Data],
        reasons: Sequence[str | None],
        size: int,
        rank: int | None,
    ) -> "Estimates":
        """Estimates of the samples that have no reason against one. `rank` is that of any roots."""
        n, failures = len(samples), list(reasons)
        points, objective = np.full((n, size), np.nan), np.full(n, np.nan)
        roots = None if rank is None else np.full((n, size, rank), np.nan)
        if possible := [i for i, reason in enumerate(reasons) if reason is None]:
            found = estimator([samples[i] for i in possible])
            points[possible], objective[possible] = found.points, found.objective
            if roots is not None:
                roots[possible] = found.roots
            for i, failure in zip(possible, found.failures, strict=True):
                failures[i] = failure
        return Estimates(points, roots, objective, failures)


def through_chart(inner: tuple[np.ndarray, ...], chart: list[np.ndarray]) -> tuple[np.ndarray, ...]:
    """The chain rule: a function's derivatives in the point become those in the coordinates."""
    if len(inner) == 1:
        return inner
    jacobian = chart[1]
    gradient = np.vecmat(inner[1], jacobian)
    if len(inner) == 2:
        return inner[0], gradient
    n, k, d, _ = chart[2].shape
    bending = np.vecmat(inner[1][:, :k], chart[2].reshape(n, k, d * d)).reshape(n, d, d)
    return inner[0], gradient, jacobian.mT @ inner[2] @ jacobian + bending


def log_likelihood(
    likelihood: Likelihood,
    chart: Chart,
    u: np.ndarray,
    samples: np.ndarray | None = None,
    order: int = 2,
) -> tuple[np.ndarray, ...]:
    """The log-likelihood at coordinates `u`, with its derivatives in them."""
    mapped = chart(u, order, samples)
    return through_chart(likelihood(mapped[0], order, samples), mapped)


def climb(likelihood: Likelihood, chart: Chart, start: np.ndarray) -> Optimum:
    """The peak of each data set's likelihood."""
    if likelihood.n_samples == 1 and likelihood.n_rows > 3 * _THIN_TO:
        rough = maximise(partial(log_likelihood, likelihood.thinned(_THIN_TO), chart), start)
        start = rough.u if rough.converged.all() else start
    return maximise(partial(log_likelihood, likelihood, chart), start)


def runaway_slot(optimum: Optimum, chart: Chart, search: int | np.intp) -> int:
    """The slot in which a search that did not converge was moving most."""
    return chart.free[np.abs(optimum.step[search]).argmax()]


def estimates_at(optimum: Optimum, chart: Chart, names: list[str], start: np.ndarray) -> Estimates:
    """Points and covariances at the end of a search, or the reason that there are none."""
    points, jacobian = chart(optimum.u, 1)
    roots = jacobian @ optimum.root
    failures: list[str | None] = [None] * len(points)
    for i in np.flatnonzero(~optimum.converged):
        if not np.isfinite(optimum.value[i]):
            failures[i] = "the data have no finite likelihood at any starting value that was tried"
            continue
        j = chart.free.index(slot := runaway_slot(optimum, chart, i))
        rising = (optimum.u[i, j] - start[i, j]) * jacobian[i, slot, j] > 0
        floor = "minus infinity" if chart.structure.slots[slot].support == "real" else "0"
        failures[i] = (
            f"the fit keeps improving, or stays level, as {names[slot]} "
            f"runs to {'infinity' if rising else floor}"
        )
    points[~optimum.converged], roots[~optimum.converged] = np.nan, np.nan
    return Estimates(points, roots, np.where(optimum.converged, optimum.value, np.nan), failures)
