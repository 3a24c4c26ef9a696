"""Fit one model under several priors, and set the answers side by side."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..inference.quantity import Quantity
from ..inference.settings import Settings, as_seed
from ..likelihoods.arguments import Conditions, check_prob
from ..likelihoods.errors import ConvergenceWarning, DataError, NoEstimateError, warn
from ..likelihoods.families.base import Seed
from ..likelihoods.guidance import explained
from ..likelihoods.wording import plural
from ..models.model import Model
from ..priors.reading import to_json
from ..results.display import Described, Description, model_facts
from ..results.files import Destination, replacing
from ..results.named_quantities import distinct, named
from ..results.posterior import Posterior
from ..results.prior_checks import sensitivity_of
from . import prior_dependence as dependence
from .prior_dependence import Verdict
from .prior_plots import PriorPlots
from .shared import sample_quietly

if TYPE_CHECKING:
    import xarray as xr


@explained
def compare_priors(
    model: Model,
    priors: Mapping[str, object],
    quantities: Sequence[str] | str | None = None,
    *,
    at: Conditions = None,
    method: str = "nuts",
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    seed: Seed = None,
    progressbar: bool = True,
    target_accept: float | None = None,
    cores: int | None = None,
) -> PriorComparison:
    """Fit a model under each of several priors, and find which conclusions depend on the choice.

    Parameters
    ----------
    model
        Gives the data, family, formula and fixed values. Its own priors play no part.
    priors : dict
        A name for each prior, and what ``priors=`` would take: None for the defaults, a name such
        as "jeffreys", a dict, or the result of `elicit`.
    quantities : list of str, optional
        What to compare beside the parameters, such as ``"quantile(0.1)"``, ``"reliability(8000)"``
        or ``"mean_life(of='series')"``. By default the B10 life, where the model has just one;
        for repairs, the present MTBF.
    at : dict or DataFrame, optional
        Covariates for those quantities. Lists give several conditions.
    method, draws, tune, chains, seed, progressbar, target_accept, cores
        As for ``model.sample``. Every fit gets the same seed. With "exact", a prior that has no
        exact posterior is sampled by NUTS.

    Raises
    ------
    NoEstimateError
        If no prior gives a proper posterior. If only some do not, they are listed in ``failures``.

    Examples
    --------
    >>> import wearout as wo
    >>> model = wo.ExponentialModel(wo.datasets.load("generator_fans"))
    >>> priors = {"jeffreys": "jeffreys", "handbook": {"rate": wo.priors.Gamma(50, 2e5)}}
    >>> comparison = wo.compare_priors(model, priors, method="exact", seed=1)
    >>> comparison.summary()["estimate"].xs("quantile(0.1)", level="quantity").round().to_dict()
    {'jeffreys': 3110.0, 'handbook': 930.0}
    >>> comparison.conflicts()["conflict"].to_dict()
    {'jeffreys': False, 'handbook': True}
    """
    options: dict[str, Any] = {"draws": draws, "tune": tune, "chains": chains}
    options |= {"seed": as_seed(seed), "target_accept": target_accept, "cores": cores}
    options["progressbar"] = bool(progressbar)
    Settings.of(method, **options)
    models, failures = _models(model, priors)
    if quantities is None:
        single = model.family.n_components == 1 and (model.formula is None or at is not None)
        quantities = [model.spec.main_quantity] if single else []
    # Every mistake in the arguments shows before the first fit.
    asked = {
        name: named(x.spec, quantities, at, i > 0) for i, (name, x) in enumerate(models.items())
    }
    fits = {}
    for name, variant in models.items():
        try:
            chosen = "nuts" if method == "exact" and not _has_exact(variant) else method
            fits[name] = sample_quietly(variant, method=chosen, **options)
        except NoEstimateError as error:
            failures[name] = str(error)
    if not fits:
        reasons = " ".join(f'"{name}": {reason}' for name, reason in failures.items())
        raise NoEstimateError(f"None of the priors gives a posterior. {reasons}")
    for name, fit in fits.items():
        if not fit.convergence.ok:
            warn(f'Under the prior "{name}": {fit.convergence}', ConvergenceWarning)
    if model.data.n_evidence == 0:
        warn(str(fit.scarcity_note()))
    return PriorComparison(model, fits, failures, asked, at)


def _models(model: Model, priors: object) -> tuple[dict[str, Model], dict[str, str]]:
    """The model under each prior, and why for any there is none."""
    if not isinstance(model, Model):
        raise DataError(
            f"compare_priors needs a model, such as wearout.WeibullModel(data); got "
            f"{type(model).__name__}. A fit's model is fit.model."
        )
    if not isinstance(priors, Mapping) or not priors:
        raise DataError('Give the priors by name, as in {"default": None, "expert": {...}}.')
    models, failures = {}, {}
    for name, given in priors.items():
        if not isinstance(name, str) or not name:
            raise DataError(f"A prior is named {name!r}. Give each a name as text.")
        if not isinstance(given, Mapping | str | None):
            raise DataError(
                f'The prior "{name}" is {given!r}. Say what it is a prior on, as in '
                '{"expert": {"shape": wearout.priors.Gamma(4, 2)}}.'
            )
        try:
            models[name] = model.replace(priors=given)
        except NoEstimateError as error:
            failures[name] = str(error)
        except DataError as error:
            raise DataError(f'In the prior "{name}": {error}') from None
    return models, failures


def _has_exact(model: Model) -> bool:
    try:
        model.spec.exact()
    except DataError:
        return False
    return True


class PriorComparison(PriorPlots, Described):
    """The result of `compare_priors`. Printing it gives the table and the conclusion.

    ``comparison["expert"]`` is that prior's fit.

    Attributes
    ----------
    fits : dict
        The `Posterior` under each prior.
    failures : dict
        For each prior that gives no posterior, the reason.
    conclusion : str
    idata : xarray.DataTree
    """

    def __init__(
        self,
        model: Model,
        fits: dict[str, Posterior],
        failures: dict[str, str],
        asked: Mapping[str, list[Quantity]],
        at: Conditions,
    ) -> None:
        self.fits, self.failures = fits, failures
        self._model, self._at = model, at
        self._rows = {
            name: distinct([fit.spec.quantity(v) for v in fit.spec.reported], asked[name])
            for name, fit in fits.items()
        }

    def __getitem__(self, name: str) -> Posterior:
        if name in self.failures:
            raise NoEstimateError(self.failures[name])
        if name not in self.fits:
            raise KeyError(f"There is no prior {name!r}. The priors are {', '.join(self.fits)}.")
        return self.fits[name]

    def summary(self, *, prob: float = 0.95, kind: str | None = None) -> pd.DataFrame:
        """A row for each (prior, quantity): estimate, lower, upper, mean and sd."""
        check_prob(prob)
        tables = {
            name: fit.result.table(self._rows[name], prob, kind).rename_axis("quantity")
            for name, fit in self.fits.items()
        }
        return pd.concat(tables, names=["prior"])

    def dependence(self) -> pd.DataFrame:
        """A row for each quantity: whether it ``depends`` on the prior, and the evidence.

        ``shift`` is how far its median or a 95% equal-tailed bound (``feature``) moves ``between``
        two priors, in widths of the interval, and ``mcse`` is its Monte Carlo error. ``depends``
        is "yes" above 0.1, "no" below, and "unclear" if that error could decide it.
        """
        return dependence.table(self._verdicts)

    def conflicts(self) -> pd.DataFrame:
        """For each prior, whether it is in ``conflict`` with the data; see `PriorConflict`."""
        checks = [fit.prior_conflict() for fit in self.fits.values()]
        rows = [(not check.ok, check.p_value, str(check)) for check in checks]
        index = pd.Index(list(self.fits), name="prior")
        return pd.DataFrame(rows, index, ["conflict", "p_value", "verdict"])

    def sensitivity(self) -> pd.DataFrame:
        """`Posterior.sensitivity` with a row for each (prior, quantity)."""
        tables = {name: sensitivity_of(fit, self._rows[name]) for name, fit in self.fits.items()}
        return pd.concat(tables, names=["prior"])

    @property
    def conclusion(self) -> str:
        """Which answers depend on the prior, and which priors conflict with the data."""
        return " ".join(self._findings)

    @cached_property
    def idata(self) -> xr.DataTree:
        """Every compared quantity and the sampler's statistics, with a dimension ``prior``."""
        import xarray as xr

        index = pd.Index(list(self.fits), name="prior", dtype=object)
        trees = [fit.idata for fit in self.fits.values()]
        posteriors = [
            xr.Dataset(
                {
                    # netCDF reads a slash as a path.
                    q.name.replace("/", "|"): fit.result.draws([q], q.index).isel(
                        {q.axes[0]: 0}, drop=True
                    )
                    for q in self._rows[name]
                }
            )
            for name, fit in self.fits.items()
        ]
        statistics = [tree["sample_stats"].to_dataset() for tree in trees]
        # Exact draws and NUTS may differ in number, and ArviZ cannot read padded chains.
        shared = {"draw": slice(min(part.sizes["draw"] for part in posteriors))}
        groups = {
            group: xr.concat(
                [part.isel(shared, missing_dims="ignore") for part in parts], index, data_vars="all"
            ).transpose("chain", "draw", "prior")
            for group, parts in (("posterior", posteriors), ("sample_stats", statistics))
        }
        data = [name for name in ("observed_data", "constant_data") if name in trees[0].children]
        groups |= {name: trees[0][name].to_dataset() for name in data}
        tree = xr.DataTree.from_dict(groups)
        tree.attrs["wearout_comparison"] = json.dumps(self._about())
        return tree

    def save(self, path: Destination) -> None:
        """Write `idata` as netCDF, whole or not at all. ``arviz.from_netcdf`` opens it."""
        with replacing(path) as temporary:
            self.idata.to_netcdf(temporary, engine="h5netcdf")

    def _about(self) -> dict[str, Any]:
        from ..results.inference_data import installed_version

        fits = self.fits.items()
        return {
            "version": installed_version("wearout"),
            "model": type(self._model).__name__,
            "formula": self._model.formula,
            "fixed": {key: float(x) for key, x in self._model.fixed.items()},
            "at": self._conditions,
            "priors": {n: {k: to_json(p) for k, p in f.spec.priors.items()} for n, f in fits},
            "methods": {name: fit.method for name, fit in fits},
            "seed": next(iter(self.fits.values())).result.seed,
            "failures": self.failures,
            "conclusion": self.conclusion,
        }

    @cached_property
    def _verdicts(self) -> dict[str, Verdict]:
        return dependence.judge(self.fits, self._by_quantity)

    @cached_property
    def _findings(self) -> list[str]:
        conflicts = {n: c for n, fit in self.fits.items() if not (c := fit.prior_conflict()).ok}
        found = [dependence.sentence(self._verdicts, len(self.fits))]
        found += [f'"{name}" conflicts with the data {c.evidence}' for name, c in conflicts.items()]
        rest = {name: fit for name, fit in self.fits.items() if name not in conflicts}
        if conflicts and len(rest) > 1:
            found.append(dependence.among_the_rest(dependence.judge(rest, self._by_quantity)))
        if unsettled := [f'"{name}"' for name, fit in self.fits.items() if not fit.convergence.ok]:
            found.append(
                f"Convergence checks failed under {dependence.listed(unsettled)}, so do not rely "
                "on this comparison yet. Raise draws and tune."
            )
        return found

    def description(self) -> Description:
        facts = model_facts(self._model.spec, priors=False)
        if self._conditions:
            facts.append(("at", "; ".join(self._conditions)))
        methods = {fit.method for fit in self.fits.values()}
        for name, fit in self.fits.items():
            chosen = [v.name for v, said in fit.spec.stated if said is not None]
            lines = [
                f"{key} ~ {prior!r}" + " (default)" * (key not in chosen)
                for key, prior in fit.spec.priors.items()
            ]
            lines += ["no exact posterior: sampled by NUTS"] * (
                len(methods) > 1 and fit.method != "exact"
            )
            facts += [("" if i else f'"{name}"', line) for i, line in enumerate(lines)]
        order = [(q, name) for q, each in self._by_quantity.items() for name in each]
        table = self.summary().swaplevel().loc[order, ["estimate", "lower", "upper"]]
        if len(self.fits) > 1:
            verdicts = [self._verdicts[q].depends for q, _ in order]
            first = ~table.index.get_level_values(0).duplicated()
            table["depends on prior"] = np.where(first, verdicts, "")
        notes = ["Medians with 95% highest-density intervals.", *self._findings]
        notes += [f'"{name}" gives no posterior. {why}' for name, why in self.failures.items()]
        # What follows concerns the data and the model, so any one of the fits can say it.
        *_, last = self.fits.values()
        if self._model.data.n_evidence == 0:
            notes.append(str(last.scarcity_note()))
        title = f"{type(self._model).__name__} under {plural(len(self.fits), 'prior')}"
        shared = tuple(x for x in last.cautions if x.kind.startswith(("level", "misfit")))
        return Description(title, facts, table, tuple(notes), shared)
