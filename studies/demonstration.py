"""Reliability demonstration: how many units to test, for how long, to prove a requirement."""

from __future__ import annotations

from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..diagnostics.style import Colour, Pen, log_ticks, time_label
from ..inference.settings import whole
from ..likelihoods.arguments import Conditions, Which
from ..likelihoods.errors import DataError, NoEstimateError, warn
from ..likelihoods.guidance import explained
from ..likelihoods.wording import plural
from ..models.model import Model
from ..results.decisions.arguments import as_fraction, as_span
from ..results.decisions.belief import Source
from ..results.display import Described, Description, number
from . import passing as chances

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEW_EFFECTIVE = 100


@dataclass(frozen=True, repr=False)
class Assurance(Described):
    """What to expect of a demonstration test; the result of `DemonstrationPlan.assurance`.

    Attributes
    ----------
    passing : float
        The probability that the test is passed.
    meets : float
        The probability, before the test, that the product meets the requirement.
    meets_if_passed : float
        The same after a pass.
    """

    passing: float
    meets: float
    meets_if_passed: float

    def description(self) -> Description:
        labels = ("passes the test", "meets the requirement", "meets it, given a pass")
        values = map(number, (self.passing, self.meets, self.meets_if_passed))
        return Description("The probability that the product", [*zip(labels, values, strict=True)])


@dataclass(frozen=True, repr=False, eq=False)
class DemonstrationPlan(Described):
    """The result of `demonstration_plan`: run `units` for `duration`, and allow `failures`.

    Attributes
    ----------
    units, failures : int
    duration, reliability, time, confidence : float
    classical : DemonstrationPlan or None
        For a Bayesian plan, the plan that takes no credit for the prior.
    """

    units: int
    duration: float
    failures: int
    reliability: float
    time: float
    confidence: float
    classical: DemonstrationPlan | None
    _basis: str
    #: None if no shape is known, so that the test must last for `time`.
    _doubt: chances.Doubt | None
    _prior: chances.Evidence | None = None
    _unit: str | None = None

    def assurance(
        self, fit: Source | Model, *, at: Conditions = None, of: Which = None
    ) -> Assurance:
        """The chance of passing, and of truly meeting the requirement after a pass.

        Parameters
        ----------
        fit : Posterior, Estimate, ModelAverage or model
            What is believed of the product. A model stands for its priors.

        Examples
        --------
        >>> import wearout as wo
        >>> plan = wo.demonstration_plan(0.9, 1000)
        >>> fans = wo.WeibullModel(wo.datasets.load("generator_fans"), priors="jeffreys")
        >>> round(plan.assurance(fans.sample(method="exact", seed=1)).passing, 1)
        0.5
        """
        evidence = chances.evidence_of(fit, at, of, "fit")
        if self._unit and evidence.unit and self._unit != evidence.unit:
            raise DataError(
                f"The plan is in {self._unit}, and this fit is in {evidence.unit}. Use one unit."
            )
        return self._assurance(evidence, "chance of meeting the requirement after a pass")

    def _assurance(self, evidence: chances.Evidence, subject: str | None = None) -> Assurance:
        passes = chances.passing(evidence.risk(self.duration), self.units, self.failures)
        meets = evidence.risk(self.time) <= 1 - self.reliability
        if not passes.any():
            return Assurance(0.0, float(meets.mean()), np.nan)
        weights = passes / passes.sum()
        if subject and (effective := 1 / (weights @ weights)) < min(_FEW_EFFECTIVE, len(meets) / 2):
            warn(
                f"So few draws would pass this test that the {subject} rests on {effective:.0f} "
                "of them. Take more draws."
            )
        return Assurance(
            float(passes.mean()), float(meets.mean()), min(float(weights @ meets), 1.0)
        )

    def summary(self) -> pd.DataFrame:
        """A row for the plan and, under a prior, one for the classical plan beside it.

        With a prior it adds each plan's chance of ``passing``, and ``meets_if_passed``.
        """
        plans = {"classical": self.classical or self} | ({"bayesian": self} if self._prior else {})
        rows = []
        for plan in plans.values():
            row = {"units": plan.units, "duration": plan.duration, "failures": plan.failures}
            if self._prior:
                found = plan._assurance(self._prior)
                row |= {"passing": found.passing, "meets_if_passed": found.meets_if_passed}
            rows.append(row)
        return pd.DataFrame(rows, pd.Index(list(plans), name="plan"))

    def plot(
        self, *, label: str | None = None, color: Colour = None, ax: Axes | None = None
    ) -> Axes:
        """Units against duration. With no shape, the chance of passing against the reliability."""
        pen = Pen(ax, label, color)
        if self._doubt is None:
            self._plot_passing(pen)
        else:
            self._plot_units(pen)
        pen.legend(frameon=False)
        return pen.ax

    def _plot_passing(self, pen: Pen) -> None:
        ax = pen.ax
        risk = np.linspace(0, min(1.5 * (1 - self.reliability), 1), 200)
        for style, failures in enumerate(range(self.failures, self.failures + 3)):
            plan = demonstration_plan(self.reliability, self.time, self.confidence, failures)
            label = f"{plural(plan.units, 'unit')}, {plural(failures, 'failure')} allowed"
            ax.plot(
                1 - risk,
                chances.passing(risk, plan.units, failures),
                label=pen.name(label),
                **pen.look(style),
            )
        ax.plot(self.reliability, 1 - self.confidence, "ko", label="The requirement")
        ax.set(xlabel=f"True reliability at {number(self.time)}", ylabel="Chance of passing")

    def _plot_units(self, pen: Pen) -> None:
        ax = pen.ax
        durations = (self.duration or self.time) * 2.0 ** np.linspace(-1.5, 1.5, 19)
        if self.classical:
            curves = [
                ("Bayesian", self, self.failures),
                ("Classical", self.classical, self.failures),
            ]
        else:
            allowed = range(self.failures, self.failures + 3)
            curves = [(f"{plural(n, 'failure')} allowed", self, n) for n in allowed]
        for style, (label, plan, failures) in enumerate(curves):
            units = [plan._units_for(duration, failures) or np.nan for duration in durations]
            label += " (no test needed)" * (plan.units == 0)
            ax.plot(durations, units, label=pen.name(label), linewidth=2, **pen.look(style))
        if self.units and self.duration:
            label = f"{plural(self.units, 'unit')} for {number(self.duration)}"
            ax.plot(self.duration, self.units, "ko", label=pen.name(label))
        ax.set(xscale="log", yscale="log", ylabel="Units on test")
        ax.set_xlabel(time_label(self._unit, "Duration of the test"))
        log_ticks(ax.xaxis)
        log_ticks(ax.yaxis)

    def _enough(self, units: int, duration: float, failures: int) -> bool:
        # With no shape the test lasts for `time`, and then every shape gives the same risk.
        doubt = self._doubt or chances.classical_doubt(
            chances.weibull_at_the_limit(self.reliability, self.time, 1.0)
        )
        return doubt(units, duration, failures) <= (1 - self.confidence) * (1 + 1e-12)

    def _units_for(self, duration: float, failures: int) -> int | None:
        return chances.fewest_units(lambda units: self._enough(units, duration, failures))

    def _solved(self, for_units: bool) -> DemonstrationPlan | None:
        if for_units:
            units = self._units_for(self.duration, self.failures)
            return None if units is None else replace(self, units=units)
        duration = chances.shortest_duration(
            lambda duration: self._enough(self.units, duration, self.failures), self.time
        )
        return None if duration is None else replace(self, duration=duration)

    def description(self) -> Description:
        unit = f" {self._unit}" if self._unit else ""
        goal = (
            f"reliability {self.reliability:.12g} at {number(self.time)}{unit}, with "
            f"{100 * self.confidence:.12g}% confidence"
        )
        allowed = f"at most {self.failures} of them fail{'s' * (self.failures == 1)}"
        notes = [
            f"Run {plural(self.units, 'unit')} for {number(self.duration)}{unit}. The test is "
            f"passed if {allowed if self.failures else 'none fails'}."
            if self.units and self.duration
            else "The prior alone gives this confidence, so it asks for no test."
        ]
        facts = [("to show", goal), ("shape", self._basis)]
        if self._prior and self.classical:
            before = self._assurance(self._prior).meets
            facts.append(("prior", f"the requirement is met with probability {number(before)}"))
            notes.append(
                f"Without the prior it takes {plural(self.classical.units, 'unit')} for "
                f"{number(self.classical.duration)}{unit}. The difference rests on the new product "
                "being like the one behind the prior."
            )
        title = "Bayesian demonstration plan" if self._prior else "Demonstration plan"
        return Description(title, facts, self.summary(), tuple(notes))


@explained
def demonstration_plan(
    reliability: float,
    time: float,
    confidence: float = 0.9,
    failures: int = 0,
    *,
    duration: float | None = None,
    units: int | None = None,
    shape: float | Source | None = None,
    prior: Source | Model | None = None,
    at: Conditions = None,
    of: Which = None,
) -> DemonstrationPlan:
    """The least test whose passing shows that `reliability` of the units last for `time`.

    The classical plan is passed with probability ``1 - confidence`` at most by a product that only
    just meets the requirement. The Bayesian plan is the least after whose passing the product
    meets the requirement with probability `confidence`.

    Parameters
    ----------
    reliability, time, confidence : float
        The requirement.
    failures : int
        How many units may fail in a test that is passed.
    duration, units
        Give one, and the other is found. By default the test lasts for `time`.
    shape : float or fit, optional
        A known Weibull shape, which a test of any other duration needs. An earlier fit gives its
        family and its uncertain shape, and takes no credit for its length of life.
    prior : fit or model, optional
        Makes the plan Bayesian, from an earlier fit or from a model's priors. The classical plan
        beside it uses `shape`, or else the shape of the prior.
    at, of
        The condition and the life of those fits, where they need them.

    Examples
    --------
    >>> import wearout as wo
    >>> wo.demonstration_plan(reliability=0.9, time=1000, confidence=0.9).units
    22
    >>> wo.demonstration_plan(0.9, 1000, 0.9, duration=2000, shape=2).units
    6
    """
    reliability = as_fraction(reliability, "reliability")
    confidence = as_fraction(confidence, "confidence")
    failures = whole(failures, "failures", 0, 10**6)
    if units is not None and duration is not None:
        raise DataError("Give units= or duration=, and the plan finds the other.")
    size = 0 if units is None else whole(units, "units", failures + 1, chances.MOST_UNITS)
    belief = None if prior is None else chances.evidence_of(prior, at, of, "prior")
    form = belief if shape is None else None
    if isinstance(shape, float | Real | str):
        if isinstance(shape, str) or not 0 < shape < np.inf:
            raise DataError(f"shape is {shape!r}. Give a positive Weibull shape, or a fit.")
    elif shape is not None:
        form = chances.evidence_of(shape, at, of, "shape")
    if not (belief or form) and (at is not None or of is not None):
        raise DataError("at= and of= pick from a fit, and this plan has none. Leave them out.")
    unit = next((evidence.unit for evidence in (belief, form) if evidence), None)
    time = as_span(time, "time", unit)
    span = time if duration is None else as_span(duration, "duration", unit)

    doubt, basis = None, "not needed, as the test lasts for the time required"
    if form:
        doubt = chances.classical_doubt(chances.stretched_to_the_limit(form, reliability, time))
        basis = "that of the earlier fit or priors, with its uncertainty"
    elif isinstance(shape, Real):
        doubt = chances.classical_doubt(
            chances.weibull_at_the_limit(reliability, time, float(shape))
        )
        basis = f"Weibull, known to be {shape:g}"
    elif units is not None or span != time:
        raise DataError(
            "To trade units against duration, the plan must know how risk grows with age. Give a "
            "Weibull shape, as in shape=2, or an earlier fit."
        )
    asked = DemonstrationPlan(
        size, span, failures, reliability, time, confidence, None, basis, doubt, None, unit
    )
    if (classical := asked._solved(units is None)) is None:
        remedy = "a longer duration" if units is None else "more units"
        raise NoEstimateError(f"No test of this kind can show that much. Give {remedy}.")
    return classical if belief is None else _bayesian(asked, classical, belief, units is None)


def _bayesian(
    asked: DemonstrationPlan, classical: DemonstrationPlan, prior: chances.Evidence, for_units: bool
) -> DemonstrationPlan:
    meets = prior.risk(asked.time) <= 1 - asked.reliability
    doubt = chances.bayesian_doubt(prior, meets)
    plan = replace(asked, classical=classical, _doubt=doubt, _prior=prior)._solved(for_units)
    if plan is None:
        raise NoEstimateError(
            f"By the prior the requirement is met in {meets.sum():,} of {len(meets):,} draws, and "
            "no test of this kind would overturn that. Leave prior= out for the classical plan, "
            f"of {plural(classical.units, 'unit')} for {number(classical.duration)}."
        )
    plan._assurance(prior, "Bayesian plan")
    return plan
