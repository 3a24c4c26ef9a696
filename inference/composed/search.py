"""The peaks of a composition's likelihood, from several starts.

The likelihood may have no upper bound: a threshold can close on the first failure, and a part on
any one failure. A search that heads there never converges, so only true peaks are kept.
"""

from collections.abc import Sequence

import numpy as np

from ...likelihoods.families.composition import Composition
from ...likelihoods.life_data import LifeData
from ...likelihoods.likelihood import Likelihood
from ...likelihoods.rows.base import Rows
from ..chart import Chart
from ..estimation import edges
from ..estimation.maximum_likelihood import Estimates, estimates_at, runaway_slot
from ..newton import Optimum
from .charts import Starts, Summit
from .parts import Parts

# A part with a free spread that explains fewer distinct failure times than this is a spike.
_FEWEST_TIMES = 2.9
# A part whose share of the failures changes less than this with age is a copy of the rest.
_ALIKE = 1e-3
# A coordinate that stopped this far out without converging was running to its edge.
_NEAR_EDGE = 7.0
# A further peak that is this far below the best, in log-likelihood, holds nothing.
_NEGLIGIBLE = 6.0
# A threshold has closed on a failure once their logs are this near.
_CLOSED = 1e-6


class Search:
    """A climb from every start, on each of some data sets."""

    def __init__(self, spec: Parts, samples: Sequence[Rows], starts: Starts) -> None:
        self._spec, self._samples, n = spec, samples, len(samples)
        self._chart, _, self._starts = starts
        self._likelihood = spec.likelihood if spec.are_own(samples) else spec.likelihood_of(samples)
        self._found = found = _climbs(self._likelihood, self._chart, self._starts)
        #: For each climb, the cause, if any, that makes its peak a spike.
        self._spiked: list[str | None] = [None] * len(found.u)
        causes = [cause for cause in spec.unseen_causes if spec.n_free_in(cause) > 1]
        if causes and not spec.regression:
            points = self._chart.points(found.u, np.tile(range(n), len(self._starts)))
            for i, sample in enumerate(map(spec.as_lives, samples)):
                self._spiked[i::n] = _spikes(spec.family, points[i::n], sample, causes)
            found.converged[[cause is not None for cause in self._spiked]] = False

    def estimates(self) -> Estimates:
        """The highest peak of each data set, with like parts in order."""
        spec, chart, chosen = self._spec, self._chart, _best(self._found, len(self._samples))
        optimum = Optimum(*(field[chosen] for field in self._found))
        points = chart.points(optimum.u)
        ordered = spec.relabelled(points)
        if (rows := np.flatnonzero((ordered != points).any(axis=1) & optimum.converged)).size:
            u = edges.coordinates_of(chart, ordered[rows], rows)
            on_edge = np.abs(np.abs(u) - edges.FAR) < 1e-6
            again = edges.climb_holding(self._likelihood, chart, u, on_edge, rows)
            for field, new in zip(optimum, again, strict=True):
                field[rows] = new
        names, starts = spec.plain_names, self._starts.reshape(-1, len(chart.free))
        found = estimates_at(optimum, chart, names, starts[chosen])
        for i in np.flatnonzero(~optimum.converged).tolist():
            if (closing := self._closing(optimum.u[i : i + 1], i)).any():
                name = names[chart.free[closing.argmax()]]
                found.failures[i] = (
                    f"the likelihood rises without a peak as {name} closes on the first failure"
                )
            elif cause := self._spiked[chosen[i]]:
                found.failures[i] = (
                    f"the part {cause} fades away or closes on one or two failures, or merges with "
                    "another, so the data do not show that many parts"
                )
            elif np.isfinite(optimum.value[i]):
                meaning = spec.why_running(names[runaway_slot(optimum, chart, i)])
                found.failures[i] = meaning or found.failures[i]
        return found

    def summits(self) -> list[Summit]:
        """For one data set, the peaks that matter, highest first."""
        found, kept = self._found, list[Summit]()
        points = self._spec.relabelled(self._chart.points(found.u))
        for i in np.argsort(-found.value.round(6), kind="stable"):
            is_new = all(1e-5 < other.height - found.value[i] < _NEGLIGIBLE for other in kept)
            if found.converged[i] and is_new:
                kept.append(Summit(int(i), points[i], float(found.value[i])))
        return kept

    def edge_losses(self) -> dict[str, float]:
        """For one data set, the log-likelihood that is lost with each parameter on its edge."""
        found, chart, losses = self._found, self._chart, {}
        sides, closed = _edge_sides(chart), self._closing(found.u, 0).any(axis=1)
        top = found.value[found.converged if found.converged.any() else ~closed]
        for i in np.flatnonzero(sides) if top.size else ():
            u = np.vstack([self._starts[:, 0], found.u[found.converged][:1]])
            u[:, i], held = sides[i] * edges.FAR, np.tile(np.arange(len(sides)) == i, (len(u), 1))
            edge = edges.climb_holding(self._likelihood, chart, u, held, np.zeros(len(u), int))
            heights = edge.value[edge.converged] if edge.converged.any() else edge.value
            losses[self._spec.names[chart.free[i]]] = float(top.max() - heights.max())
        return losses

    def _closing(self, u: np.ndarray, index: int) -> np.ndarray:
        """Which coordinates, on the data set `index`, are thresholds at a failure."""
        chart, k = self._chart, len(self._spec.family.parameters)
        closing = (u > edges.ASTRAY) & (_edge_sides(chart) < 0)
        for slot, bounds in self._spec.moving_ceilings(self._samples[index]).items():
            if slot in chart.free:
                points = chart.points(u, np.full(len(u), index))
                gaps = [bounds.log_ceiling(x[k:]) - x[slot] for x in points]
                closing[:, chart.free.index(slot)] = np.less(gaps, _CLOSED)
        return closing


def _edge_sides(chart: Chart) -> np.ndarray:
    """For each coordinate, -1 or 1 if its parameter may be at that end of its range, or else 0."""
    slots = [chart.structure.slots[i].variable for i in chart.free]
    return np.array([0 if v.edge is None else 1 if v.edge else -1 for v in slots])


def _climbs(likelihood: Likelihood, chart: Chart, starts: np.ndarray) -> Optimum:
    """The end of the search from each of (start, data set, coordinate), as one list."""
    tries, n, d = starts.shape
    samples, u = np.tile(range(n), tries), starts.reshape(-1, d)
    free = np.zeros(u.shape, bool)
    if n == 1 and likelihood.n_rows > 3 * edges.THIN_TO:
        rough = edges.climb_holding(likelihood.thinned(edges.THIN_TO), chart, u, free, samples)
        u = np.where(rough.converged[:, None], rough.u, u)
    found = edges.climb_holding(likelihood, chart, u, free, samples)
    sides = _edge_sides(chart)
    running = (found.u * sides > _NEAR_EDGE) & ~found.converged[:, None]
    edges.settle(likelihood, chart, found, sides * running, samples)
    return found


def _spikes(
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


def _best(found: Optimum, n: int) -> np.ndarray:
    """For each of `n` data sets, the search with the highest peak, or else the highest of all."""
    converged, value = found.converged.reshape(-1, n), found.value.reshape(-1, n)
    score = np.where(converged | ~converged.any(axis=0), value, -np.inf)
    # Of searches that reach one peak, the first is taken, whatever the rounding.
    return (score >= score.max(axis=0) - 1e-7).argmax(axis=0) * n + np.arange(n)
