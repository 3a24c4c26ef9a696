"""The design matrix of a formula, at the data's covariates or at new ones."""

import re
import warnings
from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd

from ..errors import DataError, warn
from ..wording import show
from .conditions import checked_conditions, refuse_missing
from .formula import Formula, Use, written
from .labels import as_known_levels, refuse_disguised_numbers
from .temperature import BOLTZMANN_EV, LEAST_LIKE_KELVIN, SCALES

MAX_COEFFICIENTS = 200
_FEW_ROWS = 1000
# The variables and dimensions of a PyMC model and of ArviZ's groups.
_ALWAYS_TAKEN = ("Intercept", "chain", "draw", "sample", "life", "observation", "component")


def _listed(frame: pd.DataFrame) -> list[tuple[Hashable, ...]]:
    """The rows of a small table; none of a large one."""
    columns = (column.tolist() for _, column in frame.items()) if len(frame) <= _FEW_ROWS else ()
    return list(zip(*columns, strict=True))


class Design:
    """Covariates as centred columns ``x``, for ``log T = log T0 + x'b``.

    Parameters
    ----------
    formula, covariates, count
        The text, the data's covariates, and the number of units in each of their rows.
    taken : optional
        The names that a model uses for other things. A coefficient that would have one of them,
        or one that PyMC or ArviZ uses, is named as in ``I(shape)``. By default none is renamed.

    Attributes
    ----------
    columns : the covariates that the formula reads.
    categories : the levels of those that some term reads as labels.
    ranges : the least and greatest values of the others.
    names : the coefficients. Those in `offsets` are always 1, and are never shown.
    centre : the mean of each column over units.
    notes : what a reader should know about how the formula was read.
    cautions : reasons to doubt that it was read as it was meant.
    """

    def __init__(
        self,
        formula: str,
        covariates: pd.DataFrame | None,
        count: np.ndarray,
        taken: Collection[str] | None = None,
    ) -> None:
        self.formula = formula
        frame = pd.DataFrame() if covariates is None else covariates
        self._parsed = parsed = Formula(formula, [x for x in frame if frame[x].dtype.kind in "Ob"])
        self.columns = tuple(dict.fromkeys(use.column for use in parsed.uses.values()))
        frame = used_columns(frame, self.columns)
        frame, count = frame[count > 0], count[count > 0]
        self._dtypes = frame.dtypes.to_dict()
        self._labels = self._uses_as_labels(frame)
        self.categories: dict[str, list[Hashable]] = {
            name: list(frame[name].unique())
            for name in self.columns
            if any(use.column == name for use in self._labels)
        }
        self._check_size(len(frame))
        self._spec: object = parsed.spec
        names, matrix = self._evaluate(frame)
        self.names = names if taken is None or parsed.first_rules else _apart(names, taken)
        self.offsets = tuple(name for name in self.names if name.endswith(" offset"))
        self.ranges = {
            name: (float(frame[name].astype(float).min()), float(frame[name].astype(float).max()))
            for name in self.columns
            if name not in self.categories
        }
        self._weight = count / count.sum()
        # Averaging the differences keeps the digits of a covariate with a far-off origin.
        self.centre: np.ndarray = matrix[0] + self._weight @ (matrix - matrix[0])
        self._centred = matrix - self.centre
        self._places = {row: i for i, row in enumerate(_listed(frame))}
        self.cautions = self._doubts_about_scales(frame)
        renamed = (
            f"The coefficient of {old} is called {new}, because the model uses that name."
            for old, new in zip(names, self.names, strict=True)
            if old != new
        )
        self.notes = (*self._scales_from_names(), *renamed)
        for caution in () if parsed.first_rules else self.cautions:
            warn(caution)

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.names)

    @property
    def has_reference_level(self) -> bool:
        """Whether some term is of labels alone, so that one of its levels has no column."""
        return any(term and set(term) <= self._labels for term in self._parsed.terms)

    def _uses_as_labels(self, frame: pd.DataFrame) -> set[Use]:
        uses, labels = self._parsed.uses.values(), set()
        for use in uses:
            column = frame[use.column]
            if use.role == "label":
                labels.add(use)
            elif not pd.api.types.is_numeric_dtype(column):
                if not self._parsed.first_rules:
                    if use.role == "number" and np.asarray(column).dtype.kind in "iuf":
                        continue
                    refuse_disguised_numbers(use.column, written(use.column), column)
                labels.add(use)
        if self._parsed.first_rules:
            return {use for use in uses if any(use.column == x.column for x in labels)}
        return labels

    def _check_size(self, rows: int) -> None:
        for name, levels in self.categories.items():
            if len(levels) == 1:
                raise _one_level(f"{name} is {show(levels[0])} in every row")
        sizes = {use: len(self.categories[use.column]) - 1.0 for use in self._labels}
        total = sum(np.prod([sizes.get(use, 1) for use in set(x)]) for x in self._parsed.terms)
        if total > MAX_COEFFICIENTS:
            levels_of = ", ".join(f"{n} has {len(x):,} levels" for n, x in self.categories.items())
            raise DataError(
                f"The formula has {total:,.0f} coefficients ({levels_of}), past the limit of "
                f"{MAX_COEFFICIENTS}. Give many levels a group term such as (1 | lot), or check "
                "for numbers that were read as text."
            )
        if total * rows > 2e8:
            raise DataError("The design has more than 200,000,000 entries. Merge equal rows.")

    def _scales_from_names(self) -> list[str]:
        found = {x.written: x.scale for x in self._parsed.temperatures if not x.explicit}
        return [
            f"{name} is read in {SCALES[scale][0]}, as its name says."
            for name, scale in found.items()
            if scale not in (None, "C") and not self._parsed.first_rules
        ]

    def _doubts_about_scales(self, frame: pd.DataFrame) -> tuple[str, ...]:
        doubts = []
        for written_as, code, scale, _ in dict.fromkeys(self._parsed.temperatures):
            if self._parsed.first_rules and scale not in (None, "C"):
                doubts.append(
                    f"This fit was saved by a release that read {written_as} in degrees Celsius, "
                    f"and it keeps that meaning. Fit again to read it in {SCALES[scale][0]}."
                )
            elif scale is None and (low := self._lowest(code, frame)) >= LEAST_LIKE_KELVIN:
                doubts.append(
                    f"{written_as} is read in degrees Celsius, but its values, from {low:g} up, "
                    f'look like kelvin. Give the scale, as in arrhenius({written_as}, unit="K") '
                    'or unit="C".'
                )
        return tuple(doubts)

    def _lowest(self, code: str, frame: pd.DataFrame) -> float:
        import formulaic

        variables, context = self._variables(frame), self._parsed.context
        values = formulaic.model_matrix(f"0 + I(1.0 * {code})", variables, context=context)
        return float(np.min(np.asarray(values)))

    def _variables(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A column for each use of a covariate, as numbers or as labels."""
        variables = {}
        for name, use in self._parsed.uses.items():
            column = frame[use.column]
            if use not in self._labels:
                variables[name] = column.astype(float)
            elif isinstance(column.dtype, pd.CategoricalDtype):
                variables[name] = column.cat.remove_unused_categories()
            else:
                variables[name] = column.astype(object)
        return pd.DataFrame(variables)

    def _evaluate(self, frame: pd.DataFrame) -> tuple[tuple[str, ...], np.ndarray]:
        import formulaic

        parsed = self._parsed
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore")
                matrix: pd.DataFrame = formulaic.model_matrix(
                    self._spec,
                    self._variables(frame),
                    context=parsed.context,
                    na_action="ignore",
                )
                values = matrix.to_numpy(dtype=float)[:, 1:]
        except Exception as error:
            raise DataError(
                f"The formula {self.formula!r} cannot be evaluated on these covariates: "
                f"{parsed.in_own_words(str(error))}"
            ) from None
        self._spec = matrix.model_spec
        names = [_without_slashes(parsed.in_own_words(name)) for name in matrix.columns[1:]]
        for i, (name, code) in enumerate(zip(names.copy(), matrix.columns[1:], strict=True)):
            if (undefined := ~np.isfinite(values[:, i])).any():
                row = frame.iloc[int(undefined.argmax())]
                where = ", ".join(f"{column} = {show(value)}" for column, value in row.items())
                raise DataError(
                    f"{name} has no finite value at {where}. power and log need positive values, "
                    "and arrhenius and eyring need a temperature above absolute zero."
                )
            if re.fullmatch(r"eyring\([^:]*\)", name if parsed.first_rules else code):
                names.append(f"{name} offset")
                values = np.column_stack([values, np.log(values[:, i] * BOLTZMANN_EV)])
        return tuple(names), values

    def rows(self, covariates: pd.DataFrame) -> np.ndarray:
        """The centred design at covariates already known to be valid."""
        frame = covariates[list(self.columns)]
        # Evaluating a formula takes milliseconds, which a small fit notices.
        if (listed := _listed(frame)) and self._places.keys() >= set(listed):
            return self._centred[[self._places[row] for row in listed]]
        other = [name for name in self.categories if frame[name].dtype != self._dtypes[name]]
        return self._evaluate(self._with_levels(frame, other))[1] - self.centre

    def _with_levels(self, frame: pd.DataFrame, names: Collection[str]) -> pd.DataFrame:
        frame = frame.copy(deep=False)
        for name in names:
            frame[name] = as_known_levels(name, frame[name], self.categories[name])
        return frame

    def conditions(self, at: object, *, quiet: bool = False) -> pd.DataFrame:
        """A user's covariate values, checked. Unless `quiet`, warn where they leave the data."""
        frame = checked_conditions(at, self.columns, self.columns)
        refuse_missing(frame)
        frame = self._with_levels(frame[list(self.columns)], self.categories)
        for name, (low, high) in self.ranges.items():
            if not pd.api.types.is_numeric_dtype(frame[name]):
                raise DataError(f"{name} is {show(frame[name].iloc[0])}. Give a number.")
            beyond = frame[name][(frame[name] < low) | (frame[name] > high)]
            if len(beyond) and not quiet:
                warn(
                    f"{name} = {beyond.iloc[0]:g} extrapolates: the data cover {low:g} to "
                    f"{high:g}. The interval assumes that the formula holds out there."
                )
        return frame

    def spreads(self, free: Collection[str]) -> dict[str, float]:
        """For each free coefficient, the spread of its column that the other free ones leave.

        Refuses a design that does not determine them all.
        """
        names = [name for name in self.names if name in free]
        if not names:
            return {}
        slots = [self.names.index(name) for name in names]
        columns = self._centred[:, slots] * np.sqrt(self._weight)[:, None]
        spread = np.linalg.norm(columns, axis=0)
        for name, slot, width in zip(names, slots, spread, strict=True):
            if width <= 1e-15 * abs(self.centre[slot]):
                raise _one_level(f"{name} has the same value in every row")
        square = np.linalg.qr(columns / spread, mode="r")
        square = np.pad(square, ((0, len(names) - len(square)), (0, 0)))
        _, sizes, directions = np.linalg.svd(square)
        if sizes[-1] < 1e-6:
            tied = [n for n, x in zip(names, directions[-1], strict=True) if abs(x) > 1e-4]
            raise DataError(
                f"The terms {', '.join(tied)} are collinear: the data cannot tell their effects "
                "apart. Drop one, fix its coefficient with fixed=, or add data at other levels."
            )
        own = spread / np.linalg.norm(directions / sizes[:, None], axis=0)
        return dict(zip(names, own.tolist(), strict=True))


def _apart(names: tuple[str, ...], taken: Collection[str]) -> tuple[str, ...]:
    """Names for coefficients that nothing else has. PyMC ends its own with two underscores."""
    names = tuple(
        f"I({written(x)})" if x in taken or x in _ALWAYS_TAKEN or x.endswith("__") else x
        for x in names
    )
    if twice := [name for name in names if names.count(name) > 1]:
        raise DataError(
            f"Two coefficients would be called {twice[0]}. Drop one, or rename a column or label."
        )
    return names


def _without_slashes(name: str) -> str:
    """Neither netCDF nor PyMC takes a slash. In a label or a quoted column it is no division."""
    name = re.sub(r"`[^`]*`|'[^']*'|\[.*?\](?=:|$)", lambda x: x[0].replace("/", "|"), name)
    return re.sub(r"\s*/\s*", " over ", name)


def _one_level(fact: str) -> DataError:
    return DataError(
        f"{fact}, and one level says nothing about its effect. Add data at a second level, "
        "drop the term, or give a known coefficient with fixed=."
    )


def used_columns(covariates: pd.DataFrame | None, names: Collection[str]) -> pd.DataFrame:
    """The covariates that a formula reads, which must all be there."""
    frame = pd.DataFrame() if covariates is None else covariates
    if missing := [name for name in names if name not in frame]:
        known = ", ".join(map(written, frame))
        raise DataError(
            f"The formula uses {missing[0]!r}, which is not a covariate. "
            + (f"The covariates are {known}." if known else "The data have none.")
        )
    refuse_missing(frame := frame[list(names)])
    return frame
