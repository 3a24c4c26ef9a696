"""A posterior's draws, with the intervals and the convergence check that follow from them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..diagnostics.convergence import Convergence, diagnose, finite_moments
from ..diagnostics.intervals import draw_band
from ..inference.far_tail import FarTail, far_tail
from ..inference.quantity import Quantity
from ..inference.settings import Run, Settings
from ..inference.specification import Specification
from ..priors.links import LOG
from ..priors.prior import Prior
from .conflict import PriorConflict, check_priors
from .result import Band, Columns, Result, as_coordinates, bounds_of, ends_of

if TYPE_CHECKING:
    import xarray as xr


class Draws(Result):
    """The points of a run. An exact posterior gives its columns by quadrature instead."""

    default_kind = "hdi"
    default_band = "eti"

    def __init__(self, spec: Specification, settings: Settings, run: Run) -> None:
        super().__init__(spec, settings.method, settings.seed)
        self.settings, self.run = replace(settings, tune=run.tune or settings.tune), run

    def __getstate__(self) -> dict[str, Any]:
        # An exact posterior holds closures, and its model can make it again.
        return vars(self) | {"run": self.run._replace(exact=None)}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        if self.method == "exact":
            self.run = self.run._replace(exact=self.spec.exact())

    @property
    def points(self) -> np.ndarray:
        return self.run.points.reshape(-1, self.run.points.shape[-1])

    @cached_property
    def point(self) -> np.ndarray:
        # Slot by slot, medians could fall off a narrow ridge; the draw nearest them cannot.
        slots = self.points[:, : len(self.spec.names)]
        ranks = slots.argsort(axis=0).argsort(axis=0) - len(slots) / 2
        free = np.ptp(slots, axis=0) > 0
        point = self.points[(ranks[:, free] ** 2).sum(axis=1).argmin()].copy()
        for term in self.spec.regression.groups:
            # A new group is as likely to lie above a typical one as below.
            point[len(self.spec.family.parameters) + term.effects.stop - 1] = 0.0
        return point

    @cached_property
    def _far_tail(self) -> FarTail | None:
        return far_tail(self.spec, self.point)

    def parameters(self) -> list[Quantity]:
        spec = self.spec
        chosen = [v for v, said in spec.stated if isinstance(said, Prior)]
        extra = [v for v in chosen if v not in spec.reported and not spec.prior_name]
        return super().parameters() + [spec.quantity(variable) for variable in extra]

    def columns(self, quantity: Quantity, prob: float, kind: str | None) -> Columns:
        kind = kind or self.default_kind
        columns = self.run.exact and self.run.exact.summarise(quantity, prob, kind)
        if not columns:
            values = quantity.values(self.points)
            bounds = bounds_of(quantity, values, prob, kind)
            # How many moments, up to 2, each column's tail is light enough to show.
            light = np.array([finite_moments(x) if quantity.link is LOG else 2 for x in values.T])
            if quantity.link is LOG and light.any() and self._far_tail:
                light = np.minimum(light, self._far_tail.moments(quantity))
            with np.errstate(all="ignore"):
                size = np.abs(values).max(axis=0).clip(1e-300)
                mean = values.mean(axis=0)
                sd = (values / size).std(axis=0, ddof=len(values) > 1) * size
            columns = {
                "estimate": np.median(values, axis=0),
                **bounds,
                "mean": np.where(light > 0, mean, np.nan),
                "sd": np.where(light > 1, sd, np.nan),
            }
        moments = np.asarray(quantity.moments(self.spec))
        for order, name in enumerate(("mean", "sd"), 1):
            exists = np.isfinite(columns[name]) & (moments >= order)
            columns[name] = np.where(exists, columns[name], np.nan)
        return columns

    def band(self, quantity: Quantity, prob: float, kind: str | None = None) -> Band:
        values = quantity.values(self.points[:: 1 + len(self.points) // 10_001])
        bounds = draw_band(values, prob, kind or self.default_band)
        lower, upper = np.clip(bounds, *ends_of(quantity))
        return np.median(values, axis=0), lower, upper

    def draws(self, found: Sequence[Quantity], index: pd.Index) -> xr.DataArray:
        import xarray as xr

        values = np.hstack([quantity.values(self.points) for quantity in found])
        chains, draws, _ = self.run.points.shape
        axis, labels = as_coordinates(index)
        coords = {"chain": np.arange(chains), "draw": np.arange(draws), **labels}
        name = found[0].name if len(found) == 1 else None
        return xr.DataArray(
            values.reshape(chains, draws, -1), coords, ("chain", "draw", axis), name
        )

    @cached_property
    def convergence(self) -> Convergence:
        """R-hat, effective sample sizes and divergences, with a verdict."""
        shape, draws = self.run.points.shape[:2], {}
        for quantity in self.parameters():
            values = quantity.values(self.points)
            # Ranks are the same on the log scale, which holds what the natural one cannot.
            usable = np.isfinite(values).all() and values.all() and (values != 1).all()
            draws[quantity.name] = values.reshape(shape) if usable else self.linked_draws(quantity)
        return diagnose(draws, int(np.sum(self.run.stats.get("diverging", 0))), self.method)

    def linked_draws(self, quantity: Quantity) -> np.ndarray:
        """One quantity as (chain, draw), on the scale where it has no bounds."""
        return quantity.linked(self.points).reshape(self.run.points.shape[:2])

    @cached_property
    def conflict(self) -> PriorConflict:
        """The check of the priors against the data."""
        return check_priors(self.spec, self.points)
