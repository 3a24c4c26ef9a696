"""The usual questions put to a fit at once, for the command line and the report."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from wearout.likelihoods.arguments import as_times, check_prob
from wearout.likelihoods.errors import DataError
from wearout.likelihoods.rows.covariates import level_names
from wearout.likelihoods.rows.histories import Histories
from wearout.likelihoods.rows.profile import Profile
from wearout.likelihoods.wording import show
from wearout.results import quantities
from wearout.results.display import formatted
from wearout.results.fit import Fit
from wearout.results.fleet import working_units
from wearout.results.modes import causes_of
from wearout.results.repairs.fits import RecurrentFit
from wearout.results.views import plotted_conditions
from wearout.results.wear.fits import DegradationFit
from wearout.studies.shared import without_none

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INTERVALS = {
    "hdi": "highest-density intervals",
    "eti": "equal-tailed intervals",
    "lower": "one-sided lower bounds",
    "upper": "one-sided upper bounds",
    "transformed": "Wald intervals on a log scale, where that keeps them in range",
    "wald": "plain Wald intervals",
    "profile": "profile-likelihood intervals",
    "calibrated": "calibrated profile-likelihood intervals",
    "bootstrap": "bootstrap percentile intervals",
}
DASH = "A dash is a moment that is infinite, or too heavy-tailed to estimate."


class Answer(NamedTuple):
    """A table, with its name for programs and its title for people."""

    name: str
    title: str
    table: pd.DataFrame


def lives_asked(of: Sequence[Any] | None, part: str | None, paired: bool) -> list[dict[str, Any]]:
    """The keywords that pick each life of interest.

    Each entry of `of` is a life of its own for a pair. Otherwise they are modes that act together.
    """
    if not paired:
        return [{"of": as_one(of), "part": part}]
    every = (1, 2) if part else (1, 2, "series", "parallel")
    return [{"of": each, "part": part} for each in of or every]


def as_one(values: Sequence[Any] | None) -> Any:
    """The values of a flag as a Python argument: None, the only one, or a list of several."""
    if not values:
        return None
    return values[0] if len(values) == 1 else list(values)


@dataclass(frozen=True)
class Agenda:
    """What to ask. With a formula and no `at`, the conditions are those of the data."""

    t: Any = None
    p: Any = (0.1, 0.5)
    horizon: Any = None
    at: Any = None
    age: float = 0.0
    of: Sequence[Any] | None = None
    part: str | None = None
    prob: float = 0.95
    kind: str | None = None
    seed: Any = None
    #: The ``decisions=`` of a report, as the user gave it.
    decisions: object = None

    def lives(self, model: Any) -> list[dict[str, Any]]:
        """The keywords that pick each life of interest in this model."""
        return lives_asked(self.of, self.part, paired=model.family.n_components > 1)

    def check(self, model: Any) -> None:
        """Refuse now whatever would be refused after a long fit."""
        check_prob(self.prob)
        at = self.at
        if at is None and model.spec.regression:
            at = model.spec.rows.covariate_table.iloc[:1]
        for which in self.lives(model):
            model.spec.life(model.spec.members(model.spec.guess[None]), **which)
        quantities.quantile(model.spec, self.p, at=at, quiet=True)
        if self.t is not None:
            quantities.reliability(model.spec, self.t, self.age, at=at, quiet=True)
        elif self.age:
            raise DataError("An age needs a further time to survive. Give one with at=.")
        if self.horizon is not None:
            as_times(self.horizon, "horizon", model.data.unit)
            for which in () if isinstance(model.data, Histories) else self.lives(model):
                working_units(model.spec, None, which["of"])

    def kind_for(self, fit: Fit) -> str:
        """The one kind of interval that the tables and the plots share."""
        return self.kind or fit.result.default_kind

    def legend(self, fit: Fit) -> str:
        """A sentence that says what the columns are."""
        start = "Posterior medians" if hasattr(fit, "convergence") else "Estimates"
        kind = self.kind_for(fit)
        return f"{start} with {100 * self.prob:g}% {_INTERVALS.get(kind, kind)}."

    def parameters(self, fit: Any) -> tuple[Any, pd.DataFrame]:
        """The fit's description at this probability and kind of interval, and its full summary."""
        description, table = fit.description(), fit.summary(prob=self.prob, kind=self.kind)
        notes = description.notes
        if (self.prob, self.kind) != (0.95, None):
            # The first sentence of a description names its intervals.
            rest = notes[0].partition(". ")[2]
            notes = (f"{self.legend(fit)} {rest}".strip(), *notes[1:])
        shown = table[description.table.columns].round({"ess_bulk": 0, "ess_tail": 0})
        return description._replace(table=shown, notes=notes), table

    def answers(self, fit: Any) -> list[Answer]:
        """Life, reliability, hazard and the forecast, as far as they were asked for."""
        unit = fit.model.data.unit
        in_unit, per_unit = (f" ({unit})", f" (1 / {unit})") if unit else ("", "")
        asked: list[tuple[str, str, tuple[Any, ...]]] = [
            ("quantile", f"Life by which a fraction p has failed{in_unit}", (self.p,)),
            ("mean_life", f"Mean life{in_unit}", ()),
        ]
        if self.t is not None:
            age = as_times(self.age, "age", unit).item()
            further = f" over a further time, from age {age:g}" if age else ""
            asked.append(("reliability", f"Reliability{further}", (self.t, self.age)))
            ages = as_times(self.t, "t", unit) + age
            asked.append(("hazard", f"Hazard{per_unit}", (ages,)))
        counted = "Failures among the working units"
        if isinstance(fit, RecurrentFit):
            asked, counted = self._of_repairs(in_unit, per_unit, unit), "Repairs of all systems"
        found = [Answer(name, title, self.table(fit, name, x)) for name, title, x in asked]
        if self.t is not None and self.of is None and causes_of(fit.spec):
            title = "Probability of failing from each mode or kind, with all acting"
            found.append(
                Answer("incidence", title, self.table(fit, "incidence", (self.t, self.age)))
            )
        limits = f"with {100 * self.prob:g}% prediction limits"
        if self.horizon is not None:
            found.append(Answer("forecast", f"{counted}, {limits}", self._forecast(fit)))
        if isinstance(fit, DegradationFit):
            table = fit.remaining_life(prob=self.prob, kind=self._side).drop(columns="count")
            title = f"Remaining life of each item{in_unit}, shortest first, {limits}"
            found.append(Answer("remaining_life", title, table.sort_values("estimate")))
        return found

    def _of_repairs(
        self, in_unit: str, per_unit: str, unit: str | None
    ) -> list[tuple[str, str, tuple[Any, ...]]]:
        asked: list[tuple[str, str, tuple[Any, ...]]] = [
            ("mtbf", f"Present MTBF{in_unit}, at the last age in the data", ()),
            ("trend", "Trend: the slope of log intensity in log age, and the chance of a rise", ()),
        ]
        if self.t is not None:
            age = as_times(self.age, "age", unit).item()
            title = "Expected repairs of one system" + f", from age {age:g}" * bool(age)
            asked.append(("expected_count", title, (self.t, age)))
            ages = as_times(self.t, "t", unit) + age
            asked.append(("intensity", f"Intensity{per_unit}", (ages,)))
        return asked

    @property
    def _side(self) -> str | None:
        """The kind of a prediction interval."""
        return self.kind if self.kind in ("lower", "upper") else None

    def plot(self, fit: Fit, ax: Axes) -> Axes:
        """The one picture that shows most of a fit."""
        if isinstance(fit, RecurrentFit):
            return fit.plot_mcf(prob=self.prob, kind=self.kind_for(fit), at=self.at, ax=ax)
        if isinstance(fit, DegradationFit):
            return fit.plot_paths(prob=self.prob, at=self.at, ax=ax)
        return fit.plot_reliability(ax=ax, **self.curve_options(fit))

    def curve_options(self, fit: Fit) -> dict[str, Any]:
        """The keywords of a plot against time."""
        lives = self.lives(fit.model)
        of = lives[0]["of"] if len(lives) == 1 else None
        return {
            "prob": self.prob,
            "kind": self.kind_for(fit),
            "at": self.at,
            "of": of,
            "part": self.part,
        }

    def table(self, fit: Fit, name: str, arguments: tuple[object, ...]) -> pd.DataFrame:
        """One quantity, with each condition and each life of a pair in its index."""
        tables, keys = [], []
        for condition in plotted_conditions(fit, self.at):
            for which in self.lives(fit.model):
                options = {
                    "prob": self.prob,
                    "kind": self.kind,
                    "at": condition,
                    **without_none(**which),
                }
                tables.append(getattr(fit, name)(*arguments, **options))
                keys.append([*(condition or {}).items(), *_labels(which)])
        return _stacked(tables, keys)

    def _forecast(self, fit: Any) -> pd.DataFrame:
        lives = [without_none(of=which["of"]) for which in self.lives(fit.model)]
        if self.of is None and causes_of(fit.spec):
            every = causes_of(fit.spec)
            lives = [{"of": of} for of in (*every, list(every))]
        tables = [
            fit.forecast(self.horizon, prob=self.prob, kind=self._side, seed=self.seed, **which)
            for which in lives
        ]
        return _stacked(tables, [_labels(which) for which in lives])


def _labels(which: dict[str, Any]) -> list[tuple[str, str]]:
    listed = {name: " and ".join(map(str, x)) for name, x in which.items() if isinstance(x, list)}
    return [(name, str(value)) for name, value in without_none(**which | listed).items()]


def _stacked(tables: list[pd.DataFrame], keys: list[list[tuple[str, Any]]]) -> pd.DataFrame:
    if not keys[0]:
        return tables[0]
    labels = [
        (*(value for _, value in key), *(label if isinstance(label, tuple) else [label]))
        for key, table in zip(keys, tables, strict=True)
        for label in table.index
    ]
    names = [*(name for name, _ in keys[0]), *tables[0].index.names]
    return pd.concat(tables).set_axis(pd.MultiIndex.from_tuples(labels, names=level_names(names)))


def has_dashes(answers: Sequence[Answer]) -> bool:
    """Whether some posterior moment is left out."""
    return any("sd" in x.table and x.table["sd"].isna().any() for x in answers)


def for_reading(answer: Answer) -> pd.DataFrame:
    """An answer as text, with its labels as the first columns."""
    shown = formatted(answer.table)
    if answer.name == "reliability":
        for name in ("estimate", "lower", "upper", "mean"):
            if name in shown:
                shown[name] = (
                    answer.table[name].map(_near_one).where(lambda x: x != "", shown[name])
                )
    index = answer.table.index
    labels = pd.DataFrame(list(index), columns=index.names)
    if answer.name in ("mean_life", "characteristic_life") or (
        answer.name == "acceleration_factor" and labels.iloc[:, -1].nunique() == 1
    ):
        labels = labels.iloc[:, :-1]
    labels = labels.map(lambda x: str(x) if isinstance(x, str | Profile) else show(x))
    return pd.concat([labels, shown.reset_index(drop=True)], axis=1)


def _near_one(reliability: float) -> str:
    """Enough nines to show two digits of the risk, which four digits would round away."""
    if not 0.999 < reliability < 1:
        return ""
    return f"{reliability:.{min(15, 1 - int(f'{1 - reliability:e}'.partition('e')[2]))}f}"
