"""A user's description of an estimator, checked and bound to a scenario."""

from __future__ import annotations

import contextlib
import inspect
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...inference.lives import LifeSpecification
from ...inference.quantity import Quantity
from ...inference.settings import MAX_DRAWS, SAMPLER_KEYS, SAMPLERS, Settings, whole
from ...likelihoods.arguments import check_prob
from ...likelihoods.errors import DataError, NoEstimateError, warn
from ...likelihoods.rows.base import Rows
from ...likelihoods.wording import show
from ...models.lookup import model_for
from ...models.model import Model
from ...priors.reading import as_prior, to_json
from ...results.quantities import from_text
from ..shared import check_kind, interval_kinds
from .scenario import Scenario, rounded

_COMMON = ("method", "model", "formula", "fixed", "kind", "prob", "interval")
# Samples on which a function that gives priors is tried before the study starts.
_PROBES = 5
# The settings that a study's file knows. Adding one would keep older files from resuming.
_DECIDING = (
    *("method", "draws", "tune", "chains", "seed"),
    *("target_accept", "cores", "progressbar", "curved"),
)


class Estimator:
    """One estimator in one scenario. Making it raises whatever every replicate would."""

    def __init__(
        self,
        given: object,
        scenario: Scenario,
        quantities: Sequence[str],
        prob: float,
        leave_out: Sequence[str] = (),
    ) -> None:
        given = {"method": given} if isinstance(given, str) else given
        if not isinstance(given, Mapping):
            raise DataError(f'It is {show(given)}. Give a dict such as {{"method": "mle"}}.')
        self.scenario, self._texts = scenario, tuple(quantities)
        self._left_out, self._moderate = tuple(leave_out), False
        self.method = given.get("method", "nuts" if "priors" in given else "mle")
        self.bayesian = self.method in (*SAMPLERS, "laplace")
        self.priors, self.prob = given.get("priors"), given.get("prob", prob)
        self.estimate = given.get("estimate", "median")
        self._class = model_for(given.get("model", scenario.family))
        self._read_model(given)
        self._read_interval(given)
        self.settings = None
        if self.method in SAMPLERS:
            sizes = given.get("draws"), given.get("tune"), given.get("chains", 4)
            rest = {
                "target_accept": given.get("target_accept"),
                "curved": self._class.specification.always_curved,
            }
            self.settings = Settings.of(self.method, *sizes, 0, cores=1, **rest)
        self._try_out()
        self.names = [quantity.name for quantity in self.quantities]
        if not self.names:
            raise DataError("leave_out leaves nothing to estimate. Add to quantities.")
        self.parameters = [variable.name for variable in self.template.spec.reported]
        self.truth = scenario.true_values(self.template, self.quantities)

    def _read_model(self, given: Mapping[str, Any]) -> None:
        parameters = inspect.signature(self._class).parameters
        options = [name for name in parameters if name not in ("data", "priors", *_COMMON)]
        known = [*_COMMON, *options]
        known += ["priors", "estimate"] if self.bayesian else ["replicates"]
        known += SAMPLER_KEYS if self.method in SAMPLERS else ()
        if unknown := [key for key in given if key not in known]:
            raise DataError(
                f"With method {self.method!r} there is no setting {unknown[0]!r}. "
                f"The settings are {', '.join(known)}."
            )
        if self.estimate not in ("median", "mean"):
            raise DataError(f'estimate is {self.estimate!r}. Give "median" or "mean".')
        self._arguments = {
            "formula": self.scenario.formula,
            **self.scenario.options_for(self._class),
            **{key: given[key] for key in ("formula", "fixed", *options) if key in given},
        }

    def _read_interval(self, given: Mapping[str, Any]) -> None:
        check_prob(self.prob)
        laplace = self.method == "laplace"
        usual = "eti" if laplace else interval_kinds(self.method)[0]
        self.kind: str = given.get("kind") or usual
        check_kind(self.kind, "exact" if laplace else self.method)
        self.bootstraps = not self.bayesian and (self.method != "mle" or self.kind == "bootstrap")
        self.replicates = whole(given.get("replicates", 1000), "replicates", 20, MAX_DRAWS)
        # A bootstrap inside every replicate is a thousand times the work, so it must be asked for.
        self.interval = given.get("interval", not self.bootstraps or bool(given.get("kind")))
        if not isinstance(self.interval, bool):
            raise DataError(f"interval is {self.interval!r}. Give True or False; see also kind.")

    def _try_out(self) -> None:
        """Find a sample that the model takes, and see that the method applies to it."""
        self._probed: list[Any] = []
        self._first: tuple[Any, Any] | None = None
        refusal = None
        for i in range(_PROBES):
            (sample,) = self.scenario.samples(i, i + 1)
            self._probed.append(None)
            try:
                self._probed[-1] = priors = self.priors_for(sample)
                if self._first is None:
                    self.template = self._class(sample, priors=priors, **self._arguments)
                    self._first = sample, priors
            except (NoEstimateError, DataError) as error:
                refusal = error
        if self._first is None and isinstance(refusal, DataError):
            raise refusal
        model = self.template
        model.spec.require_something_free()
        if self.method == "laplace":
            if not hasattr(model, "laplace_reliability"):
                raise DataError('Only the Weibull model has the method "laplace".')
            warn(
                'The method "laplace" ignores the uncertainty of the shape, so its intervals are '
                'too short. Compare "exact".'
            )
        if not self.bayesian and self.method != "mle":
            # Whether a method applies may depend on the sample, as when only some are censored.
            samples = self.scenario.samples(0, self.scenario.block)
            fullest = max(samples, key=lambda sample: sample.n_failures)
            self.model_of(fullest).spec.estimator(self.method)
        elif self.method in ("exact", "laplace") and self._first is not None:
            with contextlib.suppress(NoEstimateError):
                model.spec.exact()

    def priors_for(self, sample: Rows) -> Any:
        """The priors of one replicate."""
        return self.priors(sample) if callable(self.priors) else self.priors

    def model_of(self, sample: Rows) -> Model:
        """The model of one replicate."""
        model = self._class(sample, priors=self.priors_for(sample), **self._arguments)
        return model.replace(moderate=True) if self._moderate else model

    def keep_moderate_defaults(self) -> None:
        """Use the default priors of version 0.1, wherever today's differ from them."""
        self._moderate = self.bayesian and isinstance(self.template.spec, LifeSpecification)

    @cached_property
    def template(self) -> Model:
        """A model whose points mean the same as those of every replicate."""
        sample, priors = self._first or (self.scenario.samples(0, 1)[0], None)
        return self._class(sample, priors=priors, **self._arguments)

    @cached_property
    def quantities(self) -> list[Quantity]:
        """The free parameters that are not left out, then the quantities that were asked for."""
        model = self.template
        if self.method == "laplace":
            plain = [text for text in self._texts if re.fullmatch(r"reliability\([^,=]+\)", text)]
            if not plain:
                raise DataError('"laplace" estimates only quantities such as "reliability(2)".')
            return [from_text(model.spec, text) for text in plain]
        found = {
            v.name: model.spec.quantity(v)
            for v in model.spec.reported
            if v.name not in self._left_out
        }
        found |= {text: from_text(model.spec, text, quiet=True) for text in self._texts}
        return list(found.values())

    @property
    def batched(self) -> bool:
        """Whether a whole block of samples is fitted at once."""
        slow = self.interval and (self.bootstraps or self.kind in ("profile", "calibrated"))
        return not (self.bayesian or slow)

    @property
    def step(self) -> int:
        """Replicates in a task: few enough that little is lost when a study is stopped."""
        if self.batched:
            return self.scenario.block
        return 100 if self.method in ("exact", "laplace") else 5

    @property
    def shape(self) -> tuple[int, int]:
        """Of one replicate's result: each quantity's estimate, and its bounds if it has any."""
        return len(self.names), 3 if self.interval else 1

    def fingerprint(self) -> object:
        """What decides the results. A function is known by the priors that it gave."""
        priors = [
            {key: to_json(as_prior(prior)) for key, prior in given.items()}
            if isinstance(given, Mapping)
            else given
            for given in self._probed
        ]
        first = self.scenario.samples(0, 1)[0]
        arrays = [getattr(first, name) for name in first.ARRAYS]
        return rounded(
            [
                [self._class.__name__, self._arguments, priors, self.names],
                [self.method, self.estimate, self.interval, self.kind, self.prob, self.replicates],
                self.settings and {name: getattr(self.settings, name) for name in _DECIDING},
                # Another release of NumPy may draw other samples from the same seed.
                [array[np.isfinite(array)].sum() for array in arrays],
            ]
        )

    def __getstate__(self) -> dict[str, Any]:
        return {k: x for k, x in vars(self).items() if k not in ("template", "quantities")}
