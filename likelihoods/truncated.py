"""Our distributions inside ``pm.Truncated``, in both tails.

PyMC's own formulas subtract CDFs, which far into the upper tail are all 1.
"""

from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_icdf_value, check_parameters
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import rv_size_is_none
from pymc.distributions.truncated import TruncatedRV, _truncated
from pymc.logprob.abstract import _icdf, _logccdf, _logcdf, _logprob
from pytensor.tensor.random.utils import normalize_size_param

from .symbolic.graph import Expression


class LifeRV(SymbolicRandomVariable):
    """A single life. Its inputs are a generator, a size and the family's parameters."""

    @staticmethod
    def time_at(log_odds: Expression, *parameters: Expression) -> Expression:
        """The time by which failure has these log odds."""
        raise NotImplementedError


class TruncatedLifeRV(TruncatedRV):
    """A `LifeRV` between two bounds, which are its last inputs."""


class _Window:
    """A life and the bounds that it is confined to."""

    def __init__(self, op: LifeRV, inputs: Sequence[Expression]) -> None:
        *given, self.lower, self.upper = inputs
        self._op, self._parameters = op, given[2:]
        self.life = op.make_node(*given).default_output()

    def _tails(self, t: Expression) -> tuple[Expression, Expression]:
        inputs = self.life.owner.inputs
        return _logcdf(self._op, t, *inputs), _logccdf(self._op, t, *inputs)

    def _tails_at_top(self) -> tuple[Expression, Expression]:
        """Those at the upper bound. With no such bound, the units that never fail are inside."""
        (cdf, sf), bounded = self._tails(self.upper), self.upper < np.inf
        return pt.switch(bounded, cdf, 0.0), pt.switch(bounded, sf, -np.inf)

    def log_mass(self, a: Expression, b: Expression | None = None) -> Expression:
        """``log(F(b) - F(a))``, as ``F(b) S(a) - F(a) S(b)``, which cancels in neither tail.

        By default `b` is the upper bound.
        """
        cdf_a, sf_a = self._tails(a)
        cdf_b, sf_b = self._tails_at_top() if b is None else self._tails(b)
        some = (self.upper if b is None else b) > pt.maximum(a, 0.0)
        ratio = pt.switch(some, (cdf_a - cdf_b) + (sf_b - sf_a), -1.0)
        return pt.switch(some, cdf_b + sf_a + pt.log1mexp(ratio), -np.inf)

    def given(self, log_probability: Expression) -> Expression:
        """A log probability within the bounds, given that life ends there."""
        result = log_probability - self.log_mass(self.lower)
        return check_parameters(result, self.lower < self.upper, msg="lower < upper")

    def clip(self, t: Expression) -> Expression:
        return pt.clip(t, self.lower, self.upper)

    def quantile(self, p: Expression) -> Expression:
        ends = zip(self._tails(self.lower), self._tails_at_top(), strict=True)
        cdf, sf = (pt.logaddexp(a + pt.log1p(-p), b + pt.log(p)) for a, b in ends)
        return self.clip(self._op.time_at(cdf - sf, *self._parameters))


@_truncated.register(LifeRV)
def _truncate(
    op: LifeRV,
    lower: Expression,
    upper: Expression,
    size: Expression,
    _: Expression,
    own_size: Expression,
    *parameters: Expression,
) -> Expression:
    bounds = [
        pt.cast(pt.as_tensor(end if x is None else x), "float64")
        for x, end in ((lower, -np.inf), (upper, np.inf))
    ]
    if rv_size_is_none(normalize_size_param(size)):
        size = pt.broadcast_shape(op.rv_op(*parameters, size=own_size), *bounds)
    life = op.rv_op(*parameters, size=size)
    inputs = [*life.owner.inputs, *bounds]
    inner = [x.type() for x in inputs]
    window = _Window(life.owner.op, inner)
    rng, p = pt.random.uniform(size=window.life.shape, rng=inner[0], return_next_rng=True)
    return TruncatedLifeRV(
        base_rv_op=life.owner.op,
        inputs=inner,
        outputs=[window.quantile(p), rng],
        ndim_supp=0,
        max_n_steps=1,
    )(*inputs)


@_logprob.register(TruncatedLifeRV)
def _density(
    op: TruncatedLifeRV, values: Sequence[Expression], *inputs: Expression, **_: object
) -> Expression:
    window, (t,) = _Window(op.base_rv_op, inputs), values
    inside = (t >= window.lower) & (t <= window.upper)
    return window.given(pt.switch(inside, pm.logp(window.life, t), -np.inf))


@_logcdf.register(TruncatedLifeRV)
def _failed(op: TruncatedLifeRV, t: Expression, *inputs: Expression, **_: object) -> Expression:
    window = _Window(op.base_rv_op, inputs)
    return window.given(window.log_mass(window.lower, window.clip(t)))


@_logccdf.register(TruncatedLifeRV)
def _working(op: TruncatedLifeRV, t: Expression, *inputs: Expression, **_: object) -> Expression:
    window = _Window(op.base_rv_op, inputs)
    return window.given(window.log_mass(window.clip(t)))


@_icdf.register(TruncatedLifeRV)
def _quantile(op: TruncatedLifeRV, p: Expression, *inputs: Expression, **_: object) -> Expression:
    return check_icdf_value(_Window(op.base_rv_op, inputs).quantile(pt.cast(p, "float64")), p)
