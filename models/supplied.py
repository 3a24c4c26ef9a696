"""The model of a fit whose draws the user made. It can be saved, but not fitted again."""

from collections.abc import Mapping
from typing import Any, NoReturn

import xarray as xr

from ..inference.composed.lives import ComposedLives
from ..inference.lives import LifeSpecification
from ..inference.settings import Run, Settings
from ..inference.supplied import Supplied, does_not_apply
from ..likelihoods.families import lookup
from ..likelihoods.families.base import BaseFamily
from ..likelihoods.families.composition import Composition
from ..likelihoods.regression.by_level import Levels
from ..likelihoods.rows.base import Rows
from ..results.inference_data import points_of
from ..results.supplied import SuppliedDraws, SuppliedPairPosterior, SuppliedPosterior
from .model import Model
from .pairs import ShockSpecification

#: The fit's method and engine, and the key of its part of a saved file.
FROM_PYMC = "from_pymc"


class SuppliedLives(Supplied, LifeSpecification):
    """Single lives."""


class SuppliedComposed(Supplied, ComposedLives):
    """Single lives under a composition."""


class SuppliedPairs(Supplied, ShockSpecification):
    """Pairs."""


def specification_for(family: type[BaseFamily]) -> type[Supplied]:
    if issubclass(family, Composition):
        return SuppliedComposed
    return SuppliedLives if family.n_components == 1 else SuppliedPairs


class SuppliedModel(Model):
    """The data and the family of the user's own PyMC model."""

    spec: Supplied

    def __init__(
        self,
        data: Rows,
        family: type[BaseFamily],
        fixed: Mapping[str, float],
        varying: Mapping[str, Levels],
    ) -> None:
        self.adopt(specification_for(family)(data, family, fixed, varying))

    def fit_of(self, run: Run, source: Mapping[str, xr.Dataset]) -> SuppliedPosterior:
        """The fit of these draws, which came from these groups of an InferenceData."""
        chains, draws, _ = run.points.shape
        result = SuppliedDraws(self.spec, Settings(FROM_PYMC, draws, 0, chains, 0), run)
        result.source = dict(source)
        single = self.family.n_components == 1
        return (SuppliedPosterior if single else SuppliedPairPosterior)(self, result)

    def identity(self) -> dict[str, object]:
        varying = {name: [x.columns, x.levels] for name, x in self.spec.varying.items()}
        own = {"parameters": self.family.parameters, "varying": varying}
        return {"model": FROM_PYMC, "family": lookup.to_json(self.family), FROM_PYMC: own}

    def build(self, **options: object) -> NoReturn:
        does_not_apply("build", "the priors")

    def sample(self, *arguments: object, **options: object) -> NoReturn:
        does_not_apply("sample", "the priors")

    def find_estimate(self, *arguments: object, **options: object) -> NoReturn:
        does_not_apply("estimate", "a refit")

    def posterior_of(self, *arguments: object, **options: object) -> NoReturn:
        does_not_apply("Sampling", "the priors")


def saved_family(about: Mapping[str, Any]) -> type[BaseFamily]:
    """The family of a saved fit, in the form that it had."""
    return lookup.from_json(about["family"]).form_for(about[FROM_PYMC]["parameters"])


def reopened(about: Mapping[str, Any], data: Rows, tree: xr.DataTree) -> SuppliedPosterior:
    """The fit that was saved as this tree."""
    varying = {
        name: Levels(columns, levels, data.covariates)
        for name, (columns, levels) in about[FROM_PYMC]["varying"].items()
    }
    model = SuppliedModel(data, saved_family(about), about["fixed"], varying)
    points = points_of(model.spec, tree["unconstrained_posterior"].to_dataset())
    stats = {str(name): x.to_numpy() for name, x in tree["sample_stats"].data_vars.items()}
    return model.fit_of(Run(points, stats, engine=FROM_PYMC), {})
