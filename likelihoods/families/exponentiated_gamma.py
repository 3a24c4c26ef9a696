"""The exponentiated gamma family: ``F(t) = G(t / scale)**theta``.

``G(x) = 1 - exp(-x) (1 + x)`` is the CDF of a gamma distribution of shape 2.
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pytensor.tensor as pt

from ..symbolic.graph import Expression
from ..symbolic.special import (
    LOG_2,
    at_least,
    at_most,
    log1p_shortfall,
    log_complement,
    log_softplus,
    log_sum_exp,
)
from .base import Parameters
from .family import Family


def _log_exponent(t: Expression, scale: Expression) -> Expression:
    """``log(-log G)``, from the gamma cumulative hazard ``x - log(1 + x)``."""
    log_x = pt.log(t) - pt.log(scale)
    log_hazard = (
        log_x + pt.log(log1p_shortfall(at_least(log_x, -300.0))) + at_most(log_x + 300, 0.0)
    )
    return _other_tail(log_hazard)


def _other_tail(x: Expression) -> Expression:
    """``log(-log(1 - P))`` from ``x = log(-log P)``."""
    # Past 4, -log(1 - P) equals P to the last digit.
    return pt.switch(pt.lt(x, 4.0), pt.log(-log_complement(at_most(x, 4.0))), -pt.exp(x))


class ExponentiatedGamma(Family):
    """Exponentiated gamma lifetimes, by `theta` and `scale`. Jorge (2019) has ``scale=1``.

    Examples
    --------
    >>> import wearout as wo
    >>> round(wo.families.ExponentiatedGamma(theta=1, scale=1).mean(), 6)
    2.0
    """

    name = "exponentiated_gamma"
    parameters = ("theta", "scale")
    time_units = {"scale": "time"}
    default_values: ClassVar[Mapping[str, float]] = {"scale": 1.0}

    @staticmethod
    def log_density(t: Expression, theta: Expression, scale: Expression) -> Expression:
        log_x = pt.log(t) - pt.log(scale)
        log_gamma_density = log_x - pt.exp(log_x) - pt.log(scale)
        log_power = ExponentiatedGamma.log_failure(t, theta, scale) + pt.exp(
            _log_exponent(t, scale)
        )
        return pt.log(theta) + log_power + log_gamma_density

    @staticmethod
    def log_failure(t: Expression, theta: Expression, scale: Expression) -> Expression:
        return -pt.exp(pt.log(theta) + _log_exponent(t, scale))

    @staticmethod
    def log_survival(t: Expression, theta: Expression, scale: Expression) -> Expression:
        return log_complement(pt.log(theta) + _log_exponent(t, scale))

    @staticmethod
    def pivot(u: Expression, log_time: Expression, shapes: Parameters) -> Expression:
        # The gamma's cumulative hazard h there is exact; x is near sqrt(2 h) + 0.85 h.
        log_h = _other_tail(_other_tail(u) - pt.log(shapes["theta"]))
        return log_time - log_sum_exp([(log_h + LOG_2) / 2, log_h - 0.15])

    @staticmethod
    def starting_shapes(spread: np.ndarray) -> dict[str, np.ndarray]:
        return {"theta": np.exp(np.minimum(1.1 / spread - 0.7 * spread - 0.8, 20))}


class ExponentiatedGammaByTheta(ExponentiatedGamma):
    """The same family where the scale is known, so that theta sets how long life is."""

    anchor = "theta"

    @classmethod
    def anchor_for(cls, log_time: Expression, log_odds: Expression, p: Parameters) -> Expression:
        return log_softplus(-log_odds) - _log_exponent(pt.exp(log_time), p["scale"])

    @classmethod
    def rough_log_quantile(cls, log_odds: Expression, **p: Expression) -> Expression:
        return pt.log(p["scale"])

    @staticmethod
    def pivot(u: Expression, log_time: Expression, shapes: Parameters) -> Expression:
        return -0.7 - u - _log_exponent(pt.exp(log_time), shapes["scale"])

    @staticmethod
    def starting_shapes(spread: np.ndarray) -> dict[str, np.ndarray]:
        return {}
