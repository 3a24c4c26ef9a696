"""A mix of kinds of unit: ``F(t) = sum of weight_j * F_j(t)``."""

from collections.abc import Mapping, Sequence

import numpy as np
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from scipy.special import logit, logsumexp

from ..life_data import LifeData
from ..symbolic.graph import Expression
from ..symbolic.special import at_most, log_sum_exp, log_tail
from .base import Parameters
from .composition import Composition, guesses_in_turn
from .family import Family
from .guesses import Guess, preceded_by_share, side_by_side
from .lookup import labelled_parts
from .recipes import compose, prefix_of


def mixture(
    parts: Mapping[str, str | type[Family]] | None = None, /, **named: str | type[Family]
) -> type[Family]:
    """The family in which each unit is of one of several kinds, and has that kind's life.

    Each kind but the last has a weight, its share of the units. A fit puts kinds of one family
    in order of their medians, unless priors, fixed values or formulas tell them apart.

    Parameters
    ----------
    parts, **named : str or family class
        Two or more families by label. A dict takes labels that are not Python names.

    Examples
    --------
    >>> import wearout as wo
    >>> wo.mixture(early="weibull", late="exponential").parameters
    ('early_weight', 'early_shape', 'early_scale', 'late_scale')
    """
    return compose(Mixture, labelled_parts("mixture", parts, named, fewest=2))


class Mixture(Composition):
    """Lives of units of several kinds. See `wearout.mixture`."""

    kind = "mixture"

    def __init__(self, **parameters: ArrayLike) -> None:
        super().__init__(**parameters)
        if np.any(sum(self.params[name] for name in self.weights()) >= 1):
            raise ValueError(f"{' and '.join(self.weights())} must add up to less than 1.")

    @classmethod
    def causes(cls) -> tuple[str, ...]:
        return tuple(part.label for part in cls.parts)

    @classmethod
    def own_parameters(cls, label: str, last: bool) -> Mapping[str, str]:
        return {} if last else {f"{prefix_of(label)}weight": "unit"}

    @classmethod
    def weights(cls) -> list[str]:
        """The names of the weights."""
        return [f"{part.prefix}weight" for part in cls.parts[:-1]]

    @classmethod
    def log_weights(cls, p: Parameters) -> list[Expression]:
        """The log weight of every part. If those given add up to 1 or more, every weight is 0."""
        given = [p[name] for name in cls.weights()]
        if len(given) == 1:
            return [pt.log(given[0]), pt.log1p(-given[0])]
        total = sum(given)
        logs = [*map(pt.log, given), pt.log1p(-at_most(total, 1 - 1e-16))]
        return [pt.switch(pt.lt(total, 1), x, -np.inf) for x in logs]

    @classmethod
    def slowed(
        cls, formula: str, x: Expression, stretch: Sequence[Expression], p: Parameters
    ) -> Expression:
        if formula == "log_quantile":
            return cls.searched_quantile(x, stretch, p)
        parts = list(zip(cls.log_weights(p), cls.inner(stretch, p), strict=True))

        def mean(formula: str) -> Expression:
            return log_sum_exp([weight + part(formula, x) for weight, part in parts])

        if formula == "log_density":
            return mean(formula)
        failed, lasted = mean("log_failure"), mean("log_survival")
        if formula == "log_hazard":
            # Each kind's share of the survivors comes first, so that a vast exponent cancels.
            shares = [weight + part("log_survival", x) - lasted for weight, part in parts]
            return log_sum_exp([a + b(formula, x) for a, (_, b) in zip(shares, parts, strict=True)])
        tail = log_tail(failed, lasted) if formula == "log_failure" else log_tail(lasted, failed)
        return tail if len(parts) == 2 else pt.switch(parts[0][0] > -np.inf, tail, -np.inf)

    @classmethod
    def log_mode_density(
        cls,
        log_time: Expression,
        among: Sequence[Expression],
        stretch: Sequence[Expression],
        p: Parameters,
        single: bool = False,
    ) -> Expression:
        parts = zip(among, cls.log_weights(p), cls.inner(stretch, p), strict=True)
        return log_sum_exp(
            [pt.switch(on > 0, w + part("log_density", log_time), -np.inf) for on, w, part in parts]
        )

    @classmethod
    def log_never(cls, **p: Expression) -> Expression:
        parts = zip(cls.log_weights(p), cls.parts, strict=True)
        return log_sum_exp([w + part.family.log_never(**part.own(p)) for w, part in parts])

    def log_shares(self) -> list[np.ndarray]:
        """The log weight of every part, of these members."""
        return [self.evaluate(_log_weight, np.float64(i)) for i in range(len(self.parts))]

    def log_moment(self, order: int) -> np.ndarray:
        parts = zip(self.log_shares(), map(self.part_member, self.parts), strict=True)
        return logsumexp([w + part.log_whole_moment(order) for w, part in parts], axis=0)

    def keeping(self, labels: Sequence[str]) -> Family:
        kept = [
            (x, w) for x, w in zip(self.parts, self.log_shares(), strict=True) if x.label in labels
        ]
        if len(kept) == 1:
            return self.part_member(kept[0][0])
        total = logsumexp([w for _, w in kept], axis=0)
        values, stretch = list[np.ndarray](), list[np.ndarray]()
        for part, weight in kept:
            values += [logit(np.exp(weight - total))] * (part is not kept[-1][0])
            values += self.linked_values[part.slots]
            stretch += self.log_stretches[part.clocks]
        return compose(Mixture, tuple((x.label, x.family) for x, _ in kept)).member(values, stretch)

    def reordered(self, order: np.ndarray) -> np.ndarray:
        values = super().reordered(order)
        shares = np.take_along_axis(np.array(self.log_shares()), order, 0)
        for i, part in enumerate(self.parts[:-1]):
            values[part.first_slot - 1] = shares[i] - logsumexp(np.delete(shares, i, 0), axis=0)
        return values

    def _log_draws(self, size: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        kind = np.argmax([w + rng.gumbel(size=size) for w in self.log_shares()], axis=0)
        lives = [self.part_member(x).log_time_at(rng.logistic(size=size)) for x in self.parts]
        return np.take_along_axis(np.array(lives), kind[None], axis=0)[0]

    @classmethod
    def straightened(
        cls, u: Parameters, p: Parameters, log_times: Parameters
    ) -> tuple[dict[str, Expression], Expression]:
        """A later weight's coordinate is its share of what the earlier ones leave."""
        changed, log_jacobian = super().straightened(u, p, log_times)
        first, *later = sorted(cls.weights(), key=lambda name: name in u)
        rest = pt.log1p(-p[first])
        for name in later:
            if name in u:
                weight = rest - pt.softplus(-u[name])
                changed[name] = weight - pt.log1p(-pt.exp(weight))
                log_jacobian += -pt.softplus(u[name]) - pt.log1p(-pt.exp(weight))
                rest = rest - pt.softplus(u[name])
            else:
                rest = pt.log(pt.exp(rest) - p[name])
        return changed, log_jacobian

    @classmethod
    def guesses(cls, samples: Sequence[LifeData]) -> list[Guess]:
        found = []
        for (*weighted, last), weights in guesses_in_turn([x.family for x in cls.parts], samples):
            parts = [
                [preceded_by_share(x, weights[:, i]) for x in own] for i, own in enumerate(weighted)
            ]
            found += side_by_side([*parts, last])
        return found


def _log_weight(family: type[Mixture], which: Expression, **p: Expression) -> Expression:
    return sum(pt.switch(pt.eq(which, i), x, 0.0) for i, x in enumerate(family.log_weights(p)))
