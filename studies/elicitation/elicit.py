"""Turn what an expert says into priors."""

from collections.abc import Mapping
from itertools import pairwise
from numbers import Real
from typing import Any

from ...likelihoods.arguments import Which, check_prob
from ...likelihoods.durations import in_unit
from ...likelihoods.errors import DataError, warn
from ...likelihoods.families.base import BaseFamily
from ...likelihoods.families.exponentiated_gamma import ExponentiatedGamma
from ...likelihoods.guidance import explained
from ...models.life import LifeModel
from ...models.lookup import model_for
from ...models.model import Model
from ...priors import forms
from ...priors.prior import Prior
from ...priors.reading import RECORDS, as_prior
from ...priors.records import Flat, Gamma
from ...priors.statements import Statement, by_coefficient
from ...priors.variables import Variable, checked_prior, resolve
from .predictive import Matched, match_percentiles
from .result import Elicitation, Subject

_MOST_PERCENTILES = 100


@explained
def elicit(
    family: type[BaseFamily],
    percentiles: Mapping[float, float] | None = None,
    ranges: Mapping[str, tuple[float, float]] | None = None,
    *,
    prob: float = 0.95,
    kind: str = "eti",
    priors: Mapping[str, object] | None = None,
    fixed: Mapping[str, float] | None = None,
    of: Which = None,
    unit: str | None = None,
) -> Elicitation:
    """Priors that say what an expert says. No data are needed.

    Parameters
    ----------
    family
        A name such as "weibull", a family or a model class. A model also lends its fixed values,
        its unit and the names of its coefficients.
    percentiles : dict, optional
        ``{p: t}``: the expert gives one new unit a chance `p` of failing by `t`, all uncertainty
        included. Every prior that is not otherwise set is fitted so that the prior predictive
        distribution agrees (Jorge 2019).
    ranges : dict, optional
        ``{key: (lower, upper)}`` under the keys of a model's ``priors``, such as "shape",
        "quantile(0.1)" or "reliability(1000)".
    prob : float
        How sure the expert is of each range.
    kind : {"eti", "maxent"}
        "eti" leaves equal chances below and above a range. "maxent" takes the prior of most
        entropy with `prob` inside it, by PreliZ, from the ``elicit`` extra.
    priors : dict, optional
        A class such as ``wearout.priors.Gamma`` sets the form to be fitted under that key. A
        prior with its numbers is kept as it is.
    fixed : dict, optional
        Values held constant. Give the model the same.
    of : {1, 2, "series", "parallel"}, optional
        For pairs, the life that percentiles and predictions refer to.
    unit : str, optional
        The unit of time, for labels and for times given as durations.

    Warns
    -----
    InferenceWarning
        If no prior of these forms meets the statements.

    Examples
    --------
    >>> import wearout as wo
    >>> expert = wo.elicit("weibull", ranges={"shape": (1, 4), "quantile(0.1)": (2000, 8000)})
    >>> expert.priors["shape"]
    LogNormal(mu=0.6931, sigma=0.3537)
    >>> wo.elicit("exponential", {0.2: 1000, 0.5: 4000}, priors={"rate": wo.priors.Gamma}).priors
    {'rate': Gamma(shape=1, rate=4000)}
    """
    check_prob(prob)
    if kind not in ("eti", "maxent"):
        raise DataError(f'kind is {kind!r}. Choose "eti" or "maxent".')
    for name, given in (("ranges", ranges), ("priors", priors), ("fixed", fixed)):
        if not isinstance(given, Mapping | None):
            raise DataError(f'{name} is a dict by parameter, such as {{"shape": ...}}.')
    unit = unit or (family.data.unit if isinstance(family, Model) else None)
    ranges, priors = dict(ranges or {}), dict(priors or {})
    said = _checked_percentiles(percentiles, unit)
    if not said and not ranges:
        raise DataError(
            "Give percentiles of life, as in percentiles={0.1: 2000, 0.5: 9000}, or ranges, as in "
            'ranges={"shape": (1, 3)}.'
        )
    model = _template(family, [*ranges, *priors], fixed)
    family, coefficients = model.family, model.spec.regression.domains
    if of is not None and family.n_components == 1:
        raise DataError("of= picks from a pair, and this family has single lives.")
    shape_priors = model.spec.defaults if isinstance(model, LifeModel) else {}
    subject = Subject(family, model.fixed, shape_priors, of, unit)

    priors = by_coefficient(priors, model.spec.names, model.fixed)
    chosen = {key: form for key, given in priors.items() if (form := _as_form(given))}
    known = {key: given for key, given in priors.items() if key not in chosen}
    if both := [key for key in ranges if key in known]:
        raise DataError(f"{both[0]} has a range and also a prior. Keep one.")
    for key, ends in ranges.items():
        variable = resolve(key, family, coefficients)
        form = forms.checked_form(variable, chosen.pop(key, _usual_form(family, variable)))
        is_time = variable.kind == "quantile" or family.power_of(key) == 1
        ranges[key] = forms.checked_range(variable, in_unit(ends, unit if is_time else None, key))
        fit = forms.equal_tailed if kind == "eti" else forms.most_entropy
        known[key] = fit(variable, form, *ranges[key], prob)
    statements = list(model.spec.stated)
    for i, (variable, _) in enumerate(statements):
        if variable.name in known:
            statements[i] = variable, checked_prior(variable, as_prior(known[variable.name]))
        elif variable.name in chosen:
            # Only its form is known, so it is left open for the percentiles to settle.
            statements[i] = variable, None
    if improper := [v.name for v, x in statements if isinstance(x, Prior) and not x.proper]:
        raise DataError(f"The prior on {improper[0]} is improper, so it predicts no lifetimes.")

    if said:
        matched = _match(subject, statements, chosen, said)
    elif chosen:
        raise DataError(f"Nothing is said about {next(iter(chosen))}. Give it a range.")
    else:
        matched = Matched(statements, [], [])
    result = Elicitation(subject, matched, said, ranges, prob)
    if not result.met:
        warn(result.verdict())
    return result


def _template(given: object, keys: list[str], fixed: Any) -> Model:
    """A model that reads these keys as the user's own will. Its data and priors are not used."""
    priors = dict.fromkeys(keys, Flat())
    if isinstance(given, Model):
        return given.replace(priors=priors, **({} if fixed is None else {"fixed": fixed}))
    kind = model_for(given)
    columns = [[1.0, 2.0], [3.0, 4.0]][: kind.family.n_components]
    return kind(kind.specification.data_type(*columns), priors, fixed=fixed)


def _checked_percentiles(given: Any, unit: str | None) -> dict[float, float]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or len(given) > _MOST_PERCENTILES:
        raise DataError(
            f"percentiles is a dict of up to {_MOST_PERCENTILES} times by the fraction failed, "
            "such as {0.1: 2000, 0.5: 9000}."
        )
    given = {p: in_unit(t, unit, "A percentile") for p, t in given.items()}
    for p, t in given.items():
        if not (isinstance(p, Real) and 0 < float(p) < 1):
            raise DataError(
                f"percentiles has the key {p!r}. Give a fraction in (0, 1), and then its time: "
                "a B10 life of 2000 is {0.1: 2000}."
            )
        if not (isinstance(t, Real) and 1e-100 < float(t) < 1e100):
            raise DataError(f"The time for the fraction {p} is {t!r}. Give a positive number.")
    ordered = sorted((float(p), float(t)) for p, t in given.items())
    for (p, t), (q, later) in pairwise(ordered):
        if later <= t:
            raise DataError(
                f"{100 * p:g}% fail by {t:g}, but {100 * q:g}% by {later:g}. "
                "A larger fraction needs a later time."
            )
    return dict(ordered)


def _as_form(given: object) -> type[Prior] | None:
    """The record that a class or a bare name asks for."""
    name = given.__name__ if isinstance(given, type) else given
    return RECORDS.get(name) if isinstance(name, str) else None


def _usual_form(family: type[BaseFamily], variable: Variable) -> type[Prior]:
    conjugate = issubclass(family, ExponentiatedGamma) and variable.name == "theta"
    return Gamma if conjugate else forms.FORMS[variable.domain][0]


def _match(
    subject: Subject,
    statements: list[Statement],
    chosen: Mapping[str, type[Prior]],
    percentiles: Mapping[float, float],
) -> Matched:
    """Fit every parameter that is still open, at the covariates' centre."""
    family, k = subject.family, len(subject.family.parameters)
    own, to_fit = statements[:k], {}
    if any(variable.kind == "intercept" for variable, _ in own):
        raise DataError("Percentiles hold at the mean of each term, so leave out the Intercept.")
    for key, form in chosen.items():
        variable = resolve(key, family, {})
        to_fit[variable.slot] = forms.checked_form(variable, form)
    for slot, (variable, said) in enumerate(own):
        if said is None and slot not in to_fit:
            if (
                family.n_components == 1
                and not family.follows_unit()
                and k > 1
                and variable.name == family.anchor
            ):
                # This anchor's unit depends on the shape, so no prior on it can ignore the shape.
                variable = resolve("quantile(0.5)", family, {})
            own[slot], to_fit[slot] = (variable, None), _usual_form(family, variable)
    if not to_fit:
        return Matched(statements, [], [])
    matched = match_percentiles(family, own, to_fit, percentiles, subject.of)
    return matched._replace(statements=matched.statements + statements[k:])
