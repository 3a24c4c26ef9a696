"""General path models (Lu and Meeker 1993): each item has its own line, read with noise.

    linear         y = a + b t + e
    exponential    log y = a + b t + e
    power          log |y - initial| = a + b log(t / reference) + e

The pair ``(a, b)`` is bivariate normal over items, and ``e`` is normal. So an item's readings are
jointly normal, and its effects integrate out. Only two directions of that distribution involve
them: the mean of its readings, and their least-squares slope.
"""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
import pytensor.tensor as pt

from ..errors import DataError
from ..families.base import Parameters
from ..rows.checks import refuse
from ..symbolic.graph import Expression
from ..symbolic.special import LOG_SQRT_2PI
from ..wording import show
from .crossing import Crossing, Line
from .data import DegradationData
from .family import Gauge, Wear
from .starts import at_time_zero, common_line, is_one_value, side_of

_ALMOST_ONE = 1 - 1e-12


class Path(Wear):
    """A subclass says which of the two axes are logged."""

    parameters = ("intercept", "slope", "sd_intercept", "sd_slope", "corr", "sigma")
    real_parameters = ("intercept", "slope", "corr")
    # With x and y on the scale of the line, level and middle are an item's means of y and of x.
    # reach is the root of the sum of squares of x about its mean, and rise is reach times the
    # least-squares slope. scatter is the sum of squares of y about that line.
    fields = ("level", "readings", "middle", "reach", "rise", "scatter", "constant")
    is_process = False
    logs_value: ClassVar[bool] = False
    logs_time: ClassVar[bool] = False

    @classmethod
    def gauge(
        cls, data: DegradationData, limit: float, initial: float | None, reference: float | None
    ) -> Gauge:
        if initial is not None:
            raise DataError(f"A {cls.name} path estimates where items start. Leave initial= out.")
        gauge = Gauge(limit, 1.0, np.zeros(1))
        cls._check_logs(data, gauge)
        intercept = cls.value_at(np.array(common_line(*cls.straight(data, gauge))[0]), gauge)
        first = at_time_zero(data)
        level = np.median(first) if len(first) else intercept
        return gauge._replace(side=side_of(limit, np.ravel(level)))

    @classmethod
    def _check_logs(cls, data: DegradationData, gauge: Gauge) -> None:
        origin = gauge.starts[0]
        if cls.logs_value:
            side = "above" if side_of(gauge.limit, gauge.starts) > 0 else "below"
            refuse(
                cls.used(data) & (np.sign(data.value - origin) != np.sign(gauge.limit - origin)),
                lambda i: (
                    f"the value is {show(data.value[i])}. The {cls.name} path takes its log, so it "
                    f'must be {side} {origin:g}, as the limit is. Use path="linear" or "wiener".'
                ),
            )

    @classmethod
    def used(cls, data: DegradationData) -> np.ndarray:
        """The rows that are fitted."""
        return (data.time > 0) | (not cls.logs_time and not is_one_value(at_time_zero(data)))

    @classmethod
    def y(cls, value: np.ndarray, gauge: Gauge) -> np.ndarray:
        """Values on the scale of the line."""
        return np.log(np.abs(value - gauge.starts[0])) if cls.logs_value else value

    @classmethod
    def value_at(cls, y: np.ndarray, gauge: Gauge) -> np.ndarray:
        """The inverse of `y`."""
        origin = gauge.starts[0]
        return origin + np.sign(gauge.limit - origin) * np.exp(y) if cls.logs_value else y

    @classmethod
    def x(cls, t: np.ndarray, gauge: Gauge) -> np.ndarray:
        """Times on the scale of the line."""
        return np.log(t / gauge.reference) if cls.logs_time else t

    @classmethod
    def _slowed(cls, x: Expression, stretch: Expression) -> Expression:
        return x - stretch if cls.logs_time else x * np.exp(-stretch)

    @classmethod
    def _slowed_reach(cls, reach: Expression, stretch: Expression) -> Expression:
        return reach if cls.logs_time else reach * np.exp(-stretch)

    @classmethod
    def straight(cls, data: DegradationData, gauge: Gauge) -> tuple[np.ndarray, ...]:
        used = cls.used(data)
        return data.rank[used], cls.x(data.time[used], gauge), cls.y(data.value[used], gauge)

    @classmethod
    def sums(cls, data: DegradationData, gauge: Gauge) -> tuple[np.ndarray, np.ndarray]:
        rank, x, y = cls.straight(data, gauge)
        return np.arange(data.n_items), cls.table_of(rank, x, y, data.n_items)

    @classmethod
    def table_of(cls, rank: np.ndarray, x: np.ndarray, y: np.ndarray, items: int) -> np.ndarray:
        """A row of `fields` for each item, from what `straight` gives."""

        def total(values: np.ndarray) -> np.ndarray:
            return np.bincount(rank, values, items)

        n = total(np.ones(len(x)))
        middle, level = total(x) / n.clip(1), total(y) / n.clip(1)
        dx, dy = x - middle[rank], y - level[rank]
        reach = np.sqrt(total(dx * dx))
        direction = dx / np.where(reach > 0, reach, 1.0)[rank]
        rise = total(direction * dy)
        scatter = total((dy - rise[rank] * direction) ** 2)
        # With the Jacobian of the log, all laws give a density of the readings as they were taken.
        constant = -n * (LOG_SQRT_2PI + level * cls.logs_value)
        return np.column_stack([level, n, middle, reach, rise, scatter, constant])

    @classmethod
    def log_likelihood(
        cls, sums: Sequence[Expression], stretch: Expression, **p: Expression
    ) -> Expression:
        level, n, middle, reach, rise, scatter = sums
        x, reach = cls._slowed(middle, stretch), cls._slowed_reach(reach, stretch)
        a, b, noise, corr = p["sd_intercept"], p["sd_slope"], p["sigma"] ** 2, p["corr"]
        # The line's height at the middle, apart from noise, has a share that follows the slope.
        shared, own = corr * a + b * x, a * a * (1 - corr * corr)
        off_level, off_rise = level - p["intercept"] - p["slope"] * x, rise - p["slope"] * reach
        of_level, of_rise = noise + n * own, (b * reach) ** 2
        determinant = of_level * (noise + of_rise) + noise * n * shared**2
        squares = n * (noise * off_level**2 + (b * reach * off_level - shared * off_rise) ** 2)
        squares = (squares + of_level * off_rise**2) / determinant + scatter / noise
        value = -(n - 2) * pt.log(p["sigma"]) - (pt.log(determinant) + squares) / 2
        return pt.switch(corr * corr < 1, value, -np.inf)

    @classmethod
    def draw(
        cls, given: Parameters, stretch: Expression, p: Parameters, rng: Expression
    ) -> tuple[Expression, Expression]:
        x, a, b = cls._slowed(given["middle"], stretch), p["sd_intercept"], p["sd_slope"]
        variance = a * a + 2 * p["corr"] * a * b * x + (b * x) ** 2
        spread = pt.sqrt(variance + p["sigma"] ** 2 / pt.maximum(given["readings"], 1))
        mean = p["intercept"] + p["slope"] * x
        return pt.random.normal(mean, spread, rng=rng, return_next_rng=True)

    @classmethod
    def rough(cls, table: np.ndarray) -> tuple[list[float], dict[str, float]]:
        level, n, x, reach, rise, scatter, _ = table[table[:, 1] > 0].T

        def span(mean: np.ndarray, squares: np.ndarray) -> float:
            """The width of an even spread with the variance of all the readings."""
            total = n @ (mean - n @ mean / n.sum()) ** 2 + squares.sum()
            return float(np.sqrt(12 * total / n.sum()))

        height = span(level, rise**2 + scatter) or float(np.abs(level).max()) or 1.0
        width = span(x, reach**2)
        width = max(width, 1.0) if cls.logs_time else max(width, x.max())
        slope = reach @ rise / (reach @ reach) if reach.any() else 0.0
        slopes = np.divide(rise, reach, np.full(len(n), slope), where=reach > 0)
        freedom = (n - 2).clip(0).sum()
        sigma = max(np.sqrt(scatter.sum() / freedom), 1e-9 * height) if freedom else height / 20
        intercepts, least = level - slopes * x, sigma / np.sqrt(n.mean())
        spreads = np.log([max(intercepts.std(), least), max(slopes.std(), least / width)])
        start = [intercepts.mean(), slope, *spreads, 0.0, np.log(sigma)]
        pace = max(height / width, abs(slope))
        return start, {"intercept": max(height, pace * np.abs(x).mean()), "slope": pace}

    def line(self) -> Line:
        """The distribution of a new item's intercept and slope."""
        p = self.params
        # The normal approximation of an estimate may stray outside the range of a correlation.
        p["corr"] = np.clip(p["corr"], -_ALMOST_ONE, _ALMOST_ONE)
        return Line(*(np.asarray(p[name]) for name in Line._fields))

    def line_given(self, table: np.ndarray) -> Line:
        """The same for each item, given its row of sums. The items are the last axis but one."""
        level, n, middle, reach, rise = table.T[:5, :, None]
        mean_a, mean_b, a, b, corr = self.line()
        stretch, noise = self.log_stretches[0], self.params["sigma"] ** 2
        x, reach = self._slowed(middle, stretch), self._slowed_reach(reach, stretch)
        # The information in the readings, and their score at the mean line.
        first, mixed, second = n / noise, n * x / noise, (n * x * x + reach**2) / noise
        by_a = first * (level - mean_a - mean_b * x)
        by_b = x * by_a + reach * (rise - mean_b * reach) / noise
        area, seen = (a * b) ** 2 * (1 - corr**2), first * reach**2 / noise
        scale = 1 + a * a * first + 2 * corr * a * b * mixed + b * b * second + area * seen
        of_a, of_b = (a * a + area * second) / scale, (b * b + area * first) / scale
        both = (corr * a * b - area * mixed) / scale
        corr = np.clip(both / np.sqrt(of_a * of_b), -_ALMOST_ONE, _ALMOST_ONE)
        means = mean_a + of_a * by_a + both * by_b, mean_b + both * by_a + of_b * by_b
        return Line(*means, np.sqrt(of_a), np.sqrt(of_b), corr)

    def path_of(self, a: np.ndarray, b: np.ndarray, gauge: Gauge, t: np.ndarray) -> np.ndarray:
        """The values at these ages of items with these intercepts and slopes."""
        return self.value_at(a + b * self._slowed(self.x(t, gauge), self.log_stretches[0]), gauge)

    def _crossing(self, line: Line, gauge: Gauge) -> Crossing:
        side = gauge.side * (np.sign(gauge.limit - gauge.starts[0]) if self.logs_value else 1)
        gap = side * (line.intercept - self.y(np.array(gauge.limit), gauge))
        stretch = self.log_stretches[0] + np.log(gauge.reference)
        return Crossing(
            line._replace(intercept=gap, slope=side * line.slope), self.logs_time, stretch
        )

    def life(self, gauge: Gauge) -> Crossing:
        return self._crossing(self.line(), gauge)

    def life_after(self, gauge: Gauge, table: np.ndarray, value: np.ndarray) -> Crossing:
        return self._crossing(self.line_given(table), gauge)

    def readings(self, gauge: Gauge, t: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        line, (u, v, w) = self.line(), rng.standard_normal((3, *self.batch_shape))
        a = line.intercept + line.sd_intercept * (line.corr * v + np.sqrt(1 - line.corr**2) * u)
        return self.path_of(a + self.params["sigma"] * w, line.slope + line.sd_slope * v, gauge, t)


class LinearPath(Path):
    """Wear at a steady rate, which differs between items."""

    name = "linear"


class ExponentialPath(Path):
    """Wear by a steady percentage, which differs between items."""

    name, logs_value = "exponential", True


class PowerPath(Path):
    """A change from the start that grows as a power of age. The power is the `slope`."""

    name, logs_value, logs_time = "power", True, True

    @classmethod
    def gauge(
        cls, data: DegradationData, limit: float, initial: float | None, reference: float | None
    ) -> Gauge:
        if initial is None and len(first := at_time_zero(data)):
            initial = first[0] if is_one_value(first) else first.mean()
        reference = reference or float(np.exp(np.log(data.time[data.time > 0]).mean()))
        gauge = Gauge(limit, 1.0, np.array([initial or 0.0]), reference)
        cls._check_logs(data, gauge)
        # With no start, the values themselves follow the power, which may be negative.
        grows = initial is not None or common_line(*cls.straight(data, gauge))[1] >= 0
        return gauge._replace(side=side_of(limit, gauge.starts) * (1 if grows else -1))
