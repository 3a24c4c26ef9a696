"""Immutable rows with counts and covariates."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, Self

import numpy as np
import pandas as pd

from ..errors import DataError
from ..guidance import Guided
from ..wording import plural
from .checks import as_unit
from .covariates import decode, encode, sort_key
from .merging import gather, sort_rows

if TYPE_CHECKING:
    import xarray as xr


class Rows(Guided):
    """The part of a data type that does not depend on what a row records."""

    # The names of the arrays that hold a value for each row.
    ARRAYS: ClassVar[tuple[str, ...]]
    # Further arrays, each of which is None unless it was given.
    OPTIONAL: ClassVar[tuple[str, ...]] = ()
    # Single values that change what the data mean, so == compares them. Each may be None.
    SETTINGS: ClassVar[tuple[str, ...]] = ("unit",)
    #: What the data are about: a "unit", a "pair", a "system" or an "item".
    NOUN: ClassVar[str]
    #: What a fit learns most from. With few of them, the priors matter.
    EVIDENCE: ClassVar[str] = "failure"
    _hints: ClassVar = {
        "fit sample estimate": "Make a model first, as in wearout.WeibullModel(data).sample().",
        "head tail describe columns shape to_pandas to_csv": "data.to_frame() is a data frame.",
        "summary": "print(data) describes them.",
    }

    count: np.ndarray
    unit: str | None
    source: str | None
    plan: Any
    covariate_table: pd.DataFrame | None
    # How read_data understood its input, one statement an item.
    reading: tuple[str, ...]
    _cache: dict[tuple[str, tuple[str, ...]], Any]

    @classmethod
    def unchecked(cls, **fields: Any) -> Self:
        """Data from the stored arrays and fields, by keyword, neither checked nor copied."""
        data = object.__new__(cls)
        data._store(**fields)
        return data

    def _store(
        self,
        *,
        covariates: pd.DataFrame | None = None,
        source: str | None = None,
        plan: object = None,
        reading: Iterable[str] = (),
        **fields: Any,
    ) -> None:
        state = vars(self)
        for name in self.ARRAYS:
            state[name] = array = fields.pop(name).view()
            array.setflags(write=False)
        for name in self.OPTIONAL:
            state[name] = array = fields.pop(name, None)
            if array is not None:
                state[name] = array = array.view()
                array.setflags(write=False)
        for name in self.SETTINGS:
            state[name] = fields.pop(name, None)
        if fields:
            raise TypeError(f"{type(self).__name__} has no field {next(iter(fields))!r}")
        state.update(
            covariate_table=covariates, source=source, plan=plan, reading=tuple(reading), _cache={}
        )

    @property
    def stored(self) -> tuple[str, ...]:
        """The names of the arrays that these data have."""
        return (*self.ARRAYS, *(name for name in self.OPTIONAL if getattr(self, name) is not None))

    def __getstate__(self) -> dict[str, Any]:
        names = (*self.stored, *self.SETTINGS, "source", "plan")
        fields = {name: getattr(self, name) for name in names}
        return fields | {"covariates": self.covariate_table, "reading": self.reading}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._store(**state)

    def replace(self, **fields: object) -> Self:
        """A copy with some stored fields changed, unchecked."""
        return self.unchecked(**(self.__getstate__() | fields))

    def take(self, index: object, **changes: object) -> Self:
        """The rows at these positions, with some stored fields changed."""
        fields = {name: getattr(self, name)[index] for name in self.stored}
        if self.covariate_table is not None:
            fields["covariates"] = self.covariate_table.iloc[index].reset_index(drop=True)
        return self.replace(**(fields | changes))

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} cannot be changed. Make a new one.")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    @property
    def covariates(self) -> pd.DataFrame | None:
        """A copy of the covariates, a row for each row of data, or None."""
        return None if self.covariate_table is None else self.covariate_table.copy()

    def covariate_names(self) -> list[str]:
        return [] if self.covariate_table is None else list(self.covariate_table.columns)

    @property
    def n_rows(self) -> int:
        """The number of rows as they were given."""
        return len(self.count)

    def __len__(self) -> NoReturn:
        own = f"n_{self.NOUN}s" if hasattr(self, f"n_{self.NOUN}s") else "n_units"
        raise TypeError(
            f"len(data) could mean rows or {self.NOUN}s. Use data.n_rows or data.{own}."
        )

    # A loop over the data ends here too. With an `__iter__`, pandas would take them for a list.
    def __getitem__(self, key: object) -> NoReturn:
        rows = ", and data.subset(...) selects rows" if hasattr(self, "subset") else ""
        raise TypeError(
            f"data[...] does not work, nor does a loop. data.to_frame() is a data frame{rows}."
        )

    def __bool__(self) -> bool:
        return True

    @property
    def n_units(self) -> int:
        """The number of units (of pairs, for paired data): the sum of the counts."""
        return int(self.count.sum())

    @property
    def n_failures(self) -> int:
        raise NotImplementedError

    @property
    def n_owners(self) -> int:
        """The number of units, pairs, systems or items, whichever `NOUN` names."""
        return self.n_units

    @property
    def n_evidence(self) -> int:
        """The number of failures, repairs or readings, whichever `EVIDENCE` names."""
        return self.n_failures

    def counted(self) -> str:
        """The size of the data, such as "70 units, 12 failures"."""
        return f"{plural(self.n_owners, self.NOUN)}, {plural(self.n_evidence, self.EVIDENCE)}"

    def title(self) -> str:
        return (
            f"{type(self).__name__}: {plural(self.n_units, self.NOUN)} in "
            f"{plural(self.n_rows, 'row')}, {plural(self.n_failures, 'failure')}"
        )

    def _columns(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in self.stored}

    def to_frame(self) -> pd.DataFrame:
        """The rows as a new data frame, with the covariates last.

        A covariate that is named like one of the data's own columns gets a trailing underscore.
        """
        columns: dict[str, Any] = self._columns()
        if self.covariate_table is not None:
            for name, column in self.covariate_table.items():
                label = str(name)
                while label in columns or (label != name and label in self.covariate_table):
                    label += "_"
                columns[label] = column
        return pd.DataFrame(columns, copy=True)

    def __eq__(self, other: object) -> bool:
        """The same rows in the same order and unit, wherever they came from."""
        if not isinstance(other, type(self)):
            return NotImplemented
        ours, theirs = self.covariate_table, other.covariate_table
        return (
            all(getattr(self, name) == getattr(other, name) for name in self.SETTINGS)
            and self.stored == other.stored
            and all(np.array_equal(getattr(self, n), getattr(other, n)) for n in self.stored)
            and (theirs is None if ours is None else ours.equals(theirs))
        )

    def __hash__(self) -> int:
        return hash((self.n_rows, self.n_units, float(getattr(self, self.ARRAYS[0])[0])))

    def _sort_keys(self) -> list[np.ndarray]:
        """Columns that are all equal exactly where two rows record the same thing."""
        raise NotImplementedError

    def _groups(self, columns: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray]:
        """The order that sorts the rows, and where in it each run of equal rows starts."""
        keys = self._sort_keys()
        for name in columns:
            if self.covariate_table is None or name not in self.covariate_table:
                known = [] if self.covariate_table is None else list(self.covariate_table)
                raise DataError(f"The data have no covariate {name!r}. They have {known}.")
            keys.append(sort_key(self.covariate_table[name]))
        order, begins = sort_rows(keys)
        return order, begins.nonzero()[0]

    def merged(self, columns: Iterable[str] = ()) -> Self:
        """Distinct rows in a canonical order, with summed counts and only the named covariates."""
        names = tuple(dict.fromkeys(columns))
        if ("rows", names) not in self._cache:
            order, starts = self._groups(names)
            count = gather(self.count, order)
            if len(starts) < len(order):
                count, order = np.add.reduceat(count, starts), order[starts]
            if not count.all():
                count, order = count[count > 0], order[count > 0]
            fields = {n: gather(getattr(self, n), order) for n in self.stored if n != "count"}
            kept = None
            if names and self.covariate_table is not None:
                kept = self.covariate_table[list(names)].take(order).reset_index(drop=True)
            self._cache["rows", names] = self.replace(count=count, covariates=kept, **fields)
        return self._cache["rows", names]

    def merged_index(self, columns: Iterable[str] = ()) -> np.ndarray:
        """For each row, its row in `merged(columns)`; -1 if dropped for having no units."""
        names = tuple(dict.fromkeys(columns))
        if ("index", names) not in self._cache:
            order, starts = self._groups(names)
            kept = np.add.reduceat(self.count[order], starts) > 0
            index = np.empty(self.n_rows, dtype=np.intp)
            sizes = np.diff(starts, append=self.n_rows)
            index[order] = np.where(kept, kept.cumsum() - 1, -1).repeat(sizes)
            index.setflags(write=False)
            self._cache["index", names] = index
        return self._cache["index", names]

    def to_dataset(self) -> xr.Dataset:
        """Everything but the plan, as numbers and one JSON attribute."""
        import xarray as xr

        arrays = {name: getattr(self, name) for name in self.stored}
        variables = {
            k: v.astype(np.int8 if v.dtype == bool else v.dtype) for k, v in arrays.items()
        }
        covariates = []
        if self.covariate_table is not None:
            # By position, because netCDF does not take every name.
            for position, (name, column) in enumerate(self.covariate_table.items()):
                variables[f"covariate_{position}"], coding = encode(column)
                covariates.append({"name": name, **coding})
        about = {name: getattr(self, name) for name in (*self.SETTINGS, "source")}
        about |= {"reading": self.reading, "covariates": covariates}
        return xr.Dataset(
            {name: ("row", values) for name, values in variables.items()},
            attrs={"type": type(self).__name__, "about": json.dumps(about)},
        )

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> Self:
        """The inverse of `to_dataset`. A file may have been altered, so all is checked again."""
        try:
            about = json.loads(dataset.attrs["about"])
            covariates = {
                coding["name"]: decode(dataset[f"covariate_{position}"].to_numpy(), coding)
                for position, coding in enumerate(about["covariates"])
            }
            data = cls._checked(
                **{name: dataset[name].to_numpy() for name in cls.ARRAYS},
                **{name: dataset[name].to_numpy() for name in cls.OPTIONAL if name in dataset},
                **{name: about[name] for name in cls.SETTINGS},
                covariates=covariates,
            )
            return data.replace(source=as_unit(about["source"]), reading=map(str, about["reading"]))
        except (LookupError, TypeError, ValueError, OverflowError, RecursionError) as error:
            raise DataError(f"The stored {cls.__name__} is damaged: {error}") from error

    @classmethod
    def _checked(cls, **fields: object) -> Self:
        """Data from the stored arrays and fields, by keyword, checked."""
        raise NotImplementedError

    def facts(self) -> list[tuple[str, str]]:
        """Labelled lines that say what was observed."""
        raise NotImplementedError

    def description(self) -> tuple[str, list[tuple[str, str]]]:
        facts = self.facts()
        if self.covariate_names():
            facts.append(("covariates", ", ".join(self.covariate_names())))
        if self.plan is not None:
            facts.append(("plan", repr(self.plan)))
        if self.source is not None:
            facts.append(("source", self.source))
        facts += [("" if i else "read as", line) for i, line in enumerate(self.reading)]
        return self.title(), facts

    def _span(self, *times: np.ndarray) -> tuple[str, str]:
        ages = np.concatenate([t[(self.count > 0) & (t < np.inf)] for t in times])
        return "times", f"{ages.min():g} to {ages.max():g} {self.unit or ''}".rstrip()

    def __repr__(self) -> str:
        return facts_as_text(*self.description())

    def _repr_html_(self) -> str:
        return f"<div>{facts_as_html(*self.description())}</div>"


def facts_as_text(title: str, facts: list[tuple[str, str]]) -> str:
    """A title over labelled facts, as data, models and fits print them."""
    width = max((len(label) for label, _ in facts), default=0)
    return "\n".join([title, *(f"  {label:<{width}}  {text}" for label, text in facts)])


def facts_as_html(title: str, facts: list[tuple[str, str]]) -> str:
    """The same for a notebook."""
    left = 'style="text-align: left"'
    rows = (f"<tr><th {left}>{escape(a)}</th><td {left}>{escape(b)}</td></tr>" for a, b in facts)
    return f"<strong>{escape(title)}</strong><table>{''.join(rows)}</table>"


def joined(samples: Sequence[Rows], name: str) -> np.ndarray:
    """One column of several data sets, end to end."""
    if len(samples) == 1:
        return getattr(samples[0], name)
    return np.concatenate([getattr(sample, name) for sample in samples])
