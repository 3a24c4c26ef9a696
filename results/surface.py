"""The log-likelihood over two parameters, as contours or as a surface."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..diagnostics.joint import label_contours
from ..diagnostics.style import Colour, Pen, plain, time_label
from ..inference.newton import maximise
from ..inference.quantity import Quantity
from ..likelihoods.errors import DataError
from ..priors.links import LOG
from .delta_method import linked_gradient
from .fitted import Estimated

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REGIONS = (0.99, 0.95, 0.8, 0.5)
_GRID = 45
_FLOOR = -12.0


def plot_likelihood(
    fit: Estimated,
    x: str | None = None,
    y: str | None = None,
    *,
    kind: str = "contour",
    label: str | None = None,
    color: Colour = None,
    ax: Any = None,
) -> Axes:
    """The log-likelihood around the MLE, maximised over any other parameters.

    Contours are joint likelihood-ratio confidence regions. A model with one free parameter
    gives a curve.

    Parameters
    ----------
    x, y : str, optional
        Rows of the summary; by default the first two.
    kind : {"contour", "surface"}
        A surface needs 3-D axes, if `ax` is given.

    Examples
    --------
    >>> import wearout as wo
    >>> mle = wo.WeibullModel(wo.datasets.load("cooling_systems")).estimate()
    >>> mle.plot_likelihood().get_xlabel()
    'shape'
    """
    found = {quantity.name: quantity for quantity in fit.result.parameters()}
    if fit.result.root is None or len(found) != fit.result.root.shape[1]:
        raise DataError('This needs estimate("mle"), with only parameters fixed, if any.')
    names = [name for name in (x, y) if name is not None]
    if (
        not set(names) <= set(found)
        or (x is not None and x == y)
        or kind not in ("contour", "surface")
    ):
        raise DataError(f'Give two of {", ".join(found)}, and kind "contour" or "surface".')
    others = [name for name in found if name not in names]
    axes = (x, y) if len(found) > 1 else (x or y,)
    shown = [found[name or others.pop(0)] for name in axes]
    grids, drop = _profile_grid(fit, shown, [found[name] for name in others])
    best = [quantity.values(fit.result.point[None]).item() for quantity in shown]
    labels = [
        time_label(fit.spec.data.unit, q.name, fit.spec.family.power_of(q.name)) for q in shown
    ]
    wide = [q.link is LOG and g.max() > 50 * g.min() for q, g in zip(shown, grids, strict=True)]
    height = "Relative log-likelihood"
    if len(shown) == 1:
        pen = Pen(ax, label, color)
        ax = pen.ax
        ax.plot(grids[0], drop, label=pen.name(), **pen.look())
        ax.axhline(-1.9207, color="0.4", linestyle="--", label="95% interval")
        ax.set(xlabel=labels[0], ylabel=height, ylim=(_FLOOR / 2, 0.2))
    elif kind == "surface":
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.figure(figsize=(7, 5.5)).add_subplot(projection="3d")
        if ax.name != "3d":
            raise DataError('A surface needs axes made with projection="3d".')
        # 3-D axes have no log scale, and a wide range would squeeze the peak into a corner.
        grids = [np.log10(g) if log else g for g, log in zip(grids, wide, strict=True)]
        labels = [f"log10 {text}" if log else text for text, log in zip(labels, wide, strict=True)]
        pen = Pen(ax, label, color)
        paint = {"cmap": "viridis"} if pen.first and color is None else {"color": pen.ink()}
        ax.plot_surface(*grids, np.maximum(drop, _FLOOR), linewidth=0.2, edgecolor="0.3", **paint)
        if label is not None:
            ax.set_title(plain(label))
        ax.set(xlabel=labels[0], ylabel=labels[1], zlabel=height)
        ax.locator_params(nbins=5)
        return ax
    else:
        pen = Pen(ax, label, color)
        ax, look = pen.ax, pen.look()
        # Twice the drop is chi-squared on two degrees of freedom.
        levels = {np.log1p(-prob): f"{prob:.0%}" for prob in _REGIONS}
        lines = ax.contour(
            *grids, drop, list(levels), colors=[look["color"]], linestyles=[look["linestyle"]]
        )
        name = pen.name(default="MLE, inside its confidence regions")
        ax.plot(*best, "+", color=look["color"], markersize=10, label=name)
        scales = ["log" if log else "linear" for log in wide]
        ax.set(xlabel=labels[0], ylabel=labels[1], xscale=scales[0], yscale=scales[1])
        label_contours(ax, lines, levels, look["color"])
    pen.legend(frameon=False)
    return ax


def _profile_grid(
    fit: Estimated, shown: list[Quantity], others: list[Quantity]
) -> tuple[list[np.ndarray], np.ndarray]:
    """Values of the shown parameters on a grid, and the drop from the peak at each."""
    assert fit.result.root is not None
    spec, point, n = fit.spec, fit.result.point[None], len(shown)
    found = shown + others
    centre = np.hstack([quantity.linked(point)[0] for quantity in found])
    slopes = np.hstack([linked_gradient(q, point, fit.result.root[None])[0] for q in found])
    # On their link scales the parameters are linear in the point. The grid is sheared to lie
    # along the ridge, and the others start where a normal approximation puts them.
    rotation, triangle = np.linalg.qr(slopes)
    directions = (fit.result.root @ rotation).T
    steps = np.sinh(np.linspace(-1, 1, _GRID) * 2) * 2.5
    z = np.stack(np.meshgrid(*[steps] * n), axis=-1)
    base = point + z.reshape(-1, n) @ directions[:n]
    rest = directions[n:]

    def objective(u: np.ndarray, which: np.ndarray) -> tuple[np.ndarray, ...]:
        value, gradient, hessian = spec.likelihood(base[which] + u @ rest, 2)
        return value, gradient @ rest.T, rest @ hessian @ rest.T

    value = (
        maximise(objective, np.zeros((len(base), len(rest)))).value
        if others
        else spec.likelihood(base)[0]
    )
    drop = np.fmax(value - spec.likelihood(point)[0], 10 * _FLOOR).reshape(z.shape[:-1])
    linked = centre[:n] + z @ triangle[:n, :n]
    # Keep the part of the grid that the plot needs.
    near = drop > -7
    spans = [np.flatnonzero(near.any(axis=tuple(set(range(n)) - {i}))) for i in range(n)]
    box = tuple(slice(max(span[0] - 1, 0), span[-1] + 2) for span in spans)
    return [q.link.inverse(linked[..., i][box]) for i, q in enumerate(shown)], drop[box]
