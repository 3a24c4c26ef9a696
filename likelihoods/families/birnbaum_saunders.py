"""The Birnbaum-Saunders family: ``F(t) = Phi((sqrt(t / scale) - sqrt(scale / t)) / shape)``.

The mean form has ``mean = scale (1 + shape**2 / 2)`` and ``precision = 2 / shape**2``.
"""

from collections.abc import Collection
from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt

from ..symbolic.graph import Expression
from ..symbolic.special import (
    LOG_SQRT_2PI,
    log_normal_cdf,
    normal_quantile,
)
from .base import Parameters, unwrap
from .family import Family


class BirnbaumSaunders(Family):
    """Fatigue lifetimes (Birnbaum and Saunders 1969), by `shape` and `scale` or by `mean` and
    `precision`.

    Examples
    --------
    >>> import wearout as wo
    >>> round(wo.families.BirnbaumSaunders(shape=1, scale=2).mean(), 6)
    3.0
    >>> round(wo.families.BirnbaumSaunders(mean=3, precision=2).ppf(0.5), 6)
    2.0
    """

    name = "birnbaum_saunders"
    parameters: ClassVar[tuple[str, ...]] = ("shape", "scale")
    time_units = {"scale": "time"}

    @classmethod
    def form_for(cls, names: Collection[str]) -> Any:
        return BirnbaumSaundersByMean if {"mean", "precision"} & set(names) else cls

    @staticmethod
    def _classic(p: Parameters) -> tuple[Expression, Expression]:
        """The shape and the log of the scale."""
        return p["shape"], pt.log(p["scale"])

    @classmethod
    def _score(cls, t: Expression, p: Parameters) -> Expression:
        shape, log_scale = cls._classic(p)
        return pt.sinh((pt.log(t) - log_scale) / 2) * (2 / shape)

    @classmethod
    def log_density(cls, t: Expression, **p: Expression) -> Expression:
        shape, log_scale = cls._classic(p)
        log_slope = pt.log(pt.cosh((pt.log(t) - log_scale) / 2)) - pt.log(t) - pt.log(shape)
        return log_slope - 0.5 * cls._score(t, p) ** 2 - LOG_SQRT_2PI

    @classmethod
    def log_failure(cls, t: Expression, **p: Expression) -> Expression:
        return log_normal_cdf(cls._score(t, p))

    @classmethod
    def log_survival(cls, t: Expression, **p: Expression) -> Expression:
        return log_normal_cdf(-cls._score(t, p))

    @classmethod
    def log_quantile(cls, log_odds: Expression, **p: Expression) -> Expression:
        shape, log_scale = cls._classic(p)
        return log_scale + 2 * pt.arcsinh(shape * normal_quantile(log_odds) / 2)

    @classmethod
    def pivot(cls, u: Expression, log_time: Expression, shapes: Parameters) -> Expression:
        shape, offset = cls._classic({**shapes, cls.anchor: pt.constant(1.0, dtype="float64")})
        return log_time - offset - 2 * pt.arcsinh(shape * u / 2)

    @staticmethod
    def starting_shapes(spread: np.ndarray) -> dict[str, np.ndarray]:
        return {"shape": 2 * np.sinh(spread / 2)}

    def _shape_and_log_scale(self) -> tuple[np.ndarray, np.ndarray]:
        return self.evaluate(_shape), self.evaluate(_log_scale)

    def log_moment(self, order: int) -> np.ndarray:
        if order not in (1, 2):
            return super().log_moment(order)
        shape, log_scale = self._shape_and_log_scale()
        excess = shape**2 / 2 if order == 1 else shape**2 * (2 + 1.5 * shape**2)
        return order * log_scale + np.log1p(excess)

    def skewness(self) -> Any:
        """The skewness, which depends on the shape alone."""
        a = self._shape_and_log_scale()[0]
        return unwrap(4 * a * (11 * a**2 + 6) / (5 * a**2 + 4) ** 1.5)

    def kurtosis(self) -> Any:
        """The kurtosis, which is 3 for a normal distribution."""
        a = self._shape_and_log_scale()[0]
        return unwrap(3 + 6 * a**2 * (93 * a**2 + 40) / (5 * a**2 + 4) ** 2)


class BirnbaumSaundersByMean(BirnbaumSaunders):
    """The same family by `mean` and `precision`. ``mean`` stays the method; see `params`."""

    parameters = ("mean", "precision")
    time_units = {"mean": "time"}
    anchor = "mean"

    @staticmethod
    def _classic(p: Parameters) -> tuple[Expression, Expression]:
        return pt.sqrt(2 / p["precision"]), pt.log(p["mean"]) - pt.log1p(1 / p["precision"])

    @staticmethod
    def starting_shapes(spread: np.ndarray) -> dict[str, np.ndarray]:
        return {"precision": 0.5 / np.sinh(spread / 2) ** 2}


def _shape(family: type[BirnbaumSaunders], **p: Expression) -> Expression:
    return family._classic(p)[0]


def _log_scale(family: type[BirnbaumSaunders], **p: Expression) -> Expression:
    return family._classic(p)[1]
