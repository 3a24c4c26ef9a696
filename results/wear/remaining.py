"""How much longer each measured item will last, given its own readings."""

from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from ...diagnostics.intervals import tail_levels
from ...inference.wear import WearSpecification
from ...likelihoods.families.base import Seed
from ...likelihoods.regression.bracketing import rising_root
from ...likelihoods.wear.family import Wear
from ..counts import FUTURES, as_horizons, tabled
from ..decisions.arguments import as_span
from ..fitted import Answer, AnyFit

# Points times items, which sets the time taken; and how many of those are held at once.
_BUDGET, _HELD = 100_000, 100_000
_FEWEST_POINTS, _MOST_POINTS = 200, 4000


class _Items:
    """Some items that had not reached the limit at their last readings, at many points."""

    def __init__(self, spec: WearSpecification, points: np.ndarray, ranks: np.ndarray) -> None:
        data, is_process = spec.data, spec.family.is_process
        last = data.ends()[1][ranks]
        members = cast(Wear, spec.members(points, spec.design_of(data.take(last))))
        table = spec.rows.table[ranks[:0] if is_process else ranks]
        self._life = members.life_after(spec.gauge, table, data.value[last])
        self._age = data.time[last, None] * (not is_process)
        self._typical = np.log(data.time.max() / 2)
        self._reached = self._life.logsf(self._age)

    def lasting(self, further: np.ndarray) -> np.ndarray:
        """The log probability of lasting these further times, as (points, items, times)."""
        return np.fmin(self._life.logsf(self._age + further) - self._reached, 0.0)

    def log_tails(self, further: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log probabilities of failing within these times and of lasting, over all points."""
        lasting, weights = self.lasting(further), self._reached - logsumexp(self._reached, axis=0)
        with np.errstate(divide="ignore"):
            failing = np.log(-np.expm1(lasting))
        return logsumexp(weights + failing, axis=0), logsumexp(weights + lasting, axis=0)

    def quantile(self, p: float) -> np.ndarray:
        if p in (0, 1):
            return np.full(len(self._age), np.inf if p else 0.0)

        def excess(log_time: np.ndarray) -> np.ndarray:
            odds = np.subtract(*self.log_tails(np.exp(log_time.clip(max=700))))
            return np.arcsinh(odds) - np.arcsinh(np.log(p / (1 - p)))

        start = np.full(self._age.shape, self._typical)
        return np.exp(rising_root(excess, start, 0.5, 1e-5))[:, 0]


def _working(spec: WearSpecification) -> np.ndarray:
    """The ranks of the items that have not failed. One noisy reading of a path does not decide."""
    data, gauge = spec.data, spec.gauge
    past = gauge.side * (data.value - gauge.limit) >= 0
    failed = np.bincount(data.rank, past) > 0 if spec.family.is_process else past[data.ends()[1]]
    return np.flatnonzero(~failed)


def _batches(
    fit: AnyFit, rng: np.random.Generator, times: int = 1
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The points to average over, and the ranks of the working items in batches."""
    ranks = _working(cast(WearSpecification, fit.spec))
    most = int(np.clip(_BUDGET // max(len(ranks), 1), _FEWEST_POINTS, _MOST_POINTS))
    points = fit.result.plausible_points(most, rng)
    step = max(1, _HELD // (len(points) * times))
    return points, [ranks[i : i + step] for i in range(0, len(ranks), step)]


def remaining_life(
    fit: AnyFit, horizon: float | None = None, *, prob: float = 0.95, kind: str | None = None
) -> pd.DataFrame:
    """The further time until each measured item reaches the limit, from its last reading.

    A path uses all of an item's readings to learn its own line. A process goes on from the last
    reading. The prediction interval holds the uncertainty of the parameters and the item's own.
    A time is 0 for an item that has reached the limit, and infinite if it may well never do so.

    Parameters
    ----------
    horizon : float, optional
        Adds ``risk``, the probability of reaching the limit within this further time.
    kind : {"eti", "lower", "upper"}
        Equal tails by default. "lower" gives the time outlasted with probability `prob`.

    Returns
    -------
    DataFrame
        A row for each item: the ``age`` and ``value`` of its last reading, the median further life
        as ``estimate``, ``lower``, ``upper``, ``risk``, and a ``count`` of 1, as for lives.

    Examples
    --------
    >>> import wearout as wo
    >>> cracks = wo.datasets.load("fatigue_cracks")
    >>> straight = wo.DegradationData(cracks.item, cracks.time, cracks.value**-1.5)
    >>> mle = wo.DegradationModel(straight, limit=(1.6 / 0.9) ** -1.5).estimate(seed=1)
    >>> mle.remaining_life().loc[21, ["age", "estimate"]].round(2).tolist()
    [0.12, 0.05]
    """
    spec, levels = cast(WearSpecification, fit.spec), tail_levels(prob, kind)
    data, last = spec.data, spec.data.ends()[1]
    span = None if horizon is None else as_span(horizon, "horizon", data.unit)
    wanted = dict(zip(("estimate", "lower", "upper"), (0.5, *levels), strict=True))
    columns = {name: np.zeros(len(last)) for name in wanted}
    columns |= {} if span is None else {"risk": np.ones(len(last))}
    points, batches = _batches(fit, fit.result.generator(None))
    for ranks in batches:
        items = _Items(spec, points, ranks)
        for name, p in wanted.items():
            columns[name][ranks] = items.quantile(p)
        if span is not None:
            columns["risk"][ranks] = np.exp(items.log_tails(np.array(span))[0][:, 0]).clip(max=1)
    index = pd.Index(data.labels.iloc[last], name="item")
    table = pd.DataFrame({"age": data.time[last], "value": data.value[last]} | columns, index)
    table["count"] = 1
    return table.rename_axis(columns=f"{100 * prob:g}% prediction")


def forecast(
    fit: AnyFit,
    horizon: ArrayLike,
    *,
    prob: float = 0.95,
    kind: str | None = None,
    draws: bool = False,
    seed: Seed = None,
) -> Answer:
    """The number of measured items that reach the limit within a further time.

    Each goes on from its last reading, as in `remaining_life`. The arguments and the columns are
    those of `Fit.forecast`.
    """
    spec, levels = cast(WearSpecification, fit.spec), tail_levels(prob, kind)
    (horizons, place), rng = as_horizons(horizon, spec.data.unit), fit.result.generator(seed)
    points, batches = _batches(fit, rng, len(horizons))
    n = len(points)
    counts = np.zeros((len(horizons), -(-FUTURES // n), n), np.int64)
    (mean, variance, nothing), units = np.zeros((3, n, len(horizons))), len(_working(spec))
    for ranks in batches:
        lasting = _Items(spec, points, ranks).lasting(horizons)
        risk = -np.expm1(lasting)
        mean += risk.sum(axis=1)
        variance += (risk * (1 - risk)).sum(axis=1)
        nothing += lasting.sum(axis=1)
        for repeat in range(counts.shape[1]):
            counts[:, repeat] += (rng.uniform(size=(n, len(ranks), 1)) < risk).sum(axis=1).T
    columns: dict[str, np.ndarray | int] = {
        "mean": mean.mean(axis=0),
        "sd": np.sqrt(mean.var(axis=0) + variance.mean(axis=0)),
        "any": np.abs(np.expm1(nothing)).mean(axis=0),
        "units": units,
    }
    return tabled(counts.reshape(len(horizons), -1), horizons, place, levels, columns, units, draws)
