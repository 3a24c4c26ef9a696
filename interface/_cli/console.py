"""Results on standard output and everything else on standard error, worded for the shell."""

import ast
import json
import math
import re
import shlex
import sys
from typing import Any, TextIO

from wearout._cli.arguments import READING, flag
from wearout._cli.decision_flags import CHART

_OTHERS = "at|of|part|kind|method|fixed|formula|own|effects|priors|target_accept|replicates|draws"
_DECIDING = "length|shipments|units|duration|prior|limit|initial|path"
_KEYWORDS = "|".join([*READING, *CHART, _OTHERS, _DECIDING])
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_LIST = rf"\[(?:{_QUOTED}|[^\]'\"])*\]"
_ARGUMENT = re.compile(
    rf"(?<![\w'\"-])({_KEYWORDS})=(\{{[^}}]*\}}|{_LIST}|{_QUOTED}|-?\w+(?:\.\d+)?|)"
)
_PHRASES = {
    "dayfirst=True": "--dayfirst",
    "dayfirst=False": "--no-dayfirst",
    "same_period=True": "--same-period",
    "as in shape=2, or": "as in --shape 2, or",
    "fixed={}": "--fixed none",
    "sample()": "--method nuts",
    "estimate()": "--method mle",
    "; see zero_failure_bound()": "",
    "zero_failure_bound() gives": "this command gives",
    "To rank a model with other fixed values, make it and list it in models.": (
        "--fixed and --method are flags of wearout fit."
    ),
    "LifeData(..., mode=...)": "their column with --mode",
    "See plot_probability.": "See the probability plot of --report.",
    "See plot_mcf(), and try wearout.compare_models": "See --plot, and try wearout compare",
    "See plot_paths(), and try wearout.compare_models": "See --plot, and try wearout compare",
    "See plot_residuals.": "See the residuals of --report.",
    "See wearout.compare_priors.": "Try others with --prior.",
    ", as LifeData.from_intervals takes it": ", in columns lower and upper",
}
# A file's cells are echoed, and must not steer the terminal.
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def in_flags(message: str) -> str:
    """A message of the library, with flags where it names Python's arguments."""
    for python, shell in _PHRASES.items():
        message = message.replace(python, shell)
    return _ARGUMENT.sub(_as_flag, message)


def _as_flag(match: re.Match[str]) -> str:
    keyword, value = match.groups()
    if keyword in ("lower", "upper") and value and value[0] not in "'\"":
        # These are the bounds of a prior or of a row, and not the names of columns.
        return match.group()
    if value.startswith("{"):
        entries = re.findall(rf"({_QUOTED}): *({_QUOTED}|[^,}}]+)", value)
        values = [f"{name[1:-1]}={x.strip('\'"')}" for name, x in entries]
    else:
        values = [_unquoted(text) for text in re.findall(_QUOTED, value)] or [value] * bool(value)
    return " ".join([flag("prior" if keyword == "priors" else keyword), *map(shlex.quote, values)])


def _unquoted(text: str) -> str:
    try:
        return str(ast.literal_eval(text))
    except (SyntaxError, ValueError):
        return text[1:-1]


class Console:
    """Where a command speaks. With `json` set, standard output gets one document and no text."""

    def __init__(self) -> None:
        self.json = False
        self.warnings: list[str] = []
        self._out = sys.stdout

    @property
    def progressbar(self) -> bool:
        """Whether someone is there to watch one."""
        return sys.stderr.isatty()

    def text(self, block: str) -> None:
        """One block of the results."""
        if not self.json:
            _write(self._out, block + "\n")

    def aside(self, block: str) -> None:
        """A block that must stay out of results that are a table."""
        if not self.json:
            _write(sys.stderr, block)

    def table(self, text: str) -> None:
        """Results as CSV, with no blank line after them."""
        if not self.json:
            _write(self._out, text.removesuffix("\n"))

    def document(self, content: dict[str, object]) -> None:
        """All the results, with the warnings given so far."""
        if self.json:
            strict = _strict(content | {"warnings": self.warnings})
            _write(self._out, json.dumps(strict, indent=2, allow_nan=False))

    def note(self, message: str) -> None:
        """One line that is not a result."""
        _write(sys.stderr, f"wearout: {' '.join(in_flags(message).splitlines())}")

    def warning(self, message: Warning | str, *_: object, **__: object) -> None:
        """Stands in for ``warnings.showwarning``, and says each thing once."""
        if (text := in_flags(str(message))) not in self.warnings:
            self.warnings.append(text)
            self.note(f"warning: {message}")


def _write(stream: TextIO, text: str) -> None:
    encoding = stream.encoding or "utf-8"
    safe = _CONTROL.sub(" ", text).encode(encoding, "backslashreplace").decode(encoding)
    print(safe, file=stream, flush=True)


def _strict(value: object) -> Any:
    """Plain JSON values, with null for NaN and infinity."""
    if isinstance(value, dict):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if hasattr(value, "item"):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)
