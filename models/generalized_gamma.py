"""The generalized gamma model (Stacy 1962), in the form of Prentice (1974).

    log T = mu + sigma * log(q**2 * G) / q,  where G is gamma with the shape 1 / q**2

It holds the Weibull (``q = 1``) and the lognormal (``q = 0``), so it can judge between them.
"""

from collections.abc import Mapping
from typing import ClassVar

from ..inference.lives import LifeSpecification
from ..likelihoods.families.generalized_gamma import GeneralizedGamma
from ..priors import records
from ..priors.prior import Prior
from .life import LifeModel


class GeneralizedGammaSpecification(LifeSpecification):
    """Its priors. That of `q` favours neither the Weibull nor the lognormal."""

    shape_priors: ClassVar[Mapping[str, Prior]] = {
        "sigma": records.LogNormal(-0.4, 1.2),
        "q": records.Normal(0.5, 1.5),
    }
    # A few failures never show q, so it has no wider prior.
    wide_shape_priors: ClassVar[Mapping[str, Prior]] = {"sigma": records.LogNormal(-1.5, 3.5)}
    outlived_shape_priors: ClassVar[Mapping[str, Prior]] = {"sigma": records.LogNormal(-5, 3)}


class GeneralizedGammaModel(LifeModel):
    """Generalized gamma lifetimes, with the parameters `mu`, `sigma` and `q`.

    See `LifeModel` for the arguments.

    Examples
    --------
    >>> import wearout as wo
    >>> mle = wo.GeneralizedGammaModel(wo.datasets.load("generator_fans")).estimate()
    >>> round(mle.loglik, 3)
    -134.206
    """

    family = GeneralizedGamma
    specification = GeneralizedGammaSpecification
