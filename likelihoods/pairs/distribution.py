"""A family of pairs as a PyMC distribution, whose last axis holds the two components."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.distribution import Continuous, SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.distributions.transforms import _default_transform
from pymc.logprob.transforms import LogTransform
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.utils import normalize_size_param

from ..memo import memoised
from ..paired_data import as_resolution
from ..symbolic.graph import Expression
from . import terms
from .family import PairFamily
from .observations import PAIRS

_DOC = """`wearout.families.{name}` as a PyMC distribution. The last axis holds the two times.

    Beside the family's parameters and ``own=``, it takes

    event : array_like, optional
        Shaped like the times: 1 for a failure, 0 for a component still working at its time.
    resolution : float, optional
        The step to which failure times were rounded.

    Those two describe the observations. Random draws are whole, unrounded lives.
    """


class _LogOfBoth(LogTransform):
    ndim_supp = 1

    def log_jac_det(self, value: Expression, *inputs: Expression) -> Expression:
        return value.sum(axis=-1)


@memoised
def pair_distribution(family: type[PairFamily], kind: str) -> Any:
    """The PyMC distribution of a family of pairs, for one kind of term."""
    rv_type = _random_variable(family)

    def logp(
        value: Expression, event: Expression, step: Expression, *values: Expression
    ) -> Expression:
        value = pt.cast(value, "float64")
        possible = (value >= 0) & (value < np.inf)
        if kind == "exact":
            possible &= (value > 0) | pt.eq(event, 0)
        times = pt.switch(possible, value, 1.0)
        columns = [times[..., 0], times[..., 1], event[..., 0], event[..., 1], step]
        p = dict(zip(family.parameters, values, strict=True))
        term = PAIRS.term(family, kind, columns, terms.UNSTRETCHED, p)
        return check_parameters(
            pt.switch(possible.all(axis=-1), term, -np.inf),
            *(x > 0 for x in values),
            pt.eq(event, 0) | pt.eq(event, 1),
            msg=", ".join([*(f"{name} > 0" for name in p), "event is 0 or 1"]),
        )

    def support_point(
        rv: Expression, size: Expression, event: Expression, step: Expression, *values: Expression
    ) -> Expression:
        p = dict(zip(family.parameters, values, strict=True))
        # Unequal variates keep the point off the diagonal, where the density may be singular.
        variates = [0.6, 0.7, *[1.0] * family.common_kind.n_variates]
        first, second = family.draw_lives([pt.constant(x, dtype="float64") for x in variates], p)
        return pt.ones_like(rv) * pt.stack(pt.broadcast_arrays(first, 1.01 * second), axis=-1)

    members = {
        "__doc__": _DOC.format(name=family.forms["exponential"].__name__),
        "__module__": "wearout.distributions",
        "_family": family,
        "_kind": kind,
        "rv_type": rv_type,
        "rv_op": rv_type.rv_op,
        "logp": logp,
        "support_point": support_point,
    }
    _default_transform.register(rv_type, lambda op, rv: _LogOfBoth())
    metaclass: Any = type(_Pair)
    return metaclass(family.__name__, (_Pair,), members)


def _random_variable(family: type[PairFamily]) -> Any:
    class PairRV(SymbolicRandomVariable):
        name = family.name
        extended_signature = f"[rng],[size],(p),(){',()' * len(family.parameters)}->[rng],(p)"
        _print_name = (family.__name__, f"\\operatorname{{{family.__name__}}}")

        @classmethod
        def rv_op(
            cls, *arguments: Expression, rng: Expression = None, size: Expression = None
        ) -> Expression:
            arguments = tuple(map(pt.as_tensor, arguments))
            rng, size = normalize_rng_param(rng), normalize_size_param(size)
            if rv_size_is_none(size):
                size = implicit_size_from_params(*arguments, ndims_params=cls.ndims_params)
            count = family.n_variates()
            next_rng, variates = pt.random.exponential(
                size=(count, *tuple(size)), rng=rng, return_next_rng=True
            )
            p = dict(zip(family.parameters, arguments[2:], strict=True))
            draws = pt.stack(family.draw_lives([variates[i] for i in range(count)], p), axis=-1)
            inputs = [rng, size, *arguments]
            return cls(inputs=inputs, outputs=[next_rng, draws])(*inputs)

    return PairRV


class _Pair(Continuous):
    _family: Any
    _kind: str

    @classmethod
    def dist(
        cls,
        *args: Expression,
        own: str | None = None,
        event: Expression = (1, 1),
        resolution: float | None = None,
        **kwargs: object,
    ) -> Any:
        family = cls._family.form_for(kwargs) if own is None else cls._family.with_own(own)
        step = as_resolution(resolution)
        given = dict(zip(family.parameters, args, strict=False))
        given |= {n: kwargs.pop(n) for n in family.parameters if n in kwargs and n not in given}
        if len(args) > len(family.parameters) or len(given) < len(family.parameters):
            raise TypeError(f"{cls.__name__} takes the parameters {', '.join(family.parameters)}.")
        event = pt.cast(event if hasattr(event, "owner") else np.asarray(event, float), "float64")
        if event.ndim == 0 or event.type.shape[-1] not in (2, None):
            raise ValueError("event needs a last axis of length 2: one entry for each component.")
        values = [event, step or 0.0, *(given[name] for name in family.parameters)]
        chosen = pair_distribution(family, "rounded" if step else "exact")
        return super(_Pair, chosen).dist([pt.cast(x, "float64") for x in values], **kwargs)
