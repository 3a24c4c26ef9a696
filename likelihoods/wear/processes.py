"""Wear as a process with independent steps, each reading being the true state.

wiener    a step over a time dt is Normal(drift dt, sigma**2 dt)        (Whitmore 1995)
gamma     its size is Gamma(shape_per_time dt, scale), always one way   (van Noortwijk 2009)
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from scipy.special import erfcx, expit, gammaincinv, log_ndtr

from ..errors import DataError
from ..families.base import Parameters
from ..families.gamma import Gamma
from ..rows.checks import refuse
from ..symbolic.graph import Expression
from ..symbolic.special import LOG_SQRT_2PI
from ..wording import show
from .data import DegradationData
from .family import Gauge, Wear
from .passage import Mixed, Passage, log_difference
from .starts import at_time_zero, common_line, few_of, is_one_value, side_of

# Without readings at age 0, items start at 0 if their line passes within this share of the limit.
_NEAR_ZERO = 0.15
_STEP = 1e-5


class Steps(NamedTuple):
    """For each reading after age 0: its row, its item, and the time and change since the last."""

    row: np.ndarray
    rank: np.ndarray
    time: np.ndarray
    change: np.ndarray


def steps_of(data: DegradationData, gauge: Gauge) -> Steps:
    order = data.order
    time, value, first = data.time[order], data.value[order], data.count[order] > 0
    since = np.where(first, 0.0, np.roll(time, 1))
    change = value - np.where(first, gauge.starts[0], np.roll(value, 1))
    return Steps(*(x[time > 0] for x in (order, data.rank[order], time - since, change)))


class Process(Wear):
    """A subclass gives the time to cover a distance, as `passage`."""

    is_process = True

    @classmethod
    def gauge(
        cls, data: DegradationData, limit: float, initial: float | None, reference: float | None
    ) -> Gauge:
        starts = at_time_zero(data) if initial is None else np.array([initial])
        if not len(starts):
            intercept = common_line(data.rank, data.time, data.value)[0]
            if abs(intercept) > _NEAR_ZERO * abs(limit):
                raise DataError(
                    f"A {cls.name} process needs the value of a new item, and there is no reading "
                    f"at time 0. Give it as initial=; the readings point to about {intercept:.4g}."
                )
            starts = np.zeros(1)
        refuse(
            (data.count > 0) & (data.time > 0) & (not is_one_value(starts)),
            lambda i: (
                f"item {show(data.labels.iloc[i])} is first read at {show(data.time[i])}, and the "
                "others start at different values. Add its reading at time 0, or give initial=."
            ),
        )
        return Gauge(limit, side_of(limit, starts), few_of(starts))

    def passage(self, distance: np.ndarray, side: float) -> Passage:
        raise NotImplementedError

    def moments(self, side: float) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance of the change in one unit of time."""
        raise NotImplementedError

    def life(self, gauge: Gauge) -> Passage:
        parts = [self.passage(abs(gauge.limit - start), gauge.side) for start in gauge.starts]
        return Mixed(parts) if len(parts) > 1 else parts[0]

    def life_after(self, gauge: Gauge, table: np.ndarray, value: np.ndarray) -> Passage:
        return self.passage(np.abs(gauge.limit - value)[:, None], gauge.side)


class WienerProcess(Process):
    """Brownian motion with drift. The time to the limit is inverse Gaussian."""

    name = "wiener"
    parameters = ("drift", "sigma")
    real_parameters = ("drift",)
    # An item's whole change and time, and the weighted squares of its steps about its own rate.
    fields = ("change", "readings", "span", "scatter", "constant")

    @classmethod
    def sums(cls, data: DegradationData, gauge: Gauge) -> tuple[np.ndarray, np.ndarray]:
        _, rank, time, step = steps_of(data, gauge)
        columns = step, np.ones(len(time)), time, -np.log(time) / 2 - LOG_SQRT_2PI
        change, n, span, constant = (np.bincount(rank, x, data.n_items) for x in columns)
        squares = (step - change[rank] / span[rank] * time) ** 2 / time
        scatter = np.bincount(rank, squares, data.n_items)
        return np.arange(data.n_items), np.column_stack([change, n, span, scatter, constant])

    @classmethod
    def log_likelihood(
        cls, sums: Sequence[Expression], stretch: Expression, **p: Expression
    ) -> Expression:
        change, n, span, scatter = sums
        pace = pt.exp(-stretch)
        squares = scatter + (change - p["drift"] * pace * span) ** 2 / span
        return n * (stretch / 2 - pt.log(p["sigma"])) - squares / (2 * pace * p["sigma"] ** 2)

    @classmethod
    def draw(
        cls, given: Parameters, stretch: Expression, p: Parameters, rng: Expression
    ) -> tuple[Expression, Expression]:
        span = given["span"] * pt.exp(-stretch)
        spread = p["sigma"] * pt.sqrt(span)
        return pt.random.normal(p["drift"] * span, spread, rng=rng, return_next_rng=True)

    @classmethod
    def rough(cls, table: np.ndarray) -> tuple[list[float], dict[str, float]]:
        change, n, span, scatter, _ = table[table[:, 1] > 0].T
        drift = change.sum() / span.sum()
        variance = (scatter + (change - drift * span) ** 2 / span).sum() / n.sum()
        sigma = np.sqrt(variance) or np.abs(change / np.sqrt(span)).max() / 10 or 1.0
        size = max(np.abs(change / span).max(), sigma / np.sqrt(span.max()))
        return [drift, np.log(sigma)], {"drift": size}

    def moments(self, side: float) -> tuple[np.ndarray, np.ndarray]:
        pace = np.exp(-self.log_stretches[0])
        return self.params["drift"] * pace, self.params["sigma"] ** 2 * pace

    def passage(self, distance: np.ndarray, side: float) -> Passage:
        drift, sigma = self.params.values()
        return _InverseGaussian(distance / sigma, side * drift / sigma, self.log_stretches[0])

    def readings(self, gauge: Gauge, t: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        (mean, variance), z = self.moments(gauge.side), rng.standard_normal(self.batch_shape)
        return rng.choice(gauge.starts, self.batch_shape) + mean * t + z * np.sqrt(variance * t)


class _InverseGaussian(Passage):
    """The first passage of a process with variance 1. One that drifts away may never arrive."""

    def __init__(self, distance: np.ndarray, drift: np.ndarray, stretch: np.ndarray) -> None:
        self._distance, self._drift = np.asarray(distance), np.asarray(drift)
        super().__init__(stretch, np.log(distance / (np.abs(drift) + 1 / distance)))

    def log_tails(self, log_time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        root = np.exp(log_time / 2)
        ahead, gap = self._drift * root, self._distance / root
        z, w = ahead - gap, ahead + gap
        # The paths that reached the limit and have come back, by the reflection principle.
        mills = np.log(erfcx(w / np.sqrt(2)) / 2)
        back = np.where(w > 0, mills - z * z / 2, 2 * self._distance * self._drift + log_ndtr(-w))
        late = np.where(
            z > 1e3,
            np.log(2 * gap) - np.log(z) - np.log(w) - LOG_SQRT_2PI,
            log_difference(np.log(erfcx(z / np.sqrt(2)) / 2), mills),
        )
        working = np.where(z > 0, late - z * z / 2, log_difference(log_ndtr(-z), back))
        return np.logaddexp(log_ndtr(z), back), working

    def log_density(self, log_time: np.ndarray) -> np.ndarray:
        root = np.exp(log_time / 2)
        z = self._drift * root - self._distance / root
        return np.log(self._distance) - 1.5 * log_time - z * z / 2 - LOG_SQRT_2PI

    def log_mean(self) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.log(self._distance / np.maximum(self._drift, 0.0)) + self.stretch


class GammaProcess(Process):
    """Wear that only accumulates, at the mean rate ``shape_per_time * scale``."""

    name = "gamma"
    parameters = ("shape_per_time", "scale")
    # A row has an item's steps of one length: their sum, that length, and the sum of their logs.
    fields = ("change", "readings", "step", "logs", "constant")

    @classmethod
    def sums(cls, data: DegradationData, gauge: Gauge) -> tuple[np.ndarray, np.ndarray]:
        row, rank, time, change = steps_of(data, gauge)
        wear = np.full(data.n_rows, np.inf)
        wear[row] = size = gauge.side * change
        way, back = ("rise", "falls") if gauge.side > 0 else ("fall", "rises")
        refuse(
            wear <= 0,
            lambda i: (
                f"item {show(data.labels.iloc[i])} {back + ' to' if wear[i] else 'stays at'} "
                f"{show(data.value[i])} at time {show(data.time[i])}, but under the gamma process "
                f'every step is a {way} towards the limit. Use path="wiener", or drop the reading.'
            ),
        )
        # Equal steps differ in their last digits, as 0.3 - 0.2 and 0.1 do.
        lengths = np.unique(np.log(time).round(12), return_inverse=True)[1]
        group = np.unique(rank * len(time) + lengths, return_inverse=True)[1]
        n, logs = np.bincount(group), np.bincount(group, np.log(size))
        table = np.bincount(group, size), n, np.bincount(group, time) / n, logs, -logs
        return np.bincount(group, rank).astype(np.int64) // n, np.column_stack(table)

    @classmethod
    def log_likelihood(
        cls, sums: Sequence[Expression], stretch: Expression, **p: Expression
    ) -> Expression:
        change, n, step, logs = sums
        shape = p["shape_per_time"] * step * pt.exp(-stretch)
        return shape * (logs - n * pt.log(p["scale"])) - n * pt.gammaln(shape) - change / p["scale"]

    @classmethod
    def draw(
        cls, given: Parameters, stretch: Expression, p: Parameters, rng: Expression
    ) -> tuple[Expression, Expression]:
        shape = p["shape_per_time"] * given["readings"] * given["step"] * pt.exp(-stretch)
        return pt.random.gamma(shape, scale=p["scale"], rng=rng, return_next_rng=True)

    @classmethod
    def rough(cls, table: np.ndarray) -> tuple[list[float], dict[str, float]]:
        change, n, step, logs, _ = table.T
        time = n @ step
        # The gap between the log of the mean rate and the mean of its log is near 1 / (2 shape).
        gap = time * np.log(change.sum() / time) - step @ (logs - n * np.log(step))
        shape = n.sum() / (2 * gap) if gap > 1e-12 * time else 10 * n.sum() / time
        return [np.log(shape), np.log(change.sum() / time / shape)], {}

    def moments(self, side: float) -> tuple[np.ndarray, np.ndarray]:
        shape, scale = np.exp(self.linked_values[0] - self.log_stretches[0]), self.params["scale"]
        return side * shape * scale, shape * scale**2

    def passage(self, distance: np.ndarray, side: float) -> Passage:
        log_shape, log_scale = self.linked_values
        return _GammaPassage(np.log(distance) - log_scale, self.log_stretches[0] - log_shape)

    def readings(self, gauge: Gauge, t: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        shape = np.exp(self.linked_values[0] - self.log_stretches[0]) * t
        wear = gammaincinv(shape, rng.uniform(size=self.batch_shape)) * self.params["scale"]
        return rng.choice(gauge.starts, self.batch_shape) + gauge.side * wear


class _GammaPassage(Passage):
    """The first passage of the process whose shape is the time, and whose scale is 1."""

    def __init__(self, log_distance: np.ndarray, stretch: np.ndarray) -> None:
        self._log_distance = log_distance
        super().__init__(stretch, np.logaddexp(log_distance, -1.0))

    def log_tails(self, log_time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        wear = Gamma.member([log_time, np.float64(0.0)])
        failed, working = (
            wear.at_log_time(x, self._log_distance) for x in ("log_survival", "log_failure")
        )
        return failed, working

    def log_density(self, log_time: np.ndarray) -> np.ndarray:
        # The derivative in the shape has no closed form, and the log of a tail is smooth.
        step = _STEP * np.exp(-np.maximum(self._log_distance, 0) / 2)
        before, after = (np.array(self.log_tails(log_time + x)) for x in (-step, step))
        level = (before + after) / 2
        each = level + np.log(np.abs(after - before) / (2 * step)) - log_time
        return np.where(level[0] < level[1], each[0], each[1])

    def log_mean(self) -> np.ndarray:
        # The Laplace transform in the distance is 1 / (s log(1 + s)); this is its inverse.
        distance, total = np.exp(self._log_distance), 0.0
        for y in np.arange(-30, 40, 0.4):
            total += 0.4 * np.exp(-distance * (1 + np.exp(y))) * expit(y) / (np.pi**2 + y * y)
        return np.log(distance + 0.5 - total) + self.stretch
