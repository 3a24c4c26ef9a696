"""The peaks of a composition's likelihood, from several starts.

The likelihood may have no upper bound: a threshold can close on the first failure, and a part on
any one failure. A search that heads there never converges, so only true peaks are kept.
"""

from collections.abc import Sequence

import numpy as np

from ...likelihoods.families.composition import Composition
from ...likelihoods.life_data import LifeData
from ...likelihoods.likelihood import Likelihood
from ..chart import Chart
from ..estimation import edges
from ..newton import Optimum

# A part with a free spread that explains fewer distinct failure times than this is a spike.
_FEWEST_TIMES = 2.9
# A part whose share of the failures changes less than this with age is a copy of the rest.
_ALIKE = 1e-3
# A coordinate that stopped this far out without converging was running to its edge.
_NEAR_EDGE = 7.0
_THIN_TO = 3000


def edge_sides(chart: Chart) -> np.ndarray:
    """For each coordinate, -1 or 1 if its parameter may be at that end of its range, or else 0."""
    slots = [chart.structure.slots[i].variable for i in chart.free]
    return np.array([0 if v.edge is None else 1 if v.edge else -1 for v in slots])


def climbs(likelihood: Likelihood, chart: Chart, starts: np.ndarray) -> Optimum:
    """The end of the search from each of (start, data set, coordinate), as one list."""
    tries, n, d = starts.shape
    samples, u = np.tile(range(n), tries), starts.reshape(-1, d)
    free = np.zeros(u.shape, bool)
    if n == 1 and likelihood.n_rows > 3 * _THIN_TO:
        rough = edges.climb_holding(likelihood.thinned(_THIN_TO), chart, u, free, samples)
        u = np.where(rough.converged[:, None], rough.u, u)
    found = edges.climb_holding(likelihood, chart, u, free, samples)
    sides = edge_sides(chart)
    running = (found.u * sides > _NEAR_EDGE) & ~found.converged[:, None]
    edges.settle(likelihood, chart, found, sides * running, samples)
    return found


def spikes(
    family: type[Composition], points: np.ndarray, sample: LifeData, causes: Sequence[str]
) -> list[str | None]:
    """For each point, one of these causes that explains next to no failure times, or all alike."""
    failed = sample.event & (sample.count > 0)
    log_time = np.log(np.unique((sample.lower + sample.upper)[failed] / 2))
    life = family.member(points.T[: len(family.parameters), :, None])
    found: list[str | None] = [None] * len(points)
    with np.errstate(all="ignore"):
        whole = life.at_log_time("log_density", log_time)
        for cause in causes:
            shares = np.exp(life.log_density_by([cause], log_time) - whole)
            idle = (np.nansum(shares, axis=1) < _FEWEST_TIMES) | (np.ptp(shares, axis=1) < _ALIKE)
            for i in np.flatnonzero(idle):
                found[i] = cause
    return found


def best(found: Optimum, n: int) -> np.ndarray:
    """For each of `n` data sets, the search with the highest peak, or else the highest of all."""
    converged, value = found.converged.reshape(-1, n), found.value.reshape(-1, n)
    score = np.where(converged | ~converged.any(axis=0), value, -np.inf)
    # Of searches that reach one peak, the first is taken, whatever the rounding.
    return (score >= score.max(axis=0) - 1e-7).argmax(axis=0) * n + np.arange(n)
