"""The charts of a composition, and where searches and samplers start in them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...likelihoods.families.guesses import Guess
from ...likelihoods.rows.base import Rows
from ...priors.statements import Statement
from ..ceiling import Moving
from ..chart import Chart, Layout
from ..estimation import edges
from . import labels
from .b_lives import ranges_left
from .parts import Parts

# Where a part's hazard may be best determined, as mixes of the three times of a `Guess`.
_PIVOT_TIMES = np.array([[0, 0.7, 0.3], [0, 1, 0], [0, 0.35, 0.65], [0, 0, 1]])
# With more coefficients than this, a ceiling that moves would take minutes to compile.
_MOST_COEFFICIENTS = 12
# The end of a threshold's range where neither its prior nor a steady ceiling gives one.
_NO_CEILING = np.array([1e100])


class Starts(NamedTuple):
    """The chart without priors of some data sets, and where searches start in it."""

    chart: Chart
    guesses: list[Guess]
    #: Coordinates as (start, data set, coordinate).
    u: np.ndarray


class Summit(NamedTuple):
    """One peak of the likelihood, and the index of the start that reached it."""

    start: int
    point: np.ndarray
    height: float


def composed_chart(
    spec: Parts,
    statements: Sequence[Statement],
    log_times: np.ndarray,
    ceilings: dict[int, np.ndarray],
    pivot: bool = True,
    moving: Moving | None = None,
) -> Chart:
    """A chart with a log time for each data set and parameter, and perhaps no coefficients."""
    log_time = log_times[:, 0] if len(log_times) > 1 else log_times[0, 0]
    ceilings = ceilings | dict.fromkeys(moving.failures if moving else (), _NO_CEILING)
    ranges = ranges_left(spec.family, statements)
    layout = Layout(log_times - log_times[:, :1], ceilings, ranges, moving)
    return Chart(spec.family, statements, log_time, spec.units, spec.centre, pivot, layout=layout)


def starts_for(spec: Parts, samples: Sequence[Rows]) -> Starts:
    """Each of the family's guesses for each data set, in coordinates."""
    evened = [spec.evened(x) for x in samples]
    guesses, n = spec.guesses([x for x, _ in evened]), len(samples)
    ceilings = spec.ceilings(samples, every=True)
    log_times, k = guesses[0].log_times[..., 0], len(spec.family.parameters)
    chart, head = (
        composed_chart(spec, x, log_times, ceilings) for x in (spec.plain, spec.plain[:k])
    )
    u = np.zeros((len(guesses) * n, len(chart.free)))
    if head.free:
        points = np.vstack([guess.values for guess in guesses])
        found = edges.coordinates_of(head, points, np.tile(range(n), len(guesses)))
        u[:, : len(head.free)] = np.nan_to_num(found)
    tail = np.array(chart.free[len(head.free) :], dtype=int) - k
    by_guess = u.reshape(len(guesses), n, -1)
    by_guess[..., len(head.free) :] = (np.array([x for _, x in evened]) / spec.units)[:, tail]
    return Starts(chart, guesses, by_guess)


def charts_to_sample(
    spec: Parts, guesses: list[Guess], peaks: list[Summit] | None
) -> Iterator[tuple[Chart, np.ndarray]]:
    """Charts of the posterior with their starts: with the pivot at several times, then without.

    `peaks` are those of the likelihood, where the data do not say which part is which.
    """
    k, (guess, seeds) = len(spec.family.parameters), _seeds(spec, guesses, peaks)
    ceilings, moving = spec.ceilings([spec.rows]), None
    bounds = spec.moving_ceilings(spec.rows) if len(spec.units) <= _MOST_COEFFICIENTS else {}
    if free := [i for i in bounds if not isinstance(spec.stated[i][1], float)]:
        corner = bounds[free[0]].corner(spec.as_lives(spec.rows).n_failures)
        moving = Moving({i: bounds[i].nearest() for i in free}, corner)
    # Starts are placed under the ceilings of the guessed coefficients.
    ceilings |= {i: np.exp([bounds[i].log_ceiling(spec.guess[k:])]) for i in free}
    log_times, statements = guess.log_times[..., 0], spec.statements
    direct = composed_chart(spec, statements, log_times, ceilings, pivot=False)
    points = np.hstack([seeds, np.tile(spec.guess[k:], (len(seeds), 1))])
    values = {i: spec.quantity(statements[i][0]).values(points)[:, 0] for i in direct.free}
    plain = np.array([[direct.coordinate(i, x) for x in own] for i, own in values.items()]).T
    if moving:
        plain[:, np.isin(direct.free, k + np.flatnonzero(moving.corner[:, 1]))] = 0.0
    for mix in _PIVOT_TIMES if direct.structure.pivots else ():
        chart = composed_chart(spec, statements, guess.log_times @ mix, ceilings, moving=moving)
        head = composed_chart(spec, statements[:k], guess.log_times @ mix, ceilings)
        starts, found = plain.copy(), edges.coordinates_of(head, seeds)
        # A prior may rule a seed out, and its coordinate is then far off or missing.
        pivoted = np.isin(head.free, head.structure.pivots)
        usable = np.abs(found) < np.where(pivoted, 200, 12)
        spare = np.where(pivoted, 0.0, plain[:, : len(head.free)])
        starts[:, : len(head.free)] = np.where(usable, found, spare)
        yield chart, starts
    yield composed_chart(spec, statements, log_times, ceilings, False, moving), plain


def _seeds(
    spec: Parts, guesses: list[Guess], peaks: list[Summit] | None
) -> tuple[Guess, np.ndarray]:
    """The family's parameters at which to start looking for the posterior's peaks."""
    guess, seeds, k = guesses[0], [guesses[0].values[0]], len(spec.family.parameters)
    if peaks is not None and (spec.regression or not peaks):
        seeds += [x.values[0] for x in guesses[1:3]]
    if peaks:
        guess, seeds = guesses[peaks[0].start], [*(peak.point[:k] for peak in peaks[:3]), *seeds]
    points = np.array(seeds)
    for twins in labels.like_parts(spec, spec.as_lives(spec.data).modes):
        points = labels.in_order(points, twins)
        anchors = (x.anchor_slot for x in spec.family.plain_parts())
        if not labels.can_swap(spec, twins) and any(spec.stated[i][1] for i in anchors):
            # A prior on how long a part lives decides which part is which.
            points = np.vstack([points, labels.in_order(points, twins, reverse=True)])
    return guess, points
