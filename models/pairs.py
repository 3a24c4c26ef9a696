"""A model of paired lifetimes, for any family of pairs."""

from collections.abc import Callable, Mapping
from typing import ClassVar, cast

import numpy as np

from ..inference.pairs import PairSpecification
from ..inference.quantity import Quantity
from ..inference.specification import Priors
from ..likelihoods.errors import DataError
from ..likelihoods.paired_data import PairedData
from ..likelihoods.pairs.family import PairFamily
from ..likelihoods.regression.model_formula import Formulas
from ..priors.prior import Prior
from ..priors.records import Gamma, LogNormal
from ..results.edge_peak import EdgePeak
from ..results.pairs import quantities
from ..results.pairs.fits import PairEstimate, PairPosterior
from .model import Model

# Under "vague", a rate's prior mean is this many times the rate of all shocks together. The log of
# any other parameter has this many times its default deviation.
_VAGUE_MEAN, _VAGUE_WIDENING = 3.0, 1.25


class ShockSpecification(PairSpecification):
    """What Oliveira's (2001) models share: their quantities, and priors matched to the MLE."""

    more_quantities: ClassVar[Mapping[str, Callable[..., Quantity]]] = quantities.BY_NAME
    # `expand` fills these in from the data.
    named_priors: ClassVar[Mapping[str, Mapping[str, Prior]]] = {"mle": {}, "vague": {}}

    def expand(self, name: str) -> dict[str, Prior]:
        if name == "vague":
            return self._vague()
        if name != "mle":
            return super().expand(name)
        model = object.__new__(PairModel).adopt(self.replace(priors=None))
        return model.find_estimate().matched_priors()

    def _vague(self) -> dict[str, Prior]:
        """Priors that are nearly flat in each rate, over all that the data allow.

        Priors that are flat in its log would put most of their weight on rates too small to see,
        and leave the posterior with long thin arms along which chains mix badly.
        """
        usual, found = self.replace(priors=None), dict[str, Prior]()
        guesses = np.exp(usual.guess)
        rates = [i for i, name in enumerate(usual.names) if name in self.family.summed_rates]
        for variable, prior in usual.statements[: len(self.family.parameters)]:
            if isinstance(prior, LogNormal) and self.data.n_failures:
                found[variable.name] = (
                    Gamma(1, 1 / (_VAGUE_MEAN * guesses[rates].sum()))
                    if variable.name in self.family.summed_rates
                    else LogNormal(prior.mu, _VAGUE_WIDENING * prior.sigma)
                )
        return found


class PairModel(Model):
    """Two components with own and common shocks; see `MarshallOlkinModel` for the arguments."""

    family: type[PairFamily]
    specification: ClassVar[type[ShockSpecification]] = ShockSpecification
    posterior_type, estimate_type, peak_type = PairPosterior, PairEstimate, EdgePeak

    def __init__(
        self,
        data: PairedData,
        priors: Priors = None,
        formula: Formulas = None,
        fixed: Mapping[str, float] | None = None,
        *,
        own: str | None = None,
        effects: str = "separate",
    ) -> None:
        try:
            family = self.family if own is None else self.family.with_own(own)
        except ValueError as error:
            raise DataError(str(error)) from None
        title, self.effects = type(self).__name__, effects
        self.adopt(self.specification(title, data, family, priors, formula, fixed, effects))
        if own not in (None, self.own):
            raise DataError(
                f"own is {own!r}, but priors or fixed name a parameter of {self.own!r}."
            )

    @property
    def own(self) -> str:
        """The kind of own shocks."""
        return self.family.own_kind.option

    def estimate(
        self, method: str = "mle", *, replicates: int = 1000, seed: object = None
    ) -> PairEstimate:
        """The maximum likelihood estimate: the highest peak found from several starts.

        A rate of 0, or an ``s`` or ``d`` of 0 or infinity, is returned with a warning and a
        one-sided interval.

        Parameters
        ----------
        method : {"mle"}
        replicates, seed
            For bootstrap intervals, which are computed when they are first asked for.

        Raises
        ------
        NoEstimateError
            If such a limit leaves other parameters undetermined.
        """
        return cast(PairEstimate, super().estimate(method, replicates=replicates, seed=seed))
