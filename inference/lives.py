"""The specification of single lives, under any family."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import ClassVar, cast

import numpy as np
import pandas as pd

from ..likelihoods.arguments import check_prob
from ..likelihoods.censoring import Lives, lives_of
from ..likelihoods.errors import DataError, NoEstimateError
from ..likelihoods.families.family import Family
from ..likelihoods.life_data import LifeData
from ..likelihoods.regression.model_formula import Formulas
from ..likelihoods.rows.base import joined
from ..priors import no_failures
from ..priors.prior import Prior
from ..priors.records import Beta, LogNormal, Normal
from . import moments, propriety, spread
from .estimation.distance_estimators import minimum_distance
from .estimation.rank_regression import RANK_METHODS, rank_regression
from .specification import MODERATE, Estimator, Priors, Specification

# The default width of log scale, and what is added for each unit of log hazard left unobserved.
_MODERATE_WIDTHS = 3.0, 0.7
_WIDE_WIDTHS = 5.0, 3.0
# The deviation of a log shape whose wide prior leans towards a small spread.
_LEANING_WIDTH = 2.0
# Seven deviations of a wider prior would overflow.
_WIDEST = 100.0
# Fewer failures than this, plus one for each coefficient and each group effect, say too little
# about the spread of life.
_ENOUGH_FAILURES = 3
#: With more failures than this, the shape is known too well for the posterior to bend much.
MANY_FAILURES = 30
USUAL_PRIORS = {"real": Normal(0, 3), "positive": LogNormal(0, 1.5), "unit": Beta(1, 1)}


class LifeSpecification(Specification[Family, LifeData]):
    """A published model's subclass sets its default and named priors, and `bounded_below`.

    There are two sets of defaults. The wide ones are nearly flat in the location and the log spread
    of log life, which is the prior whose intervals hold their level. Where the data cannot show
    that spread, wide priors would give absurd answers, and the moderate ones apply.
    """

    data_type = LifeData
    takes_profiles = True
    observations: Lives
    #: The moderate and the wide default priors of the parameters other than the anchor.
    shape_priors: ClassVar[Mapping[str, Prior]] = {}
    wide_shape_priors: ClassVar[Mapping[str, Prior]] = {}
    #: What replaces a wide one where most units outlived the test. Such data show only the start of
    #: life, which in some families every large spread fits alike.
    outlived_shape_priors: ClassVar[Mapping[str, Prior]] = {}
    #: What takes the wide default in place of an anchor whose unit depends on a shape.
    wide_stand_in: ClassVar[str | None] = None
    #: Quantiles below this probability stay bounded as the spread of log life grows. The others,
    #: and mean life unless it is 1, have no posterior mean while a shape is free.
    bounded_below: ClassVar[float] = 0.0

    def __init__(
        self,
        title: str,
        data: LifeData,
        family: type[Family],
        priors: Priors = None,
        formula: Formulas = None,
        fixed: Mapping[str, float] | None = None,
        own_defaults: Mapping[str, Prior] | None = None,
        moderate: bool = False,
    ) -> None:
        family.form_for(()).require_anchor()
        #: The default priors that a user's class gives its shapes.
        self.own_defaults = own_defaults
        #: The moderate default priors of the shapes.
        self.defaults = self.shape_priors if own_defaults is None else own_defaults
        #: Whether the moderate defaults apply whatever the data.
        self.moderate = moderate
        super().__init__(title, data, family, priors, formula, fixed)

    @classmethod
    def observations_of(cls, data: LifeData, family: type[Family]) -> Lives:
        return lives_of(data, family)

    @property
    def arguments(self) -> dict[str, object]:
        return super().arguments | {"own_defaults": self.own_defaults, "moderate": self.moderate}

    @cached_property
    def has_wide_defaults(self) -> bool:
        """Whether the model has wide defaults, and the data can determine every parameter."""
        rows = self.rows
        if self.moderate or self.prior_name == MODERATE or not self.wide_shape_priors:
            return False
        return (
            rows.n_failures >= _ENOUGH_FAILURES + self.regression.size
            and rows.lower.max() > rows.upper.min()
            and all(
                cast(pd.DataFrame, rows.covariates)[name][rows.event].nunique() == len(levels)
                for name, levels in self.regression.categories.items()
            )
        )

    @cached_property
    def fails_at_one_level(self) -> bool:
        rows, regression = self.rows, self.regression
        if not (self.slots_on_life and self.has_wide_defaults) or rows.n_failures > MANY_FAILURES:
            return False
        if regression.groups or regression.stepped:
            return False
        design = regression.rows(rows.covariate_table)
        return bool((np.ptp(design[rows.event], axis=0) < 1e-9 * np.ptp(design, axis=0)).any())

    @cached_property
    def mostly_outlived(self) -> float:
        """The share of the units that outlived the test, if that is most of them; or else 0."""
        share = spread.outlived_share(self.rows)
        return share if share > 0.5 else 0.0

    @property
    def n_default_effects(self) -> int:
        """How many coefficients of life take the default prior."""
        return sum(self.stated[slot][1] is None for slot in self.slots_on_life)

    @cached_property
    def _distance(self) -> float:
        return spread.distance_of_failures(self.rows, float(self.first_guess[0].log_time))

    @cached_property
    def _seen_spread(self) -> float | None:
        # Stress that rises crowds the failures together the more, the larger its effect is.
        if self.regression.stepped:
            return None
        return spread.seen_spread(self.rows, float(self.first_guess[0].log_time), self._distance)

    @property
    def effect_size(self) -> float:
        if not self.has_wide_defaults:
            return 1.0
        return self._seen_spread or max(1.0, self._distance)

    def _wide_shape_prior(self, name: str) -> Prior:
        if not (outlived := self.mostly_outlived):
            return self.wide_shape_priors[name]
        pulled = self.family.log_location_scale and self.n_default_effects
        if not (pulled and (seen := self._seen_spread)):
            return self.outlived_shape_priors.get(name, self.wide_shape_priors[name])
        # Such data fix a coefficient only in units of the spread, so its wide prior favours a large
        # spread in proportion. This prior leans the other way, by that much for one coefficient.
        log_spread = math.log(seen) - outlived * _LEANING_WIDTH**2
        return LogNormal(log_spread if name in self.family.spreads else -log_spread, _LEANING_WIDTH)

    def form_of(self, family: type[Family], keys: Sequence[str]) -> type[Family]:
        return super().form_of(family, keys).for_modes(self.data.modes)

    def default_keys(self) -> list[str]:
        rows = self.rows
        if self.wide_stand_in and self.has_wide_defaults:
            return [self.wide_stand_in]
        if rows.n_failures or not (exposure := rows.count * (rows.time - rows.entry)).any():
            return []
        return [f"reliability({no_failures.typical_time(rows.time, exposure):.10g})"]

    def default_prior(self, name: str) -> Prior:
        family = self.family
        if name.startswith("reliability("):
            return no_failures.RELIABILITY
        wide = self.has_wide_defaults
        if wide and self.own_defaults is None and name in self.wide_shape_priors:
            return self._wide_shape_prior(name)
        variable = self.resolve(name)
        parameter = family.parameters[variable.slot]
        if parameter != family.anchor and (name in self.defaults or not family.unit_of(name)):
            return self.defaults.get(name, USUAL_PRIORS[family.domain_of(name)])
        form = Normal if name in family.real_parameters else LogNormal
        chart, start = self.first_guess
        centre = self.quantity(variable).linked(self.guess[None]).item()
        size = family.size_of(parameter, float(chart.log_time))
        width, more = _WIDE_WIDTHS if wide else _MODERATE_WIDTHS
        if parameter != family.anchor:
            return form(centre, width * size)
        # With few failures the scale lies far past the data, by an amount that the shape sets.
        width += more * abs(start[0, chart.free.index(variable.slot)])
        # Lives that differ by orders of magnitude leave the scale that much vaguer.
        width = min(width * (max(1.0, self._distance) if wide else 1.0), _WIDEST)
        if name == parameter and not family.follows_unit() and len(family.parameters) > 1:
            # Here the anchor is a power of the unit of time, and the shape sets that power too.
            width += 2 * abs(centre)
        return form(centre, width * size)

    def finite_moments(self, name: str, argument: float = 0.0) -> int:
        return moments.of_variable(self, name, argument, self.bounded_below)

    def estimator(self, method: str) -> Estimator[LifeData]:
        if method == "mle":
            return self.maximum_likelihood
        if isinstance(method, str) and method in RANK_METHODS:
            return rank_regression(self, method)
        return minimum_distance(self, method)

    def why_no_estimate(self, samples: Sequence[LifeData]) -> list[str | None]:
        lower, upper, count = (joined(samples, name) for name in ("lower", "upper", "count"))
        starts = np.cumsum([0] + [len(sample.count) for sample in samples[:-1]])
        latest = np.maximum.reduceat(np.where(count > 0, lower, 0), starts)
        earliest = np.minimum.reduceat(np.where(count > 0, upper, np.inf), starts)
        shapes = propriety.free_shapes(self)
        held = any(isinstance(x, float) and v.name not in shapes for v, x in self.stated)
        reasons: list[str | None] = [None] * len(samples)
        for i in np.flatnonzero(latest <= earliest):
            if earliest[i] == np.inf:
                reasons[i] = "no unit failed, so a longer life always fits better"
            elif latest[i] == 0:
                reasons[i] = "every unit is left-censored, so a shorter life always fits better"
            elif shapes and not held:
                where = (
                    f"{latest[i]:g}"
                    if latest[i] == earliest[i]
                    else f"one time in ({latest[i]:g}, {earliest[i]:g}]"
                )
                reasons[i] = (
                    f"every unit could have failed at {where}, so ever less spread fits as well "
                    f"or better, and the {shapes[0]} is unbounded"
                )
        return reasons

    def remedy(self) -> str:
        remedy = super().remedy()
        if self.data.n_failures == 0 and not self.regression:
            try:
                bound = self.zero_failure_bound()
                name = self.plain[self.first_guess[0].free[0]][0].name
                return f"{remedy} zero_failure_bound() gives {bound:.4g} as a 95% bound on {name}."
            except NoEstimateError:
                return (
                    f"{remedy} With the shape fixed, zero_failure_bound() gives a confidence bound."
                )
        if shapes := propriety.free_shapes(self):
            return f'{remedy} So may a known value, as in fixed={{"{shapes[0]}": ...}}.'
        return remedy

    def sampling_remedy(self) -> str:
        shapes, rows = propriety.free_shapes(self), self.rows
        if not (shapes and (rows.lower == rows.upper).any()):
            return super().sampling_remedy()
        return (
            "If the times were rounded, or the failures were found at an inspection, give the "
            "interval in which each lies, with LifeData.from_intervals. Or give a known value, as "
            f'in fixed={{"{shapes[0]}": ...}}.'
        )

    def pivot_times(self) -> list[float]:
        rows, (centre,) = self.rows, super().pivot_times()
        last = np.log(rows.time.max() or 1.0)
        failures = rows.count * rows.event
        if not failures.any():
            return [last]
        middle = np.log(np.where(rows.event, (rows.lower + rows.time) / 2, 1.0))
        if self.regression.stepped:
            # The exposure of a failure at the centre of the covariates is not its age.
            return [centre + shift for shift in (0, -1, 1, -2, 2, -3, 3)]
        return list(dict.fromkeys([centre, failures @ middle / failures.sum(), last]))

    def check_proper(self) -> None:
        propriety.check(self)

    def arviz_groups(self, rows: LifeData) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        bounds = {name: getattr(rows, name) for name in rows.stored if name != "mode"}
        # ArviZ's survival plots look for the status under the observed variable's name.
        return {"life": rows.time}, {"life": rows.event.astype(np.int8), **bounds}

    def zero_failure_bound(self, prob: float = 0.95) -> float:
        """The value of the one free parameter at which all survive with chance ``1 - prob``."""
        from scipy.optimize import elementwise

        check_prob(prob)
        if self.data.n_failures:
            raise DataError('Some units failed, so use estimate() with kind="profile".')
        chart, start = self.first_guess
        if len(chart.free) != 1 or not self.likelihood.blocks:
            raise NoEstimateError(
                "With no failures only one parameter can be bounded, and only by units that ran "
                'for some time. Fix the others, as in fixed={"shape": 2}.'
            )

        def excess(u: np.ndarray) -> np.ndarray:
            loglik = self.likelihood(chart.points(u.reshape(-1, 1)))[0].reshape(u.shape)
            return np.arcsinh(np.maximum(loglik, -1e300)) - np.arcsinh(np.log1p(-prob))

        root = elementwise.find_root(excess, elementwise.bracket_root(excess, start[0, 0]).bracket)
        if not root.success:
            raise NoEstimateError("No value of the free parameter makes these data that unlikely.")
        free = self.quantity(self.plain[chart.free[0]][0])
        return free.values(chart.points(root.x.reshape(1, 1))).item()
