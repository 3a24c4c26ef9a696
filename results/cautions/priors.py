"""Priors that contradict the data, or that say more than the data do."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...likelihoods.wording import plural
from ...priors.zellner import Zellner
from ..fitted import Sampled
from ..prior_checks import relative_widths
from .caution import Caution

_VERY_FEW_FAILURES = 5
# Precisions add, so a posterior this wide, as a share of its prior, owes it half of its precision.
_DECIDING_WIDTH = np.sqrt(0.5)


def prior_conflicts(fit: Sampled) -> Iterator[Caution]:
    """The priors and the data contradict each other."""
    if not (found := fit.result.conflict).ok:
        advice = "The answers are a compromise. Check the priors, the data and the family."
        yield Caution(f"{found} {advice}", "prior conflict")


def prior_decides(fit: Sampled) -> Iterator[Caution]:
    """The data add little to a prior. Other cautions cover a conflict, and a lack of failures."""
    failures = fit.spec.data.n_evidence
    if failures == 0:
        return
    facts = []
    if failures < _VERY_FEW_FAILURES:
        facts.append(f"With {plural(failures, fit.spec.data.EVIDENCE)} the priors matter.")
    names = [name for name, width in relative_widths(fit).items() if width > _DECIDING_WIDTH]
    if names and fit.result.conflict.ok:
        facts.append(f"The prior decides {', '.join(names)}: it says more than the data do.")
    if facts:
        yield Caution(f"{' '.join(facts)} See wearout.compare_priors.", "prior decides")


def held_by_a_cut(fit: Sampled) -> Iterator[Caution]:
    """The posterior reaches the value below which Zellner's prior is cut off."""
    for variable, prior in fit.spec.statements:
        if isinstance(prior, Zellner):
            values = fit.spec.quantity(variable).values(fit.result.points)
            if np.quantile(values, 0.025) < 1.2 * prior.lower:
                yield Caution(
                    f"Zellner's prior gives a proper posterior only because it is cut off at "
                    f"{variable.name} = {prior.lower:g}, and these data reach that cut, so it sets "
                    'the answers. Use priors="jeffreys", or the defaults.',
                    "prior decides",
                )
