"""Elicited priors, how well they match what was said, and the lifetimes that they imply."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ...diagnostics.curves import plot_band
from ...diagnostics.intervals import draw_interval
from ...diagnostics.style import Colour, Pen, log_ticks, time_label
from ...likelihoods.arguments import as_times, check_prob
from ...likelihoods.errors import DataError
from ...likelihoods.families.base import unwrap
from ...likelihoods.wording import plural
from ...priors.densities import prior_points
from ...priors.prior import Prior
from ...priors.statements import Statement
from ...priors.variables import resolve
from ...results.display import Described, Description, number
from .predictive import Matched, Predictive, life_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A statement is met to within this many log odds: 50% as 52.5%, or 10% as 11%.
_TOLERANCE = 0.1
_CURVES = 16


class Subject(NamedTuple):
    """What the priors are for."""

    family: Any
    fixed: dict[str, float]
    shape_priors: Mapping[str, Prior]
    of: Any
    unit: str | None


class Elicitation(Described, Mapping[str, Prior]):
    """The result of `elicit`. It is a mapping of priors, so it can be given as ``priors=``.

    With a formula, lifetimes are those at the mean of each term.

    Attributes
    ----------
    priors : dict
    met : bool
        Whether every stated probability is matched to within 0.1 in log odds.
    identified : bool
        Whether the percentiles determine every number that was fitted to them.
    """

    def __init__(
        self,
        subject: Subject,
        matched: Matched,
        percentiles: Mapping[float, float],
        ranges: Mapping[str, tuple[float, float]],
        prob: float,
    ) -> None:
        self._subject, self._matched = subject, matched
        self._percentiles, self._ranges = percentiles, ranges
        self.priors = {v.name: said for v, said in matched.statements if isinstance(said, Prior)}
        self.identified = not matched.loose
        rows = []
        if percentiles:
            reached = self.cdf(list(percentiles.values()))
            rows += [
                ("life", 0.0, t, p, x)
                for (p, t), x in zip(percentiles.items(), reached, strict=True)
            ]
        for key, ends in ranges.items():
            rows.append((key, *ends, prob, np.ptp(self.priors[key].cdf(ends))))
        columns = ["quantity", "lower", "upper", "stated", "achieved"]
        self._table = pd.DataFrame(rows, columns=columns).set_index("quantity")
        stated, achieved = special.logit(self._table[["stated", "achieved"]].to_numpy().T)
        self._misses = np.abs(stated - achieved)
        self.met = bool(self._misses.max() <= _TOLERANCE)

    def __getitem__(self, key: str) -> Prior:
        return self.priors[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self.priors)

    def __len__(self) -> int:
        return len(self.priors)

    def summary(self) -> pd.DataFrame:
        """A row for each statement: its range, and the probability ``stated`` and ``achieved``."""
        return self._table.copy()

    def cdf(self, t: ArrayLike) -> Any:
        """The prior predictive probability that one new unit fails by `t`."""
        times = as_times(t, "t", self._subject.unit)
        log_odds = self._predictive().log_odds(np.log(np.where(times > 0, times, 1)))
        return unwrap(np.where(times > 0, special.expit(log_odds), 0).reshape(np.shape(t)))

    def ppf(self, p: ArrayLike) -> Any:
        """The prior predictive percentiles of life: the inverse of `cdf`."""
        fractions = as_times(p, "p")
        if (bad := (fractions == 0) | (fractions >= 1)).any():
            raise DataError(f"p is {fractions[bad][0]:g}. Give a fraction in (0, 1).")
        log_time = self._predictive().log_time(special.logit(fractions))
        return unwrap(np.exp(log_time).reshape(np.shape(p)))

    def plot_reliability(
        self,
        t: ArrayLike | None = None,
        *,
        prob: float = 0.95,
        label: str | None = None,
        color: Colour = None,
        ax: Axes | None = None,
    ) -> Axes:
        """The lifetimes that the priors imply, with the expert's statements marked.

        It draws the predictive reliability, the band in which the true curve is believed to lie,
        and some curves that the priors allow. A shape with no prior takes the model's default. If
        nothing sets how long life is, time is in multiples of the median life.

        Examples
        --------
        >>> import wearout as wo
        >>> wo.elicit("weibull", ranges={"shape": (1, 3)}).plot_reliability().get_xlabel()
        'Time / median life'
        """
        check_prob(prob)
        family, of = self._subject.family, self._subject.of
        statements, relative = self._completed
        predictive = Predictive(family, statements, of, fine=False)
        if t is None:
            start, stop = predictive.log_time(special.logit([0.005, 0.99])).clip(-200, 200)
            marked = np.log([x for _, times, _ in self._marks() for x in times] or [np.exp(start)])
            t = np.exp(
                np.linspace(min(start, marked.min() - 0.1), max(stop, marked.max() + 0.1), 150)
            )
        times = as_times(t, "t", self._subject.unit)
        if not times.all():
            raise DataError("t is 0, which a logarithmic axis cannot show. Give positive times.")
        points = prior_points(family, statements, np.empty(0), 2048)
        with np.errstate(all="ignore"):
            curves = np.nan_to_num(life_of(family, points, of).sf(times))
        pen = Pen(ax, label, color)
        ax = pen.ax
        ax.plot(times, curves[:_CURVES].T, color="0.6", linewidth=0.5)
        ax.plot([], [], color="0.6", linewidth=0.5, label="Curves that the priors allow")
        average = special.expit(-predictive.log_odds(np.log(times)))
        name = pen.name(default=f"Prior predictive, {100 * prob:g}% equal-tailed band")
        plot_band(
            times, average, *draw_interval(curves, prob, "eti"), label=name, ax=ax, style=pen.look()
        )
        for name, x, y in self._marks():
            mark = "o" if name == "Stated percentiles" else "s-"
            ax.plot(x, y, mark, label=pen.name(name), markersize=5, color=pen.ink(), linewidth=2)
        xlabel = "Time / median life" if relative else time_label(self._subject.unit)
        ax.set(xscale="log", xlabel=xlabel, ylabel="Reliability", ylim=(-0.02, 1.02))
        log_ticks(ax.xaxis)
        pen.legend(frameon=False)
        return ax

    def _marks(self) -> list[tuple[str, list[float], list[float]]]:
        """The statements that lie in the plane of time and reliability."""
        said, marks = self._percentiles, []
        if said:
            marks.append(("Stated percentiles", list(said.values()), [1 - p for p in said]))
        for variable, _ in self._matched.statements:
            ends, x = list(self._ranges.get(variable.name, ())), variable.argument
            if ends and variable.kind == "quantile":
                marks.append(("Stated range", ends, [1 - x] * 2))
            elif ends and variable.domain == "unit":
                marks.append(
                    (
                        "Stated range",
                        [x] * 2,
                        [1 - y if variable.kind == "cdf" else y for y in ends],
                    )
                )
        return marks

    @cached_property
    def _completed(self) -> tuple[list[Statement], bool]:
        """The family's slots with none left open, and whether time is relative to the median."""
        family, relative = self._subject.family, False
        found: list[Statement] = []
        for name, (variable, said) in zip(
            family.parameters, self._matched.statements, strict=False
        ):
            if variable.kind == "intercept":
                raise DataError(
                    "Lifetimes need a prior on the scale or a B-life, not the Intercept."
                )
            if said is None and name in self._subject.shape_priors:
                said = self._subject.shape_priors[name]
            elif said is None and family.is_scale_family and name == family.anchor:
                variable, said, relative = resolve("quantile(0.5)", family, {}), 1.0, True
            elif said is None:
                raise DataError(f"Lifetimes depend on {name}, which has no prior. Give it a range.")
            found.append((variable, said))
        return found, relative

    def _predictive(self) -> Predictive:
        statements, relative = self._completed
        if relative:
            raise DataError(
                "Nothing that was said sets how long life is. Give percentiles, or a range for "
                'a B-life such as "quantile(0.1)".'
            )
        return Predictive(self._subject.family, statements, self._subject.of)

    def verdict(self) -> str:
        if self.met:
            gap = 100 * (self._table["stated"] - self._table["achieved"]).abs().max()
            within = f"{max(gap, 0.01):.2g} percentage points"
            return f"The priors match every stated probability to within {within}."
        name, (low, high, stated, achieved) = list(self._table.iterrows())[self._misses.argmax()]
        if name == "life":
            what = f"failure by {number(high)}"
            remedy = (
                "Ask again, or try another family. Percentiles can be closer together than a "
                "family's own spread of life, or further apart than a plausible prior makes them."
            )
        else:
            what, remedy = f"{name} in ({low:g}, {high:g})", "Try another form of prior."
        return (
            f"The statements cannot all be met. The nearest priors put the chance of {what} at "
            f"{100 * achieved:.3g}%, where {100 * stated:.3g}% was stated. {remedy}"
        )

    def description(self) -> Description:
        subject, (statements, loose, narrow) = self._subject, self._matched
        lines = [f"{name} ~ {prior!r}" for name, prior in self.priors.items()]
        facts = [("" if i else "priors", line) for i, line in enumerate(lines)]
        if subject.fixed:
            facts.append(("fixed", ", ".join(f"{n} = {x:g}" for n, x in subject.fixed.items())))
        if left := [variable.name for variable, said in statements if said is None]:
            facts.append(("default", f"{', '.join(left)}: left to the model"))
        if subject.unit:
            facts.append(("time", f"in {subject.unit}"))
        notes = [self.verdict()]
        if loose and self.met:
            notes.append(
                f"{plural(len(self._percentiles), 'percentile')} cannot identify the prior on "
                f"{' or '.join(loose)}: quite different priors match about as well, and widths "
                "were kept moderate. Percentiles mix the scatter between units with doubt about "
                "the parameters; a range for a parameter tells them apart."
            )
        if narrow:
            notes.append(
                f"The percentiles leave little room for doubt about {' or '.join(narrow)}, so "
                "data will be slow to move it. Check that the expert is that sure."
            )
        return Description(
            f"Elicited priors for {subject.family.display_name()}", facts, self._table, tuple(notes)
        )
