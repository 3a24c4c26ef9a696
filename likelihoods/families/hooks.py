"""The two spellings of what a family defines, and the check that no formula is missing."""

from collections.abc import Callable

from ..errors import DataError

# Each hook also goes by the name on the left, which families written for version 0.1 use.
_SYNONYMS = {
    "_logpdf": "log_density",
    "_logcdf": "log_failure",
    "_logsf": "log_survival",
    "_real": "real_parameters",
    "_anchor": "anchor",
    "_scales": "is_scale_family",
    "_start": "starting_shapes",
    "_pivot": "pivot",
    "_log_quantile": "log_quantile",
    "_log_moment": "log_moment",
    "_log_hazard": "log_hazard",
}
#: The formulas that every family of single lives gives.
FORMULAS = ("log_density", "log_failure", "log_survival")


class Derived[Value]:
    """A class attribute that is worked out for each class when it is first read."""

    def __init__(self, find: Callable[..., Value]) -> None:
        self.find = find
        self.found: dict[type, Value] = {}

    def __get__(self, member: object, family: type) -> Value:
        if family not in self.found:
            self.found[family] = self.find(family)
        return self.found[family]


def share_spellings(family: type) -> None:
    """Give each hook that a class or its mixins define its other name too."""
    for names in _SYNONYMS.items():
        own = vars(next((x for x in family.__mro__ if vars(x).keys() & names), object))
        for given, other in (names, names[::-1]):
            if given in own and other not in own:
                setattr(family, other, own[given])


def spelled(hook: str) -> str:
    """A hook's name in a message, with its other spelling."""
    return next((f"{new} (or {old})" for old, new in _SYNONYMS.items() if new == hook), hook)


def require_formulas(family: type) -> None:
    """Refuse a family that lacks its parameters or one of the three formulas."""
    if missing := [spelled(x) for x in FORMULAS if not callable(getattr(family, x, None))]:
        raise DataError(
            f"{family.__name__} lacks the formula {' and '.join(missing)}. A family gives its log "
            "density and both log tails, each as a static method of (t, **parameters)."
        )
    parameters = getattr(family, "parameters", None)
    if not parameters or not isinstance(parameters, tuple | list):
        raise DataError(
            f'{family.__name__} needs a tuple of names, as in parameters = ("shape", "scale") or '
            'parameters = ("scale",).'
        )
