"""The exponentiated gamma model (Jorge 2019, chapter 3).

    F(t) = G(t / scale)**theta,  G(x) = 1 - exp(-x) (1 + x)

Jorge has a scale of 1. On complete data a ``Gamma(a, b)`` prior on theta then gives the posterior
``Gamma(a + n, b - sum log G(t_i))``. Jeffreys' prior is ``Gamma(0, 0)``, and the flat one (1, 0).
"""

from collections.abc import Mapping, Sequence
from typing import ClassVar, NoReturn

import numpy as np
from scipy.special import ndtri

from ..inference.lives import LifeSpecification
from ..inference.specification import MODERATE, Estimator
from ..likelihoods.arguments import check_prob
from ..likelihoods.errors import DataError, NoEstimateError, warn
from ..likelihoods.families.exponentiated_gamma import (
    ExponentiatedGamma,
    ExponentiatedGammaByTheta,
)
from ..likelihoods.families.family import Family
from ..likelihoods.life_data import LifeData
from ..priors import records
from ..priors.negative_log_gamma import NegativeLogGamma
from ..priors.prior import Prior
from ..priors.zellner import ZellnerTheta
from .exact.exponentiated_gamma import (
    Predictive,
    ThetaPosterior,
    log_exponent,
    most_likely_gamma,
)
from .exact.weibull import gamma_numbers
from .life import LifeModel

# At a scale of 1, a median life past the first needs theta above 1e7.
_LONGEST, _SHORTEST = 20.0, 0.01


class ExponentiatedGammaSpecification(LifeSpecification):
    """Its priors, and its exact posterior."""

    shape_priors: ClassVar[Mapping[str, Prior]] = {"theta": records.LogNormal(1, 3)}
    wide_shape_priors: ClassVar[Mapping[str, Prior]] = {"theta": records.LogNormal(1, 6)}
    named_priors: ClassVar[Mapping[str, Mapping[str, Prior]]] = {
        "jeffreys": {"theta": records.Gamma(0, 0)},
        # With one parameter, Tibshirani's prior is Jeffreys'.
        "tibshirani": {"theta": records.Gamma(0, 0)},
        "zellner": {"theta": ZellnerTheta()},
        "flat": {"theta": records.Flat()},
    }
    bounded_below = 1.0

    def form_of(self, family: type[Family], keys: Sequence[str]) -> type[Family]:
        """While the scale is fixed, a prior on a probability or a quantile stands in for theta."""
        of_life = any(
            str(key).lstrip().startswith(("cdf", "reliability", "quantile")) for key in keys
        )
        # With no failures, the default prior is on a reliability.
        of_life |= not self.data.n_failures and self.given_priors in (None, "default", MODERATE, {})
        if of_life and "theta" not in keys and (self.given_fixed is None or "scale" in keys):
            return ExponentiatedGammaByTheta
        return ExponentiatedGamma if family is ExponentiatedGammaByTheta else family

    def predictive(self, prior: bool = False) -> Predictive:
        """See `ExponentiatedGammaModel.predictive`."""
        scale = self.known_scale()
        variable, said = self.statements[0]
        on_theta = variable.kind == "parameter" and isinstance(said, records.Gamma | records.Flat)
        on_cdf = variable.kind == "cdf" or (
            variable.kind == "reliability" and said == records.Uniform(0, 1)
        )
        if (numbers := gamma_numbers(said) if on_theta or on_cdf else None) is None:
            _refuse(
                'they need priors="jeffreys" or "flat", a Gamma prior on "theta", or a '
                'Uniform(0, 1) or NegativeLogGamma prior on "cdf(t)"'
            )
        shape, rate = numbers
        if on_cdf:
            rate *= float(np.exp(log_exponent(variable.argument, scale)))
        if not prior:
            shape += self.data.n_units
            rate += float(self.rows.count @ np.exp(self.log_exponents()))
        elif not (shape and rate):
            raise NoEstimateError(f"{said!r} is improper, so it predicts nothing without data.")
        if not rate > 1e-300:
            raise DataError(
                f"The times are too long for a scale of {scale:g}. Free it: fixed={{}}."
            )
        return Predictive(shape, rate, scale)

    def exact(self) -> ThetaPosterior:
        return ThetaPosterior(self.predictive())

    def known_scale(self) -> float:
        if self.formula:
            _refuse("the model has a formula")
        if "scale" not in self.fixed:
            _refuse("the scale is not fixed")
        return float(self.fixed["scale"])

    def log_exponents(self) -> np.ndarray:
        """``log(-log G)`` for each row, which is all that complete data say."""
        self._check_order_of_times()
        if not self.rows.is_complete:
            _refuse("some units are censored or entered late")
        return log_exponent(self.rows.lower, self.known_scale())

    def estimator(self, method: str) -> Estimator[LifeData]:
        self._check_order_of_times()
        return super().estimator(method)

    def check_proper(self) -> None:
        self._check_order_of_times()
        super().check_proper()

    def _check_order_of_times(self) -> None:
        """Refuse times that only a scale could fit, unless the user chose the scale."""
        rows = self.rows
        if self.given_fixed is not None or "scale" not in self.fixed:
            return
        seen = rows.time > 0
        if not seen.any():
            return
        middle, longest = _median(rows.time[seen], rows.count[seen]), rows.time.max()
        short = longest < _SHORTEST
        if short and rows.n_failures > 1:
            # A small theta does give tiny lives, but spread over many orders of magnitude.
            failure = _median(rows.time[rows.event], rows.count[rows.event])
            expected = np.log(2) / np.log(2 * rows.n_units / rows.n_failures)
            short = np.log(failure / longest) / np.log(failure) < expected / 2
        if short or middle > _LONGEST:
            raise DataError(
                f"The times are near {middle:.3g}, but the exponentiated gamma has its scale fixed "
                "at 1, where it fits only times of order 1 to 10. Free the scale with fixed={}, or "
                'set it, as in fixed={"scale": ' + f"{middle / 4:.1g}}}."
            )


class ExponentiatedGammaModel(LifeModel):
    """Exponentiated gamma lifetimes. `scale` is fixed at 1 unless ``fixed={}`` frees it.

    While the scale is fixed, a key such as "cdf(6)" stands in for theta. On complete data
    ``sample(method="exact")`` then works under ``priors="jeffreys"`` or ``"flat"``, a Gamma prior
    on theta, or a Uniform or NegativeLogGamma prior on "cdf(t)". See `LifeModel` for the arguments.

    Examples
    --------
    >>> import wearout as wo
    >>> mle = wo.ExponentiatedGammaModel(wo.datasets.load("conductors")).estimate()
    >>> round(mle.params["theta"], 3)
    55.628
    """

    family = ExponentiatedGamma
    specification = ExponentiatedGammaSpecification
    spec: ExponentiatedGammaSpecification

    def predictive(self, *, prior: bool = False) -> Predictive:
        """The distribution of a new unit's life in closed form, where the posterior is exact.

        Parameters
        ----------
        prior : bool
            Ignore the data, for the prior predictive. The prior must be proper.

        Returns
        -------
        distribution
            With ``pdf``, ``cdf``, ``sf``, their logs, ``hazard``, ``ppf``, ``mean`` and
            ``interval(prob, kind)``. ``shape`` and ``rate`` are those of theta's gamma law.

        Examples
        --------
        >>> import wearout as wo
        >>> model = wo.ExponentiatedGammaModel(wo.datasets.load("conductors"), priors="jeffreys")
        >>> round(model.predictive().sf(6), 4)
        0.6193
        """
        return self.spec.predictive(prior)

    def asymptotic_interval(self, prob: float = 0.95) -> tuple[float, float]:
        """Jorge's (2019, eq. 3.9) interval for theta: the MLE over ``1 +- z / sqrt(n)``.

        It covers too little in small samples: 87% for 95% with five lives. It has no upper end
        unless ``n`` exceeds ``z**2``. The equal-tailed interval under ``priors="jeffreys"`` covers
        exactly. The data must be complete and the scale fixed.

        Examples
        --------
        >>> import wearout as wo
        >>> model = wo.ExponentiatedGammaModel(wo.datasets.load("conductors_jorge"))
        >>> [round(end, 2) for end in model.asymptotic_interval()]
        [54.92, 92.55]
        """
        check_prob(prob)
        # This refuses censored data and a free scale.
        self.spec.log_exponents()
        if len(self.fixed) > 1:
            raise DataError("theta has no interval when it is fixed. Fix only the scale.")
        theta = self.estimate().params["theta"]
        margin = float(ndtri((1 + prob) / 2) / np.sqrt(self.data.n_units))
        return theta / (1 + margin), theta / (1 - margin) if margin < 1 else np.inf

    def empirical_bayes(self, on: str = "theta") -> Prior:
        """The prior under which the data are most likely, if each unit has a theta of its own.

        Fitting the same data under it uses them twice, and it warns so.

        Parameters
        ----------
        on : str
            "theta" for a Gamma prior, or as in "cdf(6)" for the same law as a NegativeLogGamma.

        Raises
        ------
        NoEstimateError
            If the maximum is at infinity, as it often is.

        Examples
        --------
        >>> import wearout as wo
        >>> import warnings
        >>> model = wo.ExponentiatedGammaModel(wo.datasets.load("conductors_jorge"))
        >>> with warnings.catch_warnings(action="ignore"):
        ...     model.empirical_bayes()
        Gamma(shape=3.59, rate=0.03816)
        """
        scale, variable = self.spec.known_scale(), self.spec.resolve(on)
        if on != "theta" and variable.kind != "cdf":
            raise DataError(f'on is {on!r}. Give "theta", or a time as in "cdf(6)".')
        shape, rate = most_likely_gamma(self.spec.log_exponents(), self.spec.rows.count)
        found: Prior = records.Gamma(shape, rate)
        if on != "theta":
            with np.errstate(over="ignore"):
                rate *= float(np.exp(-log_exponent(variable.argument, scale)))
            found = NegativeLogGamma(shape, rate)
        warn(
            "This prior comes from the data. Fitting the same data under it uses them twice, so "
            "its intervals are too narrow."
        )
        return found


def _median(times: np.ndarray, count: np.ndarray) -> float:
    return float(np.quantile(times, 0.5, weights=count, method="inverted_cdf"))


def _refuse(why: str) -> NoReturn:
    raise DataError(f'The closed forms do not apply: {why}. Use sample(method="nuts").')
