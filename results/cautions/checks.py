"""The list of checks. To add a caution, write a function of the fit and name it here."""

from collections.abc import Iterator

from ..fitted import AnyFit, Estimated, Sampled
from .bounds import level_without_failures, no_failures
from .caution import Caution
from .compositions import (
    mode_without_failures,
    not_identified,
    several_peaks,
    threshold_at_first_failure,
)
from .few_failures import intervals_too_short, spread_too_wide
from .misfit import misfit
from .priors import held_by_a_cut, prior_conflicts, prior_decides


def not_converged(fit: Sampled) -> Iterator[Caution]:
    """The draws may not represent the posterior."""
    if not fit.result.convergence.ok:
        yield Caution(str(fit.result.convergence), "convergence")


def scale_in_doubt(fit: AnyFit) -> Iterator[Caution]:
    """A temperature may have been read on the wrong scale."""
    for text in fit.spec.regression.cautions:
        yield Caution(text, "temperature scale")


def on_an_edge(fit: Estimated) -> Iterator[Caution]:
    """The estimate is at an end of a parameter's range."""
    if note := fit.result.edge_note:
        yield Caution(note, "edge")


OF_AN_ESTIMATE = (
    on_an_edge,
    scale_in_doubt,
    level_without_failures,
    not_identified,
    several_peaks,
    intervals_too_short,
    misfit,
)
OF_A_POSTERIOR = (
    not_converged,
    scale_in_doubt,
    no_failures,
    level_without_failures,
    mode_without_failures,
    not_identified,
    threshold_at_first_failure,
    several_peaks,
    prior_conflicts,
    prior_decides,
    held_by_a_cut,
    spread_too_wide,
    misfit,
)
