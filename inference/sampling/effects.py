"""The coordinates in which group effects are sampled.

Effects themselves suit a sampler where each group has much data (the centred form). Effects over
their standard deviation suit it where groups have little (the non-centred form). Here each effect
is ``mean + z / sqrt(information + 1 / sd**2)``, with the mean and precision that it would have if
the likelihood were normal (compare Tan 2021). So each group passes smoothly from one form to the
other, according to its own data and to the current ``sd``.

This is only a change of variables. A poor normal approximation costs time, and never changes the
posterior. `effects_at`, `widened` and `bent` take NumPy arrays and PyTensor variables alike.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace

from ...likelihoods.symbolic.graph import Expression
from ..specification import Specification

#: ``(index, values, size)`` to the sum of the values that have each index.
type Total = Callable[[Expression, Expression, Expression], Expression]
type Arrays = Mapping[str, Expression]

_TINY = 1e-6


class GroupLayout(NamedTuple):
    """The group terms, from the fewest groups to the most."""

    #: For each, its place among the regression's `groups`.
    order: tuple[int, ...]
    #: For each, the earlier terms that it is nested in.
    within: tuple[tuple[int, ...], ...]
    #: For each, the slot of its standard deviation.
    slots: tuple[int, ...]
    #: Whether the data may bound some groups of the last term on one side only.
    walls: bool = False


def effects_at(
    layout: GroupLayout, arrays: Arrays, point: Expression, z: Expression, total: Total
) -> tuple[list[Expression], list[Expression]]:
    """Each term's effects, and their slopes in their entries of `z`, at the slots of a point.

    `arrays` describes the log-likelihood near the point ``pilot`` and the effects ``mode``:

    - ``score`` is its gradient in the effects, and ``slope`` how that falls with each slot;
    - ``cross`` is the information between two terms in each *cell*, which is a combination of
      groups, and ``index`` is a term's group in each cell;
    - ``pace`` is how the log of the information grows with each slot;
    - ``wall`` is where a group's data bound its effect, from the ``side`` that is 1 for below.
    """
    terms, change = range(len(layout.order)), point - arrays["pilot"]
    index, mode = ([arrays[f"{name}{t}"] for t in terms] for name in ("index", "mode"))
    weight = [np.e ** (arrays[f"pace{t}"] @ change / 2) for t in terms]
    prior = [point[slot] ** -2 for slot in layout.slots]
    pull = [
        weight[t] ** 2 * (arrays[f"score{t}"] - arrays[f"slope{t}"] @ change) - prior[t] * mode[t]
        for t in terms
    ]
    cross = {
        (t, s): weight[t] * weight[s] * arrays[f"cross{t}_{s}"]
        for t in terms
        for s in terms[: t + 1]
    }

    def by_group(t: int, values: Expression) -> Expression:
        return total(index[t], values, mode[t].shape[0])

    # Integrate each term out of those that it is nested in, as Gaussian elimination does.
    precision: dict[int, Expression] = {}
    for t in reversed(terms):
        precision[t] = abs(by_group(t, cross[t, t])) + prior[t]
        for s in layout.within[t]:
            pull[s] = pull[s] - by_group(s, cross[t, s] * (pull[t] / precision[t])[index[t]])
            share = (by_group(t, cross[t, s]) / precision[t])[index[t]]
            for r in (r for r in layout.within[t] if r <= s):
                cross[s, r] = cross[s, r] - share * cross[t, r]
    moves: list[Expression] = []
    for t in terms:
        own, z = z[: mode[t].shape[0]], z[mode[t].shape[0] :]
        for s in terms[:t]:
            pull[t] = pull[t] - by_group(t, cross[t, s] * moves[s][index[s]])
        moves.append(pull[t] / precision[t] + own / precision[t] ** 0.5)
    effects = [a + b for a, b in zip(mode, moves, strict=True)]
    slopes = [precision[t] ** -0.5 for t in terms]
    if layout.walls:
        # The same again for the last term, as if each group's bound had been observed.
        force = -(weight[t] ** 2) * (arrays["wall_slope"] @ change) - prior[t] * arrays["wall"]
        for s in terms[:t]:
            force = force - weight[t] * weight[s] * by_group(
                t, arrays[f"wall_cross{s}"] * moves[s][index[s]]
            )
        firmer = precision[t] + weight[t] ** 2 * arrays["wall_information"]
        bound = _Line(arrays["wall"] + force / firmer, firmer**-0.5)
        free = _Line(mode[t] + pull[t] / precision[t], slopes[t])
        effects[t], slopes[t] = _kept_from(bound, free, arrays["side"], own)
    return effects, slopes


class _Line(NamedTuple):
    """An effect as ``centre + slope * z``."""

    centre: Expression
    slope: Expression


def _kept_from(
    bound: _Line, free: _Line, side: Expression, z: Expression
) -> tuple[Expression, Expression]:
    """A smooth maximum of two lines in `z`, or their minimum where `side` is -1, and its slope.

    A unit that is still working sets its effect a wall, which is the steeper the less that lives
    scatter. This slows the effect down as it nears the wall. Where `side` is 0 there is none.
    """
    # A wall past the centre leaves only a tail of the normal, which is further out and narrower.
    room = ((1 + _TINY) * free.slope**2 - bound.slope**2) ** 0.5
    past = side**2 * softplus(2 * side * (bound.centre - free.centre) / room) / 2
    fast = (bound.slope**2 + room**2 / (1 + past**2)) ** 0.5
    gap = fast - bound.slope + _TINY * fast
    ahead = free.centre + side * room * past - bound.centre + gap * z
    x = side * ahead / gap
    # The maximum is the free line and a little more, which vanishes with `side`.
    effect = bound.centre + bound.slope * z + ahead + side * gap * softplus(-x)
    return effect, bound.slope + gap * (1 - side**2 * (1 - np.e ** -softplus(-x)))


def softplus(x: Expression) -> Expression:
    """``log(1 + exp(x))``, of an array or of a variable."""
    return np.logaddexp(0, x) if isinstance(x, np.ndarray | float) else pt.softplus(x)


def bent(arrays: Arrays, u: Expression) -> Expression:
    """A chart's coordinates, bent so that the scatter of lives and of groups share one total.

    Tiny groups show the sum of the two variances well and their ratio badly. In the logs of the two
    that is a thin ridge with a right angle in it. Moving along ``both`` scales the two alike, and
    so leaves their log ratio, ``ratio @ u + level``, as it is. The Jacobian is therefore 1.
    """
    growth = softplus(2 * (arrays["ratio"] @ u + arrays["level"].sum())) / 2
    return u - arrays["both"] * growth + arrays["back"]


def widened(
    arrays: Arrays, u: Expression, spreads: Sequence[Expression]
) -> tuple[Expression, Expression]:
    """A chart's coordinates, stretched to suit these standard deviations, and the stretches.

    The mean of a few groups is known the less well the more that groups differ. Left alone, that
    is a funnel. Along each of ``axes``, a share ``floor`` of the precision does not depend on the
    groups, and the rest is the inverse of a variance ``least + growth @ spreads**2``.
    """
    variance = arrays["least"] + sum(arrays["growth"][i] * x**2 for i, x in enumerate(spreads))
    stretch = (arrays["floor"] + (1 - arrays["floor"]) / variance) ** -0.5
    return u + arrays["axes"] @ (
        (stretch - 1) * (arrays["duals"] @ (u - arrays["centre"]))
    ), stretch


def unchanged(size: int, terms: int) -> dict[str, np.ndarray]:
    """The arrays for which `widened` and `bent` change nothing."""
    square, ones = np.zeros((size, size)), np.ones(size)
    found = {"least": ones, "floor": ones, "centre": 0 * ones, "growth": np.zeros((terms, size))}
    found |= {name: np.zeros(size) for name in ("ratio", "level", "both", "back")}
    return found | {"axes": square, "duals": square}


def with_effects(
    spec: Specification,
    layout: GroupLayout,
    built: pm.Model,
    point: Expression,
    variables: Callable[[Expression], tuple[dict[str, Expression], Expression]],
    u: Expression,
    z: Expression,
) -> tuple[dict[str, Expression], Expression]:
    """Every free variable of the built model, and the log Jacobian.

    `variables` gives all but the effects at a chart's coordinates, and `point` follows from those.
    """

    def slots(values: dict[str, Expression]) -> Expression:
        free = {
            rv: rv.type.filter_variable(values[rv.name])
            for rv in built.free_RVs
            if rv.name in values
        }
        return graph_replace(point, free, strict=False)

    def total(index: Expression, values: Expression, size: Expression) -> Expression:
        return pt.zeros((size,))[index].inc(values)

    arrays, plain = _Shared(), slots(variables(u)[0])
    u, stretch = widened(arrays, u, [plain[slot] for slot in layout.slots])
    values, log_jacobian = variables(bent(arrays, u))
    effects, slopes = effects_at(layout, arrays, slots(values), z, total)
    for i, effect in zip(layout.order, effects, strict=True):
        values[spec.regression.groups[i].predictor.variable_name] = effect
    return values, log_jacobian + pt.log(stretch).sum() + sum(pt.log(x).sum() for x in slopes)


class _Shared(dict[str, Expression]):
    """A shared variable for each array that is asked for."""

    def __missing__(self, name: str) -> Expression:
        matrix = name.startswith(("slope", "wall_slope", "growth", "axes", "duals"))
        empty = np.zeros((0,) * (1 + matrix), np.int64 if name.startswith("index") else float)
        return self.setdefault(name, pytensor.shared(empty, name=name))
