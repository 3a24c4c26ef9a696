"""What the data leave open in a composition, and which composition would mend a plain misfit."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ...inference.composed.lives import ComposedLives
from ...inference.composed.specification import ComposedSpecification
from ...likelihoods.families.competing import competing
from ...likelihoods.families.composition import Composition
from ...likelihoods.families.family import Family
from ...likelihoods.families.limited import limited
from ...likelihoods.families.lookup import is_built_in
from ...likelihoods.families.mixture import mixture
from ...likelihoods.families.shifted import shifted
from ..display import number
from ..draws import Draws
from ..fitted import AnyFit
from .caution import Caution

if TYPE_CHECKING:
    from ...inference.specification import Specification

# Half the 95% point of chi-squared with one degree of freedom.
_PLAUSIBLE = 1.92
# Chains whose means are this many of their own deviations apart do not overlap.
_APART = 3.0
# A further parameter must gain this much log-likelihood to be suggested.
_WORTHWHILE = 2.0
_MOST_ROWS = 2000


def mode_without_failures(fit: AnyFit) -> Iterator[Caution]:
    """A mode of the family never occurred."""
    spec = fit.spec
    if isinstance(spec, ComposedSpecification) and spec.data.n_failures:
        for mode in spec.idle_modes(spec.rows):
            yield Caution(
                f"No unit failed by {mode}, so the data only bound that mode's life from below. "
                f'Quote only a bound (kind="lower", of="{mode}"), near the times tested. Its '
                "estimates, and its part in every later answer, come from the prior.",
                "mode without failures",
            )


def not_identified(fit: AnyFit) -> Iterator[Caution]:
    """The data fit about as well with no threshold, or with every unit able to fail."""
    spec = fit.spec
    if not isinstance(spec, ComposedSpecification) or not spec.data.n_failures:
        return
    sampled = isinstance(fit.result, Draws)
    advice = (
        "Within that range the prior decides." if sampled else 'Use kind="profile", or sample().'
    )
    for name, loss in spec.edge_losses.items():
        if loss < _PLAUSIBLE and name not in getattr(fit.result, "limits", ()):
            fact = (
                "show no plateau, and fit about as well if every unit can fail. They only bound it "
                "from below, and say little of failures after the last time seen"
                if spec.family.edges[name]
                else "fit about as well with none, and only bound it from above. Do not promise a "
                "time free of failures"
            )
            yield Caution(
                f"The data do not identify {name}: they {fact}. {advice}", "not identified"
            )


def threshold_at_first_failure(fit: AnyFit) -> Iterator[Caution]:
    """The posterior of a threshold piles up where the likelihood has no bound."""
    spec = fit.spec
    if not isinstance(spec, ComposedSpecification) or not isinstance(fit.result, Draws):
        return
    lives = spec.as_lives(spec.rows)
    for slot, (first,) in spec.ceilings([spec.rows]).items():
        tied = lives.count @ (lives.lower == first) * (first in lives.upper)
        if tied > 1 and np.mean(fit.result.points[:, slot] > np.log(first) - 1e-8) > 0.01:
            yield Caution(
                f"{spec.names[slot]} closes on the {tied} failures at {number(first)}, where the "
                "posterior may be improper. If times were rounded, give them as "
                "LifeData.from_intervals.",
                "unbounded likelihood",
            )


def several_peaks(fit: AnyFit) -> Iterator[Caution]:
    """The chains sit on different peaks, or the fit misses a peak that is about as high."""
    spec, result = fit.spec, fit.result
    if not isinstance(spec, ComposedSpecification) or not spec.unseen_causes:
        return
    k, advice = len(spec.family.parameters), "Give priors or modes that tell the parts apart."
    if isinstance(result, Draws):
        points = result.run.points[..., :k]
        gap = np.ptp(np.median(points, axis=1), axis=0) - _APART * points.std(axis=1).min(axis=0)
        if names := [name for name, x in zip(spec.names, gap, strict=False) if x > 1e-9]:
            yield Caution(
                f"The chains settled on different peaks, which differ in {', '.join(names)}. The "
                f"share of the draws on each is not its probability. {advice}",
                "several peaks",
            )
            return
    losses = ((peak.point, spec.peaks[0].height - peak.height) for peak in spec.peaks)
    rivals = [(point, loss) for point, loss in losses if loss < 2]
    if isinstance(result, Draws):
        # A prior may rule a peak out, and the draws may cover it.
        low, high = np.quantile(result.points[:, :k], [0.001, 0.999], axis=0)
        missed = [(x, loss) for x, loss in rivals if ((x[:k] < low) | (x[:k] > high)).any()]
        rivals = missed if all(said is None for _, said in spec.stated[:k]) else []
    else:
        rivals = rivals[1:]
    for point, loss in rivals[:1]:
        where = ", ".join(
            f"{n} = {number(x)}" for n, x in spec.family.member(point[:k]).params.items()
        )
        yield Caution(
            f"The likelihood has another peak, within {loss:.2f} of the highest in log-likelihood, "
            f"which the intervals leave out: {where}. {advice}",
            "several peaks",
        )


def suggestion(spec: Specification) -> str:
    """A sentence on the composition that best explains a plain family's misfit, if one does."""
    family, rows = spec.family, spec.rows
    plain = issubclass(family, Family) and not issubclass(family, Composition)
    if not plain or spec.fixed or spec.size > len(spec.names):
        return ""
    assert issubclass(family, Family)
    name = f'"{family.name}"' if is_built_in(family) else family.__name__
    if len(rows.modes) > 1:
        return f" The data name failure modes: try family=wearout.competing({name})."
    trials = [
        (shifted(family), "Failures start late, as after a threshold", f"shifted({name})"),
        (limited(family), "The failures level off at a plateau", f"limited({name})"),
        (
            competing(early=family, late=family),
            "The plot bends upwards, as when a second mode sets in",
            f"competing(early={name}, late={name})",
        ),
        (
            mixture(early=family, late=family),
            "The plot bends as when two kinds of unit are mixed",
            f"mixture(early={name}, late={name})",
        ),
    ]
    count = np.random.default_rng(0).binomial(rows.count, min(1, _MOST_ROWS / rows.n_rows))
    rows = rows.replace(count=count, mode=None, plan=None).merged(spec.regression.columns)
    best, text = spec.estimate_many([rows]).objective[0], ""
    penalty = max(_WORTHWHILE, np.log(max(rows.n_failures, 1)) / 2)
    for kind, finding, call in trials:
        # A formula for a parameter would need another key in each part.
        formula = spec.formula if isinstance(spec.formula, str) else None
        if formula != spec.formula:
            break
        model = ComposedLives(spec.title, rows, kind, formula=formula, fixed={})
        added = len(kind.parameters) - len(family.parameters)
        if (score := model.estimate_many([model.rows]).objective[0] - penalty * added) > best:
            best, text = score, f" {finding}: try family=wearout.{call}."
    return text
