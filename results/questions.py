"""The questions that every fit answers, posterior or point estimate."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..inference.quantity import Quantity
from ..likelihoods.arguments import Conditions, Which
from ..likelihoods.errors import DataError
from ..priors.links import LOG
from . import quantities
from .fitted import Answer, AnyFit


def reliability(
    fit: AnyFit,
    t: ArrayLike,
    age: ArrayLike = 0,
    *,
    prob: float = 0.95,
    kind: str | None = None,
    at: Conditions = None,
    draws: bool = False,
    of: Which = None,
    part: str | None = None,
) -> Answer:
    """The probability that a unit of this `age` survives a further `t`.

    Examples
    --------
    >>> import wearout as wo
    >>> mle = wo.WeibullModel(wo.datasets.load("generator_fans")).estimate()
    >>> mle.reliability([1000, 8000])["estimate"].round(3).tolist()
    [0.969, 0.753]
    """
    found = quantities.reliability(fit.spec, t, age, at=at, of=of, part=part)
    return fit.result.answer([found], prob, kind, draws)


def cdf(
    fit: AnyFit,
    t: ArrayLike,
    age: ArrayLike = 0,
    *,
    prob: float = 0.95,
    kind: str | None = None,
    at: Conditions = None,
    draws: bool = False,
    of: Which = None,
    part: str | None = None,
) -> Answer:
    """The probability that a unit of this `age` fails within a further `t`: the unreliability.

    It keeps its digits where ``1 - reliability`` would lose them.

    Examples
    --------
    >>> import wearout as wo
    >>> mle = wo.WeibullModel(wo.datasets.load("generator_fans")).estimate()
    >>> mle.cdf([1000, 8000])["estimate"].round(3).tolist()
    [0.031, 0.247]
    """
    found = quantities.cdf(fit.spec, t, age, at=at, of=of, part=part)
    return fit.result.answer([found], prob, kind, draws)


def hazard(
    fit: AnyFit,
    t: ArrayLike,
    *,
    prob: float = 0.95,
    kind: str | None = None,
    at: Conditions = None,
    draws: bool = False,
    of: Which = None,
    part: str | None = None,
) -> Answer:
    """The failure rate among units still working at `t`.

    Examples
    --------
    >>> import wearout as wo
    >>> mle = wo.ExponentialModel(wo.LifeData([1, 2, 3, 10])).estimate()
    >>> mle.hazard([1, 5])["estimate"].round(3).tolist()
    [0.25, 0.25]
    """
    found = quantities.hazard(fit.spec, t, at=at, of=of, part=part)
    return fit.result.answer([found], prob, kind, draws)


def quantile(
    fit: AnyFit,
    p: ArrayLike,
    age: ArrayLike = 0,
    *,
    prob: float = 0.95,
    kind: str | None = None,
    at: Conditions = None,
    draws: bool = False,
    of: Which = None,
    part: str | None = None,
) -> Answer:
    """The time by which a fraction `p` has failed; ``quantile(0.1)`` is the B10 life.

    With an `age` it is the further time by which that fraction of the survivors has failed.

    Examples
    --------
    >>> import wearout as wo
    >>> mle = wo.ExponentialModel(wo.LifeData([1, 2, 3, 10])).estimate()
    >>> mle.quantile([0.1, 0.5])["estimate"].round(3).tolist()
    [0.421, 2.773]
    """
    found = quantities.quantile(fit.spec, p, age, at=at, of=of, part=part)
    return fit.result.answer([found], prob, kind, draws)


def mean_life(
    fit: AnyFit,
    age: ArrayLike = 0,
    *,
    prob: float = 0.95,
    kind: str | None = None,
    at: Conditions = None,
    draws: bool = False,
    of: Which = None,
    part: str | None = None,
) -> Answer:
    """The mean time to failure; with an `age`, the mean further life of a unit that old.

    Examples
    --------
    >>> import wearout as wo
    >>> mle = wo.ExponentialModel(wo.LifeData([1, 2, 3, 10])).estimate()
    >>> round(mle.mean_life()["estimate"].item(), 3)
    4.0
    """
    found = quantities.mean_life(fit.spec, age, at=at, of=of, part=part)
    return fit.result.answer([found], prob, kind, draws)


def parameters(
    fit: AnyFit,
    *,
    prob: float = 0.95,
    kind: str | None = None,
    at: Conditions = None,
    draws: bool = False,
) -> Answer:
    """The family's parameters at given covariates, such as the scale at use conditions.

    A family with no scale gets a row ``stretch``, the factor that multiplies its lifetimes. Where
    `at` names no group, they are those of a typical one, whose effect is zero.

    Examples
    --------
    >>> import wearout as wo
    >>> data = wo.LifeData([90, 110, 10, 30], covariates={"volts": [1, 1, 2, 2]})
    >>> mle = wo.ExponentialModel(data, formula="power(volts)").estimate()
    >>> mle.parameters(at={"volts": 2})["estimate"].round(3).to_dict()
    {'scale': 20.0}
    """
    return fit.result.answer(quantities.parameters(fit.spec, at=at), prob, kind, draws)


def acceleration_factor(
    fit: AnyFit,
    at: Conditions,
    use: Conditions,
    *,
    prob: float = 0.95,
    kind: str | None = None,
    draws: bool = False,
) -> Answer:
    """How many times longer life is at the conditions `use` than at `at`.

    Examples
    --------
    >>> import wearout as wo
    >>> data = wo.datasets.load("motorettes")
    >>> mle = wo.WeibullModel(data, formula="arrhenius(celsius)").estimate()
    >>> round(mle.acceleration_factor({"celsius": 190}, {"celsius": 150})["estimate"].item(), 1)
    7.3
    """
    spec = fit.spec
    (conditions, rows), reference = spec.conditions(at), spec.conditions(use)[1]
    if conditions is None or rows is None or reference is None or len(reference) > 1:
        raise DataError("An acceleration factor needs a formula, and one condition as use.")
    regression, clocks = spec.regression, spec.family.clocks
    if regression.changes(rows) or regression.changes(reference):
        raise DataError(
            "No one factor relates lives when stress changes. Give steady conditions, or use "
            'contrast("quantile(0.1)", at=..., against=...).'
        )
    for predictor, span in zip(regression.predictors, regression.spans, strict=True):
        if predictor.targets[0] not in clocks and (rows[:, span] != reference[:, span]).any():
            raise DataError(
                f"{predictor.targets[0]} differs between these conditions, so no one factor "
                'relates their lives. Use contrast("quantile(0.1)", at=..., against=...).'
            )
    shared = all(targets == clocks for targets in regression.targets if targets[0] in clocks)
    prefixes = [""] if shared else [f"{clock}:" for clock in clocks]
    names = [f"{prefix}acceleration_factor" for prefix in prefixes]

    def linked(points: np.ndarray) -> np.ndarray:
        slow, fast = (spec.log_stretches(points, x)[: len(names)] for x in (reference, rows))
        return np.moveaxis(slow - fast, 0, -1).reshape(len(points), -1)

    levels = conditions.itertuples(index=False, name=None)
    labels = [(*level, name) for level in levels for name in names]
    found = Quantity("acceleration_factor", (*conditions, "quantity"), labels, LOG, linked)
    found = found._replace(moments=lambda fitted: fitted.finite_moments(found.name))
    return fit.result.answer([found], prob, kind, draws)
