"""The questions that a fit of repairs answers."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from ...likelihoods.arguments import Conditions
from ..draws import Draws
from ..fitted import Answer, AnyFit
from . import quantities


def expected_count(
    fit: AnyFit,
    t: ArrayLike,
    age: float = 0,
    *,
    prob: float = 0.95,
    kind: str | None = None,
    at: Conditions = None,
    draws: bool = False,
) -> Answer:
    """The mean number of repairs of a system of this `age` within a further `t`.

    The interval is that of the mean. For the count that will really occur, use `forecast`.

    Examples
    --------
    >>> import wearout as wo
    >>> mle = wo.RecurrentModel(wo.datasets.load("valve_seats")).estimate()
    >>> mle.expected_count([300, 600])["estimate"].round(2).tolist()
    [0.42, 1.12]
    """
    found = quantities.expected_count(fit.spec, t, age, at=at)
    return fit.result.answer([found], prob, kind, draws)


def intensity(
    fit: AnyFit,
    t: ArrayLike | None = None,
    *,
    prob: float = 0.95,
    kind: str | None = None,
    at: Conditions = None,
    draws: bool = False,
) -> Answer:
    """The rate at which a system of age `t` needs repairs; by default at the data's last age."""
    return fit.result.answer([quantities.intensity(fit.spec, t, at=at)], prob, kind, draws)


def mtbf(
    fit: AnyFit,
    t: ArrayLike | None = None,
    *,
    prob: float = 0.95,
    kind: str | None = None,
    at: Conditions = None,
    draws: bool = False,
) -> Answer:
    """The instantaneous mean time between failures, which is ``1 / intensity(t)``.

    By default it is the present one, at the last age in the data.

    Examples
    --------
    >>> import wearout as wo
    >>> repairs = wo.RecurrentData("pump", [10, 30, 70, 100], [1, 1, 1, 0])
    >>> mle = wo.RecurrentModel(repairs, family="exponential").estimate()
    >>> round(mle.mtbf()["estimate"].item(), 1)
    33.3
    """
    return fit.result.answer([quantities.mtbf(fit.spec, t, at=at)], prob, kind, draws)


def trend(
    fit: AnyFit,
    t: ArrayLike | None = None,
    *,
    prob: float = 0.95,
    kind: str | None = None,
    at: Conditions = None,
) -> pd.DataFrame:
    """Whether repairs are coming faster at age `t`; by default at the last age in the data.

    Returns
    -------
    DataFrame
        The slope of the log intensity in log age, which is ``shape - 1`` for the power law.
        ``worsening`` is the probability that it is positive. For a point estimate that is the
        one-sided confidence, by the normal approximation.

    Examples
    --------
    >>> import wearout as wo
    >>> mle = wo.RecurrentModel(wo.datasets.load("valve_seats")).estimate()
    >>> mle.trend()[["estimate", "worsening"]].round(2).to_numpy().tolist()
    [[0.4, 0.98]]
    """
    found, result = quantities.trend(fit.spec, t, at=at), fit.result
    table = result.table([found], prob, kind)
    if isinstance(result, Draws):
        table["worsening"] = (found.values(result.points) > 0).mean(axis=0)
    else:
        slope, error = table["estimate"].to_numpy(), table["se"].to_numpy()
        table["worsening"] = np.where(slope == 0, 0.0, ndtr(slope / np.maximum(error, 1e-100)))
    return table
