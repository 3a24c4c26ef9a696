"""An earlier fit as the joint prior of a model of new data."""

from __future__ import annotations

from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, cast

import numpy as np

from ..likelihoods.errors import DataError
from ..likelihoods.families.base import BaseFamily
from ..likelihoods.families.family import Family
from ..likelihoods.families.lookup import is_built_in
from ..likelihoods.regression.predictors import Linear
from ..priors.joint import Joint
from ..priors.prior import Prior
from ..priors.variables import Variable

if TYPE_CHECKING:
    from ..inference.specification import Specification
    from .fitted import AnyFit

_MOST_DRAWS = 20_000
_FEWEST_DRAWS = 100


def as_prior(fit: AnyFit, weight: float = 1.0) -> FitPrior:
    """This fit as a joint prior, to give as ``priors=`` to the same model of new data.

    A skewed distribution is fitted to each variable's draws, and their correlations are kept.

    Parameters
    ----------
    weight : float
        Above 0 and at most 1. At 0.5 the earlier data count for about half as much: the prior's
        variances are doubled, on the scales where the variables have no bounds.

    Examples
    --------
    >>> import wearout as wo
    >>> old = wo.ExponentialModel(wo.datasets.load("cooling_systems"), "reference")
    >>> prior = old.sample(method="exact", seed=1).as_prior(weight=0.5)
    >>> list(wo.ExponentialModel(wo.LifeData([900, 2100]), priors=prior).priors)
    ['scale']
    """
    if isinstance(weight, bool) or not (isinstance(weight, Real) and 0 < weight <= 1):
        raise DataError(f"weight is {weight!r}. Give a number above 0 and at most 1.")
    if not all(isinstance(predictor, Linear) for predictor in fit.spec.regression.predictors):
        raise DataError(
            "A fit with group effects or a stress profile cannot be a prior. Fit the earlier and "
            "the new data together."
        )
    points = fit.result.plausible_points(_MOST_DRAWS, fit.result.generator(None))
    if len(points) < _FEWEST_DRAWS:
        raise DataError(f"A prior needs at least {_FEWEST_DRAWS} draws. Sample again with more.")
    return FitPrior(fit.spec, points, float(weight))


class FitPrior(dict[str, Prior]):
    """Priors by key, which also know the model that they came from."""

    def __init__(self, spec: Specification, points: np.ndarray, weight: float) -> None:
        self._spec, self._points, self._weight = spec, points, weight
        super().__init__(self._priors(points))

    def carried_to(self, new: Specification) -> dict[str, Prior]:
        """The priors for a model whose covariates may have another centre."""
        old = self._spec
        if (old.family.display_name(), old.names) != (new.family.display_name(), new.names):
            raise DataError(
                f"The prior is from a {old.title} of {', '.join(old.names)}, and this is a "
                f"{new.title} of {', '.join(new.names)}. Use the same family and formula, with "
                "the same levels of any factor."
            )
        # A value that is fixed only by default gives way to a prior.
        given = new.fixed if new.given_fixed is not None or old.fixed else {}
        if old.fixed != given:
            raise DataError(f"The prior is from a model with fixed={old.fixed}. Give the same.")
        if old.data.unit and new.data.unit and old.data.unit != new.data.unit:
            raise DataError(
                f"The prior is from times in {old.data.unit}, and these are in {new.data.unit}. "
                "Convert one of the data sets."
            )
        if not old.regression:
            return dict(self)
        covariates = new.rows.covariate_table
        rows = old.regression.rows(covariates)
        offsets = rows - new.regression.rows(covariates)
        if not np.allclose(offsets, offsets[0], rtol=0, atol=1e-8 * np.abs(rows).max()):
            raise DataError(
                "The formula's terms differ between the two data sets, as standardised terms and "
                "splines do. Write terms that do not depend on the data, such as log(stress)."
            )
        moved = cast(BaseFamily, old.members(self._points, offsets[:1]))
        if any(np.abs(stretch).max() > 1e-8 for stretch in moved.log_stretches):
            raise DataError(
                f"The parameters of a {old.title} hold at the mean of the covariates, which "
                "differs between the two data sets. Fit the earlier and the new data together."
            )
        points = self._points.copy()
        for slot, linked in enumerate(moved.linked_values):
            points[:, slot] = np.ravel(linked)
        return self._priors(points)

    def _priors(self, points: np.ndarray) -> dict[str, Prior]:
        spec, found, scores = self._spec, dict[str, Prior](), list[np.ndarray]()
        for variable in _variables(spec, points):
            y = spec.quantity(variable).linked(points)[:, 0]
            if not (np.isfinite(y).all() and np.ptp(np.quantile(y, [0.2, 0.8])) > 0):
                raise DataError(
                    f"This fit has no usable spread in {variable.name}, so it cannot be a prior. "
                    "Use a posterior that has converged."
                )
            y = np.median(y) + (y - np.median(y)) / np.sqrt(self._weight)
            marginal = Joint.fitted(variable.domain, y)
            z = marginal.score(y)
            pairs = zip(found, (np.corrcoef(z, other)[0, 1] for other in scores), strict=True)
            found[variable.name] = replace(marginal, correlations=tuple(pairs))
            scores.append(z)
        return found


def _variables(spec: Specification, points: np.ndarray) -> list[Variable]:
    """A variable for each free slot, chosen so that the draws lie on no curved ridge."""
    family = spec.family
    free = [variable for variable, said in spec.stated if not isinstance(said, float)]
    if not issubclass(family, Family):
        return free
    free = [spec.resolve(spec.names[variable.slot]) for variable in free]
    k = len(family.parameters)
    if is_built_in(family) and k == sum(variable.slot < k for variable in free) == 2:
        # Where the cumulative hazard is best known, it is nearly independent of the shape.
        with np.errstate(all="ignore"):
            typical = family.member(np.median(points[:, :k], axis=0))
            log_times = np.append(typical.log_time_at(np.linspace(-12, 3, 76)), spec.pivot_times())
            members = family.member(points[:2000, :k].T[..., None])
            spread = np.log(-members.at_log_time("log_survival", log_times)).std(axis=0)
        time = np.exp(log_times[np.nan_to_num(spread, nan=np.inf).argmin()])
        anchor = spec.resolve(f"reliability({time:.6g})")
        free[anchor.slot] = anchor
    return free
