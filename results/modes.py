"""Questions about one failure mode, or one kind of unit, while all the others act too."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..inference.quantity import Quantity
from ..likelihoods.arguments import Conditions, Which, as_times
from ..likelihoods.errors import DataError
from ..likelihoods.families.composition import Composition
from ..likelihoods.families.integrals import log_share_of
from ..likelihoods.families.life import Life
from ..likelihoods.life_data import LifeData
from ..likelihoods.regression.members import Varied
from ..likelihoods.regression.panels import log_integral
from ..likelihoods.rows.histories import Histories
from ..priors.links import LOGIT
from . import quantities
from .fitted import Answer, AnyFit

if TYPE_CHECKING:
    from ..inference.specification import Specification

# Members and times whose integrals are held at once.
_CHUNK = 20_000


def incidence(
    fit: AnyFit,
    t: ArrayLike,
    age: ArrayLike = 0,
    *,
    share: bool = False,
    prob: float = 0.95,
    kind: str | None = None,
    at: Conditions = None,
    draws: bool = False,
    of: Which = None,
) -> Answer:
    """The probability of failing from a mode within a further `t`, with every mode acting.

    The incidences of all modes add up to the probability of failing. A mixture's kinds of unit
    take the place of modes.

    Parameters
    ----------
    t : float or list
        It may be ``inf``, for the probability that this mode is the one that ends a life.
    age : float
        The age that the unit has reached.
    share : bool
        Give the mode's share of the failures in that time instead.
    of : str or list
        A mode, or several together. By default there is a row for each.

    Examples
    --------
    >>> import wearout as wo
    >>> data = wo.LifeData([1, 2, 3, 6], mode=["seal", "seal", "seal", "shaft"])
    >>> mle = wo.LifeModel(data, family=wo.competing("exponential")).estimate()
    >>> mle.incidence(3, of="seal")["estimate"].round(4).tolist()
    [0.4741]
    >>> mle.incidence(3, share=True)["estimate"].round(4).to_dict()
    {('seal', 3.0): 0.75, ('shaft', 3.0): 0.25}
    """
    if of is not None:
        found = [incidence_of(fit.spec, t, age, share=share, at=at, of=of)]
        return fit.result.answer(found, prob, kind, draws)
    found = []
    for i, cause in enumerate(causes_of(fit.spec) or [None]):
        one = incidence_of(fit.spec, t, age, share=share, at=at, quiet=i > 0, of=cause)
        labels = [(cause, *(x if isinstance(x, tuple) else (x,))) for x in one.labels]
        found.append(one._replace(axes=("of", *one.axes), labels=labels))
    return fit.result.answer(found, prob, kind, draws)


def causes_of(spec: Specification) -> tuple[str, ...]:
    """A model's failure modes or kinds of unit; none for most."""
    of_lives = issubclass(spec.family, Composition) and not isinstance(spec.data, Histories)
    return spec.family.causes() if of_lives else ()


def incidence_of(
    spec: Specification,
    t: ArrayLike,
    age: ArrayLike = 0,
    *,
    share: bool = False,
    at: Conditions = None,
    quiet: bool = False,
    of: Which = None,
) -> Quantity:
    """The quantity that `incidence` reports."""
    if not isinstance(spec.data, LifeData):
        raise DataError("incidence is for single lives. For these data, use cdf() or forecast().")
    if not causes_of(spec):
        raise DataError(
            f"{spec.family.display_name()} has no failure modes to tell apart. Fit "
            'wearout.LifeModel(data, family=wearout.competing("weibull")).'
        )
    endless = np.atleast_1d(np.asarray(t, dtype=object) == np.inf)
    finite = np.where(endless, 0.0, t) if endless.any() else t
    times = np.where(endless, np.inf, as_times(finite, "t", spec.data.unit))
    ages = as_times(age, "age", spec.data.unit)
    if len(ages) > 1:
        raise DataError(f"age has {len(ages)} values. Give one.")

    def function(members: object) -> np.ndarray:
        log_share, log_risk = log_share_and_risk(members, of, ages, ages + times)
        # In no time there are no failures, so they have no shares.
        total = np.where(times > 0, log_share, np.nan) if share else log_share + log_risk
        return total - np.log(-np.expm1(total))

    name = "share" if share else "incidence"
    return quantities.of_members(spec, name, "time", times.tolist(), LOGIT, function, at, quiet)


def log_share_and_risk(
    members: object, of: Which, start: np.ndarray, stop: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Two logs, for the units working at `start`.

    The first is these causes' share of the failures by `stop`, and the second the probability of
    any failure by then. The members' first axis is their points.
    """
    if isinstance(members, Varied):
        return _of_varied(members, of, start, stop)
    assert isinstance(members, Composition)
    labels = members.checked_causes(of)
    shape = np.broadcast_shapes(members.batch_shape, start.shape, stop.shape)
    step, shares = max(1, _CHUNK * shape[0] // np.prod(shape)), []
    for first in range(0, shape[0], step):
        some = members.member(
            *(
                [np.broadcast_to(x, members.batch_shape)[first : first + step] for x in arrays]
                for arrays in (members.linked_values, members.log_stretches)
            )
        )
        shares.append(log_share_of(some, labels, start, stop))
    return np.concatenate(shares), _log_risk(members, start, stop)


def _of_varied(
    members: Varied[Composition], of: Which, start: np.ndarray, stop: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The same for units from all groups together, or under a profile."""
    life, labels = members.life(lambda one: one), members.typical.checked_causes(of)
    rest = [label for label in members.typical.causes() if label not in labels]
    some, others = (
        log_integral(life, partial(life.log_density_by, x), start, stop) for x in (labels, rest)
    )
    with np.errstate(all="ignore"):
        share = np.nan_to_num(-np.logaddexp(0.0, others - some), nan=-np.inf, neginf=-np.inf)
    return share, _log_risk(life, start, stop)


def _log_risk(life: Life, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        # NaN is a hazard that has overflowed already.
        change = np.nan_to_num(life.logsf(stop) - life.logsf(start), nan=-np.inf)
        return np.log(-np.expm1(np.minimum(change, 0.0)))
