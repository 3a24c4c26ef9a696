"""Whether priors and data contradict each other.

At any point, the likelihood and each prior lie some way below their own peaks. The statistic is
twice the least total of those drops. For a normal mean with a normal prior it is
``(mean of data - mean of prior)**2 / (sum of their variances)``: the prior predictive check of Box
(1980), which is chi-squared. A prior that is tight but right scores near 0, as does a vague one.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from ..priors.densities import (
    LINKS,
    log_kernels,
    prior_points,
    prior_quantile,
    to_linked,
)
from ..priors.joint import log_dependence
from ..priors.prior import Prior
from ..priors.statements import points_at
from ..priors.variables import Variable
from .display import number, p_value_text

if TYPE_CHECKING:
    from ..inference.specification import Specification

LEVEL = 0.05
_PROBES = 256
_ROUNDS = 14
_MOST_ROWS = 1000
# An estimate this many times beyond the prior has run to an edge, and its digits mean nothing.
_EDGE = 1e9
# The draws cannot show a smaller fall in variance than this.
_LEAST_LEARNT = 0.1


@dataclass(frozen=True, repr=False)
class PriorConflict:
    """The check of the priors against the data. It shows its verdict in one line.

    Attributes
    ----------
    p_value : float
        Roughly, the chance of data this far from the priors if the priors were right. It is NaN
        if every prior is improper.
    details : tuple of str
        For each prior that misses the maximum likelihood estimate, where the two lie.

    Examples
    --------
    >>> import wearout as wo
    >>> priors = {"rate": wo.priors.Gamma(100, 1e5)}
    >>> model = wo.ExponentialModel(wo.datasets.load("generator_fans"), priors)
    >>> model.sample(method="exact", seed=1).prior_conflict().ok
    False
    """

    p_value: float
    details: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        """Whether there is no sign of conflict, at the 5% level."""
        return not self.p_value < LEVEL

    @property
    def evidence(self) -> str:
        p = p_value_text(self.p_value)
        return f"({p}){': ' * bool(self.details)}{'; '.join(self.details)}."

    def __repr__(self) -> str:
        if np.isnan(self.p_value):
            return "The prior is improper, so it predicts nothing that the data could contradict."
        verdict = "shows no conflict" if self.ok else "conflicts"
        return f"The prior {verdict} with the data {self.evidence}"


def check_priors(spec: Specification, points: np.ndarray) -> PriorConflict:
    """Judge the priors that the user chose, then the defaults. `points` are posterior draws."""
    chosen, defaults = dict[int, Prior](), dict[int, Prior]()
    for i, (_, prior) in enumerate(spec.statements):
        if isinstance(prior, Prior) and prior.proper:
            (defaults if spec.stated[i][1] is None else chosen)[i] = prior
    if not (chosen or defaults):
        return PriorConflict(np.nan)
    if not spec.data.n_evidence:
        # These defaults are made to be flat, and state no belief that survivors could contradict.
        defaults.clear()
        if not chosen:
            return PriorConflict(1.0)
    if spec.regression.groups:
        found = [_by_draws(spec, x, points) for x in (chosen, defaults) if x]
    else:
        likelihood = _quick_likelihood(spec, points)
        peak = _peak(spec, likelihood, points)
        found = [_judge(spec, x, likelihood, *peak, points) for x in (chosen, defaults) if x]
    return next((verdict for verdict in found if not verdict.ok), found[0])


def _by_draws(spec: Specification, judged: dict[int, Prior], points: np.ndarray) -> PriorConflict:
    """The same check without a likelihood, which group effects do not leave in closed form.

    On the scale where a prior is standard normal, a posterior of mean ``m`` and variance ``v``
    gives Box's statistic as ``m**2 / (1 - v)``.
    """
    scores, statistics, details = np.linspace(-7, 7, 281), [], []
    for i, prior in judged.items():
        variable = spec.statements[i][0]
        values = spec.quantity(variable).values(points)[:, 0]
        z = np.interp(values, prior_quantile(variable, prior, special.ndtr(scores)), scores)
        if variable.domain == "positive" and variable.kind == "coefficient":
            # Groups that are alike do not contradict a prior that is densest at no spread at all.
            z = z if prior.pdf(np.median(values)) < prior.pdf(prior.ppf(0.5)) else z.clip(0)
        statistics.append(z.mean() ** 2 / max(1 - z.var(), _LEAST_LEARNT))
        if special.chdtrc(1, statistics[-1]) < LEVEL:
            low, high = prior_quantile(variable, prior, [0.025, 0.975])
            details.append(
                f"it puts {variable.name} between {number(low)} and {number(high)}, and the data "
                f"pull it {'higher' if z.mean() > 0 else 'lower'}, to {number(np.median(values))}"
            )
    found = PriorConflict(float(special.chdtrc(len(judged), sum(statistics))), tuple(details))
    return PriorConflict(found.p_value) if found.ok else found


def _judge(
    spec: Specification,
    judged: dict[int, Prior],
    likelihood: Callable[[np.ndarray], np.ndarray],
    peak: float,
    mle: np.ndarray | None,
    points: np.ndarray,
) -> PriorConflict:
    statements = spec.statements
    variables = [variable for variable, _ in statements]
    draws = np.hstack([spec.quantity(variable).linked(points) for variable in variables])
    drops = {i: _drop(variables[i], prior, draws[:, i]) for i, prior in judged.items()}
    among = [(variable, judged.get(i)) for i, variable in enumerate(variables)]

    def total(x: np.ndarray) -> np.ndarray:
        values = [
            said if isinstance(said, float) else LINKS[variable.domain].inverse(column)
            for (variable, said), column in zip(statements, x.T, strict=True)
        ]
        loglik = likelihood(points_at(spec.family, variables, values, spec.centre))
        of_priors = sum(drop(x[:, i]) for i, drop in drops.items()) - log_dependence(among, x)
        return np.maximum(peak - loglik, 0) + np.maximum(of_priors, 0)

    found = PriorConflict(float(special.chdtrc(len(judged), 2 * _least(total, draws))))
    if found.ok or mle is None:
        return found
    details = []
    for i, prior in judged.items():
        estimate = spec.quantity(variables[i]).values(mle[None]).item()
        low, high = prior_quantile(variables[i], prior, [0.025, 0.975])
        if not low <= estimate <= high:
            where = f"near {number(estimate)}"
            if variables[i].domain == "positive" and not low / _EDGE < estimate < high * _EDGE:
                where = f"far {'higher' if estimate > high else 'lower'}"
            details.append(
                f"it puts {variables[i].name} between {number(low)} and {number(high)}, and the "
                f"data alone put it {where}"
            )
    return PriorConflict(found.p_value, tuple(details))


def _quick_likelihood(
    spec: Specification, points: np.ndarray
) -> Callable[[np.ndarray], np.ndarray]:
    """The log-likelihood. On many rows it is that of a few, made exact to second order."""
    whole = spec.likelihood
    if whole.n_rows <= 3 * _MOST_ROWS:
        return lambda x: whole(x)[0]
    rough, centre = whole.thinned(_MOST_ROWS), points[:1]
    value, slope, bend = (
        a[0] - b[0] for a, b in zip(whole(centre, 2), rough(centre, 2), strict=True)
    )
    return lambda x: rough(x)[0] + value + np.vecdot(x - centre, slope + (x - centre) @ bend / 2)


def _peak(
    spec: Specification, likelihood: Callable[[np.ndarray], np.ndarray], points: np.ndarray
) -> tuple[float, np.ndarray | None]:
    """The highest log-likelihood, and where it is."""
    if not spec.data.n_evidence:
        return 0.0, None
    found = spec.estimate_many([spec.rows])
    if found.failures[0] is None:
        return float(spec.likelihood(found.points)[0][0]), found.points[0]
    # With no maximum, take the best that any plausible point reaches.
    vague = spec.replace(priors=None, fixed=spec.fixed)
    candidates = [points[:_PROBES]]
    if vague.family is spec.family:
        candidates.append(prior_points(vague.family, vague.statements, vague.centre, 2048))
    probes = np.vstack(candidates)
    # The quick likelihood only picks among them, as it may be far out away from the draws.
    best = [np.nanargmax(likelihood(probes)), np.nanargmax(likelihood(candidates[0]))]
    return float(np.nanmax(spec.likelihood(probes[best])[0])), None


def _drop(
    variable: Variable, prior: Prior, draws: np.ndarray
) -> Callable[[np.ndarray], np.ndarray]:
    """How far a prior's log density lies below its peak, on the scale that is kinder to it.

    Some vague priors are flat in a value and others in its log. Neither must count as a conflict.
    """
    spread = prior_quantile(variable, prior, special.ndtr(np.linspace(-6, 6, 1201)))
    probes = np.append(to_linked(variable.domain, spread), draws)
    peaks = [kernel.max() for kernel in log_kernels(variable, prior, probes)]

    def drop(x: np.ndarray) -> np.ndarray:
        own, unbounded = log_kernels(variable, prior, x)
        return np.maximum(np.fmin(peaks[0] - own, peaks[1] - unbounded), 0)

    return drop


def _least(function: Callable[[np.ndarray], np.ndarray], draws: np.ndarray) -> float:
    """A minimum near the draws, by moving a shrinking copy of their cloud. Bounds do no harm."""
    cloud = draws[:: max(1, len(draws) // _PROBES)]
    best = np.median(cloud, axis=0)
    with np.errstate(all="ignore"):
        steps = np.vstack([0 * best, cloud - best])
        for size in np.geomspace(2, 0.02, _ROUNDS):
            candidates = best + size * steps
            values = np.nan_to_num(function(candidates), nan=np.inf, posinf=np.inf)
            best = candidates[values.argmin()]
    return float(values.min())
