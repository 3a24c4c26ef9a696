"""Covariates, held in the few column types that a saved file gives back unchanged."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..arguments import Conditions
from ..errors import DataError
from ..wording import plural
from .checks import check_alignment
from .profile import check_profiles, from_dict, holds_profiles


def as_covariates(covariates: Conditions, rows: int) -> pd.DataFrame | None:
    """A private copy with text names and a range index; None if there are no columns."""
    if covariates is None:
        return None
    frame = as_frame(covariates)
    if frame is None:
        raise DataError(
            "covariates must be a data frame, or a dict of equally long columns such as "
            "{'celsius': [150, 170]}."
        )
    if frame.shape[1] == 0:
        return None
    if len(frame) != rows:
        raise DataError(
            f"covariates has {plural(len(frame), 'row')}, but the data have {rows:,}. "
            "Give one row of covariates for each row of data."
        )
    names = pd.Index([str(name) for name in frame.columns])
    if names.has_duplicates:
        raise DataError(f"Two covariates are named {names[names.duplicated()][0]!r}. Rename one.")
    frame = frame.reset_index(drop=True)
    plain = pd.DataFrame(
        {name: _plain(frame.iloc[:, i]) for i, name in enumerate(names)}, copy=True
    )
    check_profiles(plain)
    return plain


def as_frame(table: Any) -> pd.DataFrame | None:
    """A pandas frame from a pandas or Polars one, a named column or a dict; otherwise None."""
    if isinstance(table, pd.DataFrame):
        return table
    if isinstance(table, pd.Series):
        return None if table.name is None else table.to_frame()
    if type(table).__module__.partition(".")[0] == "polars" and hasattr(type(table), "columns"):
        table = table.collect() if hasattr(table, "collect") else table
        return pd.DataFrame({column.name: _from_polars(column) for column in table})
    if not isinstance(table, Mapping):
        return None
    check_alignment(**{str(name): column for name, column in table.items()})
    try:
        return pd.DataFrame(
            {k: v.array if isinstance(v, pd.Series) else v for k, v in table.items()}
        )
    except (TypeError, ValueError):
        return None


def level_names(names: Sequence[str]) -> list[str]:
    """Distinct names for the levels of a result's index, whose first levels are covariates.

    A covariate gets a trailing underscore if a later level or a dimension of draws has its name.
    """
    found = [names[-1]]
    for name in reversed(names[:-1]):
        while name in (*found, "chain", "draw", "case"):
            name += "_"
        found.append(name)
    return found[::-1]


def _from_polars(column: Any) -> Any:
    # Polars' own to_pandas needs PyArrow.
    if hasattr(column.dtype, "categories") and type(column.dtype).__name__ == "Enum":
        return pd.Categorical(column.to_list(), column.dtype.categories.to_list())
    values = column.to_numpy()
    return values if values.ndim == 1 else column.to_list()


def _plain(column: pd.Series) -> pd.Series:
    dtype = column.dtype
    if holds_profiles(column):
        return column
    if isinstance(dtype, pd.CategoricalDtype):
        levels = pd.Index(_plain(pd.Series(dtype.categories)))
        if not levels.has_duplicates:
            return pd.Series(pd.Categorical.from_codes(column.cat.codes, levels, dtype.ordered))
    elif isinstance(dtype, np.dtype) and dtype.kind in "biumM":
        return column
    elif isinstance(dtype, pd.DatetimeTZDtype):
        return column.dt.tz_convert("UTC")
    elif dtype.kind == "f":
        return pd.Series(column.to_numpy(np.float64, na_value=np.nan))
    elif dtype == pd.Series([""]).dtype and dtype.name != "object":
        return column
    column = column.astype(object)
    missing = column.isna()
    kind = pd.api.types.infer_dtype(column[~missing])
    if kind == "boolean":
        return column.where(~missing, None).astype("boolean" if missing.any() else bool)
    if kind in ("integer", "floating", "mixed-integer-float", "decimal", "empty"):
        whole = kind == "integer" and not missing.any() and column.abs().max() < 2**63
        return column.where(~missing, np.nan).astype(np.int64 if whole else np.float64)
    if kind in ("date", "datetime", "datetime64"):
        aware = getattr(column[~missing].iloc[0], "tzinfo", None) is not None
        dates = pd.to_datetime(column, utc=aware, errors="coerce")
        if dates.isna().equals(missing):
            return dates
    if kind in ("timedelta", "timedelta64"):
        return pd.to_timedelta(column)
    return _text(column.map(str).astype(object).where(~missing).to_numpy())


def _text(values: np.ndarray) -> pd.Series:
    """Text in the type that this version of pandas uses for it."""
    return pd.Series(np.where(pd.isna(values), np.nan, values), dtype=pd.Series([""]).dtype)


def sort_key(column: pd.Series) -> np.ndarray:
    """Numbers that are equal where the values are, whatever the order of the rows."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf" and not column.hasnans:
        return column.to_numpy()
    return pd.factorize(column, sort=True)[0]


def encode(column: pd.Series) -> tuple[np.ndarray, dict[str, Any]]:
    """A column as plain numbers, and what JSON must hold to bring it back."""
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        levels, inner = encode(pd.Series(dtype.categories))
        about = {"levels": levels.tolist(), "dtype": levels.dtype.name, "inner": inner}
        return column.cat.codes.to_numpy(), {"kind": "category", "ordered": dtype.ordered, **about}
    if dtype.kind == "b":
        return column.astype("Int8").to_numpy(np.int8, na_value=-1), {"kind": "bool"}
    if dtype.kind in "mM":
        utc = isinstance(dtype, pd.DatetimeTZDtype)
        values = (column.dt.tz_localize(None) if utc else column).to_numpy()
        return values.view(np.int64), {"kind": "clock", "dtype": values.dtype.name, "utc": utc}
    if dtype.kind in "iuf":
        return column.to_numpy(), {"kind": "number"}
    codes, words = pd.factorize(column)
    if holds_profiles(column):
        return codes, {"kind": "profile", "levels": [profile.to_dict() for profile in words]}
    return codes, {"kind": "text", "levels": words.tolist()}


def decode(values: np.ndarray, about: dict[str, Any]) -> pd.Series:
    """The inverse of `encode`."""
    match about["kind"]:
        case "category":
            levels = pd.Index(decode(np.array(about["levels"], about["dtype"]), about["inner"]))
            return pd.Series(pd.Categorical.from_codes(values, levels, about["ordered"]))
        case "bool":
            flags = pd.Series(values == 1)
            return flags.astype("boolean").mask(values < 0) if (values < 0).any() else flags
        case "clock" if np.dtype(about["dtype"]).kind in "mM":
            column = pd.Series(values.astype(np.int64).view(about["dtype"]))
            return column.dt.tz_localize("UTC") if about["utc"] else column
        case "text":
            return _text(np.array([*about["levels"], None], dtype=object)[values])
        case "profile":
            return (
                pd.Series([from_dict(x) for x in about["levels"]], dtype=object)
                .iloc[values]
                .reset_index(drop=True)
            )
        case "number":
            return pd.Series(values)
    raise ValueError(f"unknown kind of covariate {json.dumps(about['kind'])}")
