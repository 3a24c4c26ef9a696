"""The lives that a fit, or an average of fits, finds plausible. It is all that a decision reads."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ...likelihoods.arguments import Conditions, Which
from ...likelihoods.errors import DataError, warn
from ...likelihoods.families.base import Seed
from ...likelihoods.families.life import Life
from ...likelihoods.regression.conditions import as_conditions
from ..draws import Draws
from ..fitted import AnyFit
from ..modes import log_share_and_risk

if TYPE_CHECKING:
    from ...inference.specification import Specification
    from ...likelihoods.life_data import LifeData


class Blend:
    """Fits to the same data, each with its weight, the heaviest first."""

    weighted: list[tuple[AnyFit, float]]


type Source = AnyFit | Blend


def fits_of(source: Source) -> list[tuple[AnyFit, float]]:
    """Each fit with its weight. A single fit has all of it."""
    return source.weighted if isinstance(source, Blend) else [(source, 1.0)]


def leader(source: Source) -> AnyFit:
    """The fit that gives the data, the unit of time and the default seed."""
    return fits_of(source)[0][0]


def covariates_of(source: Source) -> list[str]:
    """The covariates that any of the formulas reads."""
    names = (name for fit, _ in fits_of(source) for name in fit.spec.regression.columns)
    return list(dict.fromkeys(names))


def conditions_for(source: Source, spec: Specification, at: Conditions) -> Conditions:
    """The part of ``at=`` that one model of an average reads."""
    needed, every = list(spec.regression.columns), covariates_of(source)
    if at is None or set(needed) == set(every):
        return at
    frame = as_conditions(at, every)
    others = [name for name in frame if name in every and name not in needed]
    return frame.drop(columns=others) if len(others) < frame.shape[1] else None


class Part(NamedTuple):
    """Points of one model, and the rows of its design at which life is wanted."""

    spec: Specification
    points: np.ndarray
    design: np.ndarray | None = None


@dataclass(frozen=True)
class Lives:
    """A life for each point and each row of covariates. Arrays are (points, rows, times)."""

    parts: tuple[Part, ...]
    #: One for each point. They add up to 1.
    weights: np.ndarray
    of: Which = None

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def varies_by_row(self) -> bool:
        return any(x.design is not None and (x.design != x.design[:1]).any() for x in self.parts)

    @property
    def costly(self) -> bool:
        """Whether a life is itself an integral, over all groups, and so far slower to work out."""
        return any(part.spec.regression.mixes_groups(part.design) for part in self.parts)

    def each(self, function: Callable[[Life], np.ndarray]) -> np.ndarray:
        """A function of the life, at every point."""
        return self._of_members(lambda spec, members: function(spec.life(members, of=self.of)))

    def shares(self, of: Which, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """These modes' share of the failures between two ages, with all modes acting."""
        return np.exp(self._of_members(lambda _, x: log_share_and_risk(x, of, start, stop)[0]))

    def _of_members(self, function: Callable[[Specification, Any], np.ndarray]) -> np.ndarray:
        found = []
        with np.errstate(all="ignore"):
            for spec, points, design in self.parts:
                values = function(spec, spec.members(points, design))
                shape = np.broadcast_shapes(np.shape(values), (len(points), 1, 1))
                found.append(np.broadcast_to(values, shape))
        if len(found) == 1:
            return found[0]
        rest = np.broadcast_shapes(*(values.shape[1:] for values in found))
        return np.concatenate([np.broadcast_to(x, (len(x), *rest)) for x in found])

    def logsf(self, t: np.ndarray) -> np.ndarray:
        """The log probability of surviving past times of shape (times,) or (rows, times)."""
        values = self.each(lambda life: life.logsf(t))
        # NaN is a hazard that has overflowed.
        return np.where(np.isnan(values), -np.inf, values) if np.isnan(values).any() else values

    def mean(self, values: np.ndarray) -> np.ndarray:
        """The average over the points, which are the first axis."""
        return np.tensordot(self.weights, values, 1)

    def rows(self, index: np.ndarray | slice) -> Lives:
        """The same at some of the rows."""
        return self.placed([x.design if x.design is None else x.design[index] for x in self.parts])

    def placed(self, designs: Sequence[np.ndarray | None]) -> Lives:
        """The same points at other rows, given for each model."""
        parts = (part._replace(design=x) for part, x in zip(self.parts, designs, strict=True))
        return replace(self, parts=tuple(parts))

    def of_units(self, units: LifeData) -> Lives:
        """The same points at the covariates of each row of some data."""
        return self.placed([part.spec.design_of(units) for part in self.parts])

    def take(self, index: np.ndarray) -> Lives:
        """Some of the points, in their present order."""
        index, parts, start = np.sort(index), [], 0
        for part in self.parts:
            own = index[(index >= start) & (index < start + len(part.points))] - start
            start += len(part.points)
            parts += [part._replace(points=part.points[own])] * bool(len(own))
        return Lives(tuple(parts), self.weights[index] / self.weights[index].sum(), self.of)

    def thinned(self, most: int) -> Lives:
        """At most this many of the points, evenly spaced."""
        if len(self) <= most:
            return self
        return self.take(((np.arange(most) + 0.5) * len(self) / most).astype(int))

    def batches(self, size: int) -> Iterator[Lives]:
        """All the points, this many at a time."""
        for start in range(0, len(self), size):
            yield self.take(np.arange(start, min(start + size, len(self))))


def with_groups_drawn(part: Part, rng: np.random.Generator, new: str | None = None) -> Part:
    """The same with fresh group effects: all, or only that of a new group of the factor `new`."""
    spec, k = part.spec, len(part.spec.family.parameters)
    points = np.pad(part.points, ((0, 0), (0, spec.size - part.points.shape[1])))
    for term in spec.regression.groups:
        if new is None or new in term.predictor.grouping.factors:
            effects = points[:, k:][:, term.effects][:, 0 if new is None else -1 :]
            effects[:] = rng.normal(0.0, points[:, k + term.slot, None], effects.shape)
    return part._replace(points=points)


def equally_likely(parts: Sequence[Part], of: Which) -> Lives:
    size = sum(len(part.points) for part in parts)
    return Lives(tuple(parts), np.full(size, 1 / size), of)


class Belief(NamedTuple):
    """What is believed of a life, by the same models in the same order.

    For a posterior the two are one. A point estimate has no posterior to average over, so its
    values are those at the estimate, and only its intervals come from many points.
    """

    #: The lives over which an expected value is taken.
    expected: Lives
    #: Equally likely lives, whose spread is the uncertainty.
    plausible: Lives

    @property
    def is_posterior(self) -> bool:
        return self.expected is self.plausible

    def on_both_sides[T](self, function: Callable[[Lives], T]) -> tuple[T, T]:
        """A function of the expected lives and of the plausible ones; for a posterior, one call."""
        plausible = function(self.plausible)
        return plausible if self.is_posterior else function(self.expected), plausible

    def changed(self, change: Callable[[Lives], Lives]) -> Belief:
        return Belief(*self.on_both_sides(change))

    def rows(self, index: np.ndarray | slice) -> Belief:
        return self.changed(lambda lives: lives.rows(index))


def points_by_weight(
    source: Source, most: int, rng: np.random.Generator
) -> list[tuple[AnyFit, np.ndarray]]:
    """Up to `most` points, from each fit in proportion to its weight."""
    fits = fits_of(source)
    pools = [fit.result.plausible_points(most, rng) for fit, _ in fits]
    if len(fits) == 1:
        return [(fits[0][0], pools[0])]
    weights = np.array([weight for _, weight in fits])
    total = min(most, int((np.array([len(pool) for pool in pools]) / weights).min()))
    sizes = np.diff(np.round(total * weights.cumsum()), prepend=0).astype(int)
    return [
        (fit, rng.choice(pool, min(size, len(pool)), replace=False))
        for (fit, _), pool, size in zip(fits, pools, sizes, strict=True)
        if size
    ]


def belief_of(source: Source, of: Which, rng: np.random.Generator, most: int = 4000) -> Belief:
    """A fit's belief, not yet placed at any covariates."""
    drawn = points_by_weight(source, most, rng)
    plausible = equally_likely([Part(fit.spec, points) for fit, points in drawn], of)
    if isinstance(leader(source).result, Draws):
        return Belief(plausible, plausible)
    weights = np.array([len(points) for _, points in drawn]) / len(plausible)
    estimates = tuple(Part(fit.spec, fit.result.point[None]) for fit, _ in drawn)
    return Belief(Lives(estimates, weights, of), plausible)


def believed(source: Source, of: Which, seed: Seed = None) -> Belief:
    """The belief behind a decision, with a warning if no failure supports it."""
    fit = leader(source)
    if fit.spec.data.n_evidence == 0:
        warn("No unit has failed, so this answer rests on the prior.")
    return belief_of(source, of, fit.result.generator(seed))


def at_conditions(
    source: Source, belief: Belief, at: Conditions
) -> tuple[pd.DataFrame | None, Belief]:
    """A user's ``at=`` as a frame with a row for each condition, and the belief at those rows."""
    frames, designs = [], []
    for part in belief.plausible.parts:
        frame, design = part.spec.conditions(conditions_for(source, part.spec, at))
        frames += [] if frame is None else [frame.reset_index(drop=True)]
        designs.append(design)
    placed = belief.changed(lambda lives: lives.placed(designs))
    if not frames:
        return None, placed
    joined = pd.concat(frames, axis=1)
    return joined.loc[:, ~joined.columns.duplicated()], placed


def at_one_condition(source: Source, belief: Belief, at: Conditions, subject: str) -> Belief:
    """The same, for a question that takes a single condition."""
    conditions, belief = at_conditions(source, belief, at)
    if conditions is not None and len(conditions) > 1:
        raise DataError(f"{subject} takes one condition in at=. Ask for each in turn.")
    return belief
