"""The errors and warnings of the package."""

import importlib
import sys
import warnings
from types import ModuleType


class DataError(ValueError):
    """Input that cannot be used. The message names the row, the value and the remedy."""


class NoEstimateError(ValueError):
    """There is no finite estimate or no proper posterior. The message says what would give one."""


class ConvergenceWarning(UserWarning):
    """The draws may not represent the posterior. The message says what failed and what to try."""


class InferenceWarning(UserWarning):
    """An answer was given, but it rests on something that the user should know."""


def warn(message: str, category: type[Warning] = InferenceWarning) -> None:
    """Warn at the line of the user's code that led here."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "wearout":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module}, which is not installed. "
            f"Install it with: pip install 'wearout[{extra}]'"
        ) from error
