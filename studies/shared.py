"""What the studies share in fitting a model on the user's behalf."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

from ..diagnostics import intervals
from ..inference.settings import SAMPLERS
from ..likelihoods.errors import ConvergenceWarning, DataError, NoEstimateError
from ..results import peak

if TYPE_CHECKING:
    from ..models.model import Model
    from ..results.posterior import Posterior

#: What is kept of each answer.
COLUMNS = ("estimate", "lower", "upper")


def without_none(**arguments: object) -> dict[str, Any]:
    """Those of these arguments that were given, to be passed on."""
    return {name: value for name, value in arguments.items() if value is not None}


def interval_kinds(method: str) -> tuple[str, ...]:
    """The kinds of interval that a fit by this method has. The first is its default."""
    if method in SAMPLERS:
        return intervals.KINDS
    return peak.KINDS if method == "mle" else peak.BOOTSTRAP_KINDS


def check_kind(kind: str | None, method: str) -> None:
    """Refuse before any fit a kind of interval that none of them would have."""
    if kind not in (None, *(kinds := interval_kinds(method))):
        raise DataError(f"kind is {kind!r}. Choose one of {', '.join(map(repr, kinds))}.")


def reason_of(error: Exception) -> str:
    """Why one fit among many failed. An error that is not our own keeps its type."""
    return str(error) if isinstance(error, DataError | NoEstimateError) else repr(error)


def sample_quietly(model: Model, **options: Any) -> Posterior:
    """``model.sample``, for a caller that reports each fit's troubles under its own name."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("ignore", "No unit failed")
        return model.sample(**options)
