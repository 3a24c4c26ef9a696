"""The class that users call. It holds a `Specification`, and hands it to an engine."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from ..inference import builder, engines
from ..inference.settings import MAX_DRAWS, Run, Settings, as_seed, whole
from ..inference.specification import Priors, Specification
from ..likelihoods.errors import DataError, NoEstimateError, warn
from ..likelihoods.families.base import BaseFamily
from ..likelihoods.families.composition import Composition
from ..likelihoods.regression.model_formula import Formulas
from ..likelihoods.rows.base import Rows
from ..priors.prior import Prior
from ..priors.variables import checked_value
from ..results.cautions.bounds import unbounded_levels
from ..results.composed_peak import ComposedPeak
from ..results.display import Described, Description, model_facts
from ..results.draws import Draws
from ..results.estimate import Estimate
from ..results.peak import Peak
from ..results.posterior import Posterior

if TYPE_CHECKING:
    import pymc as pm

#: The model classes that users have defined, oldest first, so that a saved fit can find its own.
USER_MODELS: list[type[Model]] = []


class Model(Described):
    """What every model can do; see `LifeModel` for its arguments."""

    family: type[BaseFamily]
    specification: ClassVar[type[Specification]]
    posterior_type: ClassVar[type[Posterior]] = Posterior
    estimate_type: ClassVar[type[Estimate]] = Estimate
    peak_type: ClassVar[type[Peak]] = Peak
    _hints: ClassVar = {
        "fit run train mle fit_mle": (
            "Call model.sample() for the posterior, or model.estimate() for maximum likelihood."
        ),
        "summary params plot predict cdf reliability hazard quantile mean_life forecast report "
        "save plot_probability plot_reliability plot_hazard idata": (
            "That belongs to a fit. Make one with fit = model.sample() or model.estimate()."
        ),
    }

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if not cls.__module__.startswith("wearout."):
            USER_MODELS.append(cls)

    def __init__(
        self,
        data: Rows,
        priors: Priors = None,
        formula: Formulas = None,
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        title = type(self).__name__
        self.adopt(self.specification(title, data, self.family, priors, formula, fixed))

    def adopt(self, spec: Specification) -> Self:
        """Become the model of this specification."""
        self.spec, self.family = spec, spec.family
        self.data: Rows = spec.data
        self.formula = spec.formula
        self.fixed: dict[str, float] = spec.fixed
        return self

    @property
    def priors(self) -> dict[str, Prior]:
        """The prior of everything that is not fixed, defaults included."""
        return self.spec.priors

    def loglik(self, **parameters: float) -> float:
        """The log-likelihood at these parameters, without a test plan's combinatorial constant.

        Examples
        --------
        >>> import wearout as wo
        >>> round(wo.WeibullModel(wo.LifeData([30], [0])).loglik(shape=2, scale=1))
        -900
        """
        for name, value in parameters.items():
            checked_value(self.spec.resolve(name), value)
        value = float(self.spec.likelihood(self.spec.points_at(parameters)[None])[0][0])
        # Only an overflowing hazard gives NaN, as infinity less infinity under late entry.
        return -np.inf if np.isnan(value) else value

    def build(self, *, merge: bool | None = None) -> pm.Model:
        """The PyMC model, to inspect, extend or pass to ``pm.sample``.

        It defines the posterior that `sample` draws from. Its data are in ``pm.Data``, and the
        coefficients of a factor are one vector with a dimension.

        Parameters
        ----------
        merge : bool, optional
            With False the observed variable has an entry for each unit, as leave-one-out needs.
            With True it has one for each distinct row, weighted by its count. By default rows
            are merged past 10,000 units.

        Examples
        --------
        >>> import wearout as wo
        >>> built = wo.WeibullModel(wo.datasets.load("generator_fans")).build()
        >>> [variable.name for variable in built.basic_RVs]
        ['shape', 'scale', 'life']
        """
        self.spec.check_proper()
        return builder.build(self.spec, self.spec.listed_rows(merge))

    def sample(
        self,
        draws: int | None = None,
        *,
        method: str = "nuts",
        tune: int | None = None,
        chains: int = 4,
        seed: object = None,
        progressbar: bool = True,
        target_accept: float | None = None,
        cores: int | None = None,
        engine: str = "auto",
        **options: Any,
    ) -> Posterior:
        """Draw from the posterior, and check convergence.

        Parameters
        ----------
        draws, tune : int, optional
            For each chain. By default 1000 and 400; for Metropolis, 2500 and 500. A posterior that
            is known to bend, such as Ryu's or one with fewer than two failures, takes three
            times the draws and starts `target_accept` at 0.95. For a posterior that is near a
            normal, NUTS first tries 150 tuning steps.
        method : {"nuts", "metropolis", "exact"}
            "exact" gives independent draws and quadrature, where the model has them.
        target_accept : float, optional
            For NUTS. By default 0.8 or so, and a run that diverges is repeated at 0.95, then 0.995.
        cores : int, optional
            Chains that NUTS runs at once. The draws do not depend on it.
        engine : {"auto", "pymc", "fast"}
            "pymc" samples the graph of `build`, and takes every model. "fast" samples the same
            posterior with less to compile, but takes only the priors of `wearout.priors`, and no
            group effects or changing stress. "auto" is "fast" where that applies. ``fit.engine``
            says which ran.
        **options
            Further arguments of ``pm.sample``, such as ``initvals`` or ``nuts_sampler``. PyMC then
            compiles the model for each run. ``random_seed`` is another name for `seed`.

        Examples
        --------
        >>> import wearout as wo
        >>> model = wo.WeibullModel(wo.datasets.load("generator_fans"))
        >>> model.sample(seed=1, progressbar=False).convergence.ok
        True
        """
        if (other := options.pop("random_seed", None)) is not None:
            if seed is not None:
                raise DataError("seed and random_seed are the same thing. Give one.")
            seed = other
        curved = method != "exact" and self.spec.curved
        rest: dict[str, Any] = {
            "progressbar": bool(progressbar),
            "target_accept": target_accept,
            "cores": cores,
        }
        rest |= {"curved": curved, "engine": engine, "passed": options}
        fit = self.posterior_of(Settings.of(method, draws, tune, chains, seed, **rest))
        if (options.get("idata_kwargs") or {}).get("log_likelihood"):
            fit.add_log_densities()
        fit.warn()
        return fit

    def estimate(
        self, method: str = "mle", *, replicates: int = 1000, seed: object = None
    ) -> Estimate:
        """A point estimate. Priors play no part, and no starting values are needed.

        Parameters
        ----------
        method : str
            "mle", or a minimum-distance estimator: "cvm", "ks", "ad", "adr", "adl", "ad2r",
            "ad2l" or "ad2". Or median-rank regression on X or on Y: "rrx" or "rry" with exact
            median ranks, and "rrx-benard" or "rry-benard" with Benard's approximation.
        replicates, seed
            For bootstrap intervals, which are computed when they are first asked for.

        Raises
        ------
        NoEstimateError
            If there is no finite estimate, with the reason.

        Examples
        --------
        >>> import wearout as wo
        >>> mle = wo.WeibullModel(wo.datasets.load("generator_fans")).estimate("mle")
        >>> round(mle.params["shape"], 4)
        1.0584
        """
        replicates = whole(replicates, "replicates", 20, MAX_DRAWS)
        fit = self.find_estimate(method, replicates, as_seed(seed))
        if note := fit.result.edge_note:
            warn(note)
        return fit

    def find_estimate(self, method: str = "mle", replicates: int = 1000, seed: int = 0) -> Estimate:
        """The same, with no warnings given."""
        spec = self.spec
        spec.require_something_free()
        if spec.regression.groups:
            raise DataError(
                "A model with group effects has no point estimate here. Use sample(), or give "
                f"each group a coefficient of its own, as in C({spec.regression.factors[0]})."
            )
        found = spec.estimate_many([spec.rows], method)
        if (reason := found.failures[0]) is not None:
            remedy = spec.remedy()
            if levels := "; ".join(fact for fact, _ in unbounded_levels(spec)):
                reason = levels
                remedy = "sample() gives that bound. Or leave those units out, or merge levels."
            raise NoEstimateError(f"There is no finite estimate: {reason}. {remedy}")
        root = None if found.roots is None else found.roots[0]
        return self.estimate_at(method, found.points[0], root, replicates, seed)

    def posterior_of(self, settings: Settings, run: Run | None = None) -> Posterior:
        """The fit of a run, by default a new one. It gives no warnings."""
        run = engines.run(self.spec, settings) if run is None else run
        return self.posterior_type(self, Draws(self.spec, settings, run))

    def estimate_at(
        self, method: str, point: np.ndarray, root: np.ndarray | None, replicates: int, seed: int
    ) -> Estimate:
        """The fit of an estimate that has been found."""
        kind = ComposedPeak if issubclass(self.family, Composition) else self.peak_type
        return self.estimate_type(self, kind(self.spec, method, point, root, replicates, seed))

    def replace(self, **changes: object) -> Self:
        """The same model with some arguments changed. Default priors follow new data."""
        return copy.copy(self).adopt(self.spec.replace(**changes))

    def identity(self) -> dict[str, object]:
        """What finds its class and family again when a saved fit is opened, as JSON."""
        return {"model": type(self).__name__, "identity": identity(type(self))}

    def description(self) -> Description:
        return Description(self.spec.title, model_facts(self.spec, priors=True))


def identity(kind: type[Model]) -> dict[str, object]:
    """What tells a model class from another of the same name, as JSON."""
    found: dict[str, object] = {"built_in": kind not in USER_MODELS}
    if family := getattr(kind, "family", None):
        found["family"] = f"{family.__name__}({', '.join(family.parameters)})"
        found["family_built_in"] = family.__module__.startswith("wearout.")
    return found
