"""Functions of a point that a fit reports, each on a scale where it is unbounded."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from operator import methodcaller
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ..inference.quantity import Moments, Quantity
from ..likelihoods.arguments import Conditions, as_numbers, as_times
from ..likelihoods.errors import DataError
from ..likelihoods.families.base import BaseFamily
from ..likelihoods.families.life import Life
from ..likelihoods.regression.members import typical
from ..likelihoods.rows import profile as profiles
from ..priors.links import COMPLEMENTARY_LOG_LOG, IDENTITY, LOG, LOG_LOG, LOGIT, Link
from ..priors.reading import parse_call
from .further_life import log_further_time, log_mean_further

if TYPE_CHECKING:
    from ..inference.specification import Specification


def of_members(
    spec: Specification,
    name: str,
    axis: str,
    labels: list[Any],
    link: Link,
    function: Callable[[Any], np.ndarray],
    at: Conditions,
    quiet: bool = False,
) -> Quantity:
    """A function of the family, at each condition of `at` and each label.

    `function` gets members of shape (points, conditions, 1), and its last axis is the labels.
    """

    def of_each(points: np.ndarray, rows: np.ndarray | None) -> np.ndarray:
        return function(spec.members(points, rows))

    return of_points(spec, name, axis, labels, link, of_each, at, quiet)


def of_points(
    spec: Specification,
    name: str,
    axis: str,
    labels: list[Any],
    link: Link,
    function: Callable[[np.ndarray, np.ndarray | None], np.ndarray],
    at: Conditions,
    quiet: bool = False,
) -> Quantity:
    """The same for a function of the points and of the design's rows at those conditions."""
    conditions, rows = spec.conditions(at, quiet)
    shape = (1 if rows is None else len(rows), len(labels))

    def linked(points: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = function(points, rows)
        return np.broadcast_to(values, (len(points), *shape)).reshape(len(points), -1)

    if conditions is None or len(conditions) == 1:
        return Quantity(name, (axis,), labels, link, linked)
    levels = conditions.itertuples(index=False, name=None)
    crossed = [(*level, label) for level in levels for label in labels]
    return Quantity(name, (*conditions.columns, axis), crossed, link, linked)


def _log_cumulative_hazard(life: Life, t: np.ndarray, age: np.ndarray) -> np.ndarray:
    """Over a further `t`. Where the hazard has overflowed by `age`, failure is certain."""
    change = life.logsf(t + age) - (life.logsf(age) if age.any() else 0.0)
    return np.log(np.where(np.isnan(change), np.where(t > 0, np.inf, 0.0), np.maximum(-change, 0)))


def reliability(
    spec: Specification,
    t: ArrayLike,
    age: ArrayLike = 0,
    *,
    at: Conditions = None,
    quiet: bool = False,
    **which: object,
) -> Quantity:
    """The probability of surviving a further `t`."""
    times, ages = as_times(t, "t", spec.data.unit), as_times(age, "age", spec.data.unit)
    if len(ages) > 1 and len(times) not in (1, len(ages)):
        raise DataError(f"t has {len(times)} values and age has {len(ages)}. Give one of either.")
    axis, labels = ("age", ages) if len(ages) > len(times) else ("time", times)

    def function(members: BaseFamily) -> np.ndarray:
        return -_log_cumulative_hazard(spec.life(members, **which), times, ages)

    return of_members(spec, "reliability", axis, labels.tolist(), LOG_LOG, function, at, quiet)


def cdf(spec: Specification, t: ArrayLike, age: ArrayLike = 0, **options: Any) -> Quantity:
    """The probability of failing within a further `t`."""
    survival = reliability(spec, t, age, **options)
    link = COMPLEMENTARY_LOG_LOG
    return survival._replace(name="cdf", link=link, linked=lambda points: -survival.linked(points))


def hazard(
    spec: Specification,
    t: ArrayLike,
    *,
    at: Conditions = None,
    quiet: bool = False,
    **which: object,
) -> Quantity:
    """The failure rate of units still working."""
    times = as_times(t, "t", spec.data.unit)

    def function(members: BaseFamily) -> np.ndarray:
        return spec.life(members, **which).at_time("log_hazard", times)

    found = of_members(spec, "hazard", "time", times.tolist(), LOG, function, at, quiet)
    return found._replace(moments=lambda m: m.hazard_moments(times, spec.conditions(at, True)[1]))


def density(
    spec: Specification,
    t: ArrayLike,
    *,
    at: Conditions = None,
    quiet: bool = False,
    **which: object,
) -> Quantity:
    """The density of life."""
    times = as_times(t, "t", spec.data.unit)

    def function(members: BaseFamily) -> np.ndarray:
        return spec.life(members, **which).logpdf(times)

    return of_members(spec, "density", "time", times.tolist(), LOG, function, at, quiet)


def quantile(
    spec: Specification,
    p: ArrayLike,
    age: ArrayLike = 0,
    *,
    at: Conditions = None,
    quiet: bool = False,
    **which: object,
) -> Quantity:
    """The time by which a fraction `p` has failed; from an `age`, the further time."""
    fractions, ages = as_numbers(p, "p"), as_times(age, "age", spec.data.unit)
    if (bad := ~((fractions > 0) & (fractions < 1))).any():
        raise DataError(f"p is {fractions[bad][0]:g}. Give a fraction in (0, 1): B10 life is 0.1.")
    if len(ages) > 1 and len(fractions) not in (1, len(ages)):
        raise DataError(
            f"p has {len(fractions)} values and age has {len(ages)}. Give one of either."
        )
    axis, labels = ("age", ages) if len(ages) > len(fractions) else ("p", fractions)

    def function(members: BaseFamily) -> np.ndarray:
        life, log_odds = spec.life(members, **which), np.log(fractions) - np.log1p(-fractions)
        return log_further_time(life, ages, log_odds) if ages.any() else life.log_time_at(log_odds)

    found = of_members(spec, "quantile", axis, labels.tolist(), LOG, function, at, quiet)

    def moments(fitted: Moments) -> np.ndarray:
        # The survivors of an age may lie anywhere in the upper tail of life.
        levels = np.where(ages > 0, np.maximum(fractions, 0.999), fractions)
        each = [fitted.finite_moments("quantile", level) for level in levels]
        return np.resize(each, len(found.labels)).clip(max=fitted.life_moments(**which))

    return found._replace(moments=moments)


def mean_life(
    spec: Specification,
    age: ArrayLike = 0,
    *,
    at: Conditions = None,
    quiet: bool = False,
    **which: object,
) -> Quantity:
    """The mean time to failure; from an `age`, the mean further life."""
    ages = as_times(age, "age", spec.data.unit)
    axis, labels = ("age", ages.tolist()) if len(ages) > 1 else ("quantity", ["mean_life"])

    def function(members: BaseFamily) -> np.ndarray:
        life = spec.life(members, **which)
        return log_mean_further(life, ages) if ages.any() else life.log_mean()

    found = of_members(spec, "mean_life", axis, labels, LOG, function, at, quiet)
    return found._replace(
        moments=lambda m: min(m.finite_moments("mean_life"), m.life_moments(**which))
    )


def parameters(
    spec: Specification, *, at: Conditions = None, quiet: bool = False
) -> list[Quantity]:
    """Each parameter of the family at given covariates."""
    if spec.regression.changes(spec.conditions(at, True)[1]):
        raise DataError("The parameters differ from step to step. Give steady conditions in at=.")
    family = spec.family
    found = [
        of_members(
            spec,
            name,
            "parameter",
            [name],
            {"real": IDENTITY, "positive": LOG, "unit": LOGIT}[family.domain_of(name)],
            lambda members, i=i: typical(members).linked_values[i],  # type: ignore[misc]
            at,
            quiet or i > 0,
        )._replace(moments=methodcaller("finite_moments", name))
        for i, name in enumerate(family.parameters)
    ]
    if spec.regression and family.n_components == 1 and not family.follows_unit():
        found += [_stretch(spec, i, at) for i in range(len(family.clocks))]
    return found


def _stretch(spec: Specification, clock: int, at: Conditions) -> Quantity:
    name = spec.family.clocks[clock].removesuffix("life") + "stretch"
    found = of_members(
        spec, name, "parameter", [name], LOG, lambda x: typical(x).log_stretches[clock], at, True
    )
    return found._replace(moments=methodcaller("finite_moments", "stretch"))


#: The quantities that text can name.
BY_NAME: dict[str, Callable[..., Quantity]] = {
    function.__name__: function for function in (reliability, cdf, hazard, quantile, mean_life)
}


def as_texts(given: Sequence[str], name: str, example: str) -> Sequence[str]:
    """A user's list of quantities or parameters by name. One name is a list of one."""
    texts = [given] if isinstance(given, str) else given
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise DataError(f'{name} is {given!r}. Give a list such as ["{example}"].')
    return texts


def from_text(
    spec: Specification, text: str, at: Conditions = None, quiet: bool = False
) -> Quantity:
    """One number named as in ``"shape"``, ``"quantile(0.1)"`` or ``"hazard(5, celsius=130)"``.

    Keywords are ``age``, ``of``, ``part`` and covariates; `at` supplies those left out.
    """
    if not isinstance(text, str):
        raise DataError(f'A quantity is text such as "quantile(0.1)"; got {text!r}.')
    name = text.partition("(")[0].strip()
    by_name = {**BY_NAME, **spec.more_quantities}
    if name in spec.more_quantities and name == text and text not in spec.regression.names:
        return from_text(spec, f"{text}()", at, quiet)._replace(name=text, labels=[text])
    if text in spec.regression.names or (name not in by_name and name == text):
        return spec.quantity(spec.resolve(text))
    _, arguments, named = parse_call(text)
    columns = spec.regression.variables
    at = named.pop("at", at)
    if given := {column: named.pop(column) for column in columns if column in named}:
        at = {**cast(Mapping[str, object], profiles.by_name(at) or {}), **given}
    try:
        if name in spec.family.parameters and not arguments and not named:
            found = parameters(spec, at=at, quiet=quiet)[spec.family.parameters.index(name)]
        else:
            found = by_name[name](spec, *arguments, at=at, quiet=quiet, **named)
        found.linked(spec.guess[None])
    except (KeyError, TypeError):
        raise DataError(
            f"{text!r} is not a quantity of this model. Use a parameter or one of "
            f'{", ".join(by_name)}, as in "quantile(0.1)" or "reliability(500, age=100)".'
        ) from None
    if len(found.labels) > 1:
        raise DataError(f"{text!r} names several numbers. List each as its own quantity.")
    return found._replace(name=text, axes=("quantity",), labels=[text])
