"""The plots of a comparison of priors. A prior has the same colour, dashes and marker in each."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..diagnostics import panels
from ..diagnostics.curves import frame_reliability, plot_band, plot_data_once
from ..diagnostics.sensitivity import SENSITIVE
from ..diagnostics.style import Colour, Pen, marker, plain, time_label
from ..inference.quantity import Quantity
from ..likelihoods.arguments import Conditions, Which, check_prob
from ..likelihoods.errors import DataError
from ..likelihoods.guidance import explains_arguments
from ..results.display import condition_label
from ..results.named_quantities import axis_label, domain_of, named
from ..results.prior_checks import sensitivity_of
from ..results.prior_plot import plot_update, with_priors
from ..results.quantities import reliability
from ..results.views import completed, conditions_of, observed_lives, time_grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..models.model import Model
    from ..results.posterior import Posterior

type Names = Sequence[str] | str | None


@explains_arguments
class PriorPlots:
    """The part of `PriorComparison` that draws.

    A plot with a panel for each quantity shows those compared, or the `quantities` given. Its `ax`
    is a list with axes for each panel, and it returns them as an array. A `label` goes before each
    prior's name, and under one `color` the priors differ in dashes and markers.
    """

    fits: dict[str, Posterior]
    _model: Model
    _at: Any
    _rows: dict[str, list[Quantity]]

    def plot_posterior(
        self,
        quantities: Names = None,
        *,
        label: str | None = None,
        color: Colour = None,
        ax: Axes | Sequence[Axes] | np.ndarray | None = None,
    ) -> np.ndarray:
        """The posterior densities under all priors, overlaid, with a panel for each quantity."""
        chosen = self._chosen(quantities)
        made = panels.panels(len(chosen), ax)
        for panel, each in zip(made, chosen, strict=True):
            first = next(iter(each.values()))
            draws = {
                name: q.values(self.fits[name].result.points)[:, 0] for name, q in each.items()
            }
            window = panels.span(list(draws.values()), domain_of(first))
            centres = [np.median(values) for values in draws.values()]
            scale = panels.Scale.spanning(domain_of(first), *window, centres)
            pen = Pen(panel, label, color)
            for name, values in draws.items():
                look = pen.look(self._place(name)) | {"label": self._label(name, pen)}
                panels.plot_density(panel, values, scale, window, **look)
            panels.finish_densities(panel, scale, axis_label(first, self._model.spec))
        panels.one_legend(made, ax is None)
        return made

    def plot_forest(
        self,
        quantities: Names = None,
        *,
        prob: float = 0.95,
        kind: str | None = None,
        label: str | None = None,
        color: Colour = None,
        ax: Axes | Sequence[Axes] | np.ndarray | None = None,
    ) -> np.ndarray:
        """Each prior's estimate and interval, as in `summary`, with a panel for each quantity."""
        check_prob(prob)
        if kind not in (None, "hdi", "eti"):
            raise DataError(f'kind is {kind!r}. A forest plot needs "hdi" or "eti".')
        chosen, count = self._chosen(quantities), len(self.fits)
        made = panels.panels(len(chosen), ax, height=0.9 + 0.35 * count)
        for panel, each in zip(made, chosen, strict=True):
            pen = Pen(panel, label, color)
            first, ends, centres = next(iter(each.values())), [], []
            for name, quantity in each.items():
                columns, i = self.fits[name].result.columns(quantity, prob, kind), self._place(name)
                ends.append(np.append(columns["lower"], columns["upper"]))
                centres.append(columns["estimate"].item())
                colour = pen.look(i)["color"]
                panel.plot(ends[-1], [i, i], color=colour, linewidth=2)
                panel.plot(columns["estimate"], [i], marker(i), color=colour, markersize=7)
            window = panels.span(ends, domain_of(first), 0)
            scale = panels.Scale.spanning(domain_of(first), *window, centres)
            scale.apply(panel, axis_label(first, self._model.spec))
            panel.set_yticks(range(count), [self._label(name, pen) for name in self.fits])
            panel.set_ylim(count - 0.5, -0.5)
            panel.grid(axis="x", color="0.9")
            if ax is None:
                panel.tick_params(labelleft=panel.get_subplotspec().is_first_col())
        if ax is None:
            shape = "equal-tailed" if kind == "eti" else "highest-density"
            made[0].figure.suptitle(
                f"Medians with {100 * prob:g}% {shape} intervals", size="medium"
            )
        return made

    def plot_reliability(
        self,
        t: ArrayLike | None = None,
        *,
        prob: float = 0.95,
        kind: str | None = None,
        at: Conditions = None,
        of: Which = None,
        part: str | None = None,
        label: str | None = None,
        color: Colour = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Each prior's reliability curve and band, over the Kaplan-Meier or Turnbull estimate.

        With a formula it is drawn at one condition: `at`, by default that of the comparison.
        """
        check_prob(prob)
        model, first = self._model, next(iter(self.fits.values()))
        frame = model.spec.conditions(self._at if at is None else at, quiet=at is None)[0]
        if frame is not None and len(frame) > 1:
            raise DataError(f"at has {len(frame)} conditions, and this plot shows one. Give at=.")
        condition = None if frame is None else frame.to_dict("records")[0]
        which: dict[str, Any] = {"of": of, "part": part}
        times = max((time_grid(fit, t, condition, which) for fit in self.fits.values()), key=np.max)
        bands = {
            name: fit.result.band(
                reliability(fit.model.spec, times, at=condition, quiet=True, **which), prob, kind
            )
            for name, fit in self.fits.items()
        }
        pen = Pen(ax, label, color)
        ax = pen.ax
        for i, (name, band) in enumerate(bands.items()):
            plot_band(times, *band, label=self._label(name, pen), ax=ax, style=pen.look(i))
        if condition is None and (data := observed_lives(first, of, part)) is not None:
            data = completed(first, data)
            plot_data_once(pen, data.merged())
        pen.frame(time_label(model.data.unit), x=(0, times.max()))
        frame_reliability(pen)
        if condition:
            ax.set_title(plain(condition_label(condition)), size="medium")
        pen.legend(f"Prior, with {first.result.band_label(prob, kind)}", frameon=False)
        return ax

    def plot_prior_posterior(
        self,
        quantities: Names = None,
        *,
        label: str | None = None,
        color: Colour = None,
        ax: Axes | Sequence[Axes] | np.ndarray | None = None,
    ) -> np.ndarray:
        """`Posterior.plot_prior_posterior` with a row for each prior. It returns those rows."""
        if quantities is None:
            rows = {name: with_priors(fit) for name, fit in self.fits.items()}
        else:
            chosen = self._chosen(quantities)
            rows = {name: [each[name] for each in chosen if name in each] for name in self.fits}
        width = max(map(len, rows.values()))
        made = panels.panels(len(rows) * width, ax, 2.2, width).reshape(-1, width)
        for row, (name, found) in zip(made, rows.items(), strict=True):
            for panel, quantity in zip(row, found, strict=False):
                plot_update(self.fits[name], quantity, Pen(panel, label, color))
            for spare in row[len(found) :]:
                spare.set_axis_off()
            row[0].set_title(self._label(name), loc="left", weight="bold", size="medium")
        panels.one_legend(made.ravel(), ax is None)
        return made

    def plot_sensitivity(
        self, *, label: str | None = None, color: Colour = None, ax: Axes | None = None
    ) -> Axes:
        """Each quantity's power-scaling sensitivity to each prior, against the threshold."""
        labels = list(self._by_quantity)
        tables = {name: sensitivity_of(fit, self._rows[name]) for name, fit in self.fits.items()}
        pen = Pen(ax, label, color)
        ax = pen.ax
        for i, (name, table) in enumerate(tables.items()):
            offset = 0.5 * ((i + 0.5) / len(tables) - 0.5)
            y = [labels.index(label) + offset for label in table.index]
            look = {
                "color": pen.look(i)["color"],
                "label": self._label(name, pen),
                "clip_on": False,
            }
            ax.plot(table["prior"], y, marker(i), **look)
        ax.axvline(SENSITIVE, color="0.3", linestyle=":", label=f"Threshold, {SENSITIVE:g}")
        ax.set_xscale("symlog", linthresh=0.1, linscale=1.5)
        ax.set_xlim(0, 1.3 * max(0.1, *(table["prior"].max() for table in tables.values())))
        ax.set_xticks([x for x in (0, SENSITIVE, 0.1, 0.3, 1, 3, 10) if x <= ax.get_xlim()[1]])
        ax.xaxis.set_major_formatter("{x:g}")
        ax.set_yticks(range(len(labels)), map(plain, labels))
        ax.set(xlabel="Power-scaling sensitivity to the prior", ylim=(len(labels) - 0.5, -0.5))
        ax.set_yticks(np.arange(len(labels) - 1) + 0.5, minor=True)
        ax.grid(axis="y", which="minor", color="0.85")
        pen.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
        return ax

    @cached_property
    def _by_quantity(self) -> dict[str, dict[str, Quantity]]:
        """Each compared quantity, under the priors whose model has it."""
        return _regrouped(self._rows)

    @property
    def _conditions(self) -> list[str]:
        found = conditions_of(self._model.spec, self._at, quiet=True)
        return [condition_label(condition) for condition in found if condition]

    def _chosen(self, quantities: Names) -> list[dict[str, Quantity]]:
        if quantities is None:
            return list(self._by_quantity.values())
        chosen = []
        for text in quantities if isinstance(quantities, list | tuple) else [quantities]:
            if isinstance(text, str) and text in self._by_quantity:
                chosen.append(self._by_quantity[text])
            else:
                rows = {
                    n: named(f.model.spec, [text], self._at, True) for n, f in self.fits.items()
                }
                chosen += _regrouped(rows).values()
        if not chosen:
            raise DataError("quantities is empty. Name at least one, or leave it out.")
        return chosen

    def _place(self, name: str) -> int:
        return list(self.fits).index(name)

    def _label(self, name: str, pen: Pen | None = None) -> str:
        label = name if self.fits[name].prior_conflict().ok else f"{name} (in conflict)"
        return str(pen.name(label)) if pen else plain(label)


def _regrouped(rows: dict[str, list[Quantity]]) -> dict[str, dict[str, Quantity]]:
    groups: dict[str, dict[str, Quantity]] = {}
    for name, found in rows.items():
        for quantity in found:
            groups.setdefault(quantity.name, {})[name] = quantity
    return groups
