"""From the words of a command to data, priors, conditions and files. No word is ever run."""

from __future__ import annotations

import argparse
import os
import re
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wearout import datasets
from wearout._cli.arguments import READING, flag, number
from wearout._cli.profiles import read_profile, under_profiles
from wearout._reading.read import read_data
from wearout.likelihoods.errors import DataError
from wearout.likelihoods.paired_data import PairedData
from wearout.likelihoods.regression.groups import NEW
from wearout.likelihoods.rows.histories import Histories
from wearout.likelihoods.rows.profile import PROFILE, holds_profiles

if TYPE_CHECKING:
    from wearout.likelihoods.rows.base import Rows
    from wearout.models.model import Model

_PICTURES = (".png", ".svg", ".pdf")


def given(options: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Those of these flags that the user gave, as keywords."""
    return {name: vars(options)[name] for name in names if vars(options).get(name) is not None}


def refuse_flags(options: argparse.Namespace, names: tuple[str, ...], reason: str) -> None:
    """A flag that would have no effect is a mistake."""
    if stray := given(options, *names):
        raise DataError(f"{flag(next(iter(stray)))} {reason}. Leave it out.")


def is_data_set(source: str) -> bool:
    """Whether it names a built-in data set, and no file."""
    return source in datasets.names() and not os.path.isfile(source)


def read_source(options: argparse.Namespace) -> Any:
    """The data, under any stress profiles."""
    data = _read_rows(options)
    if options.profile is None:
        return data
    return under_profiles(data, options.profile, options.decimal, options.encoding)


def _read_rows(options: argparse.Namespace) -> Rows:
    """The data of a file, of standard input or, if there is no such file, of a data set."""
    source, keywords = options.source, given(options, *READING)
    if source == "-":
        return read_data(sys.stdin.buffer, **keywords)
    if is_data_set(source):
        for_files = tuple(name for name in READING if name != "resolution")
        refuse_flags(options, for_files, f"is for files, and {source} is a built-in data set")
        return datasets.load(source, **keywords)
    if not os.path.exists(os.path.expanduser(source)):
        raise DataError(
            f"There is no file or data set {source!r}. The data sets are "
            f"{', '.join(datasets.names())}."
        )
    return read_data(source, **keywords)


def check_outputs(options: argparse.Namespace) -> None:
    """Find out before a long fit that its files can be written, and that they harm nothing."""
    taken = {} if options.source == "-" else {"the source": Path(options.source).expanduser()}
    asked = (word.partition("=") for word in vars(options).get("at") or ())
    profiles = [text.strip() for name, _, text in asked if name.strip() == PROFILE]
    for text in [*given(options, PROFILE).values(), *profiles]:
        taken[f"the profile {text}"] = Path(text).expanduser()
    for name, text in given(options, "out", "report", "plot").items():
        path, about = Path(text).expanduser(), f"{flag(name)} {text}"
        if text.endswith(("/", os.sep)) or (path.exists() and not path.is_file()):
            raise DataError(f"{about} is not an ordinary file. Give a file name.")
        for role, other in taken.items():
            linked = path.exists() and other.exists() and path.samefile(other)
            if linked or path.resolve() == other.resolve():
                raise DataError(f"{about} would overwrite {role}. Give another name.")
        if name == "plot" and path.suffix.lower() not in _PICTURES:
            raise DataError(f"{about} must end in one of {', '.join(_PICTURES)}.")
        try:
            tempfile.TemporaryFile(dir=path.resolve().parent).close()
        except OSError as error:
            raise DataError(f"{about} cannot be written in its folder: {error.strerror}.") from None
        taken[f"the file of {flag(name)}"] = path


def read_priors(words: list[str] | None) -> dict[str, str] | str | None:
    """Priors by key, still as text, or the name of a joint prior."""
    if words and len(words) == 1 and re.fullmatch(r"[\w-]+", words[0]):
        return words[0]
    return words and _by_key(words, "--prior", '"shape=Gamma(4,4)", or one name such as jeffreys')  # type: ignore[return-value]


def read_fixed(words: list[str] | None) -> dict[str, float] | None:
    """Fixed values by key."""
    if words is None:
        return None
    entries = {} if words == ["none"] else _by_key(words, "--fixed", "shape=2")
    return {key: _number(text, "--fixed") for key, text in entries.items()}


def read_of(words: list[str] | None, data: Rows) -> list[int | str] | None:
    """The words of ``--of``. A pair's components are numbers, and a mode is text even if "1"."""
    if words and isinstance(data, Histories):
        raise DataError("--of is for failure modes or pairs, and these data have neither.")
    paired = isinstance(data, PairedData)
    return [int(x) if paired and x.isdecimal() else x for x in words] if words else None


def read_at(options: argparse.Namespace, model: Model) -> tuple[list[float], dict[str, Any] | None]:
    """The times among the words of ``--at``, and its conditions. A name may come again."""
    times, conditions = [], dict[str, list[Any]]()
    design = model.spec.regression
    for word in options.at or ():
        name, equals, text = (part.strip() for part in word.partition("="))
        if not equals:
            times.append(_number(word, "--at"))
            continue
        value: Any = text
        if design and name in design.categories:
            value = next((x for x in design.categories[name] if _spells(text, x)), text)
            if value == "NEW" and name in design.factors and value not in design.categories[name]:
                value = NEW
        elif design and name in design.ranges:
            value = _number(text, f"--at {name}")
        elif name == PROFILE:
            spelling = map(vars(options).get, ("decimal", "encoding"))
            value = read_profile(text, model.data.unit, *spelling)
        conditions.setdefault(name, []).append(value)
    return times, conditions or None


def read_each_at(words: list[str] | None, data: Rows) -> tuple[list[float], list[dict[str, Any]]]:
    """The times of ``--at`` and each of its conditions, where there is no one model to ask."""
    times = [_number(word, "--at") for word in words or () if "=" not in word]
    table, values = data.covariate_table, dict[str, list[Any]]()
    for word in (word for word in words or () if "=" in word):
        name, _, text = (part.strip() for part in word.partition("="))
        column = None if table is None else table.get(name)
        value: object = text
        if name == PROFILE and (column is None or holds_profiles(column)):
            raise DataError("--at profile=FILE is for one fit. With --by, give steady conditions.")
        if column is not None and column.dtype.kind in "iuf":
            value = _number(text, f"--at {name}")
        elif column is not None:
            value = next((x for x in column.dropna().unique().tolist() if _spells(text, x)), text)
        values.setdefault(name, []).append(value)
    count = max(map(len, values.values()), default=1)
    if any(len(x) not in (1, count) for x in values.values()):
        raise DataError(f"--at has {count} conditions. Give each name once, or {count} times.")
    return times, [{name: x[i % len(x)] for name, x in values.items()} for i in range(count)]


def _spells(text: str, level: object) -> bool:
    if isinstance(level, str):
        return text == level
    try:
        return bool(float(text) == level)
    except ValueError:
        return text.lower() == str(level).lower()


def _by_key(words: list[str], name: str, example: str) -> dict[str, str]:
    entries: dict[str, str] = {}
    for word in words:
        # Brackets on either side may hold an equals sign of their own.
        outside = (
            i
            for i, mark in enumerate(word)
            if mark == "=" and word.count("(", 0, i) == word.count(")", 0, i)
        )
        if (split := next(outside, None)) is None:
            raise DataError(f"{name} {word!r} has no KEY= before it. Write it as in {example}.")
        if (key := word[:split].strip()) in entries:
            raise DataError(f"{name} gives {key} twice. Keep one.")
        entries[key] = word[split + 1 :].strip()
    return entries


def _number(text: str, name: str) -> float:
    try:
        return number(text)
    except argparse.ArgumentTypeError as error:
        raise DataError(f"{name}: {error}.") from None
