"""A known life-stress relation, from which a test at several levels can be simulated."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..arguments import Conditions
from ..errors import DataError
from ..families.base import BaseFamily
from ..families.family import Family
from ..guidance import explains_arguments
from ..rows.profile import by_name, profile_names
from .conditions import as_conditions
from .design import Design
from .exposure import Exposed
from .steps import by_step


@explains_arguments
class Accelerated:
    """A family whose life covariates stretch: ``log T = log T0 + (x - x0)'b``.

    Parameters
    ----------
    family : a frozen family
        The life ``T0`` at the reference conditions.
    formula : str
    coefficients : dict
        ``b`` by term. For pairs, ``"own1:term"``, ``"own2:term"`` and ``"common:term"`` give
        separate effects, and the bare term gives one for all three.
    reference : dict, optional
        The covariates ``x0``. By default, where every term is zero.

    Examples
    --------
    >>> import wearout as wo
    >>> life = wo.families.Exponential(scale=800)
    >>> truth = wo.Accelerated(life, "power(volts)", {"power(volts)": 3}, reference={"volts": 10})
    >>> truth.at({"volts": 20})
    Exponential(scale=100)
    """

    def __init__(
        self,
        family: BaseFamily,
        formula: str,
        coefficients: Mapping[str, float],
        reference: Mapping[str, object] | None = None,
    ) -> None:
        if not isinstance(family, BaseFamily):
            raise DataError("family must be a frozen family, such as Weibull(shape=2, scale=10).")
        self.family, self.formula = family, formula
        self.coefficients = {name: float(value) for name, value in coefficients.items()}
        self.reference = None if reference is None else dict(reference)
        self.n_components = family.n_components

    def at(self, at: object) -> Any:
        """The family at these covariates; with several levels, an array of members.

        Under a `Profile` it is the distribution of life, by cumulative exposure.
        """
        at = by_name(at)
        single = isinstance(at, Mapping) and not any(map(np.ndim, at.values()))
        if profile_names(frame := as_conditions(at)):
            if not isinstance(self.family, Family):
                raise DataError("A profile is for single lives. Give steady levels for a pair.")
            table, starts = by_step(frame)
            starts = starts[0] if single else starts
            return Exposed(
                self.family, starts, [x.reshape(starts.shape) for x in self.log_stretch(table)]
            )
        stretch = self.log_stretch(at)
        return self.family.stretched(list(stretch[:, 0] if single else stretch))

    def log_stretch(self, at: Conditions) -> np.ndarray:
        """``(x - x0)'b`` as (clock, level)."""
        frame = as_conditions(at)
        levels = len(frame)
        if self.reference is not None:
            frame = pd.concat([frame, as_conditions(self.reference)], ignore_index=True)
        design = Design(self.formula, frame, np.ones(len(frame)))
        rows = design.rows(frame)
        rows = rows[:levels] + (design.centre if self.reference is None else -rows[-1])
        clocks = self.family.clocks
        known = {f"{clock}:{name}" for clock in clocks for name in design.names} | {*design.names}
        given = dict.fromkeys(design.offsets, 1.0) | self.coefficients
        table = [
            [given.get(f"{c}:{name}", given.get(name)) for name in design.names] for c in clocks
        ]
        if set(given) - known or any(None in row for row in table):
            raise DataError(
                f"coefficients gives {', '.join(self.coefficients) or 'nothing'}, but at these "
                f"levels the formula has the terms {', '.join(design.names)}."
            )
        return np.array(table) @ rows.T

    def __repr__(self) -> str:
        arguments = (self.family, self.formula, self.coefficients)
        return f"Accelerated({', '.join(map(repr, arguments))}, reference={self.reference!r})"
