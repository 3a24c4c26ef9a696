"""Data, family, predictors and priors, resolved against each other. It is all that engines see.

A *point* has a number for each *slot*: first the family's linked parameters, which are the logs of
the positive ones, at the centre of the covariates; then each predictor's numbers. After the slots
come any group effects, which have no statement of their own.
"""

import re
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cached_property
from operator import methodcaller
from typing import ClassVar, Protocol, Self, cast, runtime_checkable

import numpy as np
import pandas as pd

from ..likelihoods.censoring import Lives
from ..likelihoods.errors import DataError, NoEstimateError
from ..likelihoods.families.base import BaseFamily
from ..likelihoods.likelihood import Likelihood
from ..likelihoods.observations import Observations
from ..likelihoods.regression.model_formula import LIFE, Formulas, read_formulas, texts_by_key
from ..likelihoods.regression.predictors import Regression
from ..likelihoods.rows.base import Rows
from ..likelihoods.stepped import SteppedLikelihood, SteppedLives
from ..priors.links import LINKS
from ..priors.prior import Prior
from ..priors.reading import as_prior
from ..priors.records import Gamma, Normal
from ..priors.statements import Statement, by_coefficient, points_at, read_statements
from ..priors.variables import INTERCEPT, Variable, numeric_value, resolve
from .chart import Chart
from .estimation.maximum_likelihood import Estimates, climb, estimates_at
from .exact import ExactPosterior
from .members import Members
from .quantity import Quantity
from .settings import MAX_DRAWS

type Priors = Mapping[str, object] | str | None
type Estimator[Data] = Callable[[Sequence[Data]], Estimates]

#: The name of the defaults that suit data with very few failures, for use with any data.
MODERATE = "moderate"
# A coefficient's default prior lets one standard deviation of its term change life e**3-fold.
_COEFFICIENT_WIDTH = 3.0
# Up to this many units, a PyMC model has an observation for each.
_MOST_LISTED = 10_000
_FEW_TO_A_GROUP = 3


def unit_rows(data: Rows, merge: bool | None = None) -> np.ndarray | None:
    """The row of each unit, or None if an observed variable is not to list the units."""
    if merge or (merge is None and data.n_units > _MOST_LISTED):
        return None
    if data.n_units > MAX_DRAWS:
        raise DataError(f"{data.n_units:,} units are too many to list. Use merge=True.")
    return np.repeat(np.arange(data.n_rows), data.count)


@runtime_checkable
class Carried(Protocol):
    """Priors that come from another model, and must be checked and restated for this one."""

    def carried_to(self, new: "Specification") -> dict[str, Prior]:
        """The priors by key."""


class Specification[Family: BaseFamily, Data: Rows](Members[Family]):
    """A subclass for each kind of data gives `data_type`, `observations` and `default_prior`.

    One for a published model adds its default and named priors, and any exact posterior.
    """

    data_type: ClassVar[type[Rows]]
    observations: Observations
    #: Joint priors that ``priors=`` may name.
    named_priors: ClassVar[Mapping[str, Mapping[str, Prior]]] = {}
    #: Quantities that text may name, beside those of every model.
    more_quantities: ClassVar[Mapping[str, Callable[..., Quantity]]] = {}
    #: Whether the family, or a part of it, lets some units never fail.
    may_never_end = False
    #: The quantity that stands for a fit where none is asked for.
    main_quantity: ClassVar[str] = "quantile(0.1)"
    #: Whether the posterior is curved whatever the data.
    always_curved: ClassVar[bool] = False
    #: A typical size of each real parameter that is measured in more than time.
    sizes: Mapping[str, float] = {}

    def __init__(
        self,
        title: str,
        data: Data,
        family: type[Family],
        priors: Priors = None,
        formula: Formulas = None,
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        if not isinstance(data, self.data_type):
            kind = self.data_type.__name__
            raise DataError(
                f"{title} needs {kind}, not {type(data).__name__}. "
                f"Make it with wearout.{kind}(...) or wearout.read_data(...)."
            )
        if not isinstance(priors, Mapping | str | None) or not isinstance(fixed, Mapping | None):
            raise DataError('priors and fixed are dicts by parameter, such as {"shape": ...}.')
        self.title, self.data = title, data
        self.formula = (dict(formula) or None) if isinstance(formula, Mapping) else formula
        self.check_data()
        if isinstance(priors, Mapping) and not isinstance(priors, Carried):
            priors = {key: as_prior(prior) for key, prior in priors.items()}
        self.given_priors, self.given_fixed = priors, fixed
        self.prior_name = priors if isinstance(priors, str) and priors != "default" else None
        by_key = priors if isinstance(priors, Mapping) else {}
        self.family = self.form_of(family, [*by_key, *(fixed or {})])
        self.observations = self.observations_of(data, self.family)
        self.regression = self.predictors()
        if self.regression.stepped:
            self.observations = SteppedLives.like(cast(Lives, self.observations))
        #: The name of each slot.
        self.names = (*self.family.parameters, *self.regression.names)
        #: The length of a point with its group effects.
        self.size = len(self.family.parameters) + self.regression.size
        #: The distinct rows that the likelihood sums over.
        self.rows = self.fitted_rows()
        self.fixed = dict(self.family.default_values if fixed is None else fixed)
        if isinstance(priors, Carried):
            by_key = priors.carried_to(self)
        by_key = by_coefficient(by_key, self.names, self.fixed)
        if fixed is None:
            taken = {self.names[self.resolve(key).slot] for key in by_key}
            self.fixed = {name: x for name, x in self.fixed.items() if name not in taken}
        if self.prior_name not in (None, MODERATE):
            by_key = self.expand(str(priors))
        held = {
            name: 1.0 for name in self.regression.names if name.endswith(" offset")
        } | self.fixed
        #: What the user said of each slot; None where a default prior applies.
        self.stated = read_statements(self.family, self.regression.domains, by_key, held)
        self.centre, self.units = self.regression.placing(held)
        if self.regression.stepped:
            # What cumulative exposure cannot describe is refused now.
            self.likelihood_of([self.rows])
        for variable in map(self.resolve, self.default_keys()):
            if self.stated[variable.slot][1] is None:
                self.stated[variable.slot] = variable, None

    # What a subclass may refine.

    def check_data(self) -> None:
        """Refuse data that the model cannot describe."""

    def form_of(self, family: type[Family], keys: Sequence[str]) -> type[Family]:
        """The form of the family that the keys of the priors and fixed values call for."""
        return family.form_for(keys)

    @classmethod
    def observations_of(cls, data: Data, family: type[Family]) -> Observations:
        """The rules for these data, where they depend on what the data and the family hold."""
        return cls.observations

    def predictors(self) -> Regression:
        """The predictors of the formula."""
        return read_formulas(self.formula, self.family, self.data, self.taken_names)

    def fitted_rows(self) -> Data:
        """The fewest rows that give the likelihood of all the data."""
        return self.data.merged(self.regression.columns)

    def unit_logliks(self, rows: Data, points: np.ndarray) -> np.ndarray:
        """What is lost with one unit of each of some rows of the merged data, as (points, rows)."""
        return self.likelihood_of([rows]).by_row(points)

    def simulated(self, point: np.ndarray, rng: np.random.Generator) -> Data | None:
        """New `fitted_rows` from the model at a point, where the data say how they were watched."""
        return None

    def facts(self) -> list[tuple[str, str]]:
        """Labelled lines on what the model assumes, to print with it."""
        return []

    @property
    def options(self) -> Mapping[str, str | float]:
        """The model's further arguments."""
        return {}

    def default_keys(self) -> list[str]:
        """Stand-ins that take the default prior in place of their parameters."""
        return []

    def default_prior(self, name: str) -> Prior:
        """A weak proper prior for a parameter. `guess` and `first_guess` follow the data."""
        raise NotImplementedError

    @property
    def effect_size(self) -> float:
        """How large an effect on log life is expected to be. It scales their default priors."""
        return 1.0

    @property
    def curved(self) -> bool:
        """Whether the posterior is known to bend; see `Settings.curved`."""
        # Fewer than two failures leave a shape to its prior, and the posterior is then a funnel.
        funnel = self.data.n_evidence < 2 or self.has_tiny_groups
        return self.always_curved or funnel or self.fails_at_one_level

    @property
    def fails_at_one_level(self) -> bool:
        """Whether some term with a wide prior has one value at all the failures."""
        return False

    def expand(self, name: str) -> dict[str, Prior]:
        """A named joint prior, on the slots that are not fixed."""
        if name not in self.named_priors:
            known = ", ".join(map(repr, ["default", MODERATE, *self.named_priors]))
            raise DataError(
                f"{self.title} has no prior named {name!r}. It has {known}; "
                "or give a dict of priors by parameter."
            )
        held = {self.resolve(key).slot for key in self.fixed}
        return {
            k: x for k, x in self.named_priors[name].items() if self.resolve(k).slot not in held
        }

    def check_proper(self) -> None:
        """Refuse improper priors unless the posterior is known to be proper."""
        if improper := [name for name, prior in self.priors.items() if not prior.proper]:
            raise NoEstimateError(
                f"The prior on {', '.join(improper)} is improper, and the posterior of this model "
                "may be too. Give a proper prior, or leave it to the default."
            )

    def exact(self) -> ExactPosterior:
        """The exact posterior, or an error that says why there is none."""
        raise DataError(f'{self.title} has no exact posterior. Use method="nuts".')

    def finite_moments(self, name: str, argument: float = 0.0) -> int:
        """How many posterior moments, up to 2, a variable or quantity is not known to lack."""
        return 2

    def hazard_moments(self, times: np.ndarray, design: np.ndarray | None) -> np.ndarray | int:
        """The same for the hazard, at each row of the design and each time."""
        return 2

    def life_moments(self, **which: object) -> int:
        """The same for the mean and quantiles of the life that ``of=`` and ``part=`` pick."""
        return 2

    def arviz_groups(self, rows: Data) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """The arrays of ArviZ's ``observed_data`` and ``constant_data``, a row to each entry."""
        raise NotImplementedError

    def pivot_times(self) -> list[float]:
        """Log times at which the hazard may be best determined."""
        return [float(self.first_guess[0].log_time)]

    def own_charts(self) -> Iterator[tuple[Chart, np.ndarray]] | None:
        """Charts to sample in, with their starts, if the usual ones do not suit the model."""
        return None

    def relabelled(self, points: np.ndarray) -> np.ndarray:
        """Rows of points, with any parts that could swap their labels put in order."""
        return points

    def on_scale(self, scale: str) -> list[Quantity]:
        """The free parameters under another parameterisation, for the information matrix."""
        raise DataError(f"scale is {scale!r}, which this model does not have. Leave it out.")

    def estimator(self, method: str) -> Estimator[Data]:
        """The point estimator of that name."""
        if method != "mle":
            raise DataError(f'method is {method!r}. {self.title} has only "mle".')
        return self.maximum_likelihood

    def maximum_likelihood(self, samples: Sequence[Data]) -> Estimates:
        """The MLE of each data set."""
        likelihood, chart, start = self.search_space(samples)
        return estimates_at(climb(likelihood, chart, start), chart, self.plain_names, start)

    def why_no_estimate(self, samples: Sequence[Data]) -> list[str | None]:
        """For each data set, a reason that can be seen without searching."""
        return [None if sample.n_failures else "no unit failed" for sample in samples]

    def remedy(self) -> str:
        """What to do when there is no estimate."""
        return "sample() with proper priors, such as the defaults, gives an answer."

    def sampling_remedy(self) -> str:
        """What to do when, for the same reason, the posterior has no mode either."""
        return "Give priors that say more, and check their units against the data."

    def replace(self, **changes: object) -> Self:
        """The same model with some arguments changed. Default priors follow new data."""
        with warnings.catch_warnings():
            # The user was told when this model was made.
            for caution in self.regression.cautions:
                warnings.filterwarnings("ignore", re.escape(caution))
            return type(self)(**(self.arguments | changes))  # type: ignore[arg-type]

    @property
    def arguments(self) -> dict[str, object]:
        """The arguments that it was made with."""
        given = {"priors": self.given_priors, "formula": self.formula, "fixed": self.given_fixed}
        return {"title": self.title, "data": self.data, "family": self.family, **given}

    # Slots and what is said of them.

    @property
    def taken_names(self) -> list[str]:
        """What a coefficient may not be called."""
        family, covariates = self.family, self.data.covariate_table
        named = (key for priors in self.named_priors.values() for key in priors)
        own = [*family.parameters, *(family.stand_ins if family.n_components > 1 else ()), *named]
        # A prior under the name of another form's parameter would choose that form.
        own += [
            x
            for x in ([] if covariates is None else covariates)
            if family.form_for([x]) is not family
        ]
        return [*own, "mean_life", "correlation"]

    def relabel(self, defaults: Collection[str], prior_name: str | None) -> None:
        """Mark priors that were given, as a saved fit's are, as the defaults that they were."""
        self.stated = [(v, None if v.name in defaults else said) for v, said in self.statements]
        self.prior_name = prior_name
        chosen = {key: prior for key, prior in self.priors.items() if key not in defaults}
        self.given_priors = prior_name or chosen

    def resolve(self, key: str) -> Variable:
        """The variable that a key of ``priors`` or ``fixed`` names."""
        return resolve(key, self.family, self.regression.domains)

    @cached_property
    def slots_on_life(self) -> set[int]:
        """The slots of the coefficients that stretch time."""
        k, regression = len(self.family.parameters), self.regression
        return {
            k + i
            for targets, slots in zip(regression.targets, regression.slots, strict=True)
            for i in range(slots.start, slots.stop)
            if targets == self.family.clocks and regression.domains[regression.names[i]] == "real"
        }

    @cached_property
    def statements(self) -> list[tuple[Variable, Prior | float]]:
        """A prior or a fixed value for every slot."""
        k = len(self.family.parameters)

        def default(variable: Variable) -> Prior:
            if variable.slot < k:
                return self.default_prior(variable.name)
            if variable.domain == "positive":
                # The exponential prior on a spread of effects, of Simpson et al. (2017).
                return Gamma(1.0, 1 / self.units[variable.slot - k])
            width = _COEFFICIENT_WIDTH * self.units[variable.slot - k]
            on_life = variable.slot in self.slots_on_life
            return Normal(0.0, width * (self.effect_size if on_life else 1.0))

        return [(v, default(v) if said is None else said) for v, said in self.stated]

    @property
    def priors(self) -> dict[str, Prior]:
        """The prior of everything that is not fixed, defaults included."""
        return {v.name: said for v, said in self.statements if isinstance(said, Prior)}

    @cached_property
    def plain(self) -> list[Statement]:
        """The fixed values alone, with every other slot as its own parameter."""
        return [
            (v, x) if isinstance(x, float) else (self.resolve(name), None)
            for name, (v, x) in zip(self.names, self.stated, strict=True)
        ]

    @property
    def plain_names(self) -> list[str]:
        """What each slot of `plain` is called."""
        return [variable.name for variable, _ in self.plain]

    @property
    def n_free(self) -> int:
        """The number of slots that are not fixed."""
        return sum(not isinstance(said, float) for _, said in self.stated)

    @property
    def has_tiny_groups(self) -> bool:
        """Whether groups have so few units that their spread is hard to tell from that of lives."""
        sizes = [len(term.predictor.grouping) for term in self.regression.groups]
        return self.data.n_units < _FEW_TO_A_GROUP * max(sizes, default=0)

    def require_something_free(self) -> None:
        if not self.n_free:
            raise DataError("Every parameter is fixed, so there is nothing to fit. See loglik().")

    @cached_property
    def reported(self) -> list[Variable]:
        """What a summary lists: parameters, with the intercept for a scale, and coefficients."""
        names = [name for name in self.names if name not in self.fixed]
        if LIFE in texts_by_key(self.formula) and self.family.is_scale_family:
            names = [INTERCEPT if name in self.family.timed_parameters else name for name in names]
        return [self.resolve(name) for name in names if not name.endswith(" offset")]

    # From points to what they mean.

    def quantity(self, variable: Variable) -> Quantity:
        """A parameter, a coefficient, or anything else that a prior may be stated on."""
        name, sign = variable.name, -1 if variable.domain == "unit" else 1

        def linked(points: np.ndarray) -> np.ndarray:
            return sign * numeric_value(self.family, variable, points, self.centre)[:, None]

        moments = methodcaller("finite_moments", name, variable.argument)
        return Quantity(name, ("parameter",), [name], LINKS[variable.domain], linked, moments)

    def points_at(self, values: Mapping[str, float | np.ndarray]) -> np.ndarray:
        """Points from values by name, which may be arrays. Fixed slots may be left out."""
        stated: list[tuple[Variable, object]] = list(self.plain)
        given = [self.resolve(key) for key in values]
        for variable in given:
            stated[variable.slot] = variable, values[variable.name]
        missing = [variable.name for variable, value in stated if value is None]
        if missing or len({variable.slot for variable in given}) < len(given):
            wanted = ", ".join(variable.name for variable in self.reported)
            raise DataError(f"Give one value each for {wanted}; got {', '.join(values) or 'none'}.")
        return points_at(self.family, [v for v, _ in stated], [x for _, x in stated], self.centre)

    # The likelihood, and where to start climbing it.

    def listed_rows(self, merge: bool | None = None) -> Data:
        """The rows of the observed variable: one for each unit, or each distinct row once."""
        data = self.data
        if (index := unit_rows(data, merge)) is None:
            return self.rows
        return data.take(index, count=np.ones(len(index), dtype=np.int64))

    def likelihood_of(self, samples: Sequence[Data]) -> Likelihood:
        """The likelihood of data sets with this model's covariates, side by side."""
        design, frames = None, [sample.covariate_table for sample in samples]
        if self.regression and all(frame is frames[0] for frame in frames):
            design = np.tile(self.regression.rows(frames[0]), (len(frames), 1))
        elif self.regression:
            design = self.regression.rows(pd.concat(frames, ignore_index=True))
        stepped = self.regression.stepped
        kind: Callable[..., Likelihood] = SteppedLikelihood if stepped else Likelihood
        return kind(self.observations, self.family, samples, self.regression, design)

    @cached_property
    def likelihood(self) -> Likelihood:
        return self.likelihood_of([self.rows])

    def chart(
        self,
        statements: Sequence[Statement],
        log_time: float | np.ndarray,
        pivot: bool | None = True,
        wall: tuple[float, float] = (0.0, 0.0),
        knee: float = 100.0,
    ) -> Chart:
        """A chart with this model's units and centre."""
        placed = self.units, self.centre, pivot, wall, knee
        return Chart(self.family, statements, log_time, *placed, sizes=self.sizes)

    def plain_chart(self, samples: Sequence[Data]) -> tuple[Chart, np.ndarray]:
        """The chart without priors for these data sets, and a start for each."""
        log_time, start = self.family.first_guess(samples)
        chart = self.chart(self.plain, log_time if len(samples) > 1 else log_time[0])
        padding = np.zeros((len(samples), len(self.regression.names)))
        return chart, np.concatenate([start, padding], axis=1)[:, chart.free]

    @cached_property
    def first_guess(self) -> tuple[Chart, np.ndarray]:
        """That chart for the model's own data, and its start as one row."""
        return self.plain_chart([self.rows])

    @cached_property
    def guess(self) -> np.ndarray:
        """A rough point near the data."""
        chart, start = self.first_guess
        return chart.points(start)[0]

    def guessed_value(self, slot: int) -> float:
        """The stated variable of a slot, at that point."""
        return self.quantity(self.statements[slot][0]).values(self.guess[None]).item()

    def are_own(self, samples: Sequence[Data]) -> bool:
        """Whether these are just the model's own rows, whose likelihood and starts are kept."""
        return len(samples) == 1 and samples[0] is self.rows

    def search_space(self, samples: Sequence[Data]) -> tuple[Likelihood, Chart, np.ndarray]:
        """The likelihood of these data sets, with a chart and a start for each."""
        if self.are_own(samples):
            return self.likelihood, *self.first_guess
        return self.likelihood_of(samples), *self.plain_chart(samples)

    def estimate_many(self, samples: Sequence[Data], method: str = "mle") -> Estimates:
        """This model's estimate on each of many data sets, at its own centre of the covariates."""
        estimator, reasons = self.estimator(method), self.why_no_estimate(samples)
        if self.regression.groups:
            reasons = ["a model with group effects has only a posterior"] * len(samples)
        if not any(reasons):
            return estimator(samples)
        return Estimates.of_some(
            estimator, samples, reasons, len(self.names), self.n_free if method == "mle" else None
        )

    def __getstate__(self) -> dict[str, object]:
        # Cached formulas are quicker to rebuild than to send to a worker.
        return {k: x for k, x in vars(self).items() if k not in ("likelihood", "first_guess")}
