"""The Birnbaum-Saunders (1969) model of fatigue, in both forms.

    F(t) = Phi((sqrt(t / scale) - sqrt(scale / t)) / shape)

The mean form has ``mean = scale (1 + shape**2 / 2)`` and ``precision = 2 / shape**2``.
"""

from collections.abc import Mapping
from typing import ClassVar

from ..inference.lives import MANY_FAILURES, LifeSpecification
from ..inference.specification import Priors
from ..likelihoods.errors import DataError
from ..likelihoods.families.birnbaum_saunders import BirnbaumSaunders
from ..likelihoods.life_data import LifeData
from ..likelihoods.regression.model_formula import Formulas
from ..priors import records
from ..priors.prior import Prior
from .life import LifeModel


class BirnbaumSaundersSpecification(LifeSpecification):
    """Its priors."""

    shape_priors: ClassVar[Mapping[str, Prior]] = {
        "shape": records.LogNormal(-0.5, 1.2),
        "precision": records.LogNormal(1.7, 2.4),
    }
    wide_shape_priors: ClassVar[Mapping[str, Prior]] = {
        "shape": records.LogNormal(0, 3),
        "precision": records.LogNormal(0.7, 6),
    }
    outlived_shape_priors: ClassVar[Mapping[str, Prior]] = {
        "shape": records.LogNormal(-2, 2),
        "precision": records.LogNormal(4.7, 4),
    }
    bounded_below = 1.0

    @property
    def curved(self) -> bool:
        # A few early failures fit every large shape alike, which leaves a long level ridge.
        failures = self.data.n_failures
        early = failures <= min(MANY_FAILURES, self.data.n_units / 2)
        return (early and self.has_wide_defaults) or super().curved

    @property
    def options(self) -> dict[str, str]:
        return {"form": self.family.anchor}


class BirnbaumSaundersModel(LifeModel):
    """Fatigue lifetimes (Birnbaum and Saunders 1969).

    With ``form="mean"``, or a prior or fixed value on either, the parameters are `mean` and
    `precision`. A formula then models the log mean.

    See `LifeModel` for the arguments.

    Examples
    --------
    >>> import wearout as wo
    >>> mle = wo.BirnbaumSaundersModel(wo.datasets.load("aluminium_coupons")).estimate()
    >>> round(mle.params["shape"], 3)
    0.17
    """

    family = BirnbaumSaunders
    specification = BirnbaumSaundersSpecification

    def __init__(
        self,
        data: LifeData,
        priors: Priors = None,
        formula: Formulas = None,
        fixed: Mapping[str, float] | None = None,
        *,
        form: str | None = None,
    ) -> None:
        if form not in (None, "scale", "mean"):
            raise DataError(f'form is {form!r}. Give "scale" or "mean".')
        self.family = BirnbaumSaunders.form_for([form or "scale"])
        super().__init__(data, priors, formula, fixed)
