"""A point estimate, as users hold it."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from ..inference.estimation.minimum_distance import Distances
from ..inference.estimation.rank_regression import RANK_METHODS, fit_line
from . import inference_data, normality, surface
from . import information as fisher
from .cautions.caution import Check
from .cautions.checks import OF_AN_ESTIMATE
from .cautions.few_failures import FEW_FAILURES
from .display import Description, model_facts, number
from .fit import Fit
from .peak import Peak

if TYPE_CHECKING:
    import xarray as xr


class Estimate(Fit):
    """The result of ``model.estimate()``.

    `kind` chooses the interval:

    - "transformed", the default for the MLE: Wald's on the log or log-log scale, so that it stays
      in range. "lower" and "upper" are its one-sided bounds.
    - "wald": the estimate plus or minus ``z`` standard errors.
    - "profile": by the likelihood ratio, which is more faithful with few failures.
    - "calibrated": by the corrected likelihood root, which holds its level from four failures up.
      It is for the Weibull, exponential, lognormal and log-logistic families.
    - "bootstrap", the default for other methods: percentiles of refits. It is parametric when the
      plan is known or the data are complete, and otherwise resamples units.

    Attributes
    ----------
    model
    method : str
    params : dict
        The estimates by name, with any fixed values.
    loglik, aic, bic : float
        The BIC counts units.
    objective : float
        The minimised distance or sum of squares; for the MLE, minus the log-likelihood.
    covariance : DataFrame

    Examples
    --------
    >>> import wearout as wo
    >>> mle = wo.WeibullModel(wo.datasets.load("generator_fans")).estimate("mle")
    >>> mle.summary(kind="profile").loc["shape", ["lower", "upper"]].round(2).tolist()
    [0.61, 1.66]
    """

    result: Peak
    caution_checks: ClassVar[tuple[Check, ...]] = OF_AN_ESTIMATE

    @property
    def params(self) -> dict[str, float]:
        """The estimates by name, with any fixed values."""
        found = {q.name: q.values(self.result.point[None]).item() for q in self.result.parameters()}
        derived = [
            v.name for v, _ in self.spec.stated if v.kind not in ("parameter", "coefficient")
        ]
        held = {n: float(x) for n, x in self.spec.fixed.items() if n not in derived}
        return found | held | self.result.limits

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood at the estimate."""
        return float(self.spec.likelihood(self.result.point[None])[0][0])

    @cached_property
    def objective(self) -> float:
        """What the method minimised: a distance, a sum of squares, or minus the log-likelihood."""
        if self.method == "mle":
            return -self.loglik
        if self.method in RANK_METHODS:
            return fit_line(self.spec, self.method, self.spec.rows).squares
        distances = Distances(self.spec.family, [self.spec.rows])
        return distances.at(self.method, self.result.point[None]).item()

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * self.spec.n_free - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, with the number of units as the sample size."""
        return float(np.log(self.spec.data.n_units)) * self.spec.n_free - 2 * self.loglik

    @property
    def covariance(self) -> pd.DataFrame:
        """The inverse of the observed information; for other methods, by the bootstrap."""
        return self.result.covariance()

    def summary(self, *, prob: float = 0.95, kind: str | None = None) -> pd.DataFrame:
        """A row for each free parameter: estimate, lower, upper and standard error."""
        return self.result.table(self.result.parameters(), prob, kind)

    @cached_property
    def idata(self) -> xr.DataTree:
        """The estimate, its covariance and the data, in the layout of a saved fit."""
        return inference_data.of_estimate(self.result, self.params, self.loglik)

    information = fisher.information
    plot_likelihood = surface.plot_likelihood
    kass_slate = normality.kass_slate
    matched_priors = normality.matched_priors

    def description(self) -> Description:
        how = "maximum likelihood" if self.method == "mle" else f"minimum distance ({self.method})"
        facts = model_facts(self.spec, priors=False)
        facts.append(
            ("fit", f"log-likelihood {self.loglik:.4f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}")
        )
        if self.method in RANK_METHODS:
            how = f"rank regression ({self.method})"
            line = fit_line(self.spec, self.method, self.spec.rows)
            facts.append(("correlation", number(line.correlation)))
        elif self.result.root is None:
            facts.append(("distance", f"{self.objective:.6g}"))
        if self.result.root is None:
            notes = [f"95% percentile intervals from {self.result.replicates:,} bootstrap samples."]
        else:
            notes = ["95% Wald intervals, on the log scale for a positive parameter."]
            cautioned = any(caution.kind == "few failures" for caution in self.cautions)
            if self.spec.data.n_evidence < FEW_FAILURES and not cautioned:
                notes.append(
                    f"With so few {self.spec.data.EVIDENCE}s they are rough: "
                    'see kind="profile", or sample().'
                )
        title = f"{self.spec.title} estimate by {how}"
        return Description(title, facts, self.summary(), tuple(notes), tuple(self.cautions))
