"""An MLE that may lie on the edge of its range, where Wald's interval fails."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..inference.estimation.edges import ASTRAY, FAR, coordinates_of, profile_point
from ..inference.quantity import Quantity
from .delta_method import normal_deviate
from .peak import Peak
from .result import Columns

if TYPE_CHECKING:
    from ..inference.estimation.profile import Profile


class EdgePeak(Peak):
    """A parameter on an edge gets a one-sided interval, from its profile likelihood."""

    def covariance(self) -> pd.DataFrame:
        """The inverse of the observed information, with a parameter on the edge held there."""
        covariance = super().covariance()
        covariance.loc[list(self.limits)] = covariance[list(self.limits)] = 0.0
        return covariance

    @cached_property
    def _u(self) -> np.ndarray:
        """The estimate in the coordinates of the search, where an edge is at plus or minus FAR."""
        return coordinates_of(self.spec.first_guess[0], self.point)

    @cached_property
    def _edges(self) -> np.ndarray:
        """The coordinates that are on an edge."""
        return np.flatnonzero(np.abs(np.abs(self._u) - FAR) < 1e-6)

    @property
    def limits(self) -> dict[str, float]:
        free, family = self.spec.first_guess[0].free, self.spec.family
        sides = {family.parameters[free[i]]: self._u[i] for i in self._edges}
        return {name: family.edges.get(name, 0.0 if u < 0 else np.inf) for name, u in sides.items()}

    @property
    def edge_note(self) -> str | None:
        if not self.limits:
            return None
        facts = [
            f"{name} is {'infinite' if x == np.inf else int(x)}" for name, x in self.limits.items()
        ]
        return (
            f"The estimate is on the edge of the range: {' and '.join(facts)}. The interval of "
            "such a parameter is one-sided, from the profile likelihood, and the others are "
            "approximate. sample() needs no such approximation."
        )

    @cached_property
    def _profile(self) -> Profile:
        from ..inference.estimation.profile import Profile

        return Profile(self.spec.likelihood, self.spec.first_guess[0], self._u[None])

    @cached_property
    def _known_bounds(self) -> dict[float, np.ndarray]:
        return {}

    def _bounds(self, z: float) -> np.ndarray:
        """For each edge, the point at the end of its profile interval."""
        known = self._known_bounds
        if z not in known:
            likelihood, chart = self.spec.likelihood, self.spec.first_guess[0]
            u = [profile_point(likelihood, chart, self._u, i, z) for i in self._edges]
            known[z] = chart.points(np.array(u))
        return known[z]

    def columns(self, quantity: Quantity, prob: float, kind: str | None) -> Columns:
        if not self._edges.size:
            return super().columns(quantity, prob, kind)
        columns = super().columns(quantity, prob, None if kind in ("wald", "profile") else kind)
        further = self._u.copy()
        further[self._edges] *= 1.1
        points = self.spec.first_guess[0].points(np.array([self._u, further]))
        inverse = quantity.link.inverse
        with np.errstate(all="ignore"):
            linked, beyond = quantity.linked(points)
            # A quantity that still moves out there is itself at a limit.
            speed = np.nan_to_num(beyond - linked) / (0.1 * FAR)
            limit = np.where(np.abs(speed) > 0.01, speed * np.inf, linked)
            estimate = inverse(limit)
            if kind == "bootstrap":
                lower, upper = columns["lower"], columns["upper"]
                ends = {"lower": np.minimum(lower, estimate), "upper": np.maximum(upper, estimate)}
                return columns | {"estimate": estimate, **ends}

            z = normal_deviate(prob, kind)
            error = np.nan_to_num(columns["se"] / quantity.link.slope(linked), posinf=0.0)
            at_bounds = quantity.linked(self._bounds(max(abs(z), 1e-3)))
            moves = np.where(at_bounds == linked, 0.0, at_bounds - linked)
            for name, side in (("lower", -1), ("upper", 1)):
                outward = np.maximum(side * moves, 0).max(axis=0)
                reach = np.where(np.isfinite(linked), np.sign(z) * np.hypot(z * error, outward), 0)
                other = kind == {"lower": "upper", "upper": "lower"}[name]
                # The search for a bound may itself have run to an edge.
                astray = outward > np.abs(speed) * FAR + ASTRAY * np.maximum(np.abs(speed), 1)
                endless = other | astray | (limit == side * np.inf)
                columns[name] = inverse(np.where(endless, side * np.inf, linked + side * reach))
            shift = np.abs(inverse(at_bounds) - estimate).max(axis=0) / max(abs(z), 1e-3)
            se = np.where(np.isinf(estimate), np.inf, np.hypot(columns["se"], shift))
        return columns | {"estimate": estimate, "se": se}
