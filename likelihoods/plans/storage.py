"""Read a plan back from the JSON in a saved file."""

from ..errors import DataError
from ..wording import show
from .base import Plan
from .conventional import Complete, TypeI, TypeII
from .hybrid import AdaptiveTypeI, AdaptiveTypeII, HybridTypeI, HybridTypeII
from .progressive import ProgressiveTypeI, ProgressiveTypeII

_PLANS: tuple[type[Plan], ...] = (
    Complete,
    TypeI,
    TypeII,
    ProgressiveTypeI,
    ProgressiveTypeII,
    HybridTypeI,
    HybridTypeII,
    AdaptiveTypeI,
    AdaptiveTypeII,
)


def plan_from_dict(stored: object) -> Plan:
    """The inverse of `Plan.to_dict`. A file may have been altered, so all is checked again."""
    for plan in _PLANS:
        if isinstance(stored, dict) and stored.get("plan") == plan.__name__:
            try:
                return plan(**{key: value for key, value in stored.items() if key != "plan"})
            except (TypeError, ValueError) as error:
                raise DataError(f"The stored plan is damaged: {error}") from error
    raise DataError(f"The stored plan, {show(stored)}, is none that this version knows.")
