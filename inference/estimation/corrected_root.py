"""Confidence bounds from the corrected likelihood root, for log-location-scale families.

The signed root ``r`` of the likelihood ratio is only roughly normal when failures are few. The
corrected root ``r + log(q / r) / r`` (Barndorff-Nielsen 1986) is nearly so. Here ``q`` has the form
of DiCiccio and Martin (1991), under a density that is flat in the location and the log spread of
log life. For a test that ends at a failure, that gives the intervals of the exact conditional
pivots, up to the error of the correction.
"""

from itertools import combinations_with_replacement

import numpy as np

from ...likelihoods.errors import DataError
from ...likelihoods.life_data import LifeData
from ..quantity import Quantity
from ..specification import Specification
from ..spread import outlived_share
from .maximum_likelihood import climb, log_likelihood

_STEP = 1e-3
_MOST_STEPS = 60
_TOLERANCE = 1e-5
# The correction is 0 / 0 at the estimate itself.
_LEAST_ROOT = 0.03
_MOST_NUMBERS = 2_000_000


def applies(spec: Specification) -> bool:
    """Whether the data are single lives whose log has a location-scale family."""
    return isinstance(spec.data, LifeData) and spec.family.log_location_scale


class CorrectedRoot:
    """Searches in coordinates ``x``, in which the log-likelihood is near ``-x @ x / 2``."""

    def __init__(self, spec: Specification) -> None:
        if not applies(spec):
            raise DataError(
                'kind="calibrated" is for single lives of the Weibull, exponential, lognormal and '
                f'log-logistic families, not for {spec.title}. Use kind="profile", or sample().'
            )
        self._likelihood, (self._chart, start) = spec.likelihood, spec.first_guess
        top = climb(self._likelihood, self._chart, start)
        self._peak, self._u, self._root = top.value[0], top.u[0], top.root[0]
        # A test that stops at a time fixes the location, and each coefficient, in units of the
        # spread. Without this power, the shape's interval is then too low.
        coefficients = len(spec.slots_on_life.intersection(self._chart.free))
        self._power = 1 - outlived_share(spec.rows) * (1 + coefficients)
        self._pairs = np.array([*combinations_with_replacement(range(len(self._u)), 2)]).T
        axes = np.eye(len(self._u))
        across = axes[self._pairs[0]] + axes[self._pairs[1]]
        self._stencil = _STEP * np.vstack([0 * axes[0], axes, -axes, across, -across])

    def bounds(self, quantity: Quantity, z: float) -> tuple[np.ndarray, np.ndarray]:
        """Where the corrected root is ``-z`` and ``z``, as (2, labels) on the unbounded scale.

        A bound that was not found is NaN. The second array has the plain root at each, as far as
        the search got.
        """
        size = len(quantity.labels)
        labels, targets = np.tile(np.arange(size), 2), np.repeat([-z, z], size)
        batches = min(2 * size, 1 + 2 * size**2 * len(self._stencil) // _MOST_NUMBERS)
        with np.errstate(all="ignore"):
            parts = [
                self._search(quantity, labels[some], targets[some])
                for some in np.array_split(np.arange(2 * size), batches)
            ]
        values, roots = np.hstack(parts).reshape(2, 2, size)
        return values, roots

    def _search(self, quantity: Quantity, labels: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Newton's method on the conditions for an extreme of the quantity at a given root."""
        x = np.zeros((len(labels), len(self._u)))
        centre, slope, _ = self._quantity(quantity, labels, x)
        # What does not vary, such as reliability at time 0, is its own bound.
        varies = np.linalg.norm(slope, axis=1) > 1e-9
        found, live = np.where(varies, np.nan, centre), np.flatnonzero(varies)
        goal, level = targets.copy(), np.sign(targets) * 0.5
        x = level[:, None] * slope / np.linalg.norm(slope, axis=1, keepdims=True)
        at_peak = self._log_flat(np.zeros((1, x.shape[1])))
        for _ in range(_MOST_STEPS):
            if not len(live):
                break
            value, step, root, q = self._step(quantity, labels[live], x[live], level[live])
            length = np.linalg.norm(step, axis=1)
            shift = (np.log(q / abs(root)) + at_peak - self._log_flat(x[live])) / root
            near = (length < 0.1) & np.isfinite(shift)
            goal[live] = np.where(near, targets[live] - shift, goal[live])
            goal = np.copysign(np.maximum(abs(goal), _LEAST_ROOT), goal)
            done = near & (length < _TOLERANCE) & (abs(goal - level)[live] < _TOLERANCE)
            found[live[done]] = value[done]
            change = np.where(near, np.clip((goal - level)[live], -0.8, 0.8), 0)
            x[live] += step * np.minimum(1, 0.7 / length)[:, None]
            x[live] *= (1 + change / level[live])[:, None]
            level[live] += change
            live = live[~done & np.isfinite(x[live]).all(axis=1)]
        return np.array([found, goal])

    def _step(
        self, quantity: Quantity, labels: np.ndarray, x: np.ndarray, level: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """The quantity, a step towards its extreme at this root, the root here, and ``|q|``."""
        value, slope, bend = self._quantity(quantity, labels, x)
        height, gradient, hessian = log_likelihood(
            self._likelihood, self._chart, self._u + x @ self._root.T
        )
        gradient, hessian = gradient @ self._root, self._root.T @ hessian @ self._root
        size = np.linalg.norm(slope, axis=1)
        normal = slope / size[:, None]
        multiplier = -np.vecdot(gradient, normal)
        curvature = -hessian - (multiplier / size)[:, None, None] * bend
        root = np.sign(level) * np.sqrt(2 * (self._peak - height))
        n, d = x.shape
        system = np.zeros((n, d + 1, d + 1))
        system[:, :d, :d], system[:, :d, d], system[:, d, :d] = curvature, normal, normal
        # This determinant is that of the curvature along the quantity's contour.
        q = abs(multiplier) * np.sqrt(-np.linalg.det(system))
        system[:, d, :d] = -gradient / root[:, None]
        wanted = np.column_stack([gradient, level - root])
        usable = np.isfinite(determinant := np.linalg.det(system)) & (determinant != 0)
        step = np.full((n, d), np.nan)
        step[usable] = np.linalg.solve(system[usable], wanted[usable, :, None])[:, :d, 0]
        return value, step, root, q

    def _quantity(
        self, quantity: Quantity, labels: np.ndarray, x: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Its value, gradient and Hessian, by differences."""
        (n, d), (i, j) = x.shape, self._pairs
        u = self._u + (x[:, None] + self._stencil).reshape(-1, d) @ self._root.T
        values = quantity.linked(self._chart.points(u)).reshape(n, len(self._stencil), -1)
        values = values[np.arange(n), :, labels]
        rises = values[:, 1:] - values[:, :1]
        up, down, forth, back = np.split(rises, np.cumsum([d, d, len(i)]), axis=1)
        along, hessian = up + down, np.empty((n, d, d))
        hessian[:, i, j] = hessian[:, j, i] = forth + back - along[:, i] - along[:, j]
        return values[:, 0], (up - down) / (2 * _STEP), hessian / (2 * _STEP**2)

    def _log_flat(self, x: np.ndarray) -> np.ndarray:
        """The log of the flat density. The chart's Jacobian is the spread of log life."""
        jacobian = self._chart(self._u + x @ self._root.T, 1)[1][:, self._chart.free]
        return self._power * np.linalg.slogdet(jacobian)[1]
