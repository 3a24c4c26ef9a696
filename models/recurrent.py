"""Repairable systems as a non-homogeneous Poisson process (Ascher and Feingold 1984).

The intensity is a family's hazard, so that the expected count by age ``t`` is ``-log S(t)``:

    weibull        (t / scale)**shape      the power law of Crow (1974), or Crow-AMSAA
    exponential    t / scale               a constant rate

A shape has the default prior ``LogNormal(0, 1)``. The scale's is lognormal, about the value that
a constant rate would give it.
"""

from collections.abc import Callable, Mapping
from typing import ClassVar

from ..inference.composed.repairs import ComposedRecurrences
from ..inference.quantity import Quantity
from ..inference.repairs import RecurrentSpecification
from ..inference.specification import Priors
from ..likelihoods.errors import DataError
from ..likelihoods.families import lookup
from ..likelihoods.families.composition import Composition
from ..likelihoods.families.family import Family
from ..likelihoods.regression.model_formula import Formulas
from ..likelihoods.repairs.data import RecurrentData
from ..results.repairs import quantities
from ..results.repairs.fits import RecurrentEstimate, RecurrentPosterior
from .model import Model

#: The families that `compare_models` tries by default.
USUAL_INTENSITIES = ("weibull", "exponential", "gamma", "loglogistic", "lognormal")


class RepairSpecification(RecurrentSpecification):
    more_quantities: ClassVar[Mapping[str, Callable[..., Quantity]]] = quantities.BY_NAME
    main_quantity = "mtbf"


class ComposedRepairSpecification(ComposedRecurrences, RepairSpecification):
    pass


class RecurrentModel(Model):
    """A model of repairs, each of which leaves its system as it was just before.

    Parameters
    ----------
    data : RecurrentData
    priors, fixed : dict, optional
        As for `LifeModel`.
    formula : str or dict, optional
        Covariates that stretch time: a positive coefficient means fewer repairs. The term
        ``(1 | system)`` gives each system its own pace.
    family : str or family class
        The family whose hazard is the intensity: "weibull" for the power law, "exponential" for a
        constant rate, or any other.

    Examples
    --------
    >>> import wearout as wo
    >>> mle = wo.RecurrentModel(wo.datasets.load("valve_seats"), family="weibull").estimate()
    >>> round(mle.params["shape"], 3), round(mle.loglik, 2)
    (1.4, -346.49)
    """

    specification: ClassVar[type[RepairSpecification]] = RepairSpecification
    posterior_type, estimate_type = RecurrentPosterior, RecurrentEstimate

    def __init__(
        self,
        data: RecurrentData,
        priors: Priors = None,
        formula: Formulas = None,
        fixed: Mapping[str, float] | None = None,
        *,
        family: str | type[Family] = "weibull",
    ) -> None:
        chosen = lookup.family_of(family)
        if not issubclass(chosen, Family) or isinstance(family, Family):
            raise DataError(
                f'family is {family!r}. Give a family of single lives, such as "weibull", and hold '
                "any of its parameters with fixed=."
            )
        kind: type[RecurrentSpecification] = self.specification
        title = f"Recurrent{chosen.display_name()}Model"
        if issubclass(chosen, Composition):
            kind, title = ComposedRepairSpecification, f"Recurrent {chosen.display_name()}"
        self.adopt(kind(title, data, chosen, priors, formula, fixed))

    def identity(self) -> dict[str, object]:
        return super().identity() | {"family": lookup.to_json(self.family)}
