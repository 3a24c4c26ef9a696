"""A posterior's log densities unit by unit, and the leave-one-out score that follows from them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import log_ndtr, logsumexp

from ..likelihoods.errors import DataError, warn
from ..likelihoods.rows.base import Rows
from ..likelihoods.symbolic.graph import symbols
from ..likelihoods.symbolic.program import Program
from ..likelihoods.wording import plural
from ..priors.prior import Prior
from ..priors.records import Normal
from .display import Described, Description
from .draws import Draws
from .fitted import Sampled
from .inference_data import SAMPLE

if TYPE_CHECKING:
    import xarray as xr

# Limits on draws times rows: held at once, kept in the InferenceData, and worked through by LOO.
_CHUNK = 1_000_000
_MOST_STORED = 125_000_000
_MOST_VISITED = 2_000_000_000
# With fewer draws the tail of the importance weights is too short to fit.
_FEWEST_DRAWS = 100


@dataclass(frozen=True, eq=False, repr=False)
class LeaveOneOut(Described):
    """How well a posterior predicts each unit from the others; the result of ``fit.loo()``.

    Attributes
    ----------
    elpd, se : float
        The expected log predictive density, summed over units, and its standard error.
    p : float
        The effective number of parameters.
    good_k : float
        The Pareto k above which a unit's score is unreliable, for this many draws.
    pointwise : DataFrame
        ``count``, and one unit's ``elpd`` and ``pareto_k``, for each row of data that has units.
    groups : tuple of str
        The columns that form groups, if there are group effects. One unit is left out and the rest
        of its group stays, so the score is for another unit of a known group, not for a new group.
    """

    elpd: float
    se: float
    p: float
    good_k: float
    pointwise: pd.DataFrame
    groups: tuple[str, ...] = ()

    @property
    def n_unreliable(self) -> int:
        """The number of units whose Pareto k is above `good_k`."""
        return int(self.pointwise["count"] @ (self.pointwise["pareto_k"] > self.good_k))

    def caution(self) -> str | None:
        if not self.n_unreliable:
            return None
        k = self.pointwise["pareto_k"]
        return (
            f"Pareto k is above {self.good_k:.2f} for {plural(self.n_unreliable, 'unit')} (at "
            f"worst {k.max():.2f}, in row {k.index[k.argmax()] + 1}, counting from 1). The fit "
            "leans on them, so the leave-one-out score is unreliable and probably too high. "
            "Check those rows."
        )

    def description(self) -> Description:
        facts = [
            ("elpd", f"{self.elpd:.2f} (standard error {self.se:.2f})"),
            ("effective parameters", f"{self.p:.2f}"),
            ("largest Pareto k", f"{self.pointwise['pareto_k'].max():.2f}"),
        ]
        if self.groups:
            names = " and ".join(self.groups)
            facts.append(("left out", f"one unit at a time; the others of its {names} stay in"))
        title = f"PSIS leave-one-out over {plural(int(self.pointwise['count'].sum()), 'unit')}"
        return Description(title, facts, None, tuple(filter(None, [self.caution()])))


def add_log_densities(fit: Sampled) -> xr.DataTree:
    """Add the groups ``log_likelihood`` and ``log_prior`` to `idata`, and return it.

    ``az.loo`` and ``az.psense`` read them. The entries are those of ``model.build()``: one
    for each unit or, past 10,000 units, one for each distinct row, times its count. There
    ``az.loo`` would leave out whole rows, so use `loo`.

    Examples
    --------
    >>> import wearout as wo
    >>> model = wo.WeibullModel(wo.datasets.load("generator_fans"), priors="jeffreys")
    >>> fit = model.sample(method="exact", seed=1)
    >>> fit.add_log_densities()["log_likelihood"]["life"].shape
    (4, 1000, 70)
    """
    import xarray as xr

    spec, points, tree = fit.spec, fit.result.points, fit.idata
    rows = spec.listed_rows()
    if (size := len(points) * rows.n_rows) > _MOST_STORED:
        raise DataError(
            f"The log-likelihood of {rows.n_rows:,} rows at {len(points):,} draws would take "
            f"{8 * size / 1e9:.1f} GB, past the limit of {8 * _MOST_STORED / 1e9:g} GB. "
            "Sample fewer draws, or use loo(), which does not store it."
        )
    if (rows.count > 1).any():
        warn(
            "Each entry of log_likelihood is a row of many units. arviz.psense is right, but "
            "arviz.loo and arviz.compare would leave out whole rows. Use fit.loo()."
        )
    values = np.empty((len(points), rows.n_rows))
    for some, chunk in _by_chunks(rows, points):
        values[:, some] = spec.likelihood_of([chunk]).by_row(points) * chunk.count

    shape = fit.result.run.points.shape[:2]
    coords = {name: tree["posterior"][name].to_numpy() for name in SAMPLE}
    likelihood = {"life": ((*SAMPLE, "observation"), values.reshape(*shape, -1))}
    priors = {}
    for variable, prior in spec.statements:
        if isinstance(prior, Prior):
            draws = spec.quantity(variable).values(points).reshape(shape)
            priors[variable.name] = SAMPLE, _log_prior(prior, variable.domain, draws)
    entries = coords | {"observation": np.arange(rows.n_rows)}
    tree["log_likelihood"] = xr.DataTree(xr.Dataset(likelihood, entries))
    tree["log_prior"] = xr.DataTree(xr.Dataset(priors, coords))
    return tree


def loo(fit: Sampled) -> LeaveOneOut:
    """Leave-one-out cross-validation by Pareto-smoothed importance sampling.

    One unit (or pair) is left out at a time, so a row with a count is that many units. With
    group effects the rest of its group stays in. Time follows the number of distinct rows,
    and the log-likelihood is never held whole.

    Examples
    --------
    >>> import wearout as wo
    >>> model = wo.WeibullModel(wo.datasets.load("generator_fans"), priors="jeffreys")
    >>> fit = model.sample(method="exact", seed=1)
    >>> round(fit.loo().elpd)
    -137
    """
    found = fit.result.once(score)
    if caution := found.caution():
        warn(caution)
    return found


def score(result: Draws) -> LeaveOneOut:
    """The score, with no warning given."""
    spec, points = result.spec, result.points
    rows = spec.data.merged(spec.regression.columns)
    check_loo_size(rows.n_rows, len(points))
    efficiency = _relative_efficiency(result)
    elpd, k, fitted = np.empty((3, rows.n_rows))
    for some, chunk in _by_chunks(rows, points):
        loglik = spec.unit_logliks(chunk, points).T.copy()
        elpd[some], k[some], fitted[some] = _smoothed(loglik, efficiency)
    index = spec.data.merged_index(spec.regression.columns)
    (kept,) = spec.data.count.nonzero()
    pointwise = pd.DataFrame(
        {
            "count": spec.data.count[kept],
            "elpd": elpd[index[kept]],
            "pareto_k": k[index[kept]],
        },
        pd.Index(kept, name="row"),
    )
    good_k = min(1 - 1 / float(np.log10(len(points))), 0.7)
    effective = float(rows.count @ (fitted - elpd))
    total, error = total_and_error(elpd, rows.count)
    return LeaveOneOut(total, error, effective, good_k, pointwise, spec.regression.factors)


def _relative_efficiency(result: Draws) -> float:
    """Effective draws for each draw, which sets the length of the smoothed tail."""
    from arviz_stats.base import array_stats

    points = result.run.points[..., : len(result.spec.names)]
    free = np.moveaxis(points[..., np.ptp(points, axis=(0, 1)) > 0], -1, 0)
    if len(points) == 1 or points.shape[1] < 4 or not len(free):
        return 1.0
    size = np.mean(array_stats.ess(free, method="mean", chain_axis=1, draw_axis=2))
    return float(size / len(result.points))


def total_and_error(values: np.ndarray, count: np.ndarray) -> tuple[float, float]:
    """The sum of a value over units, and the standard error of that sum."""
    total, units = count @ values, float(count.sum())
    variance = count @ (values - total / units) ** 2 / max(units - 1, 1)
    return float(total), float(np.sqrt(units * variance))


def check_loo_size(rows: int, draws: int) -> None:
    """Refuse a leave-one-out score that would be meaningless, or would take too long."""
    if draws < _FEWEST_DRAWS:
        raise DataError(f"Leave-one-out needs at least {_FEWEST_DRAWS} draws; there are {draws}.")
    if rows * draws > _MOST_VISITED:
        raise DataError(
            f"Leave-one-out on {rows:,} distinct rows at {draws:,} draws passes the limit of "
            f"{_MOST_VISITED:,} terms. Sample fewer draws, or compare by AIC, which agrees with "
            "it on so much data."
        )


def _by_chunks(rows: Rows, points: np.ndarray) -> Iterator[tuple[slice, Rows]]:
    """Slices of the rows, each few enough to be held at all of these points."""
    step = max(1, _CHUNK // len(points))
    for start in range(0, rows.n_rows, step):
        some = slice(start, start + step)
        yield some, rows.take(some)


def _smoothed(loglik: np.ndarray, efficiency: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each of (rows, draws): its score when left out, its Pareto k, and its score when in."""
    from arviz_stats.base import array_stats

    weights, k = -loglik - logsumexp(-loglik, axis=1, keepdims=True), np.zeros(len(loglik))
    # A row that every draw predicts alike, such as a unit working at 0, has no tail to smooth.
    for row in np.flatnonzero(np.ptp(loglik, axis=1) > 1e-10):
        try:
            with np.errstate(all="ignore"):
                smooth, shape = array_stats.psislw(loglik[row], r_eff=efficiency)
        except ValueError:
            # ArviZ refuses a tail of equal weights, which a chain that stuck leaves.
            smooth, shape = weights[row], np.inf
        if np.isfinite(smooth).all():
            weights[row] = smooth
        k[row] = np.inf if np.isnan(shape) else shape
    return logsumexp(weights + loglik, axis=1), k, logsumexp(loglik, axis=1, b=1 / loglik.shape[1])


def _log_prior(prior: Prior, domain: str, draws: np.ndarray) -> np.ndarray:
    """The density that the prior has in ``model.build()``."""
    if not prior.proper:
        inputs = symbols(1 + len(prior.numbers))
        numbers = map(np.float64, prior.numbers.values())
        (kernel,) = Program(inputs, [prior.log_kernel(*inputs)])(draws, *numbers)
        return np.zeros(draws.shape) + kernel
    truncated = isinstance(prior, Normal) and domain == "positive"
    return prior.logpdf(draws) - (log_ndtr(prior.mu / prior.sigma) if truncated else 0.0)  # type: ignore[attr-defined]
