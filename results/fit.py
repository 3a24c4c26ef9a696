"""All that a posterior and a point estimate have in common.

Each method is a plain function of a fit, in the file for its job, and is only named here.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, NoReturn

from ..inference.specification import Specification
from . import as_prior as carrying
from . import contrast as contrasts
from . import (
    curves,
    life_stress,
    modes,
    prediction,
    predictive_plot,
    probability_plot,
    questions,
    reporting,
    storage,
)
from . import forecast as forecasts
from . import goodness_of_fit as tests_of_fit
from . import residuals as residual_checks
from .cautions.caution import Caution, Check
from .decisions import burn_in as burning_in
from .decisions import plots as decision_plots
from .decisions import remaining, replacement, warranty
from .display import Described
from .fitted import Specified
from .result import Result

if TYPE_CHECKING:
    import xarray as xr


class Fit(Described):
    """A fitted model: a `Posterior` or an `Estimate`.

    Each quantity returns a data frame with a row for each value asked for, and takes these
    keywords.

    Other Parameters
    ----------------
    prob : float
        The probability of the interval; 0.95 by default.
    kind : str, optional
        The kind of interval; see `Posterior` and `Estimate`.
    at : dict or DataFrame
        Covariates, for a model with a formula. Lists give several conditions. A group is one of the
        data's, or `NEW` for one future group; left out, it means units from all groups together.
    draws : bool
        Return a posterior's draws instead, as an ``xarray.DataArray``.
    of : str, list or {1, 2, "series", "parallel"}
        For a composition: a part's own life, or the life with only the listed modes acting. For
        pairs: a component, the first failure or the last.
    part : {"own", "common"}, optional
        For pairs: count only these shocks.
    """

    caution_checks: ClassVar[tuple[Check, ...]]
    _hints: ClassVar = {
        "sf survival survival_function": "Use fit.reliability(t).",
        "pdf density plot_pdf": "fit.plot_density() draws it. It is hazard times reliability.",
        "hf failure_rate": "Use fit.hazard(t).",
        "mttf mtbf mean": "Use fit.mean_life().",
        "b10 b_life ppf percentile median": "Use fit.quantile(p): the B10 life is quantile(0.1).",
        "predict": "Use fit.reliability(t), fit.predict_life() or fit.forecast(horizon).",
        "shape scale alpha beta eta mu sigma params coef": "fit.summary() has the parameters.",
        "plot_cdf probability_plot": "Use fit.plot_probability().",
        "plot_survival plot_sf": "Use fit.plot_reliability().",
        "plot_trace plot_posterior plot_prior_posterior convergence loo sensitivity": (
            "That needs a posterior, from model.sample()."
        ),
        "aic bic loglik covariance plot_likelihood": "That needs model.estimate().",
        "trace posterior": "fit.idata holds the draws.",
    }

    def __init__(self, model: Specified, result: Result) -> None:
        self.model, self.result, self.method = model, result, result.method

    def __getitem__(self, key: object) -> NoReturn:
        raise TypeError(
            "fit[...] does not work. fit.summary() has a row for each parameter, and fit.idata "
            "holds any draws."
        )

    def __len__(self) -> NoReturn:
        raise TypeError(
            "len(fit) does not work. fit.summary() has a row for each parameter, fit.model.data "
            "holds the data, and fit.idata any draws."
        )

    # Python would otherwise iterate by `__getitem__`, and test for truth by `__len__`.
    __iter__ = None

    def __bool__(self) -> bool:
        return True

    @property
    def spec(self) -> Specification:
        return self.model.spec

    @cached_property
    def idata(self) -> xr.DataTree:
        """The fit as ArviZ's InferenceData."""
        raise NotImplementedError

    @property
    def cautions(self) -> list[Caution]:
        """What to know before relying on this fit. The list is empty if no check objects.

        Each caution is a string, with a ``kind`` such as "convergence", "no failures",
        "prior conflict" or "misfit". The checks run when the list is first asked for or shown.

        Examples
        --------
        >>> import wearout as wo
        >>> wo.WeibullModel(wo.datasets.load("generator_fans")).estimate().cautions
        []
        >>> mle = wo.ExponentialModel(wo.datasets.load("aluminium_coupons")).estimate()
        >>> [caution.kind for caution in mle.cautions]
        ['misfit']
        """
        return list(self._cautions)

    @cached_property
    def _cautions(self) -> tuple[Caution, ...]:
        return tuple(caution for check in self.caution_checks for caution in check(self))

    reliability = questions.reliability
    cdf = questions.cdf
    hazard = questions.hazard
    quantile = questions.quantile
    mean_life = questions.mean_life
    incidence = modes.incidence
    parameters = questions.parameters
    acceleration_factor = questions.acceleration_factor
    contrast = contrasts.contrast
    as_prior = carrying.as_prior
    predict_life = prediction.predict_life
    forecast = forecasts.forecast

    plot = probability_plot.plot
    plot_reliability = curves.plot_reliability
    plot_hazard = curves.plot_hazard
    plot_density = curves.plot_density
    plot_life_stress = life_stress.plot_life_stress
    plot_probability = probability_plot.plot_probability
    plot_predictive = predictive_plot.plot_predictive
    residuals = residual_checks.residuals
    plot_residuals = residual_checks.plot_residuals
    goodness_of_fit = tests_of_fit.goodness_of_fit

    warranty_forecast = warranty.warranty_forecast
    remaining_life = remaining.remaining_life
    replacement_age = replacement.replacement_age
    burn_in = burning_in.burn_in
    plot_warranty = decision_plots.plot_warranty
    plot_remaining_life = decision_plots.plot_remaining_life
    plot_replacement_age = decision_plots.plot_replacement_age
    plot_burn_in = decision_plots.plot_burn_in

    report = reporting.report
    save = storage.save
