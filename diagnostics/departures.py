"""Likelihood ratio tests of a fitted model against wider ones, under any censoring.

The wider model adds terms to the fitted log cumulative hazard, as Royston and Parmar (2002) do.
The fit's own parameters enter as further terms, by their slopes, so they are estimated afresh on
both sides of a test. No test needs to know the family.

An array of values has axes (3, row): at the entry, the lower bound and the upper bound of each
row. An array of terms has a further axis. An exact failure is given as a narrow interval.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

_MOST_STEPS = 40
_MOST_HALVINGS = 25
# A term that the others explain to within this share of its size adds nothing.
_REDUNDANT = 1e-6


class Departure(NamedTuple):
    """How much better a wider model fits."""

    p_value: float
    #: The root mean square change in the log cumulative hazard, over the failures.
    size: float
    #: The weight of each added term.
    weights: np.ndarray


class Departures:
    """Tests of one fit.

    Parameters
    ----------
    log_hazard
        The fitted log cumulative hazard, which is infinite at a time of 0 or infinity.
    slopes
        Its derivatives in the free parameters.
    count
        The units in each row.
    """

    def __init__(self, log_hazard: np.ndarray, slopes: np.ndarray, count: np.ndarray) -> None:
        self._finite, self._count = np.isfinite(log_hazard), count
        self._failed = self._finite[2]
        self._own = self._basis(slopes, slopes[..., :0])[0]
        self._peak, self._fitted = self._climb(log_hazard, self._own)

    def test(self, terms: np.ndarray) -> Departure | None:
        """The evidence for these terms; None if the model has them, or the data are too few."""
        added, to_terms = self._basis(terms, self._own)
        basis = np.concatenate([self._own, added], axis=-1)
        weight = self._count * self._failed
        if not added.size or weight.sum() < 2 * basis.shape[-1] or not np.isfinite(self._peak):
            return None
        peak, fitted = self._climb(self._fitted, basis)
        change = fitted[self._finite] - self._fitted[self._finite]
        shift = fitted[2, self._failed] - self._fitted[2, self._failed]
        size = np.sqrt(np.average(shift**2, weights=weight[self._failed]))
        # A Bartlett factor: with few failures the ratio runs above its chi-squared law.
        statistic = 2 * (peak - self._peak) / (1 + basis.shape[-1] / weight.sum())
        p_value = chdtrc(added.shape[-1], max(statistic, 0.0))
        return Departure(float(p_value), float(size), to_terms @ (change @ added[self._finite]))

    def _basis(self, terms: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Orthonormal terms that add to the `known` ones, and the map from their weights back."""
        flat, others = terms[self._finite], known[self._finite]
        norms = np.linalg.norm(flat, axis=0)
        # A parameter that does not touch this life has a slope of mere rounding error.
        norms = np.where(norms > 1e-8 * norms.max(initial=0), norms, np.inf)
        flat = flat / norms
        left, sizes, right = np.linalg.svd(flat - others @ (others.T @ flat), full_matrices=False)
        keep = sizes > _REDUNDANT
        basis = np.zeros((*self._finite.shape, keep.sum()))
        basis[self._finite] = left[:, keep]
        return basis, right[keep].T / sizes[keep] / norms[:, None]

    def _loglik(self, log_hazard: np.ndarray) -> float:
        entry, lower, upper = np.exp(log_hazard)
        if (lower < entry).any():
            return -np.inf
        total = self._count @ (entry - lower + np.log(-np.expm1(lower - upper)))
        return -np.inf if np.isnan(total) else float(total)

    def _climb(self, log_hazard: np.ndarray, basis: np.ndarray) -> tuple[float, np.ndarray]:
        """The highest log-likelihood along the basis, and the log hazard there, by Newton."""
        with np.errstate(all="ignore"):
            value = self._loglik(log_hazard)
            for _ in range(_MOST_STEPS if np.isfinite(value) and basis.size else 0):
                move = basis @ self._step(log_hazard, basis)
                for _ in range(_MOST_HALVINGS):
                    if (gain := self._loglik(log_hazard + move) - value) > 0:
                        break
                    move /= 2
                else:
                    break
                log_hazard, value = log_hazard + move, value + gain
                if gain < 1e-3:
                    break
        return value, log_hazard

    def _step(self, log_hazard: np.ndarray, basis: np.ndarray) -> np.ndarray:
        hazard = np.where(self._finite, np.exp(log_hazard), 0.0)
        # The first two derivatives of log(1 - exp(-gap)), where the gap is the interval's hazard.
        first = np.where(self._failed, 1 / np.expm1(hazard[2] - hazard[1]), 0.0)
        second = -first * (1 + first)
        pull = hazard * np.array([np.ones_like(first), -1 - first, first]) * self._count
        flat, pull = basis.reshape(-1, basis.shape[-1]), pull.ravel()
        gap = hazard[2, :, None] * basis[2] - hazard[1, :, None] * basis[1]
        hessian = (flat.T * pull) @ flat + (gap.T * (second * self._count)) @ gap
        if not np.isfinite(hessian).all():
            return np.zeros(len(hessian))
        # Late entry can bend the surface upwards, so the step takes each curvature's size.
        curvature, axes = np.linalg.eigh(hessian)
        size = np.abs(curvature) + 1e-12 * np.abs(curvature).max() + 1e-300
        return axes @ (pull @ flat @ axes / size)
