"""A model of single lifetimes, for any family."""

from collections.abc import Mapping
from typing import ClassVar

import pandas as pd

from ..inference.lives import LifeSpecification
from ..inference.specification import Priors
from ..likelihoods.errors import DataError
from ..likelihoods.families import lookup
from ..likelihoods.families.composition import Composition
from ..likelihoods.families.family import Family
from ..likelihoods.life_data import LifeData
from ..likelihoods.regression.model_formula import Formulas
from ..priors.reading import as_prior
from .composed import PublishedParts
from .estimator_table import estimator_table
from .model import Model
from .published import published_model


class LifeModel(Model):
    """A model of single lives, for any family.

    Parameters
    ----------
    data : LifeData
    priors : dict or str, optional
        Priors by parameter or coefficient, or the name of a joint prior such as "jeffreys". In
        place of the scale a key may be "reliability(t)", "cdf(t)" or "quantile(p)". Whatever is
        left out gets a weak default that follows the unit of time; printing the model shows it.
    formula : str or dict, optional
        Covariates that stretch time, such as ``"arrhenius(celsius) + supplier"``. A dict gives a
        formula for "life" and for any parameter, as in ``{"life": "design", "shape": "design"}``.
    fixed : dict, optional
        Values held constant, under the same keys as `priors`.
    family : str or family class
        A name such as "weibull", or a class: one of `wearout.families`, your own, or a composition
        such as ``wearout.limited("weibull")``. A subclass may set it as an attribute instead, and
        may map shapes to their `default_priors`.

    Attributes
    ----------
    data, formula, fixed, family
    priors : dict
        Every prior in use, defaults included.

    Examples
    --------
    >>> import wearout as wo
    >>> model = wo.LifeModel(wo.LifeData([1, 2, 6]), family="exponential")
    >>> round(model.estimate().params["scale"], 6)
    3.0
    """

    specification: ClassVar[type[LifeSpecification]] = LifeSpecification
    spec: LifeSpecification

    def __init__(
        self,
        data: LifeData,
        priors: Priors = None,
        formula: Formulas = None,
        fixed: Mapping[str, float] | None = None,
        *,
        family: str | type[Family] | None = None,
    ) -> None:
        title, specification = type(self).__name__, self.specification
        if family is None and not hasattr(self, "family"):
            raise DataError(f'{title} needs a family, as in family="weibull".')
        if family is not None and hasattr(self, "family"):
            raise DataError(f"{title} has its own family. For another, use wearout.LifeModel.")
        chosen = self.family if family is None else lookup.family_of(family)
        if not issubclass(chosen, Family):
            name = chosen.display_name()
            raise DataError(f"{name} is a family of pairs. Use wearout.{name}Model.")
        if isinstance(family, Family):
            raise DataError(
                f"family is the one distribution {family!r}. Give its class, and hold any of its "
                "parameters with fixed=."
            )
        if family is not None:
            title = f"{chosen.display_name()}Model"
            if (published := published_model(chosen)) and issubclass(published, LifeModel):
                specification = published.specification
        if issubclass(chosen, Composition):
            specification = PublishedParts
            if family is not None and isinstance(data, LifeData):
                title = chosen.for_modes(data.modes).display_name()
        # Classes written for version 0.1 call this `_shape_priors`.
        spellings = (
            x
            for x in ("default_priors", "_shape_priors")
            if x in vars(self) or hasattr(type(self), x)
        )
        own = next((getattr(self, name) for name in spellings), None)
        own = own and {name: as_prior(prior) for name, prior in own.items()}
        self.adopt(specification(title, data, chosen, priors, formula, fixed, own))

    def identity(self) -> dict[str, object]:
        named = {} if hasattr(type(self), "family") else {"family": lookup.to_json(self.family)}
        return super().identity() | named

    def zero_failure_bound(self, *, prob: float = 0.95) -> float:
        """The confidence bound on the one free parameter when no unit has failed.

        It is the value at which all units survive with probability ``1 - prob``: for a scale, a
        lower bound. Fix the shape first.

        Examples
        --------
        >>> import wearout as wo
        >>> survivors = wo.LifeData([1000], [0], count=[10])
        >>> round(wo.WeibullModel(survivors, fixed={"shape": 2}).zero_failure_bound())
        1827
        """
        return self.spec.zero_failure_bound(prob)

    def compare_estimators(
        self, *, p_values: str | None = "bootstrap", replicates: int = 1000, seed: object = None
    ) -> pd.DataFrame:
        """The MLE and the eight minimum-distance estimates, with the tests of fit at each.

        The data must be complete. See `Fit.goodness_of_fit` for the arguments.

        Returns
        -------
        DataFrame
            A row for each method: the parameters, ``objective`` and ``loglik``, then ``ks``,
            ``cvm`` and ``ad``, each with its p-value.

        Examples
        --------
        >>> import wearout as wo
        >>> model = wo.InversePowerLindleyModel(wo.datasets.load("relief_times"))
        >>> model.compare_estimators(p_values=None).loc["ks", ["alpha", "ks"]].round(3).tolist()
        [4.545, 0.081]
        """
        return estimator_table(self, p_values, replicates, seed)
