"""A family as a PyMC distribution, with a direct log survival function."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.continuous import PositiveContinuous
from pymc.distributions.dist_math import check_icdf_parameters, check_icdf_value, check_parameters
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.utils import normalize_size_param

from .errors import DataError
from .families.base import BaseFamily
from .families.family import Family
from .families.lookup import family_of
from .guidance import explained
from .memo import memoised
from .pairs.distribution import pair_distribution
from .pairs.family import PairFamily
from .symbolic import machine_code  # noqa: F401 (registers our ops with numba)
from .symbolic.graph import Expression
from .truncated import LifeRV


@explained
def from_family(family: str | type[BaseFamily]) -> Any:
    """The PyMC distribution of a family. It works inside ``pm.Censored`` and ``pm.Truncated``.

    Parameters
    ----------
    family : str or family class

    Examples
    --------
    >>> import pymc as pm
    >>> import wearout as wo
    >>> Weibull = wo.distributions.from_family(wo.families.Weibull)
    >>> with pm.Model():
    ...     life = Weibull("life", shape=2.0, scale=pm.LogNormal("scale"), observed=[0.5, 1.2])
    """
    if isinstance(family, BaseFamily):
        raise DataError(
            f"family is the one distribution {family!r}. Give its class or its name, and give the "
            "parameters to the PyMC distribution."
        )
    kind = family_of(family)
    if issubclass(kind, PairFamily):
        return pair_distribution(kind, "exact")
    assert issubclass(kind, Family)
    return _distribution(kind)


@memoised
def _distribution(family: type[Family]) -> Any:
    rv_type = _random_variable(family)

    def named(values: tuple[Expression, ...]) -> dict[str, Expression]:
        return dict(zip(family.parameters, values, strict=True))

    def valid(values: tuple[Expression, ...]) -> tuple[list[Expression], str]:
        positive = {n: x for n, x in named(values).items() if n not in family.real_parameters}
        rules = {f"{n} > 0": x > 0 for n, x in positive.items() if family.edges.get(n) != 0}
        rules |= {f"{n} >= 0": x >= 0 for n, x in positive.items() if family.edges.get(n) == 0}
        rules |= {f"{n} <= 1": positive[n] <= 1 for n in family.fraction_parameters}
        return list(rules.values()), ", ".join(rules)

    def of_time(
        formula: Callable[..., Expression], before: float, after: Callable[..., Expression]
    ) -> Any:
        def function(value: Expression, *values: Expression) -> Expression:
            value = pt.cast(value, "float64")
            inside = (value > 0) & (value < np.inf)
            result = formula(pt.switch(inside, value, 1.0), **named(values))
            last = after(family.log_never(**named(values)))
            result = pt.switch(inside, result, pt.switch(value > 0, last, before))
            conditions, message = valid(values)
            return check_parameters(result, *conditions, msg=message)

        return function

    def icdf(value: Expression, *values: Expression) -> Expression:
        p = pt.switch((value > 0) & (value < 1), pt.cast(value, "float64"), 0.5)
        time = pt.exp(family.log_quantile(pt.log(p) - pt.log1p(-p), **named(values)))
        time = pt.switch(value <= 0, 0.0, pt.switch(value >= 1, np.inf, time))
        conditions, message = valid(values)
        return check_icdf_parameters(check_icdf_value(time, value), *conditions, msg=message)

    def support_point(rv: Expression, size: Expression, *values: Expression) -> Expression:
        # The median of the units that fail.
        never = family.log_never(**named(values))
        median = pt.exp(
            family.log_quantile(pt.log1mexp(never) - pt.softplus(never), **named(values))
        )
        return median if rv_size_is_none(size) else pt.full(size, median)

    members = {
        "__doc__": f"`wearout.families.{family.__name__}` as a PyMC distribution.",
        "__module__": "wearout.distributions",
        "_family": family,
        "rv_type": rv_type,
        "rv_op": rv_type.rv_op,
        "logp": of_time(family.log_density, -np.inf, lambda _: -np.inf),
        "logcdf": of_time(family.log_failure, -np.inf, pt.log1mexp),
        "logccdf": of_time(family.log_survival, 0.0, lambda never: never),
        "icdf": icdf,
        "support_point": support_point,
    }
    metaclass: Any = type(_Lifetime)
    return metaclass(family.__name__, (_Lifetime,), members)


def _random_variable(family: type[Family]) -> Any:
    class LifetimeRV(LifeRV):
        name = family.name
        extended_signature = f"[rng],[size],{','.join(['()'] * len(family.parameters))}->[rng],()"
        _print_name = (family.__name__, f"\\operatorname{{{family.__name__}}}")

        @staticmethod
        def time_at(log_odds: Expression, *values: Expression) -> Expression:
            p = dict(zip(family.parameters, values, strict=True))
            return pt.exp(family.log_quantile(log_odds, **p))

        @classmethod
        def rv_op(
            cls, *values: Expression, rng: Expression = None, size: Expression = None
        ) -> Expression:
            values = tuple(map(pt.as_tensor, values))
            rng, size = normalize_rng_param(rng), normalize_size_param(size)
            if rv_size_is_none(size):
                size = implicit_size_from_params(*values, ndims_params=cls.ndims_params)
            next_rng, log_odds = pt.random.logistic(size=size, rng=rng, return_next_rng=True)
            draws = cls.time_at(log_odds, *values)
            return cls(inputs=[rng, size, *values], outputs=[next_rng, draws])(rng, size, *values)

    return LifetimeRV


class _Lifetime(PositiveContinuous):
    """PyMC keeps ``shape=`` for a variable's dimensions. Where a family has a parameter of that
    name the parameter wins, and ``size=`` or ``dims=`` gives the dimensions."""

    _family: Any

    def __new__(cls, name: object = None, *args: Expression, **kwargs: object) -> Any:
        if not isinstance(name, str):
            raise TypeError(
                f'A PyMC variable needs a name first, as in {cls.__name__}("life", ...). For a '
                f"distribution to ask questions of, use wearout.families.{cls.__name__}."
            )
        if (form := cls._family.form_for(kwargs)) is not cls._family:
            return from_family(form)(name, *args, **kwargs)
        values = cls.take(args, kwargs)
        return super().__new__(cls, name, _Taken(values), **kwargs)

    @classmethod
    def dist(cls, *args: Expression, **kwargs: object) -> Any:
        if (form := cls._family.form_for(kwargs)) is not cls._family:
            return from_family(form).dist(*args, **kwargs)
        taken = args and isinstance(args[0], _Taken)
        return super().dist(list(args[0] if taken else cls.take(args, kwargs)), **kwargs)

    @classmethod
    def take(cls, args: tuple[Any, ...], kwargs: dict[str, object]) -> list[Expression]:
        """Remove the family's parameters from the arguments, and return them in order."""
        family = cls._family
        given = dict(zip(family.parameters, args, strict=False))
        given |= {n: kwargs.pop(n) for n in family.parameters if n in kwargs and n not in given}
        used = {n: x for n, x in family.stand_ins.items() if n in kwargs}
        for name, stand_in in used.items():
            if stand_in.replaces in given:
                raise TypeError(f"Give {stand_in.replaces} or {name}, not both.")
            given[stand_in.replaces] = kwargs.pop(name)
        given = {**family.default_values, **given}
        if len(args) > len(family.parameters) or len(given) < len(family.parameters):
            raise TypeError(f"{cls.__name__} takes the parameters {', '.join(family.parameters)}.")
        p = {name: pt.cast(given[name], "float64") for name in family.parameters}
        for stand_in in used.values():
            p[stand_in.replaces] = pt.exp(stand_in.in_place(family, **p))
        return list(p.values())


class _Taken(tuple[Expression, ...]):
    """Parameters that `__new__` has already separated from PyMC's own arguments."""
