"""Whether draws can be trusted: R-hat, effective sample sizes, divergences and heavy tails.

ArviZ computes the statistics of Vehtari et al. (2021). Only the classic Gelman-Rubin factor, which
it lacks, is computed here. ArviZ is imported on first use, as a point estimate needs none of it.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .intervals import HUGE

MAX_R_HAT = 1.01
MIN_ESS = 400
_FEWEST_DRAWS = 4
_MAX_PARETO_K = 0.7

_REMEDIES = {
    "nuts": "Raise draws and tune, or give more informative priors.",
    "from_pymc": "Sample your model again with more draws and tuning steps.",
    "metropolis": 'Raise draws and tune, or use method="nuts".',
    "exact": "The draws are independent, so more of them will cure this: raise draws.",
}


@dataclass(frozen=True, repr=False)
class Convergence:
    """The check that follows every sampling run. It prints as its verdict, in one line.

    Attributes
    ----------
    r_hat : dict
        Rank-normalised split R-hat of each parameter. It should be at most 1.01.
    gelman_rubin : dict
        The classic factor of Gelman and Rubin (1992), with its degrees-of-freedom correction.
        It is NaN for a single chain, and plays no part in the verdict.
    ess_bulk, ess_tail : dict
        Effective sample sizes for the centre, and for the 5% and 95% quantiles. Each should be
        at least 400.
    divergences : int
        Divergent transitions after tuning. There should be none.
    problems : tuple of str
        What failed, and what to try. A statistic that cannot be computed is NaN, and is a problem.

    Examples
    --------
    >>> import wearout as wo
    >>> model = wo.WeibullModel(wo.datasets.load("generator_fans"), priors="jeffreys")
    >>> model.sample(method="exact", seed=1, progressbar=False).convergence.ok
    True
    """

    r_hat: dict[str, float]
    gelman_rubin: dict[str, float]
    ess_bulk: dict[str, float]
    ess_tail: dict[str, float]
    divergences: int
    problems: tuple[str, ...]

    @property
    def ok(self) -> bool:
        """Whether every check passed."""
        return not self.problems

    def __repr__(self) -> str:
        if self.problems:
            return "Convergence checks failed. " + " ".join(self.problems)
        r_hat = max(self.r_hat.values(), default=1.0)
        ess = min([*self.ess_bulk.values(), *self.ess_tail.values()], default=0.0)
        return (
            f"Convergence checks passed: largest R-hat {r_hat:.3f}, "
            f"smallest effective sample size {ess:,.0f}, no divergences."
        )


def diagnose(draws: Mapping[str, ArrayLike], divergences: int, method: str) -> Convergence:
    """Check the (chain, draw) array of each parameter. One chain is judged by its two halves."""
    r_hat, classic, bulk, tail = (dict.fromkeys(draws, math.nan) for _ in range(4))
    unusable: dict[str, list[str]] = {}
    for name, values in draws.items():
        chains = np.atleast_2d(np.asarray(values, dtype=float))
        if reason := _why_unusable(chains):
            unusable.setdefault(reason, []).append(name)
        if (
            chains.shape[1] >= _FEWEST_DRAWS
            and not np.isnan(chains).any()
            and not _constant(chains)
        ):
            with np.errstate(all="ignore"):
                r_hat[name], bulk[name], tail[name] = _rank_statistics(chains)
                classic[name] = _gelman_rubin(chains)

    problems = [reason.format(", ".join(names)) for reason, names in unusable.items()]
    judged = [name for name in draws if not any(name in names for names in unusable.values())]
    unmixed = [f"{name} ({r_hat[name]:.3f})" for name in judged if not r_hat[name] <= MAX_R_HAT]
    ess = {name: np.minimum(bulk[name], tail[name]) for name in judged}
    scarce = [f"{name} ({np.floor(size):.0f})" for name, size in ess.items() if not size >= MIN_ESS]
    if unmixed:
        problems.append(f"R-hat is above {MAX_R_HAT} for {', '.join(unmixed)}.")
    if scarce:
        problems.append(f"The effective sample size is below {MIN_ESS} for {', '.join(scarce)}.")
    if unmixed or scarce:
        problems[-1] += f" {_REMEDIES[method]}"
    if divergences:
        problems.append(
            f"{divergences} transition{'s' * (divergences != 1)} diverged, so part of the "
            "posterior may be missing. Raise target_accept, or give more informative priors."
        )
    return Convergence(r_hat, classic, bulk, tail, int(divergences), tuple(problems))


def finite_moments(draws: ArrayLike) -> int:
    """How many of the mean and the variance the draws' upper tail is light enough to show."""
    values = np.asarray(draws, dtype=float).ravel()
    if values.size == 0 or not np.isfinite(values).all():
        return 0
    length = int(min(values.size / 5, 3 * math.sqrt(values.size)))
    top = np.sort(np.partition(values, -length - 1)[-length - 1 :])
    excess = top[top > top[0]] - top[0]
    # So few distinct large values show no tail at all.
    if excess.size < 5:
        return 2
    from arviz_stats.base import array_stats

    with np.errstate(all="ignore"):
        k = array_stats.pareto_khat(values[None] / np.abs(values).max(), r_eff=1.0, tail="right")
    return int(k < _MAX_PARETO_K) + int(k < 0.5)


def _constant(chains: np.ndarray) -> bool:
    return bool((chains == chains.flat[0]).all())


def _why_unusable(chains: np.ndarray) -> str | None:
    if chains.shape[1] < _FEWEST_DRAWS:
        return "There are too few draws to check {}. Raise draws."
    if not np.isfinite(chains).all():
        return "Some draws of {} are infinite or undefined. Give more informative priors."
    if _constant(chains):
        return "The draws of {} never moved. Raise tune, or try another method."
    return None


def _rank_statistics(chains: np.ndarray) -> tuple[float, float, float]:
    """R-hat, bulk ESS and tail ESS."""
    from arviz_stats.base import array_stats

    # They depend on the order of the draws, which the largest float keeps and infinity spoils.
    chains = chains.clip(-HUGE, HUGE)
    compared = chains
    if len(chains) == 1:
        # ArviZ needs two chains, and it splits each again, so each half must have enough draws.
        half = chains.shape[1] // 2
        compared = np.vstack([chains[:, :half], chains[:, -half:]])
    r_hat = array_stats.rhat(compared) if compared.shape[1] >= _FEWEST_DRAWS else math.nan
    bulk = array_stats.ess(chains, method="bulk")
    return (
        float(r_hat),
        float(bulk),
        float(array_stats.ess(chains, method="tail", prob=(0.05, 0.95))),
    )


def _gelman_rubin(chains: np.ndarray) -> float:
    """The scale reduction ``sqrt(V / W * df / (df - 2))`` (Oliveira 2001, eq. 1.47)."""
    m, n = chains.shape
    if m < 2 or not np.isfinite(chains).all():
        return math.nan
    # The factor is free of location and scale, and its fourth powers would overflow.
    x = chains / np.abs(chains).max()
    x -= x.mean()
    squares, variances = x.mean(axis=1) ** 2, x.var(axis=1, ddof=1)
    within, between = variances.mean(), squares.sum() / (m - 1)
    a, b = (n - 1) / n, (m + 1) / m
    pooled = a * within + b * between
    variance_of_pooled = (
        a**2 * variances.var(ddof=1) / m
        + 2 * (b * between) ** 2 / (m - 1)
        + 2 * a * b * ((variances - within) @ squares) / (m * (m - 1))
    )
    two_over_df = max(variance_of_pooled, 0) / pooled**2
    return float(np.sqrt(pooled / within / (1 - two_over_df))) if two_over_df < 1 else math.inf
