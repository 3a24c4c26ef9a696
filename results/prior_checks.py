"""What one posterior owes to its priors."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..diagnostics import panels
from ..diagnostics.sensitivity import SENSITIVE, power_scaling
from ..diagnostics.style import Colour, Look, Pen, time_label
from ..inference.quantity import Quantity
from ..likelihoods.arguments import Conditions
from ..likelihoods.errors import DataError
from ..priors import densities
from ..priors.joint import log_dependence
from ..priors.links import IDENTITY, LOG
from ..priors.prior import Prior
from ..priors.reading import parse_call
from ..priors.variables import Variable
from . import conflict
from .display import condition_label
from .fitted import Sampled
from .quantities import from_text
from .views import conditions_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..inference.specification import Specification

_FEWEST_DRAWS = 100
# A prior up to this many times as wide as the posterior is shown whole.
_WIDEST = 8
_FURTHEST = 1e6
_LABEL_WIDTH = 32
# The power of time in the unit of each quantity that has one.
_POWERS = {"quantile": 1, "mean_life": 1, "hazard": -1}


def sensitivity(
    fit: Sampled, quantities: Sequence[str] | str = (), *, at: Conditions = None
) -> pd.DataFrame:
    """Power-scaling sensitivity (Kallioinen et al. 2024), by ArviZ and with no refitting.

    Each prior is raised to a power on the scale where its variable has no bounds, such as the
    log of a scale. So the result is the same in any unit of time, and ``1 / x`` scores 0.

    Parameters
    ----------
    quantities : list of str
        Rows to add to the parameters, such as ``"quantile(0.1)"``.
    at : dict, optional
        Covariates for those quantities.

    Returns
    -------
    DataFrame
        The sensitivity to the ``prior`` and to the ``likelihood``, and a ``diagnosis``. If
        `prior_conflict` finds one, that is "prior-data conflict", or "low, despite conflict"
        where the first is below 0.05. Otherwise it is "ok" where the first is below 0.05,
        "weak likelihood" where the second is, or else "influential prior".

    Examples
    --------
    >>> import wearout as wo
    >>> model = wo.ExponentialModel(wo.datasets.load("generator_fans"), priors="jeffreys")
    >>> model.sample(method="exact", seed=1).sensitivity("quantile(0.1)")["diagnosis"].tolist()
    ['ok', 'ok']
    """
    return sensitivity_of(fit, distinct(fit.result.parameters(), named(fit.spec, quantities, at)))


def prior_conflict(fit: Sampled) -> conflict.PriorConflict:
    """Whether the priors contradict the data; see `PriorConflict`."""
    return fit.result.conflict


def plot_prior_posterior(
    fit: Sampled,
    quantities: Sequence[str] | str | None = None,
    *,
    at: Conditions = None,
    label: str | None = None,
    color: Colour = None,
    ax: Axes | Sequence[Axes] | np.ndarray | None = None,
) -> np.ndarray:
    """The prior and the posterior density of each variable that has a prior.

    A dotted line marks the maximum likelihood estimate, which is where the data alone point.

    Parameters
    ----------
    quantities : list of str, optional
        Others to show instead. Their priors are implied, which needs every prior to be proper.
    ax : list of Axes, optional
        One for each panel.

    Returns
    -------
    array of Axes

    Examples
    --------
    >>> import wearout as wo
    >>> model = wo.ExponentialModel(wo.datasets.load("generator_fans"), priors="jeffreys")
    >>> model.sample(method="exact", seed=1).plot_prior_posterior()[0].get_xlabel()
    'scale (hours)'
    """
    found = with_priors(fit) if quantities is None else named(fit.spec, quantities, at)
    if not found:
        raise DataError("quantities is empty. Name at least one, or leave it out.")
    axes = panels.panels(len(found), ax)
    for panel, quantity in zip(axes, found, strict=True):
        plot_update(fit, quantity, Pen(panel, label, color))
    panels.one_legend(axes, ax is None)
    return axes


def _priors(fit: Sampled) -> dict[str, tuple[Variable, Prior]]:
    return {v.name: (v, said) for v, said in fit.spec.statements if isinstance(said, Prior)}


def relative_widths(fit: Sampled) -> dict[str, float]:
    """The central 80% of each posterior over that of its proper prior, on the link's scale."""
    widths, ends = {}, [0.1, 0.9]
    for name, (variable, prior) in _priors(fit).items():
        if prior.proper:
            draws = fit.spec.quantity(variable).linked(fit.result.points)
            before = densities.prior_quantile(variable, prior, ends)
            with np.errstate(all="ignore"):
                width = np.ptp(densities.to_linked(variable.domain, before))
                widths[name] = float(np.ptp(np.quantile(draws, ends)) / width)
    return widths


def with_priors(fit: Sampled) -> list[Quantity]:
    return [fit.spec.quantity(variable) for variable, _ in _priors(fit).values()]


def _log_totals(fit: Sampled) -> dict[str, np.ndarray]:
    """The log prior and the log-likelihood of each draw, less constants."""
    spec, points = fit.spec, fit.result.points
    linked = np.hstack([spec.quantity(variable).linked(points) for variable, _ in spec.statements])
    log_prior = np.zeros(len(points)) + log_dependence(spec.statements, linked)
    for variable, prior in _priors(fit).values():
        log_prior += densities.log_density_unbounded(variable, prior, linked[:, variable.slot])
    return {"prior": log_prior, "likelihood": fit.spec.likelihood(fit.result.points)[0]}


def sensitivity_of(fit: Sampled, found: Sequence[Quantity]) -> pd.DataFrame:
    if len(fit.result.points) < _FEWEST_DRAWS or fit.result.run.points.shape[1] < 4:
        raise DataError(f"Power-scaling needs at least {_FEWEST_DRAWS} draws. Raise draws.")
    draws = np.stack([fit.result.linked_draws(quantity) for quantity in found], axis=-1)
    table = pd.DataFrame(
        {
            name: power_scaling(draws, total.reshape(draws.shape[:2]))
            for name, total in _log_totals(fit).items()
        },
        pd.Index([quantity.name for quantity in found], name="quantity"),
    )
    table["diagnosis"] = [_diagnosis(fit, *row) for row in table.to_numpy()]
    return table


def _diagnosis(fit: Sampled, prior: float, likelihood: float) -> str:
    if np.isnan(prior):
        return "not finite"
    if prior < SENSITIVE:
        # A very tight prior pins an answer so firmly that a small change of power moves little.
        return "ok" if fit.result.conflict.ok else "low, despite conflict"
    # Both sensitivities are high for any prior as strong as the data, even one that agrees.
    if not fit.result.conflict.ok:
        return "prior-data conflict"
    return "weak likelihood" if likelihood < SENSITIVE else "influential prior"


def plot_update(fit: Sampled, quantity: Quantity, pen: Pen) -> None:
    ax, spec, domain = pen.ax, fit.spec, domain_of(quantity)
    draws, stated = quantity.values(fit.result.points)[:, 0], _priors(fit).get(quantity.name)
    before = None
    if stated and stated[1].proper:
        before = densities.prior_quantile(*stated, np.linspace(0.0005, 0.9995, 1000))
    elif not stated and all(prior.proper for prior in spec.priors.values()):
        points = densities.prior_points(spec.family, spec.statements, spec.centre)
        before = quantity.values(_with_effects(spec, points))[:, 0]
        before = before[~np.isnan(before)]
    window = _window(domain, draws, before)
    alone = np.nan if fit.result.mle is None else quantity.values(fit.result.mle[None]).item()
    # An estimate further off than this has run to an edge of its range.
    near = domain == "real" or window[0] / _FURTHEST < alone < window[1] * _FURTHEST
    if stated and before is not None and np.isfinite(alone) and near and not fit.result.conflict.ok:
        # A tight prior drags the posterior with it, so those two alone would seem to agree.
        window = panels.span([np.append(window, alone)], domain, 0)
    scale = panels.scale_for(pen, domain, window, draws)
    prior_look: Look = {"linestyle": "--", "color": pen.ink("0.35"), "label": pen.name("Prior")}
    if stated:
        ax.plot(*_kernel(*stated, scale, window), **prior_look)
    elif before is not None:
        panels.plot_density(ax, before, scale, window, **prior_look)
    if before is None:
        ax.set_title("improper prior", loc="right", fontsize="small", color="0.35")
    look = pen.look() | {"linestyle": "-", "label": pen.name(default="Posterior")}
    panels.plot_density(ax, draws, scale, window, **look)
    if window[0] <= alone <= window[1]:
        ax.plot([alone, alone], [0, 1], ":", color=pen.ink(), label=pen.name("Data alone (MLE)"))
    panels.finish_densities(ax, scale, axis_label(quantity, spec))


def _with_effects(spec: Specification, points: np.ndarray) -> np.ndarray:
    """Points of the prior, with any group effects drawn from it too."""
    rng, k, parts = np.random.default_rng(0), len(spec.family.parameters), [points]
    for term in spec.regression.groups:
        size = len(points), term.effects.stop - term.effects.start
        parts.append(points[:, [k + term.slot]] * rng.standard_normal(size))
    return np.hstack(parts)


def _window(domain: str, draws: np.ndarray, before: np.ndarray | None) -> tuple[float, float]:
    """All of the posterior, and as much of the prior as leaves the posterior legible."""
    own = panels.span([draws], domain)
    low, high = densities.to_linked(domain, own)
    reach = np.array([low, high]) + (high - low) * np.array([-0.5, 0.5])
    if before is not None:
        start, stop = densities.to_linked(domain, panels.span([before], domain, 0.005))
        narrow = stop - start < _WIDEST * (high - low)
        start, stop = (start, stop) if narrow else np.clip([start, stop], *reach)
        reach = np.array([min(low, start), max(high, stop)])
    return panels.span([np.append(densities.LINKS[domain].inverse(reach), own)], domain, 0)


def _kernel(
    variable: Variable, prior: Prior, scale: panels.Scale, window: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    start, stop = scale.forward(window)
    values = scale.inverse(np.linspace(start, stop, 600))
    if prior.proper:
        # A very tight prior could fall between even steps.
        more = densities.prior_quantile(variable, prior, np.linspace(0.001, 0.999, 99))
        values = np.union1d(values, more.clip(*window))
    kernel = densities.log_kernels(variable, prior, densities.to_linked(variable.domain, values))[0]
    kernel += scale.log_slope(values)
    return values, np.exp(kernel - kernel.max())


def named(
    spec: Specification, texts: object, at: Conditions, quiet: bool = False
) -> list[Quantity]:
    """A user's quantities, each a single number. One is repeated for each condition of `at`."""
    texts = [texts] if isinstance(texts, str) else texts
    if not isinstance(texts, Iterable):
        raise DataError(f'quantities is {texts!r}. Give a list such as ["quantile(0.1)"].')
    conditions = conditions_of(spec, at, quiet)
    found = []
    for text in texts:
        each = [from_text(spec, text, x, quiet or at is not None) for x in conditions]
        if len(each) == 1 or not _follows_conditions(spec, text):
            found.append(each[0])
            continue
        for quantity, condition in zip(each, conditions, strict=True):
            label = f"{text} at {condition_label(condition)}"
            found.append(quantity._replace(name=label, labels=[label]))
    return distinct(found)


def _follows_conditions(spec: Specification, text: str) -> bool:
    if text in spec.regression.names or (
        "(" not in text and text != "mean_life" and text not in spec.more_quantities
    ):
        return False
    assert spec.regression is not None
    return not set(spec.regression.variables) <= set(parse_call(text)[2])


def distinct(*lists: Iterable[Quantity]) -> list[Quantity]:
    """The quantities in order, each name once. Of two with one name, the later counts."""
    return list({quantity.name: quantity for found in lists for quantity in found}.values())


def domain_of(quantity: Quantity) -> str:
    """Whether a quantity is "real", "positive" or in the "unit" interval."""
    if quantity.link in (IDENTITY, LOG):
        return "real" if quantity.link is IDENTITY else "positive"
    return "unit" if quantity.link.inverse(np.array(-30.0)) >= 0 else "real"


def axis_label(quantity: Quantity, spec: Specification) -> str:
    """A quantity's name, with its unit if it is a time or a rate."""
    kind, unit = quantity.name.partition("(")[0].partition(" at ")[0], spec.data.unit
    lines = quantity.name.replace(" at ", "\nat ", 1).splitlines()
    name = "\n".join(textwrap.fill(line, _LABEL_WIDTH) for line in lines)
    if kind in _POWERS:
        return time_label(unit, name, _POWERS[kind])
    return time_label(unit, name, spec.family.power_of(kind.partition("[")[0]))
