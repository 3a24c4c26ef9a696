"""The Fisher information at a maximum-likelihood estimate."""

import numpy as np
import pandas as pd

from ..likelihoods.errors import DataError
from ..likelihoods.information import beyond, under_plan
from ..likelihoods.life_data import LifeData
from ..likelihoods.plans import Plan
from ..likelihoods.plans.conventional import Complete
from .delta_method import value_gradients
from .fitted import Estimated
from .views import separable_modes


def information(
    fit: Estimated, kind: str = "observed", *, plan: Plan | None = None, scale: str | None = None
) -> pd.DataFrame:
    """The Fisher information at the MLE. Its inverse is the asymptotic covariance.

    Parameters
    ----------
    kind : {"observed", "expected", "missing"}
        Minus the Hessian; its expectation under a plan; or the information of a complete
        sample less that which each censored unit withholds (Machado 2013, eq. 4.15).
    plan : Plan, optional
        For "expected". By default, the plan that gave the data. With a formula it is run
        once at each of the data's levels.
    scale : str, optional
        Other parameters than the summary's. Weibull has "rate", for the shape and rate, and
        "gumbel", for the location and scale of log life.

    Examples
    --------
    >>> import wearout as wo
    >>> mle = wo.WeibullModel(wo.datasets.load("cooling_systems")).estimate()
    >>> mle.information("expected", scale="gumbel").round().to_numpy().tolist()
    [[168.0, 71.0], [71.0, 306.0]]
    """
    if fit.result.root is None:
        raise DataError('Information belongs to the MLE. Use estimate("mle").')
    if kind not in ("observed", "expected", "missing"):
        raise DataError(f'kind is {kind!r}. Give "observed", "expected" or "missing".')
    if kind != "expected" and plan is not None:
        raise DataError('A plan only matters for kind="expected".')
    root = fit.result.root
    # Along the columns of the root, the observed information is the identity.
    inner = (
        np.eye(root.shape[1]) if kind == "observed" else root.T @ _expected(fit, kind, plan) @ root
    )
    found = fit.result.parameters() if scale is None else fit.spec.on_scale(scale)
    if len(found) != root.shape[1]:
        raise DataError(
            "These parameters are tied by what is fixed, so they have no information matrix."
        )
    inverse = np.linalg.inv(value_gradients(found, fit.result.point, root))
    names = [quantity.name for quantity in found]
    return pd.DataFrame(inverse @ inner @ inverse.T, index=names, columns=names)


def _expected(fit: Estimated, kind: str, plan: Plan | None) -> np.ndarray:
    """The information in the point, summed over the levels of any covariates."""
    spec, k = fit.spec, len(fit.spec.family.parameters)
    if not isinstance(spec.data, LifeData):
        raise DataError('For pairs, repairs and wear, only kind="observed" is available.')
    if spec.regression.stepped:
        raise DataError('Under a profile only kind="observed" is available.')
    partial = any(
        0 < len({*x} & {*spec.family.clocks}) < len(spec.family.clocks)
        for x in spec.regression.targets
    )
    masked = spec.family.modes and not separable_modes(spec)
    if partial or masked or 0 in spec.family.edges.values() or spec.rows.cutoff is not None:
        raise DataError(
            "With a threshold, a cutoff, uncertain modes or a formula for one part, only "
            'kind="observed" is available.'
        )
    data, regression, point = spec.rows, spec.regression, fit.result.point
    rows = regression.rows(data.covariate_table) if regression else np.empty((data.n_rows, 0))
    levels, level_of = (
        np.unique(rows, axis=0, return_inverse=True) if regression else (rows[:1], 0 * data.count)
    )
    if kind == "missing" and (data.event & (data.lower != data.upper)).any():
        raise DataError("The missing-information form needs exact or right-censored rows.")
    implied = plan is None and (data.plan is not None or data.is_complete)
    if kind == "expected" and not (implied or isinstance(plan, Plan)):
        raise DataError(
            "Expected information depends on how the test was run. Give plan=, one of "
            "wearout.plans, or make the data with its observe method."
        )
    total = np.zeros((len(fit.result.point),) * 2)
    for i, level in enumerate(levels):
        # How the linked parameters and the log stretch at this level follow from the point.
        spread, places = np.eye(k + 1, len(point)), [*spec.family.parameters, *spec.family.clocks]
        spread[k] = 0.0
        for targets, slots, span in zip(
            regression.targets, regression.slots, regression.spans, strict=True
        ):
            spread[min(places.index(targets[0]), k), k:][slots] = level[span]
        *linked, stretch = spread @ point
        here, member = level_of == i, spec.family.member(linked)
        count, working = data.count[here], ~data.event[here]
        if kind == "missing":
            part = beyond(member, data.entry[here], count, stretch)
            part -= beyond(member, data.lower[here][working], count[working], stretch)
        elif plan is None and data.plan is not None:
            part = count.sum() / data.plan.n * under_plan(member, data.plan, stretch)[0]
        else:
            part = under_plan(member, plan or Complete(int(count.sum())), stretch)[0]
        total += spread.T @ part @ spread
    return total
