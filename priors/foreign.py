"""Read the name and numbers of a distribution from PyMC, PreliZ or SciPy."""

import math
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, NoReturn

import numpy as np
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor.elemwise import Elemwise

from ..likelihoods.errors import DataError
from . import records
from .borrowed import Named, Truncated
from .laws import LAWS
from .prior import Prior

# Where the inputs of PyMC's variable are not its arguments in order, the arguments from them.
_FROM_INPUTS: dict[str, Callable[..., tuple[float, ...]]] = {
    "AsymmetricLaplace": lambda b, kappa, mu: (kappa, mu, b),
    "Exponential": lambda scale: (1 / scale,),
    "Gamma": lambda alpha, scale: (alpha, 1 / scale),
    "HalfNormal": lambda _, sigma: (sigma,),
    "Rice": lambda b, sigma: (b * sigma, sigma),
    "SkewNormal": lambda mu, sigma, alpha: (alpha, mu, sigma),
    "Triangular": lambda lower, c, upper: (lower, upper, c),
}
_OWN_MODEL = "or write your own PyMC model with wearout.observe"


def of_law(name: str, values: Sequence[float]) -> Prior:
    """One of `LAWS`, as our own record if one is the same distribution."""
    if name in ("Exponential", "ChiSquared"):
        (x,) = Named(name, tuple(values)).values
        return records.Gamma(1, x) if name == "Exponential" else records.Gamma(x / 2, 0.5)
    return getattr(records, name)(*values) if hasattr(records, name) else Named(name, tuple(values))


def truncated(dist: Prior, lower: object = None, upper: object = None) -> Prior:
    """A prior kept between two ends, in its simplest form."""
    ends = [-math.inf if lower is None else lower, math.inf if upper is None else upper]
    if not all(isinstance(x, Real) and not math.isnan(x) for x in ends):
        raise DataError(f"Truncated needs numbers for lower and upper; got {lower!r}, {upper!r}.")
    low, high = np.clip(np.array(ends, dtype=float), *dist.bounds).tolist()
    if (low, high) == dist.bounds:
        return dist
    dist = dist.dist if isinstance(dist, Truncated) else dist
    if isinstance(dist, records.Uniform):
        return records.Uniform(low, high)
    if isinstance(dist, records.Normal) and (dist.mu, low, high) == (0, 0, math.inf):
        return records.HalfNormal(dist.sigma)
    if not dist.proper or dist.name not in LAWS:
        raise DataError(f"{dist!r} cannot be truncated. Use a proper one of PyMC's distributions.")
    return Truncated(dist, low, high)


def from_library(given: Any) -> Prior | None:
    """The prior, if this is a distribution of one of the three libraries."""
    if isinstance(given, Variable):
        return from_pymc_dist(given)
    library = type(given).__module__.partition(".")[0]
    if library == "preliz":
        return _from_preliz(given)
    return _from_scipy(given) if library == "scipy" else None


def _unknown(name: str) -> NoReturn:
    raise DataError(
        f"{name} cannot be a prior, which must be continuous, of one number, and saved as a name "
        f"and numbers. Use one of PyMC's {', '.join(LAWS)}, whole or truncated, {_OWN_MODEL}."
    )


def _single(name: str, value: Any) -> float:
    if np.size(value) != 1:
        raise DataError(
            f"This {name} is a vector, and a prior is of one number. Give single numbers and no "
            "shape: under a factor's name, a prior applies to each of its coefficients."
        )
    return np.asarray(value).item()


def from_pymc_dist(given: Any) -> Prior:
    """The prior for what one of PyMC's ``dist`` methods returned."""
    import pymc as pm

    node, op = given.owner, given.owner and given.owner.op
    if isinstance(op, pm.Truncated.rv_type):
        *inputs, lower, upper = node.inputs
        whole = from_pymc_dist(op.base_rv_op.make_node(*inputs).default_output())
        return truncated(whole, _value("Truncated", lower), _value("Truncated", upper))
    names = (*LAWS, "TruncatedNormal", "Flat", "HalfFlat")
    kinds = {getattr(getattr(pm, name), "rv_type", None): name for name in names}
    # PyMC makes a new class for each LogitNormal.
    name = "LogitNormal" if type(op).__name__ == "LogitNormal" else kinds.get(type(op))
    if name is None:
        _unknown(f"PyMC's {getattr(op, 'name', None) or 'symbolic value'}")
    _single(name, np.empty([1 if n == 1 else 2 for n in given.type.shape]))
    values = [_value(name, x) for x in op.dist_params(node)]
    if name in ("Flat", "HalfFlat"):
        return records.Flat() if name == "Flat" else records.Gamma(1, 0)
    if name == "TruncatedNormal":
        return truncated(records.Normal(*values[:2]), *values[2:])
    with np.errstate(all="ignore"):
        values = _FROM_INPUTS.get(name, lambda *x: x)(*np.array(values))
    return of_law(name, _tidy(values))


def _value(name: str, x: Any) -> float:
    """A parameter in double precision, which PyMC's arithmetic on small integers is not."""
    if not all(isinstance(root, Constant) for root in graph_inputs([x])):
        raise DataError(
            f"This {name} has a random or symbolic parameter, so it cannot be saved as numbers. "
            f"Give plain numbers, {_OWN_MODEL}."
        )
    if isinstance(x, Constant):
        return float(_single(name, x.data))
    try:
        if isinstance(x.owner.op, Elemwise):
            with np.errstate(all="ignore"):
                inputs = [np.float64(_value(name, y)) for y in x.owner.inputs]
                return float(x.owner.op.scalar_op.impl(*inputs))
        return float(_single(name, x.eval(mode="FAST_COMPILE")))
    except DataError:
        raise
    except (ValueError, AssertionError, ArithmeticError) as error:
        raise DataError(f"This {name} has a parameter outside its range. Correct it.") from error


def _tidy(values: Sequence[float]) -> list[float]:
    """Without the last digit, which a reciprocal of a reciprocal may have changed."""
    return [float(f"{x:.15g}") for x in values]


def _from_preliz(given: Any) -> Prior:
    name = type(given).__name__

    def read(keys: str) -> list[float]:
        return [
            _single(name, getattr(given, key, 0.0 if name == "Wald" else None))
            for key in keys.split()
        ]

    if name in ("Truncated", "TruncatedNormal"):
        normal = name == "TruncatedNormal"
        whole = records.Normal(*read("mu sigma")) if normal else _from_preliz(given.dist)
        return truncated(whole, *read("lower upper"))
    if name not in LAWS:
        _unknown(f"PreliZ's {name}")
    return of_law(name, read(LAWS[name].arguments))


def _from_scipy(given: Any) -> Prior:
    if not hasattr(given, "kwds"):
        raise DataError(
            "A prior from SciPy must be a frozen distribution of one number, such as "
            "scipy.stats.invgamma(3, scale=4)."
        )
    theirs, keys = given.dist.name, (given.dist.shapes or "").replace(",", " ").split()
    name = next((name for name, law in LAWS.items() if law.scipy == theirs), None)
    # A user's own distribution may have any name.
    if not type(given.dist).__module__.startswith("scipy.") or not (name or theirs == "truncnorm"):
        _unknown(f"SciPy's {theirs}")
    keys += ["loc", "scale"]
    named = {"loc": 0.0, "scale": 1.0} | dict(zip(keys, given.args, strict=False)) | given.kwds
    *shapes, loc, scale = numbers = [float(_single(theirs, named[key])) for key in keys]
    if np.isnan(given.support()).any():
        raise DataError(f"SciPy's {theirs} has a parameter outside its range. Correct it.")
    if name is None:
        return truncated(records.Normal(loc, scale), *(loc + scale * x for x in shapes))
    values = LAWS[name].from_scipy(*numbers)
    if not np.allclose(LAWS[name].to_scipy(*values), numbers, rtol=1e-9, atol=0):
        raise DataError(
            f"PyMC's {name} cannot be moved or stretched as this {theirs} is, with loc={loc:g} and "
            f"scale={scale:g}. Give the numbers by name, since SciPy reads the first one after the "
            "shapes as loc; and to bound a prior, use pm.Truncated."
        )
    return of_law(name, _tidy(values))
