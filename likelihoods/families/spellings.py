"""The two spellings of what a family defines, and the check that no formula is missing."""

from ..errors import DataError

# Families that were written for version 0.1 use the names on the left.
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


def share_spellings(family: type) -> None:
    """Whatever a class or its mixins define under one spelling, give it the other too."""
    for names in _SYNONYMS.items():
        own = vars(next((x for x in family.__mro__ if vars(x).keys() & names), object))
        for given, other in (names, names[::-1]):
            if given in own and other not in own:
                setattr(family, other, own[given])


def spelled(name: str) -> str:
    """A name for a message, with its other spelling."""
    return next((f"{new} (or {old})" for old, new in _SYNONYMS.items() if new == name), name)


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
