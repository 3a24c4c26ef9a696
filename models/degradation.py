"""Degradation: life is the age at which wear first reaches a limit (Meeker and Escobar 1998).

    linear         y = a + b t + noise
    exponential    log y = a + b t + noise
    power          log |y - initial| = a + b log(t / reference_time) + noise
    wiener         steps are Normal(drift dt, sigma**2 dt)
    gamma          steps are Gamma(shape_per_time dt, scale)

Each item of a path has its own ``(a, b)``, from a bivariate normal distribution. The default priors
follow the units of time and of the readings. That of an intercept, a slope or a drift is normal,
and five times as wide as the range of the data; that of a spread between items is exponential,
with that range as its mean; ``corr`` is uniform; and the rest are lognormal about a rough estimate.
"""

from collections.abc import Mapping
from typing import ClassVar

from ..inference.specification import Priors
from ..inference.wear import WearSpecification
from ..likelihoods.errors import DataError
from ..likelihoods.regression.model_formula import Formulas
from ..likelihoods.wear.data import DegradationData
from ..likelihoods.wear.family import Wear
from ..likelihoods.wear.paths import ExponentialPath, LinearPath, PowerPath
from ..likelihoods.wear.processes import GammaProcess, WienerProcess
from ..priors.prior import Prior
from ..priors.records import Gamma, LogNormal, Normal, Uniform
from ..results.wear.fits import DegradationEstimate, DegradationPosterior
from .model import Model

PATHS: dict[str, type[Wear]] = {
    law.name: law for law in (LinearPath, PowerPath, ExponentialPath, WienerProcess, GammaProcess)
}
_WIDTH, _LOG_WIDTH = 5.0, 2.5


class DegradationSpecification(WearSpecification):
    def default_prior(self, name: str) -> Prior:
        guess = self.guess[self.names.index(name)]
        if name == "corr":
            return Uniform(-1, 1)
        if name in self.sizes:
            return Normal(guess if name == "intercept" else 0.0, _WIDTH * self.sizes[name])
        if name.startswith("sd_"):
            return Gamma(1, 1 / self.sizes[name.removeprefix("sd_")])
        return LogNormal(guess, _LOG_WIDTH)


class DegradationModel(Model):
    """A model of wear, and of the life that it implies.

    Parameters
    ----------
    data : DegradationData
    priors, fixed : dict, optional
        By parameter. A path has ``intercept``, ``slope``, ``sd_intercept``, ``sd_slope``, ``corr``
        and the noise ``sigma``. The Wiener process has ``drift`` and ``sigma``, and the gamma
        process ``shape_per_time`` and ``scale``.
    formula : str or dict, optional
        Covariates that stretch time, such as ``"arrhenius(celsius)"``. A dict may also give a
        parameter a formula. For a process, ``(1 | item)`` gives each item its own pace.
    limit : float
        The value at which an item fails. It may lie above or below where items start.
    path : {"linear", "power", "exponential", "wiener", "gamma"}
    initial : float, optional
        For the power path and the processes, the value of a new item. By default it comes from the
        readings at time 0, or else is 0.
    reference_time : float, optional
        For the power path, the age at which ``intercept`` holds. By default the geometric mean of
        the ages read.

    Examples
    --------
    >>> import wearout as wo
    >>> cracks = wo.datasets.load("fatigue_cracks")
    >>> straight = wo.DegradationData(cracks.item, cracks.time, cracks.value**-1.5)
    >>> mle = wo.DegradationModel(straight, limit=(1.6 / 0.9) ** -1.5, path="linear").estimate()
    >>> mle.quantile([0.1, 0.5])["estimate"].round(3).tolist()
    [0.098, 0.121]
    """

    specification: ClassVar[type[DegradationSpecification]] = DegradationSpecification
    posterior_type, estimate_type = DegradationPosterior, DegradationEstimate

    def __init__(
        self,
        data: DegradationData,
        priors: Priors = None,
        formula: Formulas = None,
        fixed: Mapping[str, float] | None = None,
        *,
        limit: float | None = None,
        path: str = "linear",
        initial: float | None = None,
        reference_time: float | None = None,
    ) -> None:
        law = law_of(path)
        settings = limit, initial, reference_time
        self.adopt(
            self.specification(f"{law.__name__}Model", data, law, priors, formula, fixed, *settings)
        )


def law_of(path: object) -> type[Wear]:
    if not isinstance(path, str) or path.lower() not in PATHS:
        raise DataError(f"path is {path!r}. Choose from {', '.join(PATHS)}.")
    return PATHS[path.lower()]
