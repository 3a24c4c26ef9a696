"""Make the class of a composition from its *recipe*: the label and the family of each part.

The class is made once for each recipe. It has its parts' parameters and clocks, under their
prefixes, and it pickles as its recipe.
"""

import copyreg
import itertools
from collections.abc import Callable
from functools import partial
from typing import Any, cast

import pytensor.tensor as pt

from ..errors import DataError
from ..memo import memoised
from ..symbolic.graph import Expression
from .base import StandIn
from .composition import BASE, EACH, Composition, Generated, Recipe, Wrapper
from .family import Family, Part

_SERIAL = itertools.count()


def prefix_of(label: str) -> str:
    """What comes before the names of a part's parameters. PyMC and netCDF allow no slash."""
    return f"{label.replace('/', '|')}_"


@memoised
def compose(kind: type[Composition], recipe: Recipe) -> type[Composition]:
    """The composition of this kind with these parts."""
    domains: list[tuple[str, str]] = []
    parts: list[Part] = []
    clocks: list[str] = []
    for i, (label, family) in enumerate(recipe, 1):
        prefix = "" if issubclass(kind, Wrapper) and label == BASE else prefix_of(label)
        domains += kind.own_parameters(label, i == len(recipe)).items()
        parts.append(Part(family, label, prefix, len(domains), len(clocks)))
        domains += [(prefix + name, family.domain_of(name)) for name in family.parameters]
        clocks += [prefix + clock for clock in family.clocks]
    names = [name for name, _ in domains]
    if twice := [name for name in names if names.count(name) > 1]:
        raise DataError(
            f"This would give two parameters the name {twice[0]!r}. Give a part another label, or "
            f"leave out one {kind.kind}(...)."
        )

    def listed(name_of: Callable[[type[Family]], str]) -> str:
        named = not issubclass(kind, Wrapper) and parts[0].label != EACH
        return ", ".join(f"{_quoted(x.label)}=" * named + name_of(x.family) for x in parts)

    def gathered(attribute: str) -> dict[str, Any]:
        return {x.prefix + n: y for x in parts for n, y in getattr(x.family, attribute).items()}

    timed = tuple(x.prefix + name for x in parts for name in x.family.timed_parameters)
    thresholds = vars(kind).get("thresholds", ())
    members: dict[str, object] = {
        "__module__": __name__,
        "__qualname__": f"Generated{next(_SERIAL)}",
        "__doc__": kind.__doc__,
        "name": f"{kind.kind}({listed(lambda x: x.name)})",
        "recipe": recipe,
        "with_parts": staticmethod(partial(compose, kind)),
        "parts": tuple(parts),
        "parameters": tuple(names),
        "real_parameters": tuple(name for name, domain in domains if domain == "real"),
        "fraction_parameters": tuple(name for name, domain in domains if domain == "unit"),
        "anchor": timed[0],
        "clocks": tuple(clocks),
        "always_fails": all(x.family.always_fails for x in parts),
        "edges": gathered("edges") | dict(kind.edges),
        "time_units": gathered("time_units") | dict.fromkeys(thresholds, "time"),
        "thresholds": (
            *thresholds,
            *(x.prefix + name for x in parts for name in x.family.thresholds),
        ),
        "default_values": gathered("default_values"),
        "stand_ins": {
            x.prefix + name: _prefixed(x, y)
            for x in parts
            for name, y in x.family.stand_ins.items()
        },
    }
    for formula in ("log_density", "log_failure", "log_survival", "log_hazard"):
        members[formula] = classmethod(partial(_unslowed, formula))
    title = f"{kind.__name__}({listed(lambda x: x.display_name())})"
    made = cast(type[Composition], Generated(title, (kind,), members))
    for name, value in {"timed_parameters": timed, **made.declared()}.items():
        setattr(made, name, value)
    # cloudpickle copies a class that it cannot find by name, where it should use the recipe.
    globals()[made.__qualname__] = made
    return made


def _quoted(label: str) -> str:
    return label if label.isidentifier() else repr(label)


def _reduce(family: Any) -> str | tuple[Callable[..., Any], tuple[object, ...]]:
    if "recipe" not in vars(family):
        return family.__qualname__
    return compose, (family.__bases__[0], family.recipe)


copyreg.pickle(Generated, _reduce)


def _unslowed(formula: str, family: type[Family], t: Expression, **p: Expression) -> Expression:
    return family.slowed(formula, pt.log(t), [0.0] * len(family.clocks), p)


def _prefixed(part: Part, own: StandIn) -> StandIn:
    """A part's stand-in, as one of the whole's."""
    log_value, in_place = (partial(_of_part, part, x) for x in (own.log_value, own.in_place))
    return StandIn(part.prefix + own.replaces, log_value, in_place, own.unit)


def _of_part(part: Part, formula: Callable[..., Expression], _: object, **p: Any) -> Expression:
    return formula(part.family, **part.own(p))
