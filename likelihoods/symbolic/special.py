"""Special functions in log space, whose derivatives stay finite in the far tails.

``pt.switch`` evaluates both branches, and an infinite derivative in the unused one turns the
gradient into NaN. So each branch here is given an argument from its own safe range.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.scalar.math import sigmoid
from pytensor.tensor.elemwise import Elemwise
from scipy import special

from .graph import Expression

LOG_2 = math.log(2)
LOG_SQRT_2PI = 0.5 * math.log(2 * math.pi)


class Special(ps.ScalarOp):
    """A scalar op given by a NumPy function, a function that numba compiles, and its partials."""

    def on_arrays(self, *inputs: ArrayLike) -> np.ndarray:
        raise NotImplementedError

    def on_numbers(self) -> Callable[..., float]:
        """A plain function of floats."""
        raise NotImplementedError

    def partials(self, value: Expression, *inputs: Expression) -> list[Expression]:
        raise NotImplementedError

    def resolve_dtypes(self, input_dtypes: tuple[object, ...]) -> tuple[Any, Any]:
        return ("float64",) * len(input_dtypes), ("float64",)

    def impl(self, *inputs: Any) -> Any:
        with np.errstate(all="ignore"):
            return float(self.on_arrays(*map(np.float64, inputs)))

    def pullback(self, inputs: Expression, outputs: object, cotangents: Any) -> list[Expression]:
        return [cotangents[0] * partial for partial in self.partials(self(*inputs), *inputs)]


class _LogOneMinusExp(Special):
    nin = 1

    def on_arrays(self, *inputs: Any) -> np.ndarray:
        (x,) = inputs
        return np.where(x < -LOG_2, np.log1p(-np.exp(x)), np.log(-np.expm1(x)))

    def on_numbers(self) -> Callable[..., float]:
        def log_one_minus_exp(x: float) -> float:
            return math.log1p(-math.exp(x)) if x < -LOG_2 else math.log(-math.expm1(x))

        return log_one_minus_exp

    def partials(self, value: Expression, *inputs: Expression) -> list[Expression]:
        return [-ps.exp(inputs[0] - value)]


class _LogNormalCdf(Special):
    nin = 1

    def on_arrays(self, *inputs: ArrayLike) -> np.ndarray:
        return special.log_ndtr(*inputs)

    def on_numbers(self) -> Callable[..., float]:
        def log_normal_cdf(z: float) -> float:
            if z > 0:
                return math.log1p(-0.5 * math.erfc(z * math.sqrt(0.5)))
            if z > -35:
                return math.log(0.5 * math.erfc(-z * math.sqrt(0.5)))
            w = 1 / (z * z)
            series = w * (-1 + w * (3 + w * (-15 + w * (105 - 945 * w))))
            return math.log1p(series) - 0.5 * z * z - math.log(-z) - LOG_SQRT_2PI

        return log_normal_cdf

    def partials(self, value: Expression, *inputs: Expression) -> list[Expression]:
        (z,) = inputs
        # Past -1e4 the two terms of the exponent cancel to noise, and the series is exact.
        far = ps.lt(z, -1e4)
        distant = ps.switch(far, z, -1.0)
        exponent = ps.switch(far, 0.0, -0.5 * ps.sqr(z) - LOG_SQRT_2PI - value)
        return [ps.switch(far, -distant - 1 / distant, ps.exp(exponent))]


class _LogComplement(Special):
    nin = 1

    def on_arrays(self, *inputs: Any) -> np.ndarray:
        (x,) = inputs
        negative = -np.exp(x)
        small = np.where(x < -40, x, np.log(-np.expm1(negative)))
        return np.where(x < 0, small, np.log1p(-np.exp(negative)))

    def on_numbers(self) -> Callable[..., float]:
        def log_complement(x: float) -> float:
            if x < 0:
                return x if x < -40 else math.log(-math.expm1(-math.exp(x)))
            return math.log1p(-math.exp(-math.exp(x)))

        return log_complement

    def partials(self, value: Expression, *inputs: Expression) -> list[Expression]:
        # Above 7 the slope is zero to the last digit.
        x = ps.minimum(inputs[0], 7.0)
        return [ps.exp(x - ps.exp(x) - value)]


class _Log1pShortfall(Special):
    nin = 1

    def on_arrays(self, *inputs: ArrayLike) -> np.ndarray:
        w = np.exp(np.minimum(inputs[0], 50.0))
        value = 1 - np.log1p(w) / w
        if np.any(small := w < 1e-3):
            series = w * (1 / 2 - w * (1 / 3 - w * (1 / 4 - w * (1 / 5 - w / 6))))
            return np.where(small, series, value)
        return value

    def on_numbers(self) -> Callable[..., float]:
        def shortfall(x: float) -> float:
            w = math.exp(min(x, 50.0))
            if w < 1e-3:
                return w * (1 / 2 - w * (1 / 3 - w * (1 / 4 - w * (1 / 5 - w / 6))))
            return 1 - math.log1p(w) / w

        return shortfall

    def partials(self, value: Expression, *inputs: Expression) -> list[Expression]:
        return [sigmoid(inputs[0]) - value]


#: ``log(1 - exp(-H))`` from ``log(H)``: the other tail, even where ``H`` underflows.
log_complement = Elemwise(_LogComplement())
#: ``1 - log(1 + w) / w`` from ``log(w)``, without cancellation near zero.
log1p_shortfall = Elemwise(_Log1pShortfall())
#: ``log(1 - exp(x))`` for ``x < 0``. PyTensor's own has a NaN second derivative below -709.
log1mexp = Elemwise(_LogOneMinusExp())
#: ``log(Phi(z))``.
log_normal_cdf = Elemwise(_LogNormalCdf())


def at_most(x: Expression, bound: float) -> Expression:
    """``min(x, bound)``, with a derivative of exactly zero past the bound."""
    return pt.switch(pt.lt(x, bound), x, bound)


def at_least(x: Expression, bound: float) -> Expression:
    """``max(x, bound)``, with a derivative of exactly zero past the bound."""
    return pt.switch(pt.gt(x, bound), x, bound)


def log_softplus(x: Expression) -> Expression:
    """``log(log(1 + exp(x)))``: the log cumulative hazard at log odds of failure ``x``."""
    return pt.switch(pt.lt(x, -40.0), x, pt.log(pt.softplus(at_least(x, -40.0))))


def log_sum_exp(terms: Sequence[Expression]) -> Expression:
    """The log of a sum from the logs of its terms, of which any or all may be minus infinity."""
    total = terms[0]
    for x in terms[1:]:
        first = pt.gt(total, x)
        larger, smaller = pt.switch(first, total, x), pt.switch(first, x, total)
        total = larger + pt.log1p(pt.exp(smaller - pt.switch(larger > -np.inf, larger, 0.0)))
    return total


def log_tail(direct: Expression, other: Expression) -> Expression:
    """A log probability: `direct`, or near 1 the complement of the `other` tail's log."""
    return pt.switch(pt.lt(other, -LOG_2), log1mexp(at_most(other, -LOG_2)), direct)


def normal_quantile(log_odds: Expression) -> Expression:
    """The ``z`` at which ``Phi(z) / Phi(-z)`` has this log."""
    sign = pt.switch(pt.lt(log_odds, 0.0), 1.0, -1.0)
    return sign * pt.ndtri_exp(-pt.softplus(-sign * log_odds))
