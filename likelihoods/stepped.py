"""The log-likelihood of lives under stress that changes in steps.

A predictor's effect is that of the step in which a row was last seen. What the earlier steps change
is a *lag*: by the age ``t`` a clock's exposure is ``t exp(-effect - lag)``, where::

    lag = -log(sum over steps of share * exp(-change'b))

``share`` is the part of the time to ``t`` that was spent in a step, and ``change`` is that step's
design less the last one's. Each clock has a lag at each *moment* that a row's terms read.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.raise_op import CheckAndRaise

from .censoring import Lives, log_interval
from .errors import DataError
from .families.base import Parameters
from .families.family import Changing, Family
from .life_data import LifeData
from .likelihood import Likelihood, second_derivatives
from .mode_share import log_share
from .observations import Rule
from .regression.predictors import Linear, Regression
from .regression.steps import split_steps
from .rows.base import Rows
from .symbolic.graph import Expression

# Marks the kind of a term that a row's probability is divided by, for late entry or a cutoff.
_GIVEN = "given "
_NO_DRAWS = (
    "PyMC cannot draw lives under a profile. Use the fit's plot_predictive, or simulate a plan "
    "with wearout.Accelerated."
)


@dataclass(frozen=True)
class SteppedLives(Lives):
    """Single lives under profiles."""

    @classmethod
    def like(cls, lives: Lives) -> "SteppedLives":
        return cls(lives.fields, lives.observed, lives.modes, lives.inspected)

    @property
    def moments(self) -> tuple[str, ...]:
        """The fields at whose ages the exposure is needed."""
        return tuple(x for x in ("time", "lower", "entry", "cutoff") if x in self.fields)

    def lags(self, family: type[Family]) -> tuple[str, ...]:
        return tuple(f"{clock} by {moment}" for clock in family.clocks for moment in self.moments)

    def rules(self, family: type[Family], *fields: Expression) -> list[Rule]:
        rules = super().rules(family, *fields)
        return [x._replace(kind=_GIVEN + x.kind) if x.sign < 0 else x for x in rules]

    def term(
        self,
        family: type[Family],
        kind: str,
        columns: Sequence[Expression],
        stretch: Sequence[Expression],
        p: Parameters,
    ) -> Expression:
        c, n = len(family.clocks), len(self.moments)
        now = stretch[:c]
        by = {
            x: [now[j] + stretch[c + j * n + i] for j in range(c)]
            for i, x in enumerate(self.moments)
        }
        first, last = ("entry", "cutoff") if kind.startswith(_GIVEN) else ("lower", "time")
        moment, kind = first if kind == f"{_GIVEN}right" else last, kind.removeprefix(_GIVEN)
        if kind == "interval":
            return log_interval(family, columns[0], columns[1], by[first], by[last], p)
        if kind == "share":
            return log_share(family, columns, by[first], by[last], p, now)
        return super().term(family, kind, columns, list(map(Changing, by[moment], now)), p)

    def draw(
        self,
        family: type[Family],
        given: Mapping[str, Expression],
        stretch: Sequence[Expression],
        p: Parameters,
        rng: Expression,
        size: Expression,
    ) -> tuple[Expression, Expression]:
        rng, value = pt.random.uniform(size=size, rng=rng, return_next_rng=True)
        return rng, CheckAndRaise(NotImplementedError, _NO_DRAWS)(value, pt.all(value < 0))


class History(NamedTuple):
    """What each row has been through."""

    #: The ordinary design in its last step.
    now: np.ndarray
    #: As (rows, steps, slots of the predictors), and as (rows, steps, moments).
    change: np.ndarray
    share: np.ndarray


def history_of(
    lives: SteppedLives, regression: Regression, samples: Sequence[LifeData], design: np.ndarray
) -> History:
    """The history of the rows of some data sets, end to end."""
    rows, starts = split_steps(design, regression.width)
    fields = dict(zip(lives.fields, lives.arrays(samples), strict=True))
    last = ((starts < fields["time"][:, None]).sum(axis=1) - 1).clip(0)
    now, began = rows[np.arange(len(rows)), last], starts[np.arange(len(rows)), last]
    if lives.inspected:
        told = sum(fields[name] for name in lives.fields[-len(lives.modes) :]) < len(lives.modes)
        if (across := told & (fields["lower"] < began)).any():
            lower, upper = (fields[name][across.argmax()] for name in ("lower", "upper"))
            raise DataError(
                f"A failure with a mode lies in ({lower:g}, {upper:g}], within which the stress "
                "changed. Give the step in which it failed, or leave its mode blank."
            )
    ages = np.column_stack([fields[name] for name in lives.moments])[:, None]
    inside = (ages > 0) & (ages < np.inf)
    ages = np.where(inside, ages, 1.0)
    edges = np.minimum(np.pad(starts, ((0, 0), (0, 1)), constant_values=np.inf)[..., None], ages)
    is_last = (np.arange(starts.shape[1]) == last[:, None])[..., None]
    share = np.where(inside, np.diff(edges, axis=1) / ages, is_last)
    change = _by_slot(regression, rows - now[:, None])
    # A step that was never reached must not overflow.
    return History(now, change * share.any(axis=2, keepdims=True), share)


def changing_slots(regression: Regression, data: Rows) -> np.ndarray:
    """The slots of the predictors whose terms change from step to step."""
    rows, _ = split_steps(regression.rows(data.covariate_table), regression.width)
    return np.flatnonzero(_by_slot(regression, np.ptp(rows, axis=1)).any(axis=0))


def _by_slot(regression: Regression, rows: np.ndarray) -> np.ndarray:
    """Rows of the design with a column for each slot, which is 0 unless it is a coefficient's."""
    found = np.zeros((*rows.shape[:-1], len(regression.names)))
    for predictor, slots, span in zip(
        regression.predictors, regression.slots, regression.spans, strict=True
    ):
        if isinstance(predictor, Linear):
            found[..., slots] = rows[..., span]
    return found


def on_clocks(family: type[Family], regression: Regression) -> np.ndarray:
    """1 where a slot of the predictors acts on a clock, and otherwise 0; as (clocks, slots)."""
    found = np.zeros((len(family.clocks), len(regression.names)))
    for targets, slots in zip(regression.targets, regression.slots, strict=True):
        found[np.isin(family.clocks, targets), slots] = 1.0
    return found


def symbolic_lags(
    acts: np.ndarray, values: Expression, change: Expression, share: Expression, moments: int
) -> list[Expression]:
    """The lags of each row, in the order of `SteppedLives.lags`. `acts` is from `on_clocks`."""
    found = []
    for mask in acts:
        speed = pt.exp(-(change * (values * mask)).sum(axis=2))
        found += [-pt.log((share[:, :, i] * speed).sum(axis=1)) for i in range(moments)]
    return found


class SteppedLikelihood(Likelihood):
    """Its design is each row's `History`, flattened. The lags follow the predictors' effects."""

    def __init__(
        self,
        observations: SteppedLives,
        family: type[Family],
        samples: Sequence[LifeData],
        regression: Regression,
        design: np.ndarray,
    ) -> None:
        history = history_of(observations, regression, samples, design)
        self._acts, self._steps = on_clocks(family, regression), history.share.shape[1]
        flat = np.hstack([x.reshape(len(x), -1) for x in history])
        super().__init__(observations, family, samples, regression, flat)

    def _history(self, design: np.ndarray) -> History:
        ends = np.cumsum([self.regression.width, self._steps * self._acts.shape[1]])
        now, *rest = np.split(design, ends, axis=-1)
        return History(now, *(x.reshape(*x.shape[:-1], self._steps, -1) for x in rest))

    def _exposures(self, points: np.ndarray, history: History) -> list[np.ndarray]:
        """For each lag, what each step adds to the exposure, as (points, rows, steps)."""
        values, found = points[:, None, self._k : self.size, None], []
        for mask in self._acts:
            speed = np.exp(-(history.change @ (values * mask[:, None])))
            found += list(np.moveaxis(history.share * speed, -1, 0))
        return found

    def _arguments(self, points: np.ndarray, design: np.ndarray) -> list[np.ndarray]:
        history = self._history(design)
        with np.errstate(all="ignore"):
            lags = [-np.log(x.sum(axis=-1)) for x in self._exposures(points, history)]
        return super()._arguments(points, history.now) + lags

    def _add_coefficients(
        self,
        slopes: list[np.ndarray],
        terms: np.ndarray,
        weight: np.ndarray,
        design: np.ndarray,
        points: np.ndarray,
    ) -> None:
        k, regression, history = self._k, self.regression, self._history(design)
        first, width = k + len(regression.predictors), k + len(self.model.targets)
        # The slope of each argument of a term in each slot, as (points, rows, argument, slot).
        chain = np.zeros((*terms.shape[1:], width, self.size))
        chain[..., range(k), range(k)] = 1.0
        for j, (slots, span) in enumerate(zip(regression.slots, regression.spans, strict=True), k):
            chain[..., j, k:][..., slots] = history.now[..., span]
        terms = terms * weight
        exposures = self._exposures(points, history)
        for i, exposure in enumerate(exposures):
            change = history.change * self._acts[i * len(self._acts) // len(exposures)]
            part = exposure / exposure.sum(axis=-1, keepdims=True)
            chain[..., first + i, k:] = mean = (part[..., None] * change).sum(axis=-2)
            if len(slopes) > 1 and (slope := terms[1 + first + i]).any():
                apart = (change - mean[..., None, :]).reshape(len(points), -1, change.shape[-1])
                weights = (part * slope[..., None]).reshape(len(points), -1, 1)
                slopes[1][:, k:, k:] -= apart.mT @ (weights * apart)
        slopes[0] += np.einsum("apr,pras->ps", terms[1 : 1 + width], chain)
        if len(slopes) > 1:
            second = np.moveaxis(terms[second_derivatives(width)], (0, 1), (2, 3))
            slopes[1] += (chain.mT @ second @ chain).sum(axis=1)
