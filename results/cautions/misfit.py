"""A model that does not fit: its family, its one spread, its formula, or a pair's dependence."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain, combinations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ...diagnostics.departures import Departure, Departures
from ..display import condition_label, p_value_text
from ..fitted import AnyFit
from ..views import separable_modes
from .caution import Caution
from .compositions import suggestion
from .fitted_hazard import FEWEST_FAILURES, FittedHazard, fitted_hazard, survivors_hazard

if TYPE_CHECKING:
    from ...inference.specification import Specification

#: The chance of a false alarm, which all the tests of one fit share.
_LEVEL = 0.05
# Enough data reject any model. A change of less than 5% in the cumulative hazard is let pass.
_MATERIAL = 0.05
_FAILURES_FOR_TWO_BENDS = 30
_MOST_INTERACTING = 4
_MOST_TERMS = 30


class _Suspect(NamedTuple):
    """Terms that a right model does not need, and what it means if this one does."""

    terms: np.ndarray
    finding: str
    advice: str
    #: For a test of spread, the level that each term belongs to.
    levels: tuple[str, ...] = ()
    #: Whether it is the shape of the distribution that is in doubt.
    of_family: bool = False


def misfit(fit: AnyFit) -> Iterator[Caution]:
    """The clearest departure of the data from the model, if chance does not explain it."""
    results = []
    # Neither a prior nor an estimator is under test, so the MLE is taken if there is one.
    point = fit.result.point if fit.result.mle is None else fit.result.mle
    for subject, fitted, suspects in _trials(fit.spec, point):
        tests = Departures(fitted.log_hazard, fitted.slopes, fitted.count)
        for suspect in suspects:
            if suspect.terms.shape[-1] <= _MOST_TERMS and (found := tests.test(suspect.terms)):
                results.append((found, suspect._replace(terms=np.empty(0)), subject))
    if not (material := [result for result in results if result[0].size > _MATERIAL]):
        return
    found, suspect, subject = min(material, key=lambda result: (result[0].p_value, -result[0].size))
    if (p_value := found.p_value * len(results)) < _LEVEL:
        better = suggestion(fit.spec) if suspect.of_family else ""
        yield Caution(
            f"The model does not fit{subject} ({p_value_text(p_value)}): "
            f"{suspect.finding}.{_extremes(suspect, found)} {suspect.advice}{better}",
            "misfit",
        )


def _trials(
    spec: Specification, point: np.ndarray
) -> Iterator[tuple[str, FittedHazard, Iterable[_Suspect]]]:
    """Each life that can be tested: its name in a sentence, its hazard, and the suspects."""
    paired = spec.family.n_components > 1
    for of in (1, 2) if paired else separable_modes(spec) or (None,):
        if fitted := fitted_hazard(spec, point, of):
            suspects = chain([_family(spec, fitted)], _spreads(fitted), _formula(fitted))
            yield f" {'component' if paired else 'the mode'} {of}" if of else "", fitted, suspects
    if paired and (fitted := survivors_hazard(spec, point)):
        yield "", fitted, [_dependence(fitted)]


def _dependence(fitted: FittedHazard) -> _Suspect:
    """The survivor's hazard has another level or slope, or changes with the first failure's age."""
    level = np.ones_like(fitted.position)
    age = _standard(fitted.covariates["first"].rank())
    return _Suspect(
        np.stack([level, fitted.position, level * age], axis=-1),
        "after one component fails, the other does not last as the model says",
        "Do not rely on answers for a parallel system or a survivor. Try another model of pairs.",
    )


def _family(spec: Specification, fitted: FittedHazard) -> _Suspect:
    """A natural cubic spline in the log cumulative hazard: another slope, or a bend."""
    x = fitted.position
    failures = fitted.count[fitted.failed]
    bends = 1 + (failures.sum() >= _FAILURES_FOR_TWO_BENDS)
    shares = np.arange(1, bends + 1) / (bends + 1)
    at_failures = x[2, fitted.failed]
    inner = np.quantile(at_failures, shares, weights=failures, method="inverted_cdf")
    low, high = at_failures.min(), x[1:][np.isfinite(fitted.log_hazard[1:])].max()
    terms = [x]
    for knot in inner[(inner > low) & (inner < high)]:
        share = (high - knot) / (high - low)
        cubes = [np.maximum(x - k, 0) ** 3 for k in (knot, low, high)]
        terms.append(cubes[0] - share * cubes[1] - (1 - share) * cubes[2])
    held = [name for name in spec.fixed if name in spec.family.parameters]
    return _Suspect(
        np.stack(terms, axis=-1),
        f"the lives do not follow the {spec.family.display_name()} distribution"
        + (f" with {', '.join(held)} fixed" if held else ""),
        "See plot_probability. Try another family, or look for a mix of populations or of "
        "failure modes.",
        of_family=True,
    )


def _spreads(fitted: FittedHazard) -> Iterator[_Suspect]:
    """The log cumulative hazard rises at another pace for some values of a covariate."""
    failures = fitted.count * fitted.failed
    for name, column in fitted.covariates.items():
        if name in fitted.categorical or column.nunique() == 2:
            codes, values = pd.factorize(column, sort=True)
            (kept,) = (np.bincount(codes, failures) >= FEWEST_FAILURES).nonzero()
            if len(kept) < 2:
                continue
            features = codes[:, None] == kept[1:]
            levels = tuple(condition_label({name: values[i]}) for i in kept)
        else:
            features, levels = _standard(column)[:, None], (f"low {name}", f"high {name}")
        yield _Suspect(
            fitted.position[..., None] * features,
            f"the spread of life differs with {name}, in a way that the model does not allow",
            f"Early and late quantiles suffer most. Put {name} in a formula for the shape too.",
            levels,
        )


def _formula(fitted: FittedHazard) -> Iterator[_Suspect]:
    """Life curves in a covariate, or the effect of one covariate depends on another."""
    pace, features = fitted.pace[..., None], {}
    for name, column in fitted.covariates.items():
        if name in fitted.categorical:
            codes = pd.factorize(column)[0]
            features[name] = terms = (codes[:, None] == np.arange(1, codes.max() + 1)) * 1.0
        else:
            features[name] = x = _standard(column)[:, None]
            # The line matters only where the slope was fixed, as a free slope absorbs it.
            terms = x**2 + x
        yield _Suspect(
            pace * terms,
            f"life does not change with {name} as the formula says",
            "See plot_residuals. Try another relation, and do not extrapolate this one.",
        )
    for a, b in combinations(features if len(features) <= _MOST_INTERACTING else (), 2):
        if features[a].shape[1] * features[b].shape[1] <= _MOST_TERMS:
            products = features[a][:, :, None] * features[b][:, None]
            yield _Suspect(
                pace * products.reshape(len(products), -1),
                f"the effect of {a} depends on {b}",
                "Add their interaction to the formula.",
            )


def _standard(column: pd.Series) -> np.ndarray:
    x = column.to_numpy(float)
    return (x - x.mean()) / (x.std() or 1.0)


def _extremes(suspect: _Suspect, found: Departure) -> str:
    """Where lives scatter most and least: a steeper hazard is a narrower spread."""
    if not suspect.levels:
        return ""
    steepness = np.append(0.0, found.weights)
    most, least = suspect.levels[steepness.argmin()], suspect.levels[steepness.argmax()]
    return f" Lives scatter most at {most} and least at {least}."
