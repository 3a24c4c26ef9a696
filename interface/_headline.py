"""The two or three sentences with which a report opens."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from wearout._answers import Agenda, Answer
from wearout._terms import activation_energies
from wearout.inference.quantity import Quantity
from wearout.likelihoods.arguments import as_times
from wearout.likelihoods.life_data import LifeData
from wearout.priors.links import LOG
from wearout.results import quantities
from wearout.results.display import b_life, condition_label, number
from wearout.results.fit import Fit
from wearout.results.posterior import Posterior
from wearout.results.repairs.fits import RecurrentFit
from wearout.results.repairs.quantities import mtbf
from wearout.results.views import LIVES, mixes_groups, plotted_conditions


class Found(NamedTuple):
    """An estimate and its bounds."""

    estimate: float
    lower: float
    upper: float


def headline(
    fit: Fit, agenda: Agenda, answers: list[Answer], shares: tuple[float, pd.DataFrame] | None
) -> str:
    """The first B-life asked for, then the reliability or the MTTF, then one fact more."""
    writer = _Writer(fit, agenda, shares)
    sentences = writer.of_repairs if isinstance(fit, RecurrentFit) else writer.sentences
    return " ".join(islice(sentences(answers), 3))


def _rounded(x: float) -> str:
    """Three significant digits, which is all that a sentence can carry."""
    return number(float(f"{x:.3g}"))


def _percent(x: float) -> str:
    """A reliability, with enough nines to show two digits of the risk."""
    digits = int(np.clip(-1 - np.floor(np.log10(max(1 - x, 1e-12))), 1, 10))
    return f"{100 * x:.{digits}f}%" if 0.01 < x < 1 else f"{100 * x:.2g}%".replace("1e+02", "100")


class _Writer:
    def __init__(self, fit: Fit, agenda: Agenda, shares: tuple[float, pd.DataFrame] | None) -> None:
        self.fit, self.agenda, self.shares = fit, agenda, shares
        lives = agenda.lives(fit.model)
        self.life = next((life for life in lives if life["of"] == "series"), lives[0])
        self.conditions = plotted_conditions(fit, agenda.at)
        self.unit = f" {fit.spec.data.unit}" if fit.spec.data.unit else ""
        # With no failure, the data set no upper limit to life.
        self.kind = agenda.kind if fit.spec.data.n_evidence else "lower"
        belief = "probability" if isinstance(fit, Posterior) else "confidence"
        self.sure = f"with {100 * agenda.prob:g}% {belief}"

    def sentences(self, answers: list[Answer]) -> Iterator[str]:
        spec, agenda = self.fit.spec, self.agenda
        fraction = float(np.ravel(np.asarray(agenda.p, float))[0])
        lives = [self.ask(quantities.quantile, fraction, at=at) for at in self.conditions]
        order = np.argsort([found.estimate for found in lives])
        at, name = self.conditions[order[-1]], b_life(fraction)
        where = f" at {condition_label(at)}" if at else ""
        if spec.family.n_components > 1:
            where += f" ({LIVES[self.life['of']].lower()} of a pair)"
        elif self.life["of"] is not None:
            where += f" of {' and '.join(np.atleast_1d(self.life['of']))} alone"
        if mixes_groups(self.fit, agenda.at):
            where += " over all groups together"
        subject = f"{name}{where}, the age by which {100 * fraction:.10g}% of units fail,"
        start = (
            "The" if spec.data.n_evidence else "No unit failed, so life has only a lower bound: the"
        )
        yield f"{start} {subject} {self.says(lives[order[-1]], _rounded, self.unit)}."
        if len(lives) > 1:
            shortest = self.says(lives[order[0]], _rounded, self.unit)
            yield f"At {condition_label(self.conditions[order[0]])} it {shortest}."
            there = f" at {condition_label(at)}"
        else:
            there = ""
        if agenda.t is not None:
            time = as_times(agenda.t, "t", spec.data.unit)[0]
            age = as_times(agenda.age, "age", spec.data.unit)[0]
            found = self.ask(quantities.reliability, time, age, at=at)
            span = f"{number(time)}{self.unit}"
            span = f"over a further {span} from age {number(age)}" if age else f"at {span}"
            yield f"Reliability {span}{there and ' and' + there} {self.says(found, _percent)}."
        elif not there:
            found = self.ask(quantities.mean_life, at=at)
            name, median = "mean time to failure (MTTF)", self.ask(quantities.quantile, 0.5, at=at)
            if np.isinf(found.estimate) and np.isfinite(median.estimate) and fraction != 0.5:
                name, found = "median life", median
            yield f"The {name} {self.says(found, _rounded, self.unit)}."
        yield from self.forecast(answers)
        if self.shares is not None and len(self.conditions) == 1:
            age, table = self.shares
            cause = table["estimate"].idxmax()
            share = self.says(Found(*table.loc[cause]), "{:.0%}".format)
            yield f"Of the failures by {number(age)}{self.unit}, the share of {cause} {share}."
        for name in activation_energies(spec)[:1]:
            if name not in spec.fixed:
                found = self.found(spec.quantity(spec.resolve(name)))
                yield f"The activation energy {self.says(found, _rounded, ' eV')}."
        yield from self.trend(at)

    def of_repairs(self, answers: list[Answer]) -> Iterator[str]:
        fit, at = cast(RecurrentFit, self.fit), self.conditions[0]
        where = f"At age {number(fit.spec.rows.time.max())}{self.unit}"
        where += f" and {condition_label(at)}" if at else ""
        found = self.found(mtbf(fit.spec, at=at, quiet=True))
        yield f"{where}, the MTBF of one system {self.says(found, _rounded, self.unit)}."
        trend = next(x.table for x in answers if x.name == "trend").iloc[0]
        if trend["lower"] == trend["upper"] == 0:
            yield "This model takes the rate of repairs to be the same at every age."
        elif fit.spec.data.n_evidence:
            belief, chance = self.sure.split()[-1], np.clip(trend["worsening"], 0.001, 0.999)
            way = "faster" if chance > 0.5 else "more slowly"
            yield f"Repairs are coming {way}, with {max(chance, 1 - chance):.1%} {belief}."
        yield from self.forecast(answers, "repairs of all systems")
        yield "The model takes a repair to leave the system as it was just before."

    def ask(self, function: Callable[..., Quantity], *arguments: float, at: object) -> Found:
        return self.found(function(self.fit.spec, *arguments, at=at, quiet=True, **self.life))

    def found(self, quantity: Quantity) -> Found:
        columns = self.fit.result.columns(quantity, self.agenda.prob, self.kind)
        return Found(*(columns[name].item() for name in Found._fields))

    def says(self, found: Found, written: Callable[[float], str], unit: str = "") -> str:
        """The rest of a sentence whose subject is a quantity."""
        estimate, lower, upper = map(written, found)
        if not self.fit.spec.data.n_evidence and np.isfinite(found.lower):
            return f"is at least {lower}{unit}, {self.sure} under these priors"
        if not np.isfinite(found.estimate):
            return "is not finite under this fit"
        if self.kind == "upper":
            bounds = f"at most {upper}"
        elif self.kind == "lower" or found.upper == np.inf:
            bounds = f"at least {lower}"
        elif np.isnan([found.lower, found.upper]).any():
            return f"is about {estimate}{unit}"
        else:
            bounds = f"between {lower} and {upper}"
        return f"is about {estimate}{unit} ({bounds}, {self.sure})"

    def forecast(
        self, answers: list[Answer], noun: str = "failures among the working units"
    ) -> Iterator[str]:
        for table in (answer.table for answer in answers if answer.name == "forecast"):
            if not isinstance(table.index, pd.MultiIndex) and self.agenda.kind != "lower":
                row, span = table.iloc[0], f"{number(float(table.index[0]))}{self.unit}"
                yield (
                    f"In the next {span}, expect about {_rounded(row['mean'])} {noun} "
                    f"({row['lower']:,.0f} to {row['upper']:,.0f}, {self.sure})."
                )

    def trend(self, at: object) -> Iterator[str]:
        """Compare the hazard early and late in the ages at which units failed."""
        spec, data = self.fit.spec, self.fit.spec.rows
        if not isinstance(data, LifeData) or spec.regression or not data.n_failures:
            return
        ages = data.time[data.event]
        early, late = (float(f"{x:.2g}") for x in (ages.min(), ages.max()))
        if late < 1.2 * early:
            return
        hazard = quantities.hazard(spec, [early, late], at=at, quiet=True)
        ratio = Quantity("ratio", ("",), [""], LOG, lambda x: np.diff(hazard.linked(x), axis=1))
        kind = None if self.kind in ("lower", "upper") else self.kind
        columns = self.fit.result.columns(ratio, self.agenda.prob, kind)
        lower, upper = columns["lower"].item(), columns["upper"].item()
        ends = f"at {number(late)} than at {number(early)}{self.unit}"
        if np.allclose([lower, upper], 1, atol=1e-6):
            yield "This model takes the failure rate to be the same at every age."
        elif lower > 1:
            yield f"The fitted failure rate is higher {ends}, a sign of wear-out."
        elif upper < 1:
            yield f"The fitted failure rate is lower {ends}, a sign of early failures."
        elif lower <= upper:
            yield f"The data do not show whether the failure rate is higher or lower {ends}."
