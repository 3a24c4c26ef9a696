"""The nine point estimators of a model of single lives."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ...diagnostics.distances import DISTANCES
from ...likelihoods.errors import DataError
from ...likelihoods.life_data import LifeData
from ...likelihoods.rows.base import joined
from ..specification import Specification
from .maximum_likelihood import Estimates, climb, estimates_at
from .minimum_distance import Distances
from .rank_regression import RANK_METHODS

METHODS = ("mle", *DISTANCES)


def minimum_distance(spec: Specification, method: str) -> Callable[[Sequence[LifeData]], Estimates]:
    """The estimator of that name, or an error that says why this model cannot use it."""
    if not isinstance(method, str) or method not in DISTANCES:
        known = ", ".join(map(repr, (*METHODS, *RANK_METHODS)))
        raise DataError(f"method is {method!r}. Choose one of {known}.")
    if not spec.rows.is_complete:
        tally = list(spec.data.tally().items())[1:]
        found = ", ".join(f"{units:,} {kind}" for kind, units in tally if units)
        raise DataError(
            f"The minimum-distance estimators need complete data, and these have {found}. "
            'Use estimate("mle"), which takes any censoring.'
        )
    if spec.formula:
        raise DataError(
            "The minimum-distance estimators take no formula: they see only the pooled "
            'distribution of lives, which does not determine coefficients. Use estimate("mle").'
        )
    return partial(_estimates, spec, method)


def _estimates(spec: Specification, method: str, samples: Sequence[LifeData]) -> Estimates:
    lower, upper, entry, count = (joined(samples, x) for x in ("lower", "upper", "entry", "count"))
    censored = ((lower != upper) | (entry > 0)) & (count > 0)
    if censored.any():
        # Under a plan with a stop time, some samples are complete and others are not.
        starts = np.cumsum([0] + [len(sample.count) for sample in samples[:-1]])
        refused = np.logical_or.reduceat(censored, starts)
        reasons = ["minimum distance needs complete data" if x else None for x in refused]
        return Estimates.of_some(
            partial(_estimates, spec, method), samples, reasons, len(spec.names), None
        )
    chart, start = spec.plain_chart(samples)

    def from_the_mle(some: np.ndarray) -> np.ndarray:
        # The likelihood keeps every unit out of the far tails, where a distance is level or vast.
        chosen = [samples[i] for i in some]
        peak = climb(spec.likelihood_of(chosen), *spec.plain_chart(chosen))
        return np.where(peak.converged[:, None], peak.u, start[some])

    least = Distances(spec.family, samples).minimise(method, chart, start, from_the_mle)
    points, _, value, failures = estimates_at(least, chart, spec.plain_names, start)
    return Estimates(points, None, -value, failures)
