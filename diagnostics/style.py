"""The look that all plots share."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..likelihoods.axes import Colour, Look, Pen, plain, time_label

if TYPE_CHECKING:
    from matplotlib.axis import Axis

__all__ = ["Colour", "Look", "Pen", "log_ticks", "marker", "plain", "plain_ticks", "time_label"]

_MARKERS = "os^Dv<>"


def marker(index: int) -> str:
    """The marker of the `index`-th group of points."""
    return _MARKERS[index % len(_MARKERS)]


def log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis in plain numbers, with enough of them however short its range."""
    from matplotlib import ticker

    low, high = sorted(axis.get_view_interval())
    if low <= 0 or high / low > 1e3:
        return
    steps = (1, 3) if high / low > 150 else (1, 2, 5)
    axis.set_major_locator(
        ticker.LogLocator(subs=steps) if high / low > 8 else ticker.MaxNLocator(6)
    )
    plain_ticks(axis)


def plain_ticks(axis: Axis) -> None:
    """Write all of an axis's numbers one way: in full if they are short, or else with exponents."""
    from matplotlib import ticker

    def written(x: float, _: object) -> str:
        if 1e-3 <= np.abs(axis.get_view_interval()).max() < 1e7:
            return f"{x:.12f}".rstrip("0").rstrip(".") if abs(x) < 1 else f"{x:,.12g}"
        return (
            np.format_float_scientific(float(f"{x:.8g}"), 8, trim="-", exp_digits=1) if x else "0"
        )

    axis.set_major_formatter(written)
    axis.set_minor_formatter(ticker.NullFormatter())
