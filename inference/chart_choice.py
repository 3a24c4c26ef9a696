"""The coordinates that a model offers its samplers, which take the best."""

from collections.abc import Iterator

import numpy as np

from .chart import Chart
from .specification import Specification

# With group effects, the pivot is tried only if less than this share of the units failed.
_FEW = 0.25


def candidates(spec: Specification) -> Iterator[tuple[Chart, np.ndarray]]:
    """Charts in which to sample the posterior, the likeliest first, each with its starts."""
    if own := spec.own_charts():
        yield from own
        return
    plain, guess = spec.first_guess
    # A default prior on a reliability is at the test time, where that is the best coordinate.
    best = any(variable.kind == "reliability" and said is None for variable, said in spec.stated)
    direct = spec.chart(spec.statements, plain.log_time, pivot=None if best else False)
    start = np.array([direct.coordinate(i, spec.guessed_value(i)) for i in direct.free])
    # The pivot holds life the more firmly the larger the shape, but groups that differ do not.
    unsuited = spec.regression.groups and spec.data.n_failures > _FEW * spec.data.n_units
    # It lies at the centre of the covariates, of which failures at one level say nothing.
    unsuited = unsuited or spec.fails_at_one_level
    if not unsuited and (pivots := [direct.free.index(slot) for slot in direct.structure.pivots]):
        pivoted = start.copy()
        pivoted[pivots] = guess[0, pivots]
        if len(pivots) == 1 and spec.data.n_failures == 0:
            pivoted[pivots] = -1.0
            yield _wall_chart(spec, pivots[0]), pivoted
        else:
            if rates := [j for j in pivots if _is_summed(spec, direct.free[j])]:
                yield _knee_chart(spec, rates, pivoted)
            for log_time in spec.pivot_times():
                yield spec.chart(spec.statements, log_time), pivoted
    yield direct, start


def _is_summed(spec: Specification, slot: int) -> bool:
    return spec.family.parameters[slot] in spec.family.summed_rates


def _knee_chart(
    spec: Specification, rates: list[int], logs: np.ndarray
) -> tuple[Chart, np.ndarray]:
    """The chart that is linear in each rate down to a few standard errors above zero."""
    knee = np.median(logs[rates]) + 1.7 - np.log1p(spec.data.n_failures) / 2
    start, excess = logs.copy(), np.exp(logs[rates] - knee)
    start[rates] = knee + excess + np.log(-np.expm1(-excess))
    return spec.chart(spec.statements, spec.pivot_times()[0], knee=knee), start


def _wall_chart(spec: Specification, j: int) -> Chart:
    """The chart for data with no failures, whose likelihood is flat until it falls away."""
    log_time = spec.pivot_times()[0]
    plain, u = spec.chart(spec.plain, log_time), spec.first_guess[1].repeat(200, axis=0)
    u[:, j] = np.linspace(-40, 5, len(u))
    edge = u[np.abs(np.nan_to_num(spec.likelihood(plain.points(u))[0]) + 0.5).argmin()]
    slope = plain(edge[None], 1)[1][0, plain.free[j], j]
    return spec.chart(spec.statements, log_time, wall=(edge[j] - 1.0, -np.sign(slope)))
