"""Pictures of a study: a figure against the sample size, and the spread of the estimates."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from ...diagnostics.style import Look, Pen, marker, plain
from ...likelihoods.errors import DataError
from .cells import Cell, normality

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_METRICS = {
    "bias": "Bias",
    "mse": "Mean squared error",
    "coverage": "Coverage",
    "length": "Mean interval length",
}


def against_n(cells: Sequence[Cell], quantity: str, metric: str, pen: Pen) -> Axes:
    """A line for each estimator, truth and kind of plan, with bars of two Monte Carlo errors."""
    if metric not in _METRICS:
        raise DataError(f"metric is {metric!r}. Choose one of {', '.join(map(repr, _METRICS))}.")
    lines: dict[Any, list[tuple[Cell, float, float]]] = {}
    seen: Counter[Any] = Counter()
    for cell in cells:
        row, plan = cell.figures(cell.names.index(quantity)), cell.scenario.plan
        # Plans of one type and size, such as two stop times, belong to different lines.
        key = cell.estimator, cell.family, type(plan)
        seen[key, plan.n] += 1
        if np.isfinite(row[metric]):
            point = cell, row[metric], row[f"{metric}_se"]
            lines.setdefault((key, seen[key, plan.n]), []).append(point)
    if not lines:
        raise DataError(f"No estimator has a finite {metric} of {quantity}. See summary().")
    ax = pen.ax
    several_truths = len({key[1] for key, _ in lines}) > 1
    several_plans = len({(key[2], repeat) for key, repeat in lines}) > 1
    for i, line in enumerate(lines.values()):
        members, values, errors = zip(
            *sorted(line, key=lambda x: x[0].scenario.plan.n), strict=True
        )
        label = [members[0].estimator, *[members[0].family] * several_truths]
        label += [_shared_plan(members)] * several_plans
        ax.errorbar(
            [cell.scenario.plan.n for cell in members],
            values,
            2 * np.nan_to_num(errors),
            marker=marker(pen.place(i)),
            markersize=4,
            capsize=2,
            elinewidth=0.7,
            label=pen.name(*label),
            **pen.look(i),
        )
    if metric in ("bias", "coverage"):
        for target in {0.0 if metric == "bias" else cell.prob for cell in cells}:
            ax.axhline(target, color="0.5", linewidth=0.8, zorder=0)
    elif all(value > 0 for line in lines.values() for _, value, _ in line):
        ax.set_yscale("log")
    ax.set_xlabel("Sample size n" + " at each level" * (cells[0].scenario.levels is not None))
    ax.set_ylabel(plain(f"{_METRICS[metric]} of {quantity}"))
    ax.legend(title="Bars: 2 Monte Carlo errors", fontsize="small", title_fontsize="small")
    return ax


def _shared_plan(cells: Sequence[Cell]) -> str:
    first, *others = (cell.scenario.plan.to_dict() for cell in cells)
    kind = first.pop("plan")
    same = [f"{k}={x}" for k, x in first.items() if k != "n" and all(o[k] == x for o in others)]
    return f"{kind}({', '.join(same)})" if same else kind


def histogram(cell: Cell, quantity: str, pen: Pen) -> Axes:
    """The estimates within far fences, with the truth."""
    estimates, truth = _estimates(cell, quantity)
    low, high = np.quantile(estimates, [0.25, 0.75])
    shown = estimates[np.abs(estimates - (low + high) / 2) <= 6 * (high - low)]
    label = "Estimates"
    if len(shown) < len(estimates):
        label += f" ({len(estimates) - len(shown):,} more lie off the scale)"
    ax = pen.ax
    bins = int(np.clip(np.sqrt(len(shown)), 5, 60))
    look: Look = {"color": pen.ink("0.5"), "alpha": 0.5, "edgecolor": "black", "linewidth": 0.5}
    ax.hist(shown, bins, label=pen.name(label), **look)
    if np.isfinite(truth):
        ax.axvline(truth, color="black", linestyle="--", label="Truth")
    ax.set(
        xlabel=plain(f"Estimate of {quantity}"), ylabel="Replicates", title=_title(cell, quantity)
    )
    pen.legend()
    return ax


def normal_quantiles(cell: Cell, quantity: str, pen: Pen) -> Axes:
    """Ordered estimates against normal scores, with the line through the quartiles."""
    estimates, _ = _estimates(cell, quantity)
    scores = ndtri((np.arange(len(estimates)) + 0.625) / (len(estimates) + 0.25))
    p_value = normality(estimates)["p_value"]
    label = f"Estimates (Shapiro-Wilk p {'< 0.001' if p_value < 1e-3 else f'= {p_value:.3f}'})"
    ax = pen.ax
    ax.plot(scores, np.sort(estimates), "o", color=pen.ink(), markersize=2.5, label=pen.name(label))
    low, high = np.quantile(estimates, [0.25, 0.75])
    line = (low + high) / 2 + scores[[0, -1]] * (high - low) / (2 * ndtri(0.75))
    ax.plot(scores[[0, -1]], line, label=pen.name("Normal with the same quartiles"), **pen.look())
    ax.set(xlabel="Normal score", ylabel=plain(f"Estimate of {quantity}"))
    ax.set_title(_title(cell, quantity))
    pen.legend()
    return ax


def _estimates(cell: Cell, quantity: str) -> tuple[np.ndarray, float]:
    j = cell.names.index(quantity)
    estimates = cell.usable(j)[:, 0]
    if len(estimates) < 3:
        raise DataError(f"Fewer than 3 replicates have an estimate of {quantity}. See failures().")
    return estimates, cell.truth[j]


def _title(cell: Cell, quantity: str) -> str:
    failed = len(cell.values) - len(cell.usable(cell.names.index(quantity)))
    lost = f", {failed:,} of {len(cell.values):,} failed" if failed else ""
    return plain(f"{cell.estimator}, n = {cell.scenario.plan.n}{lost}")
