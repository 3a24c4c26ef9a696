"""Maximum likelihood where there are several peaks, and the highest may be on the range's edge.

A coordinate on the edge is held at ``+-FAR``, where the likelihood has reached its limit to the
last digit. The other coordinates then have an ordinary peak.
"""

import numpy as np

from ...likelihoods.likelihood import Likelihood
from ..chart import Chart
from ..newton import Optimum, maximise
from .maximum_likelihood import log_likelihood

FAR = 60.0
# Coordinates are logs of order 1. A search that ends past this was running away.
ASTRAY = 15.0
#: A search from several starts begins on this many rows of data that have far more.
THIN_TO = 3000
_MOST_STEPS = 30


def coordinates_of(
    chart: Chart, point: np.ndarray, samples: np.ndarray | None = None
) -> np.ndarray:
    """The inverse of a chart, at one point or at rows of them; NaN where there is none."""
    target = np.atleast_2d(point)[:, chart.free]
    u, reach = np.zeros(target.shape), 4.0
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            mapped, jacobian = (x[:, chart.free] for x in chart(u, 1, samples))
            jacobian[~(np.abs(np.linalg.det(jacobian)) > 0)] = np.nan
            step = np.linalg.solve(jacobian, (target - mapped)[..., None])[..., 0]
            u += step.clip(-reach - np.abs(u), reach + np.abs(u))
            if not (np.abs(step) > 1e-9).any():
                break
    return u.reshape(*point.shape[:-1], -1)


def climb_holding(
    likelihood: Likelihood, chart: Chart, start: np.ndarray, held: np.ndarray, samples: np.ndarray
) -> Optimum:
    """Climb from each row of `start`, on that row's data set, without moving where `held`."""

    def objective(u: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, ...]:
        value, gradient, hessian = log_likelihood(likelihood, chart, u, samples[rows])
        mask = held[rows]
        pinned = mask[:, :, None] | mask[:, None]
        return value, np.where(mask, 0.0, gradient), np.where(pinned, -np.eye(u.shape[1]), hessian)

    found = maximise(objective, start)
    found.root[held] = 0.0
    return found


def highest_peak(likelihood: Likelihood, chart: Chart, starts: np.ndarray) -> Optimum:
    """For each data set, the best of the searches from (start, data set, coordinate)."""
    if likelihood.n_samples == 1 and likelihood.n_rows > 3 * THIN_TO:
        rough = _best_of(likelihood.thinned(THIN_TO), chart, starts)
        # An edge has no slope, so the full search starts short of it.
        starts = np.clip(rough.u, -6, 6)[None]
    return _best_of(likelihood, chart, starts)


def _best_of(likelihood: Likelihood, chart: Chart, starts: np.ndarray) -> Optimum:
    tries, n, d = starts.shape
    flat = starts.reshape(-1, d)
    found = climb_holding(
        likelihood, chart, flat, np.zeros(flat.shape, bool), np.tile(range(n), tries)
    )
    best = (found.value + 1e-7 * found.converged).reshape(tries, n).argmax(axis=0)
    return Optimum(*(field[best * n + np.arange(n)] for field in found))


def runaways(optimum: Optimum) -> np.ndarray:
    """-1 or 1 for each coordinate that was running to a limit, and 0 for the others."""
    astray = (np.abs(optimum.u) > ASTRAY) & ~optimum.converged[:, None]
    return np.sign(optimum.u) * astray


def settle(
    likelihood: Likelihood,
    chart: Chart,
    optimum: Optimum,
    sides: np.ndarray,
    samples: np.ndarray | None = None,
) -> None:
    """Move each search to the edges in `sides`, where that gives a peak which is no lower.

    `samples` has the data set of each search; by default they are in step.
    """
    if not (rows := np.flatnonzero(sides.any(axis=1))).size:
        return
    held = sides[rows] != 0
    start = np.where(held, FAR * sides[rows], optimum.u[rows])
    found = climb_holding(
        likelihood, chart, start, held, rows if samples is None else samples[rows]
    )
    kept = found.converged & (found.value > optimum.value[rows] - 1e-6)
    for field, new in zip(optimum, found, strict=True):
        field[rows[kept]] = new[kept]


def profile_point(
    likelihood: Likelihood, chart: Chart, peak: np.ndarray, index: int, z: float
) -> np.ndarray:
    """The coordinates furthest from the edge in `index` whose profile is within ``z**2 / 2``.

    If the profile never falls that far, they lie on the opposite edge.
    """
    side, top = np.sign(peak[index]), log_likelihood(likelihood, chart, peak[None], order=0)[0][0]

    def profile(values: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # Another edge has no slope, so its coordinate also starts where it can come back.
        u = np.repeat([start, np.clip(start, -4, 4)], len(values), axis=0)
        u[:, index] = np.tile(values, 2)
        held = np.broadcast_to(np.arange(len(start)) == index, u.shape)
        found = climb_holding(likelihood, chart, u, held, np.zeros(len(u), int))
        best = found.value.reshape(2, -1).argmax(axis=0) * len(values) + np.arange(len(values))
        return found.u[best], found.value[best] - top + z**2 / 2

    # With few rows the profile may have a second peak, narrow but high enough to count.
    step = 0.5 if likelihood.n_rows < 500 else 2.0
    grid = side * np.array([FAR, 20, 14, 10, 8, *np.arange(6, -4, -step), -4, -8, -14])
    u, slack = profile(grid, peak)
    slack[0] = z**2 / 2
    if slack[-1] > 0:
        return np.where(np.arange(len(peak)) == index, -side * FAR, u[-1])
    for _ in range(3):
        i = np.flatnonzero(slack > 0)[-1]
        grid = np.linspace(grid[i], grid[i + 1], 6)
        inner = profile(grid[1:-1], u[i])
        u, slack = (
            np.concatenate([a[i : i + 1], b, a[i + 1 : i + 2]])
            for a, b in zip((u, slack), inner, strict=True)
        )
    i = np.flatnonzero(slack > 0)[-1]
    share = slack[i] / (slack[i] - slack[i + 1])
    return profile(grid[i : i + 1] + share * (grid[i + 1] - grid[i]), u[i])[0][0]
