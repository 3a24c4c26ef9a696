"""What one posterior owes to its priors."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..diagnostics.sensitivity import SENSITIVE, power_scaling
from ..inference.quantity import Quantity
from ..likelihoods.arguments import Conditions
from ..likelihoods.errors import DataError
from ..priors import densities
from ..priors.joint import log_dependence
from ..priors.prior import Prior
from ..priors.variables import Variable
from . import conflict
from .fitted import Sampled
from .named_quantities import distinct, named

_FEWEST_DRAWS = 100


def sensitivity(
    fit: Sampled, quantities: Sequence[str] | str = (), *, at: Conditions = None
) -> pd.DataFrame:
    """Power-scaling sensitivity (Kallioinen et al. 2024), by ArviZ and with no refitting.

    Each prior is raised to a power on the scale where its variable has no bounds, such as the
    log of a scale. So the result is the same in any unit of time, and ``1 / x`` scores 0.

    Parameters
    ----------
    quantities : list of str
        Rows to add to the parameters, such as ``"quantile(0.1)"``.
    at : dict, optional
        Covariates for those quantities.

    Returns
    -------
    DataFrame
        The sensitivity to the ``prior`` and to the ``likelihood``, and a ``diagnosis``. If
        `prior_conflict` finds one, that is "prior-data conflict", or "low, despite conflict"
        where the first is below 0.05. Otherwise it is "ok" where the first is below 0.05,
        "weak likelihood" where the second is, or else "influential prior".

    Examples
    --------
    >>> import wearout as wo
    >>> model = wo.ExponentialModel(wo.datasets.load("generator_fans"), priors="jeffreys")
    >>> model.sample(method="exact", seed=1).sensitivity("quantile(0.1)")["diagnosis"].tolist()
    ['ok', 'ok']
    """
    return sensitivity_of(fit, distinct(fit.result.parameters(), named(fit.spec, quantities, at)))


def prior_conflict(fit: Sampled) -> conflict.PriorConflict:
    """Whether the priors contradict the data; see `PriorConflict`."""
    return fit.result.conflict


def priors_by_name(fit: Sampled) -> dict[str, tuple[Variable, Prior]]:
    """Each variable that has a prior, with that prior."""
    return {v.name: (v, said) for v, said in fit.spec.statements if isinstance(said, Prior)}


def relative_widths(fit: Sampled) -> dict[str, float]:
    """The central 80% of each posterior over that of its proper prior, on the link's scale."""
    widths, ends = {}, [0.1, 0.9]
    for name, (variable, prior) in priors_by_name(fit).items():
        if prior.proper:
            draws = fit.spec.quantity(variable).linked(fit.result.points)
            before = densities.prior_quantile(variable, prior, ends)
            with np.errstate(all="ignore"):
                width = np.ptp(densities.to_linked(variable.domain, before))
                widths[name] = float(np.ptp(np.quantile(draws, ends)) / width)
    return widths


def _log_totals(fit: Sampled) -> dict[str, np.ndarray]:
    """The log prior and the log-likelihood of each draw, less constants."""
    spec, points = fit.spec, fit.result.points
    linked = np.hstack([spec.quantity(variable).linked(points) for variable, _ in spec.statements])
    log_prior = np.zeros(len(points)) + log_dependence(spec.statements, linked)
    for variable, prior in priors_by_name(fit).values():
        log_prior += densities.log_density_unbounded(variable, prior, linked[:, variable.slot])
    return {"prior": log_prior, "likelihood": fit.spec.likelihood(fit.result.points)[0]}


def sensitivity_of(fit: Sampled, found: Sequence[Quantity]) -> pd.DataFrame:
    """The table of `sensitivity`, for these quantities."""
    if len(fit.result.points) < _FEWEST_DRAWS or fit.result.run.points.shape[1] < 4:
        raise DataError(f"Power-scaling needs at least {_FEWEST_DRAWS} draws. Raise draws.")
    draws = np.stack([fit.result.linked_draws(quantity) for quantity in found], axis=-1)
    table = pd.DataFrame(
        {
            name: power_scaling(draws, total.reshape(draws.shape[:2]))
            for name, total in _log_totals(fit).items()
        },
        pd.Index([quantity.name for quantity in found], name="quantity"),
    )
    table["diagnosis"] = [_diagnosis(fit, *row) for row in table.to_numpy()]
    return table


def _diagnosis(fit: Sampled, prior: float, likelihood: float) -> str:
    if np.isnan(prior):
        return "not finite"
    if prior < SENSITIVE:
        # A very tight prior pins an answer so firmly that a small change of power moves little.
        return "ok" if fit.result.conflict.ok else "low, despite conflict"
    # Both sensitivities are high for any prior as strong as the data, even one that agrees.
    if not fit.result.conflict.ok:
        return "prior-data conflict"
    return "weak likelihood" if likelihood < SENSITIVE else "influential prior"
