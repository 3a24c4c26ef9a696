"""A point estimate, with intervals by the delta method, the profile likelihood or the bootstrap."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import softmax

from ..inference.estimation.corrected_root import CorrectedRoot
from ..inference.estimation.edges import coordinates_of
from ..inference.quantity import Quantity
from ..inference.resampling import resample
from ..inference.specification import Specification
from ..likelihoods.errors import DataError, NoEstimateError, warn
from ..likelihoods.families.family import Family
from ..priors.links import COMPLEMENTARY_LOG_LOG, LOG_LOG
from .delta_method import normal_deviate, value_gradients, wald_columns
from .result import Band, Columns, Result, bounds_of

if TYPE_CHECKING:
    from ..inference.estimation.profile import Profile

KINDS = ("transformed", "lower", "upper", "wald", "profile", "calibrated", "bootstrap")
#: The kinds of interval of any other estimator than the MLE, which all come from the bootstrap.
BOOTSTRAP_KINDS = ("bootstrap", "lower", "upper")
# Rows of bootstrap data held at once.
_BATCH_ROWS = 500_000
_STEP = 1e-3
_WEIGHTED = 4000
# Points need no weights if a trial of so many has log weights of this mean size or less.
_TRIAL, _NEARLY_NORMAL = 100, 0.2
# The likelihood may have spikes, so no point outweighs the estimate by more than this, in logs.
_MOST_LOG_RATIO = 2.0


class Peak(Result):
    """The estimate. For the MLE ``root @ root.T`` is its covariance; other methods have no root."""

    def __init__(
        self,
        spec: Specification,
        method: str,
        point: np.ndarray,
        root: np.ndarray | None,
        replicates: int,
        seed: int,
    ) -> None:
        super().__init__(spec, method, seed)
        self._point, self.root, self.replicates = point, root, replicates
        self.default_kind = self.default_band = "bootstrap" if root is None else "transformed"

    @property
    def point(self) -> np.ndarray:
        return self._point

    @property
    def limits(self) -> dict[str, float]:
        """The parameters whose estimate is an end of their range, with that end."""
        return {}

    @property
    def edge_note(self) -> str | None:
        """What to tell the user of those."""
        return None

    @cached_property
    def points(self) -> np.ndarray:
        """The refits that had an estimate. The others are counted in a warning."""
        spec, rng, total = self.spec, np.random.default_rng(self.seed), self.replicates
        step = max(1, _BATCH_ROWS // min(spec.data.n_units, 10 * spec.data.n_rows))
        sizes = np.diff([*range(0, total, step), total])
        batches = (resample(spec, self.point, rng, int(size)) for size in sizes)
        points = np.vstack([spec.estimate_many(batch, self.method).points for batch in batches])
        points = points[~np.isnan(points).any(axis=1)]
        lost = f"{total - len(points):,} of {total:,} bootstrap samples have no finite estimate"
        if len(points) < total / 2:
            raise NoEstimateError(f'{lost}. Use kind="profile", or sample().')
        if len(points) < total:
            warn(f'{lost} and are left out, which narrows the interval. Compare kind="profile".')
        return points

    @cached_property
    def _profile(self) -> Profile:
        from ..inference.estimation.profile import Profile

        return Profile(self.spec.likelihood, *self.spec.first_guess)

    @cached_property
    def _corrected_root(self) -> CorrectedRoot:
        return CorrectedRoot(self.spec)

    def _calibrated(self, quantity: Quantity, prob: float) -> np.ndarray:
        """The lower and upper bounds of the corrected likelihood root."""
        linked, roots = self._corrected_root.bounds(quantity, normal_deviate(prob, "calibrated"))
        # Newton's method fails where a bound is infinite, which the profile's search can tell.
        for side, i in np.argwhere(np.isnan(linked)):
            linked[side, i] = self._profile.bound(_column(quantity, i), roots[side, i])
            if np.isfinite(linked[side, i]):
                warn(f"A bound of {quantity.name} could be only partly calibrated. Try sample().")
        with np.errstate(over="ignore"):
            return quantity.link.inverse(linked)

    def columns(self, quantity: Quantity, prob: float, kind: str | None) -> Columns:
        kind = kind or self.default_kind
        known = BOOTSTRAP_KINDS if self.root is None else KINDS
        if kind not in known:
            raise DataError(f"kind is {kind!r}. This estimate has {', '.join(map(repr, known))}.")
        point = self.point[None]
        if self.root is None or kind == "bootstrap":
            values = quantity.values(self.points)
            bounds = bounds_of(quantity, values, prob, "eti" if kind == "bootstrap" else kind)
            with np.errstate(all="ignore"):
                se = np.nan_to_num(values.std(axis=0, ddof=1), nan=np.inf, posinf=np.inf)
            return {"estimate": quantity.values(point)[0], **bounds, "se": se}
        found = wald_columns(quantity, point, self.root[None], prob, kind)
        columns = {name: column[0] for name, column in found.items()}
        if kind == "calibrated":
            columns["lower"], columns["upper"] = self._calibrated(quantity, prob)
        if kind == "profile":
            z = normal_deviate(prob, kind)
            for name, side in (("lower", -z), ("upper", z)):
                linked = [
                    self._profile.bound(_column(quantity, i), side)
                    for i in range(len(quantity.labels))
                ]
                with np.errstate(over="ignore"):
                    columns[name] = quantity.link.inverse(np.array(linked))
        return columns

    def band(self, quantity: Quantity, prob: float, kind: str | None = None) -> Band:
        estimate, lower, upper = super().band(quantity, prob, kind)
        if quantity.axes == ("time",) and kind != "wald":
            # Far in a thin tail the delta method's bound swings back to 0. Reliability never
            # rises, so a lower bound at one time holds at all earlier ones.
            latest_first = np.argsort(quantity.labels)[::-1]
            if quantity.link is LOG_LOG:
                lower[latest_first] = np.maximum.accumulate(lower[latest_first])
            elif quantity.link is COMPLEMENTARY_LOG_LOG:
                upper[latest_first] = np.minimum.accumulate(upper[latest_first])
        return estimate, lower, upper

    def covariance(self) -> pd.DataFrame:
        """The inverse of the observed information; for other methods, by the bootstrap."""
        found = self.parameters()
        if self.root is None:
            values = np.hstack([quantity.values(self.points) for quantity in found])
            root = (values - values.mean(axis=0)) / np.sqrt(len(values) - 1)
        else:
            root = value_gradients(found, self.point, self.root)
        names = pd.Index([quantity.name for quantity in found])
        return pd.DataFrame(root.T @ root, index=names, columns=names.view(), copy=False)

    def plausible_points(self, most: int, rng: np.random.Generator) -> np.ndarray:
        if self.root is None or self.limits:
            return super().plausible_points(most, rng)
        if self.has_ridges and self._weighted_points is not None:
            points, weights = self._weighted_points
            return rng.choice(points, most, p=weights)
        return self.normal_points(most, rng)[0]

    @property
    def has_ridges(self) -> bool:
        """Whether the likelihood may bend in ways that the chart does not straighten."""
        return issubclass(self.spec.family, Family) and len(self.spec.family.parameters) > 2

    @cached_property
    def _weighted_points(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Normal points with weights that correct them to the likelihood, if they need any.

        The data often fix the share that fail far better than they fix a second shape, a fraction,
        a threshold or any one mode. Many normal points then lie where the data rule them out.
        """
        points, log_density = self.normal_points(_WEIGHTED, self.generator(None))
        top = self.spec.likelihood(self.point[None])[0]

        def log_ratios(n: int) -> np.ndarray:
            return np.fmax(self.spec.likelihood(points[:n])[0] - top - log_density[:n], -np.inf)

        if np.abs(log_ratios(_TRIAL)).mean() < _NEARLY_NORMAL:
            return None
        return points, softmax(log_ratios(_WEIGHTED).clip(max=_MOST_LOG_RATIO))

    def normal_points(self, n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Draws from the normal approximation, and its log density there less that at its peak."""
        assert self.root is not None
        # Under heavy censoring shape and scale lie on a curved ridge, which the chart straightens.
        chart, point = self.spec.first_guess[0], self.point
        slopes = [
            coordinates_of(chart, point + shift) - coordinates_of(chart, point - shift)
            for shift in _STEP * self.root.T
        ]
        scores = rng.standard_normal((n, len(slopes)))
        spread = scores @ np.array(slopes) / (2 * _STEP)
        return chart.points(coordinates_of(chart, point) + spread), -(scores**2).sum(axis=1) / 2

    def require_interior_mle(self, subject: str) -> None:
        """Refuse anything but an MLE inside its range."""
        if self.method != "mle":
            raise DataError(f'{subject} needs the MLE, not {self.method!r}. Use estimate("mle").')
        if self.limits:
            raise NoEstimateError(
                f"{subject} needs an estimate inside the range, and that of "
                f"{', '.join(self.limits)} is on its edge. Use sample(), or hold it with fixed=."
            )


def _column(quantity: Quantity, i: int) -> Callable[[np.ndarray], np.ndarray]:
    return lambda points: quantity.linked(points)[:, i]
