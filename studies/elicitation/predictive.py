"""The life that priors predict, and the priors that predict an expert's percentiles.

Jorge (2019, section 3.5) fits the predictive CDF of the exponentiated gamma by least squares. Here
the integral over the priors is numerical, so any family will do, and the misses are measured in
log odds, so that 2% for 1% counts as the large error that it is.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ...inference.chart import Chart
from ...likelihoods.arguments import Which
from ...likelihoods.errors import DataError
from ...likelihoods.families.base import BaseFamily
from ...likelihoods.families.exponentiated_gamma import ExponentiatedGamma
from ...likelihoods.families.family import Family
from ...models.exact.exponentiated_gamma import Predictive as ThetaPredictive
from ...priors.densities import even_cube, prior_quantile
from ...priors.forms import shaped
from ...priors.negative_log_gamma import NegativeLogGamma
from ...priors.prior import Prior
from ...priors.records import Gamma
from ...priors.statements import Statement, points_at
from ...priors.variables import numeric_value, resolve

_NO_CENTRE = np.empty(0)
#: Where percentiles leave it open, a prior's standard deviation on the unbounded scale.
_TIMED_WIDTH, _SHAPE_WIDTH = 0.5, 0.3
# Narrower than the first, a prior is remarked on; than the second, it is taken for an artefact.
_NARROW, _COLLAPSED = 0.1, 0.04
# The pull towards those widths: enough to break ties, or to outweigh rounded percentiles.
_FAINT, _FIRM = 1e-6, 0.03
_EXACT = 1e-4
# A hyperparameter is loose if this much error in the log odds moves it by a whole unit.
_RESOLUTION = 0.03


class Predictive:
    """One new life, averaged over proper priors. `of` picks a life from a pair."""

    def __init__(
        self,
        family: type[BaseFamily],
        statements: Sequence[Statement],
        of: Which = None,
        fine: bool = True,
    ) -> None:
        self._closed = _closed_form(family, statements)
        if self._closed is None:
            values, self._weights = _nodes(family, statements, fine)
            points = points_at(family, [variable for variable, _ in statements], values, _NO_CENTRE)
            self._life = life_of(family, points, of)

    def log_odds(self, log_time: np.ndarray) -> np.ndarray:
        """The log odds of failure by each time."""
        with np.errstate(all="ignore"):
            if self._closed is not None:
                at = self._closed.at_log_time
                return at("log_failure", log_time) - at("log_survival", log_time)
            return np.concatenate(
                [self._mixed(log_time[i : i + 8]) for i in range(0, len(log_time), 8)]
            )

    def _mixed(self, log_time: np.ndarray) -> np.ndarray:
        log_sf = self._life.at_log_time("log_survival", log_time)
        failed, working = (
            self._weights @ np.nan_to_num(x) for x in (-np.expm1(log_sf), np.exp(log_sf))
        )
        return np.log(failed.clip(0)) - np.log(working)

    def log_time(self, log_odds: np.ndarray) -> np.ndarray:
        """The inverse of `log_odds`; infinite where no time that a float holds will do."""
        from scipy.optimize import elementwise

        def excess(x: np.ndarray, target: np.ndarray) -> np.ndarray:
            return np.arcsinh(
                self.log_odds(x.ravel()).reshape(x.shape).clip(-800, 800)
            ) - np.arcsinh(target)

        root = elementwise.find_root(
            excess, (-700.0, 700.0), args=(log_odds,), tolerances={"xatol": 1e-11}
        )
        return np.where(root.success, root.x, np.where(root.f_bracket[0] > 0, -np.inf, np.inf))


def life_of(family: type[BaseFamily], points: np.ndarray, of: Which) -> Any:
    """The life at each point, with shape (points, 1)."""
    members = family.member(points.T[:, :, None])
    if family.n_components == 1:
        return members
    try:
        return members.life(of)
    except ValueError:
        raise DataError(
            'A pair has several lives. Choose of=1, 2, "series" or "parallel".'
        ) from None


def _closed_form(family: type[BaseFamily], statements: Sequence[Statement]) -> Any:
    """The exponentiated gamma's predictive, where its scale is known and its prior conjugate."""
    if not issubclass(family, ExponentiatedGamma):
        return None
    (theta, prior), (other, scale) = statements
    if other.kind != "parameter" or not isinstance(scale, float):
        return None
    if theta.kind == "cdf" and isinstance(prior, NegativeLogGamma):
        exponent = -ExponentiatedGamma(theta=1, scale=scale).logcdf(theta.argument)
        return ThetaPredictive(prior.shape, prior.rate * exponent, scale)
    if theta.kind == "parameter" and isinstance(prior, Gamma):
        return ThetaPredictive(prior.shape, prior.rate, scale)
    return None


def _nodes(
    family: type[BaseFamily], statements: Sequence[Statement], fine: bool
) -> tuple[list[Any], np.ndarray]:
    """Each slot's values, and the weights: a trapezoid rule in normal scores, or Sobol points."""
    free = [i for i, (_, said) in enumerate(statements) if isinstance(said, Prior)]
    values: list[Any] = [np.array([said]) for _, said in statements]
    if len(free) > 2:
        size = 2**15 if fine else 2**12
        for i, p in zip(free, even_cube(size, len(free)).T, strict=True):
            values[i] = prior_quantile(*statements[i], p)  # type: ignore[arg-type]
        return values, np.full(size, 1 / size)
    # With little spread in life the CDF is nearly a step in the scale, which gets most nodes.
    free.sort(key=lambda i: family.parameters[i] not in family.timed_parameters)
    counts = [(2001, 8001)[fine]] if len(free) == 1 else [(161, 31), (601, 61)][fine][: len(free)]
    scores = [np.linspace(-6, 6, count) for count in counts]
    places = [x.ravel() for x in np.indices(counts)]
    log_weights = np.zeros(math.prod(counts))
    for i, z, place in zip(free, scores, places, strict=True):
        values[i] = prior_quantile(*statements[i], special.ndtr(z))[place]  # type: ignore[arg-type]
        log_weights -= z[place] ** 2 / 2
    return values, special.softmax(log_weights)


class Matched(NamedTuple):
    """Priors for every slot, and the variables whose priors are loose or very narrow."""

    statements: list[Statement]
    loose: list[str]
    narrow: list[str]


def match_percentiles(
    family: type[Family],
    statements: Sequence[Statement],
    forms: Mapping[int, type[Prior]],
    percentiles: Mapping[float, float],
    of: Which,
) -> Matched:
    """Fit a centre and a width to each slot of `forms`, holding the other statements."""
    from scipy.optimize import least_squares

    wanted, log_time = special.logit(list(percentiles)), np.log(list(percentiles.values()))
    slots = list(forms)
    timed = [family.parameters[i] in family.timed_parameters for i in slots]
    widths = np.where(timed, _TIMED_WIDTH, _SHAPE_WIDTH)
    start = np.column_stack([_centres(family, statements, wanted, log_time)[slots], np.log(widths)])

    def stated(x: np.ndarray) -> list[Statement]:
        found = list(statements)
        for i, numbers in zip(slots, start + x.reshape(-1, 2), strict=True):
            found[i] = statements[i][0], shaped(forms[i], *numbers)
        return found

    def misses(x: np.ndarray) -> np.ndarray:
        found = Predictive(family, stated(x), of, fine=False).log_odds(log_time)
        return np.nan_to_num(found, nan=0).clip(-750, 750) - wanted

    def solve(x: np.ndarray, pull: float) -> Any:
        # How long life is must be free to follow the percentiles, so it feels little of the pull.
        weights = np.ravel([(min(pull, 1e-3) if each else pull, pull) for each in timed])
        most = np.ravel([(200, 3.0) if each else (20, 2.3) for each in timed])
        least = np.tile([-200, -6], len(slots))
        return least_squares(
            lambda x: np.append(misses(x), weights * x),
            x,
            bounds=(least, most),
            max_nfev=40,
            gtol=1e-12,
        )

    def below(x: np.ndarray, width: float) -> np.ndarray:
        return start[:, 1] + x[1::2] < math.log(width)

    best = solve(np.zeros(start.size), _FIRM)
    if len(wanted) >= start.size:
        closer = solve(best.x, _FAINT)
        # Unchecked, least squares would buy a slightly better fit with a prior of no width at all.
        exact = np.abs(closer.fun[: len(wanted)]).max() < _EXACT
        best = closer if exact and not below(closer.x, _COLLAPSED).any() else best
    slopes = best.jac[: len(wanted)]
    errors = np.diag(np.linalg.inv(slopes.T @ slopes / _RESOLUTION**2 + 1e-4 * np.eye(start.size)))
    names = np.array([statements[i][0].name for i in slots])
    loose = (errors.reshape(-1, 2) > 1).any(axis=1)
    return Matched(stated(best.x), names[loose].tolist(), names[below(best.x, _NARROW)].tolist())


def _centres(
    family: type[Family],
    statements: Sequence[Statement],
    log_odds: np.ndarray,
    log_time: np.ndarray,
) -> np.ndarray:
    """Each slot's variable, unbounded, at a member with about these percentiles."""
    log_hazard = np.log(np.logaddexp(0, log_odds))
    spread = np.ptp(log_time) / np.ptp(log_hazard) * 1.28 if len(log_time) > 1 else 0.8
    shapes = family.starting_shapes(np.array(spread)) if family.n_components == 1 else {}
    plain: list[Statement] = []
    start = []
    for name, (variable, said) in zip(family.parameters, statements, strict=True):
        if isinstance(said, Prior):
            said = float(prior_quantile(variable, said, 0.5))
        plain.append((resolve(name, family, {}) if said is None else variable, said))
        if said is None and name in family.timed_parameters:
            start.append(log_hazard.mean())
        elif said is None:
            value = np.asarray(shapes.get(name, 1.0), dtype=float)
            value = value if name in family.real_parameters else np.log(value)
            unit = family.unit_of(name)
            start.append(
                unit.rescaled(value, log_time.min() - 1) if unit and unit.logged else value
            )
    point = Chart(family, plain, log_time.mean()).points(np.array([start]))
    centres = [
        numeric_value(family, v, point, _NO_CENTRE)[0] * (-1 if v.domain == "unit" else 1)
        for v, _ in statements
    ]
    return np.nan_to_num(centres).clip(-600, 600)
