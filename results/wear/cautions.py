"""What may be wrong with a model of wear: too few items, a bend, or items that differ."""

from collections.abc import Iterator
from typing import cast

import numpy as np
from scipy import stats

from ...inference.wear import FEW_ITEMS, WearSpecification
from ...likelihoods.wear.processes import Process, steps_of
from ...likelihoods.wording import plural
from ..cautions.caution import Caution
from ..display import p_value_text
from ..fitted import AnyFit

_LEVEL = 0.01


def few_items(fit: AnyFit) -> Iterator[Caution]:
    """The life of a path comes from the spread between items, which a few cannot show."""
    spec = cast(WearSpecification, fit.spec)
    if not spec.family.is_process and spec.data.n_items < FEW_ITEMS:
        yield Caution(
            f"With {plural(spec.data.n_items, 'item')} the data say little about how items differ, "
            "and the life of a new one rests on that. See wearout.compare_priors.",
            "prior decides",
        )


def bent_paths(fit: AnyFit) -> Iterator[Caution]:
    """On the law's own scales, the items bend the same way. Each item counts as one observation."""
    spec = cast(WearSpecification, fit.spec)
    rank, x, y = spec.family.straight(spec.data, spec.gauge)
    n = np.bincount(rank)

    def without(values: np.ndarray, direction: np.ndarray) -> np.ndarray:
        size = np.bincount(rank, direction**2)
        share = np.bincount(rank, values * direction) / np.where(size > 0, size, 1.0)
        return values - share[rank] * direction

    dx = without(x, np.ones(len(x)))
    bend = without(without(dx**2, np.ones(len(x))), dx)
    sizes = np.sqrt(np.bincount(rank, bend**2))[n > 2]
    bends = np.bincount(rank, bend * without(y, np.ones(len(x))))[n > 2] / sizes
    if len(bends) < 3 or not np.ptp(bends) or abs(bends.mean()) < 1e-3 * np.ptp(y):
        return
    if (p_value := float(stats.ttest_1samp(bends, 0).pvalue)) < _LEVEL:
        yield Caution(
            f"The readings bend away from the mean path of this model ({p_value_text(p_value)}), "
            "so a life beyond the ages read may be well off. See plot_paths(), and try "
            "wearout.compare_models or another scale for the readings.",
            "misfit",
        )


def unlike_items(fit: AnyFit) -> Iterator[Caution]:
    """The whole changes of the items spread more than one process allows."""
    spec = cast(WearSpecification, fit.spec)
    data = spec.data
    if not spec.family.is_process or data.n_items < 3 or data.NOUN in spec.regression.columns:
        return
    steps = steps_of(data, spec.gauge)
    member = cast(Process, spec.member(fit.result.point, spec.design_of(data.take(steps.row))))
    mean, variance = (x * steps.time for x in member.moments(spec.gauge.side))
    total = np.bincount(steps.rank, variance)
    squares = np.bincount(steps.rank, steps.change - mean)[total > 0] ** 2 / total[total > 0]
    p_value = float(stats.chi2.sf(squares.sum(), len(squares) - 1))
    if p_value < _LEVEL and squares.mean() > 1.2:
        yield Caution(
            f"The items wear at different rates ({p_value_text(p_value)}), so life varies more "
            'than this model says. Give each its own pace, with formula="(1 | item)".',
            "misfit",
        )
