"""Rows of small plots, one for each quantity, and the densities drawn in them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..likelihoods.errors import DataError
from .sensitivity import varies
from .style import Pen, plain_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = 3
_NEAR_END = 0.05
_OURS = "legend of all panels"


def panels(
    count: int,
    ax: Axes | Sequence[Axes] | np.ndarray | None,
    height: float = 2.8,
    columns: int | None = None,
) -> np.ndarray:
    """A flat array of `count` axes: those given, or those of a new figure."""
    if ax is not None:
        given = np.ravel(np.asarray(ax, dtype=object))
        if len(given) != count:
            raise DataError(f"This plot has {count} panels, and ax holds {len(given)} axes.")
        return given
    import matplotlib.pyplot as plt

    columns = columns or (2 if count == 4 else min(count, _COLUMNS))
    rows = -(-count // columns)
    size = (max(3.7 * columns, 6), height * rows + 0.5)
    made = plt.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)[1].ravel()
    for spare in made[count:]:
        spare.remove()
    return made[:count]


def one_legend(axes: np.ndarray, own_figure: bool) -> None:
    """A single legend for all panels: above them, or in the first if the figure is the user's."""
    entries = {
        label: handle
        for ax in axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    place = {"loc": "outside upper center", "ncols": min(len(entries), 4)} if own_figure else {}
    owner = axes[0].figure if own_figure else axes[0]
    # A second fit in the same panels renews the legend that the first gave to the figure.
    if not own_figure and (earlier := [x for x in axes[0].figure.legends if x.get_gid() == _OURS]):
        earlier[0].remove()
        one_legend(axes, own_figure=True)
        return
    owner.legend(entries.values(), entries, frameon=False, **place).set_gid(_OURS)


class Scale(NamedTuple):
    """A horizontal axis, named as in Matplotlib. Densities are per unit of its length."""

    name: str

    @classmethod
    def spanning(cls, domain: str, low: float, high: float, centres: Sequence[float]) -> Scale:
        """Linear, unless values of this domain would crowd against an end.

        A probability leaves the linear scale only if the `centres` are all near 0, or all near 1.
        """
        if domain == "unit" and min(centres) > 1 - _NEAR_END and 1 - low > 20 * (1 - high):
            return cls("logit")
        if domain == "unit" and max(centres) > _NEAR_END:
            return cls("linear")
        return cls("log" if domain != "real" and high > 10 * low else "linear")

    def forward(self, values: ArrayLike) -> np.ndarray:
        """Positions along the axis. Those that it cannot show are infinite."""
        with np.errstate(all="ignore"):
            position = {"linear": np.asarray, "log": np.log, "logit": special.logit}[self.name]
            return position(values)

    def inverse(self, positions: ArrayLike) -> np.ndarray:
        return {"linear": np.asarray, "log": np.exp, "logit": special.expit}[self.name](positions)

    def log_slope(self, values: np.ndarray) -> np.ndarray | float:
        """What turns the log density of values into that of positions."""
        if self.name == "linear":
            return 0.0
        return np.log(values * (1 - values) if self.name == "logit" else values)

    def apply(self, ax: Axes, label: str) -> None:
        """Set the axis, with ticks that fit a small panel."""
        from matplotlib import ticker

        ax.set(xscale=self.name, xlabel=label)
        low, high = ax.get_xlim()
        if self.name == "linear":
            ax.xaxis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 5, 10]))
            plain_ticks(ax.xaxis)
        elif self.name == "logit":
            ax.xaxis.set_major_locator(ticker.LogitLocator(nbins=4))
            if low > 1e-5 and high < 1 - 1e-6:
                ax.xaxis.set_major_formatter("{x:g}")
        elif high < 1000 * low:
            steps = (1, 2, 5) if high < 50 * low else (1, 3) if high < 200 * low else (1,)
            ax.xaxis.set_major_locator(ticker.LogLocator(subs=steps))
            plain_ticks(ax.xaxis)
        else:
            ax.xaxis.set_major_locator(ticker.LogLocator(numticks=6))
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())


def scale_for(pen: Pen, domain: str, window: tuple[float, float], draws: np.ndarray) -> Scale:
    """The scale that suits these draws, or that of the densities already in the panel."""
    if not pen.first and pen.ax.get_xscale() in ("linear", "log", "logit"):
        return Scale(pen.ax.get_xscale())
    return Scale.spanning(domain, *window, [np.median(draws)])


def span(samples: Sequence[np.ndarray], domain: str, tail: float = 0.002) -> tuple[float, float]:
    """The range that shows the bulk of every sample, within what an axis can hold."""
    ends = np.array([np.quantile(x, [tail, 1 - tail], method="nearest") for x in samples])
    least, most = {
        "real": (-1e100, 1e100),
        "positive": (1e-100, 1e100),
        "unit": (1e-100, 1 - 1e-14),
    }[domain]
    low, high = np.clip([ends.min(), ends.max()], least, most)
    return float(low), float(high)


def plot_density(
    ax: Axes, draws: np.ndarray, scale: Scale, window: tuple[float, float], **look: Any
) -> None:
    """A kernel density estimate within a window, scaled to a peak of 1."""
    from arviz_stats.base import array_stats

    positions, (low, high) = scale.forward(draws), scale.forward(window)
    inside = positions[(positions >= low) & (positions <= high)]
    if inside.size < 20:
        ax.plot([], [], **look)
    elif not varies(inside):
        ax.plot(scale.inverse(inside[:2]), [0, 1], **look)
    else:
        size = np.ptp(inside)
        grid, density, _ = array_stats.kde(
            (inside - inside.min()) / size, bw="silverman", bw_fct=1.3
        )
        x, y = scale.inverse(inside.min() + size * grid), density / density.max()
        ax.plot(x, y, **look)
        ax.fill_between(x, y, color=look["color"], alpha=0.08, linewidth=0)


def finish_densities(ax: Axes, scale: Scale, label: str) -> None:
    """Label a panel of densities."""
    scale.apply(ax, label)
    ax.set(ylim=(0, 1.08), yticks=[], ylabel="Density (peak = 1)")
