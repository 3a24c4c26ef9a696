"""Priors from what a user or a file gives: records, distributions, text or JSON."""

import ast
from collections.abc import Mapping
from dataclasses import asdict
from numbers import Real
from typing import Any

from ..likelihoods.errors import DataError
from . import records
from .borrowed import Truncated
from .foreign import from_library, from_pymc_dist, of_law, truncated
from .joint import Joint
from .laws import LAWS
from .negative_log_gamma import NegativeLogGamma
from .prior import Prior
from .zellner import ZellnerShape, ZellnerTheta

RECORDS: dict[str, type[Prior]] = {
    record.__name__: record
    for record in (*vars(records).values(), NegativeLogGamma)
    if isinstance(record, type) and issubclass(record, Prior) and record is not Prior
}
# These come from a named prior or from a fit, and are read back from a saved one.
_MADE: dict[str, type[Prior]] = {x.__name__: x for x in (Joint, ZellnerShape, ZellnerTheta)}
_NAMES = {*RECORDS, *_MADE, *LAWS, "Truncated", "TruncatedNormal", "HalfFlat"}
# PyMC's other ways to give a distribution's numbers.
_ARGUMENTS = {
    "tau",
    "scale",
    "phi",
    "q",
    *(x for law in LAWS.values() for x in law.arguments.split()),
}


def parse_call(text: str, nested: bool = False) -> tuple[str, list[Any], dict[str, Any]]:
    """The name and literal arguments of text such as ``Gamma(4, rate=2)``. Nothing is run.

    If `nested`, an argument may itself be a call, and is then given as text.
    """

    def value(node: ast.expr) -> object:
        return (
            ast.unparse(node) if nested and isinstance(node, ast.Call) else ast.literal_eval(node)
        )

    try:
        if len(text) > 500:
            raise SyntaxError
        match ast.parse(text.strip(), mode="eval").body:
            case ast.Name(name):
                return name, [], {}
            case ast.Call(ast.Name(name), arguments, keywords):
                named = {str(word.arg): value(word.value) for word in keywords}
                return name, [value(x) for x in arguments], named
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        pass
    raise DataError(f"{text[:80]!r} is not a name followed by plain values in brackets.")


def as_prior(given: object) -> Prior:
    """The record for a prior, however it was written."""
    if isinstance(given, Prior):
        return given
    if (found := from_library(given)) is not None:
        return found
    arguments: list[Any] = []
    named: dict[str, Any] = {}
    name = None
    if isinstance(given, str):
        name, arguments, named = parse_call(given, nested=given.lstrip().startswith("Truncated("))
    elif isinstance(given, Mapping) and isinstance(given.get("prior"), str):
        name, named = given["prior"], {k: v for k, v in given.items() if k != "prior"}
    if name is None or name not in _NAMES:
        hint = " To hold a parameter at a value, use fixed=." if isinstance(given, Real) else ""
        raise DataError(
            f"{given!r} is not a prior. Use one of wearout.priors ({', '.join(RECORDS)}), or a "
            "distribution of PyMC, PreliZ or SciPy with its numbers, such as "
            f'pm.InverseGamma.dist(3, 4) or the text "InverseGamma(3, 4)".{hint}'
        )
    try:
        return _called(name, arguments, named)
    except DataError:
        raise
    except (TypeError, ValueError):
        takes = ", ".join(_takes(name)) or "no numbers"
        raise DataError(f"{name} takes {takes}; got {given!r}.") from None


def _takes(name: str) -> list[str]:
    if name in RECORDS:
        return list(RECORDS[name].__match_args__)
    others = {"Truncated": "dist lower upper", "TruncatedNormal": "mu sigma lower upper"}
    return (LAWS[name].arguments if name in LAWS else others.get(name, "")).split()


def _called(name: str, arguments: list[Any], named: dict[str, Any]) -> Prior:
    if name in _MADE:
        return _MADE[name](*arguments, **named)
    takes = _takes(name)
    if name in RECORDS and (name not in LAWS or set(named) <= set(takes)):
        return RECORDS[name](*arguments, **named)
    if len(arguments) > len(takes):
        raise TypeError
    given = dict(**dict(zip(takes, arguments, strict=False)), **named)
    if name == "Truncated":
        return truncated(as_prior(given.pop("dist", None)), **given)
    if name in LAWS and set(given) == set(takes):
        return of_law(name, [given[key] for key in takes])
    if not all(key in _ARGUMENTS and isinstance(x, Real) for key, x in given.items()):
        raise TypeError
    import pymc as pm

    return from_pymc_dist(getattr(pm, name).dist(**given))


def to_json(prior: Prior) -> dict[str, Any]:
    """The inverse of `as_prior`, exact to the last digit."""
    if isinstance(prior, Joint):
        return {"prior": prior.name, **asdict(prior)}
    if isinstance(prior, Truncated):
        return {"prior": prior.name, "dist": to_json(prior.dist), **prior.cuts}
    return {"prior": prior.name, **prior.numbers}
