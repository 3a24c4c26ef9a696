"""Each prior's density beside its posterior's."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..diagnostics import panels
from ..diagnostics.style import Colour, Look, Pen
from ..inference.quantity import Quantity
from ..likelihoods.arguments import Conditions
from ..likelihoods.errors import DataError
from ..priors import densities
from ..priors.prior import Prior
from ..priors.variables import Variable
from .fitted import Sampled
from .named_quantities import axis_label, domain_of, named
from .prior_checks import priors_by_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..inference.specification import Specification

# A prior up to this many times as wide as the posterior is shown whole.
_WIDEST = 8
_FURTHEST = 1e6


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


def with_priors(fit: Sampled) -> list[Quantity]:
    """The variables that have priors."""
    return [fit.spec.quantity(variable) for variable, _ in priors_by_name(fit).values()]


def plot_update(fit: Sampled, quantity: Quantity, pen: Pen) -> None:
    """Draw one panel: a quantity's prior, its posterior and its MLE."""
    ax, spec, domain = pen.ax, fit.spec, domain_of(quantity)
    draws, stated = quantity.values(fit.result.points)[:, 0], priors_by_name(fit).get(quantity.name)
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
