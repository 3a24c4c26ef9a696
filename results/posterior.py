"""A posterior, as users hold it."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from ..diagnostics.convergence import Convergence
from ..likelihoods.errors import ConvergenceWarning, warn
from ..likelihoods.wording import plural
from . import groups, inference_data, log_densities, prior_checks, prior_plot, traces
from .cautions.bounds import no_failures
from .cautions.caution import Check
from .cautions.checks import OF_A_POSTERIOR
from .cautions.few_failures import FEW_FAILURES
from .display import Description, model_facts
from .draws import Draws
from .fit import Fit

if TYPE_CHECKING:
    import xarray as xr

_PLENTY = 4000
_METHODS = {
    "from_pymc": "your own PyMC model",
    "nuts": "NUTS",
    "metropolis": "Metropolis",
    "exact": "exact sampling and quadrature",
}


class Posterior(Fit):
    """The result of ``model.sample()``.

    An ``estimate`` is the posterior median. `kind` is "hdi" (the default), "eti", or "lower" or
    "upper" for a one-sided bound. ``mean`` and ``sd`` are NaN where they are infinite, or where
    the tail is too heavy for the draws to estimate them.

    Attributes
    ----------
    model
        The model, with its data and priors.
    method : str
    engine : str
        What made the draws: "pymc", "fast" or "exact".
    convergence : Convergence
    idata : xarray.DataTree

    Examples
    --------
    >>> import wearout as wo
    >>> model = wo.WeibullModel(wo.datasets.load("generator_fans"), priors="jeffreys")
    >>> model.sample(method="exact", seed=1).summary()["estimate"].round(2).iloc[0].item()
    1.03
    """

    result: Draws
    caution_checks: ClassVar[tuple[Check, ...]] = OF_A_POSTERIOR
    #: False where the draws were made elsewhere.
    knows_priors: ClassVar[bool] = True

    def summary(self, *, prob: float = 0.95, kind: str | None = None) -> pd.DataFrame:
        """A row for each parameter, and for anything else that a prior was placed on.

        ``r_hat`` is rank-normalised, and ``gelman_rubin`` is the classic factor.
        """
        table = self.result.table(self.result.parameters(), prob, kind)
        for name in ("r_hat", "ess_bulk", "ess_tail", "gelman_rubin"):
            table[name] = list(getattr(self.convergence, name).values())
        return table

    @property
    def engine(self) -> str:
        return self.result.run.engine

    @property
    def convergence(self) -> Convergence:
        """R-hat, effective sample sizes and divergences, with a verdict."""
        return self.result.convergence

    @cached_property
    def idata(self) -> xr.DataTree:
        """The draws, sampler statistics and data as ArviZ's InferenceData."""
        return inference_data.of_posterior(self.result)

    add_log_densities = log_densities.add_log_densities
    group_effects = groups.group_effects
    plot_group_effects = groups.plot_group_effects
    loo = log_densities.loo
    sensitivity = prior_checks.sensitivity
    prior_conflict = prior_checks.prior_conflict
    plot_prior_posterior = prior_plot.plot_prior_posterior
    plot_trace = traces.plot_trace
    plot_posterior = traces.plot_posterior
    plot_autocorrelation = traces.plot_autocorrelation

    def scarcity_note(self) -> str | None:
        """What the reader should know when the data say little."""
        failures = self.spec.data.n_evidence
        if failures == 0:
            return str(next(no_failures(self)))
        if failures < FEW_FAILURES:
            few = plural(failures, self.spec.data.EVIDENCE)
            return f"With {few} the priors matter. See wearout.compare_priors."
        return None

    def warn(self) -> None:
        """Give the warnings that follow sampling."""
        # Enough independent draws pass the check, which would take longer than making them.
        points = self.result.points
        plenty = self.method == "exact" and len(points) >= _PLENTY and np.isfinite(points).all()
        if not plenty and not self.convergence.ok:
            warn(str(self.convergence), ConvergenceWarning)
        if self.spec.data.n_evidence == 0:
            warn(str(self.scarcity_note()))

    def description(self) -> Description:
        table, (chains, draws, _) = self.summary(), self.result.run.points.shape
        title = (
            f"{self.spec.title} posterior by {_METHODS[self.method]}: "
            f"{plural(chains, 'chain')} of {plural(draws, 'draw')}"
        )
        legend = "Medians with 95% highest-density intervals."
        if table[["mean", "sd"]].isna().any(axis=None):
            legend += " A dash is a moment that is infinite, or too heavy-tailed to estimate."
        notes = [legend, *[str(self.convergence)] * self.convergence.ok]
        said = {caution.kind for caution in self.cautions} & {"no failures", "prior decides"}
        if not said and (few := self.scarcity_note()):
            notes.append(few)
        shown = table.drop(columns="gelman_rubin").round({"ess_bulk": 0, "ess_tail": 0})
        facts = model_facts(self.spec, priors=True)
        return Description(title, facts, shown, tuple(notes), tuple(self.cautions))
