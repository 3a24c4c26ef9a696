"""Plots of the draws: densities, traces and autocorrelations."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from ..diagnostics import panels
from ..diagnostics.style import Colour, Pen, plain
from ..inference.quantity import Quantity
from ..likelihoods.arguments import Conditions, check_prob
from ..likelihoods.errors import DataError
from ..likelihoods.guidance import keyword_advice
from ..priors.links import LOG
from .display import interval_label, number
from .fitted import Sampled
from .named_quantities import axis_label, domain_of, named

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Draws that reach this many times their median leave all the rest in one spike.
_HEAVY = 12
_COLUMNS = 3


def plot_trace(
    fit: Sampled, *, label: str | None = None, color: Colour = None, **options: object
) -> Any:
    """Each chain's density beside its trace, by ``az.plot_trace_dist``.

    A `label` is the figure's title, and a `color` is that of every chain.
    """
    chosen = {"compact": False, "visuals": {"trace": {"linewidth": 0.5, "alpha": 0.7}}}
    return _arviz(fit, "plot_trace_dist", chosen | options, label, color)


def plot_posterior(
    fit: Sampled,
    quantities: Sequence[str] | str | None = None,
    *,
    prob: float = 0.95,
    kind: str | None = None,
    at: Conditions = None,
    label: str | None = None,
    color: Colour = None,
    ax: Axes | Sequence[Axes] | np.ndarray | None = None,
    **options: object,
) -> Any:
    """Each density with its median and its interval: "hdi", which is the default, or "eti".

    Parameters
    ----------
    quantities : str or list of str, optional
        What to show, such as ``"shape"`` or ``"reliability(1650)"``; by default the parameters.
    at : dict, optional
        Covariates for those quantities.
    ax : Axes or list of Axes, optional
        One for each quantity. They may hold another fit's densities.
    **options
        Arguments of ``az.plot_dist``, which draws the plot if there are no `quantities` and
        no `ax`. It shows a long-tailed parameter as its logarithm, whose interval is not the
        logarithm of the interval in `summary`.

    Returns
    -------
    array of Axes, or ArviZ's PlotCollection if ArviZ drew it

    Examples
    --------
    >>> import wearout as wo
    >>> model = wo.ExponentialModel(wo.datasets.load("generator_fans"), priors="jeffreys")
    >>> model.sample(method="exact", seed=1).plot_posterior("reliability(1650)")[0].get_xlabel()
    'reliability(1650)'
    """
    check_prob(prob)
    if (kind := kind or "hdi") not in ("hdi", "eti"):
        raise DataError(f"kind is {kind!r}. This plot has 'hdi' and 'eti'.")
    if quantities is not None or ax is not None:
        if options:
            raise DataError(
                f"{next(iter(options))}= is for ArviZ's plot. Leave it out, or quantities and ax."
            )
        found = fit.result.parameters() if quantities is None else named(fit.spec, quantities, at)
        if not found:
            raise DataError("quantities is empty. Name at least one, or leave it out.")
        axes = panels.panels(len(found), ax, height=3.6 if len(found) == 1 else 3.0)
        for panel, quantity in zip(axes, found, strict=True):
            _plot_quantity(fit, quantity, prob, kind, Pen(panel, label, color))
        return axes
    if at is not None:
        raise DataError('at= goes with quantities, as in plot_posterior("quantile(0.1)", at=...).')
    chosen: dict[str, Any] = {"ci_prob": prob, "ci_kind": kind, "point_estimate": "median"}
    visuals = {"point_estimate_text": {"round_to": "3g"}}
    chosen |= {"visuals": visuals} | options
    plots = _arviz(fit, "plot_dist", chosen, label, color)
    if plots.backend == "matplotlib":
        interval = interval_label(chosen["ci_prob"], chosen["ci_kind"])
        figure = plots.viz["figure"].item()
        figure.supxlabel(f"Bars are {interval} intervals", size="medium")
        for panel in figure.axes:
            panel.locator_params(axis="x", nbins=5)
    return plots


def _plot_quantity(fit: Sampled, quantity: Quantity, prob: float, kind: str, pen: Pen) -> None:
    """One density, over a bar for the interval that the tables give."""
    draws, domain = quantity.values(fit.result.points)[:, 0], domain_of(quantity)
    columns, look = fit.result.columns(quantity, prob, kind), pen.look()
    median, lower, upper = (columns[name].item() for name in ("estimate", "lower", "upper"))
    window = panels.span([draws], domain)
    scale = panels.scale_for(pen, domain, window, draws)
    name = pen.name(f"{number(median)} ({number(lower)} to {number(upper)})")
    panels.plot_density(pen.ax, draws, scale, window, label=name, **look)
    height, ends = 0.04 + 0.04 * (pen.place() % 6), np.clip([lower, upper], *window)
    pen.ax.plot(ends, [height, height], color=look["color"], linewidth=2.5)
    pen.ax.plot(median, height, "o", color=look["color"], markerfacecolor="white")
    panels.finish_densities(pen.ax, scale, axis_label(quantity, fit.spec))
    above = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "frameon": False}
    title = f"Median, {interval_label(prob, kind)} interval"
    pen.legend(title, fontsize="small", title_fontsize="small", **above)


def plot_autocorrelation(
    fit: Sampled, *, label: str | None = None, color: Colour = None, **options: object
) -> Any:
    """Each chain's autocorrelation, over the 95% band of independent draws."""
    draws = fit.idata["posterior"].sizes["draw"]
    # ArviZ sizes its own band by the number of lags shown, which makes it far too wide.
    chosen = {"max_lag": min(40, draws), "visuals": {"credible_interval": False}}
    plots = _arviz(fit, "plot_autocorr", chosen | options, label, color)
    if plots.backend == "matplotlib" and "visuals" not in options:
        reach = ndtri(0.975) / np.sqrt(draws)
        for ax in plots.viz["figure"].item().axes:
            if ax.lines:
                ax.axhspan(-reach, reach, color="0.85", zorder=0)
                ax.set_ylabel("Autocorrelation")
    return plots


def _arviz(
    fit: Sampled, plot: str, options: dict[str, Any], label: str | None, color: Colour
) -> Any:
    import arviz as az
    from arviz_base.labels import MapLabeller
    from matplotlib.colors import is_color_like, to_hex

    tree, labels = fit.idata.copy(), dict[Any, Any]()
    for quantity in fit.result.parameters():
        name, draws = quantity.name, tree["posterior"].dataset[quantity.name]
        labels[name] = axis_label(quantity, fit.spec)
        logs = quantity.linked(fit.result.points).reshape(draws.shape)
        if quantity.link is LOG and logs.max() - np.median(logs) > np.log(_HEAVY):
            tree["posterior"][name] = draws.copy(data=logs / np.log(10))
            labels[name] = f"log10 {labels[name]}"
    names = options.get("var_names") or list(labels)
    size = 1 if isinstance(names, str) else len(names)
    if tree["posterior"].sizes["draw"] < 4:
        raise DataError("There are too few draws to plot. Raise draws.")
    chosen = {"var_names": names, "backend": "matplotlib", "labeller": MapLabeller(labels)}
    if options.get("backend", "matplotlib") == "matplotlib":
        shape = (10.0, 0.3 + 1.9 * size)
        if plot != "plot_trace_dist":
            chosen["col_wrap"] = _COLUMNS
            shape = (3.8 * min(size, _COLUMNS), 2.8 * -(-size // _COLUMNS))
        chosen["figure_kwargs"] = {"layout": "constrained", "figsize": shape}
    if color is not None and is_color_like(color):
        # ArviZ takes a colour for each chain or variable that it tells apart.
        chosen["color"] = [to_hex(color)] * max(tree["posterior"].sizes["chain"], size)
        if plot == "plot_dist":
            chosen["aes"] = {"color": ["__variable__"]}
    elif isinstance(color, str):
        raise DataError(f'color is {color!r}. Give one colour, such as "red" or "#004488".')
    elif color is not None:
        chosen["color"] = color
    try:
        plots = getattr(az, plot)(tree, **(chosen | options))
    except ValueError as error:
        # ArviZ takes a keyword that it does not know for an aesthetic, and says so at length.
        if not (
            unknown := [x for x in options if f"{x!r}" in str(error) and "kwargs" in str(error)]
        ):
            raise
        said = keyword_advice(unknown[0], ["var_names", "label", "color"])
        raise TypeError(f"Neither this plot nor az.{plot} takes {unknown[0]}=.{said}") from None
    if label is not None and plots.backend == "matplotlib":
        plots.viz["figure"].item().suptitle(plain(label))
    return plots
