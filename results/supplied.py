"""A posterior whose draws came from the user's own PyMC model."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from ..diagnostics.convergence import diagnose
from ..inference.quantity import Quantity
from ..inference.supplied import does_not_apply
from ..likelihoods.wording import plural
from . import inference_data
from .cautions.bounds import no_failures
from .cautions.caution import Caution
from .cautions.checks import not_converged
from .cautions.few_failures import FEW_FAILURES
from .cautions.misfit import misfit
from .display import Description, model_facts
from .draws import Draws
from .fitted import Sampled
from .pairs.fits import PairPosterior
from .posterior import Posterior

if TYPE_CHECKING:
    import xarray as xr

# With more numbers than this, such as one for each row, no misfit is left to be seen.
_MOST_TESTED = 40
_MOST_DIAGNOSED = 500


class SuppliedDraws(Draws):
    """`source` holds the groups of the user's InferenceData."""

    source: dict[str, xr.Dataset]

    def parameters(self) -> list[Quantity]:
        found = super().parameters()
        # A known constant at some level has no R-hat.
        return [x for x in found if np.ptp(x.linked(self.points)) > 1e-12] or found

    @cached_property
    def mle(self) -> np.ndarray | None:
        """None where parameters vary, as only the user's model knows how they are tied."""
        return None if self.spec.regression or not self.spec.n_free else super().mle


def other_variables(fit: Sampled) -> Iterator[Caution]:
    """The family's parameters converged, but another variable of the user's model did not."""
    if not fit.result.convergence.ok:
        return
    draws: dict[str, np.ndarray] = {}
    for name, variable in fit.idata["posterior"].data_vars.items():
        if variable.dtype.kind == "f" and variable.dims[:2] == inference_data.SAMPLE:
            values = variable.to_numpy().reshape(*variable.shape[:2], -1)
            with np.errstate(invalid="ignore"):
                usable = np.isfinite(values).all((0, 1)) & (np.ptp(values, (0, 1)) > 1e-12)
            for i in np.flatnonzero(usable)[:_MOST_DIAGNOSED]:
                draws[f"{name}[{i}]" if variable.ndim > 2 else str(name)] = values[..., i]
    if draws and not (found := diagnose(draws, 0, fit.result.method)).ok:
        yield Caution(str(found), "convergence")


def _misfit(fit: Sampled) -> Iterator[Caution]:
    if len(fit.spec.names) <= _MOST_TESTED:
        yield from misfit(fit)


class SuppliedPosterior(Posterior):
    """The result of `from_pymc`. It knows neither the priors nor how to fit again."""

    result: SuppliedDraws
    caution_checks = (not_converged, other_variables, no_failures, _misfit)
    knows_priors = False

    @cached_property
    def idata(self) -> xr.DataTree:
        """The user's groups, with the family's parameters added to the posterior."""
        import xarray as xr

        ours = {x: y.to_dataset() for x, y in inference_data.of_posterior(self.result).items()}
        groups = ours | self.result.source
        theirs = groups["posterior"]
        coords = {dim: theirs[dim].to_numpy() for dim in inference_data.SAMPLE}
        # Loading reads these three groups, so they stay ours.
        for name in ("posterior", "sample_stats", "unconstrained_posterior"):
            groups[name] = ours[name].assign_coords(coords)
        groups["posterior"] = theirs.assign(groups["posterior"].data_vars)
        return xr.DataTree.from_dict(groups)

    def scarcity_note(self) -> str | None:
        failures = self.spec.data.n_failures
        if 0 < failures < FEW_FAILURES:
            return f"With {plural(failures, 'failure')} your priors matter."
        return super().scarcity_note()

    def description(self) -> Description:
        facts = [fact for fact in model_facts(self.spec, priors=False) if fact[0] != "baseline"]
        if columns := self.spec.regression.columns:
            facts.append(("varies with", ", ".join(columns)))
        facts.append(("priors", "those of your PyMC model, which this fit does not hold"))
        return super().description()._replace(facts=facts)

    def sensitivity(self, *arguments: object, **options: object) -> NoReturn:
        does_not_apply("sensitivity", "the priors")

    def prior_conflict(self) -> NoReturn:
        does_not_apply("prior_conflict", "the priors")

    def plot_prior_posterior(self, *arguments: object, **options: object) -> NoReturn:
        does_not_apply("plot_prior_posterior", "the priors")

    def add_log_densities(self) -> NoReturn:
        does_not_apply("add_log_densities", "the priors")

    def goodness_of_fit(self, *arguments: object, **options: object) -> NoReturn:
        does_not_apply("goodness_of_fit", "a refit to each simulated data set")


class SuppliedPairPosterior(SuppliedPosterior, PairPosterior):
    """The same for pairs."""
