"""The specification of paired lives, under any family of pairs."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from ..likelihoods.errors import DataError
from ..likelihoods.paired_data import PairedData
from ..likelihoods.pairs.family import PairFamily
from ..likelihoods.pairs.lives import PairLife
from ..likelihoods.pairs.observations import PAIRS
from ..likelihoods.regression.model_formula import Formulas, read_formulas
from ..likelihoods.regression.predictors import Regression
from ..priors import no_failures
from ..priors.borrowed import Borrowed
from ..priors.prior import Prior
from ..priors.records import Gamma, LogNormal
from .estimation import edges
from .estimation.maximum_likelihood import Estimates, estimates_at
from .specification import Priors, Specification

# The default deviation of a log parameter: 95% of the prior lies within a factor of 50.
_WIDTH = 2.0
_ALPHA = LogNormal(0.0, 0.75)


class PairSpecification(Specification[PairFamily, PairedData]):
    """With separate `effects`, a formula is a predictor for each kind of shock."""

    data_type = PairedData
    observations = PAIRS
    #: Further starts in the search for the MLE, as shifts of the first in log parameters.
    other_starts: ClassVar[Sequence[Mapping[str, float]]] = ()
    #: That deviation for the rates of shocks.
    rate_width: ClassVar[float] = _WIDTH

    def __init__(
        self,
        title: str,
        data: PairedData,
        family: type[PairFamily],
        priors: Priors = None,
        formula: Formulas = None,
        fixed: Mapping[str, float] | None = None,
        effects: str = "separate",
    ) -> None:
        if effects not in ("separate", "shared"):
            raise DataError(f"effects is {effects!r}. Choose 'separate' or 'shared'.")
        self.sharing = effects
        super().__init__(title, data, family, priors, formula, fixed)

    @property
    def arguments(self) -> dict[str, object]:
        return super().arguments | {"effects": self.sharing}

    @property
    def options(self) -> dict[str, str]:
        own = {"own": self.family.own_kind.option}
        return own | ({"effects": self.sharing} if self.formula else {})

    def predictors(self) -> Regression:
        separate = self.sharing == "separate"
        return read_formulas(self.formula, self.family, self.data, self.taken_names, separate)

    def default_keys(self) -> list[str]:
        # The unit of a Weibull rate depends on its shape, so a default prior goes on the scale.
        return list(self.family.stand_ins)

    def default_prior(self, name: str) -> Prior:
        if name.startswith("alpha"):
            return _ALPHA
        rows, common = self.rows, self.stated[self.family.parameters.index("lambda12")][1]
        times = np.maximum(rows.time1, rows.time2)
        if not rows.n_failures and common is None and (exposure := rows.count * times).any():
            time = no_failures.typical_time(times, exposure)
            if prior := no_failures.of_pair(name, time, exposure.sum() / time):
                return prior
        guess = self.quantity(self.resolve(name)).linked(self.guess[None])
        is_rate = name.startswith(("lambda", "scale"))
        return LogNormal(guess.item(), self.rate_width if is_rate else _WIDTH)

    def life_of(self, members: PairFamily, **which: Any) -> PairLife:
        if which.get("of") is None:
            raise DataError('A pair has several lives. Choose of=1, 2, "series" or "parallel".')
        if np.size(which.get("given", 0)) > 1:
            raise DataError("given is the one time at which the other component failed.")
        try:
            return members.life(**which)
        except ValueError as error:
            raise DataError(str(error)) from None

    def life_moments(self, **which: object) -> int:
        # The data bound a whole life, but one kind of shock may be as rare as its prior allows.
        of, part = which.get("of"), which.get("part")
        for variable, said in self.statements[: len(self.family.parameters)] if part else ():
            clock = self.family.clock_of(self.family.parameters[variable.slot])
            if (clock == 2) != (part == "common") or (clock, of) in ((0, 2), (1, 1)):
                continue
            light = isinstance(said, LogNormal) or (isinstance(said, Gamma) and said.shape > 4)
            if isinstance(said, Borrowed):
                light = said.power_at(np.inf if variable.name.startswith("scale") else 0) > 4
            if isinstance(said, Prior) and (not light or variable.name.startswith("alpha")):
                return 0
        return 2

    def maximum_likelihood(self, samples: Sequence[PairedData]) -> Estimates:
        alone, names = self.are_own(samples), self.plain_names
        likelihood, chart, start = self.search_space(samples)
        free = [names[slot] for slot in chart.free]
        moves = [{}, *self.other_starts, {"d1": 3, "d2": 3}, {"d1": -2, "d2": -2}]
        shifts = np.unique([[move.get(name, 0.0) for name in free] for move in moves], axis=0)
        optimum = edges.highest_peak(likelihood, chart, start + shifts[:, None])

        sides = edges.runaways(optimum) * np.isin(free, self.family.timed_parameters)
        # Infinite damage is a model of its own, but in a batch it would swamp every average.
        may_grow = np.array([alone and not name.startswith("lambda") for name in free])
        possible = ((sides <= 0) | may_grow).all(axis=1, keepdims=True)
        edges.settle(likelihood, chart, optimum, sides * possible)
        found = estimates_at(optimum, chart, names, start)
        for i in np.flatnonzero(~optimum.converged & sides.any(axis=1)):
            found.failures[i] = _running_away(dict(zip(free, sides[i], strict=True)))
        return found

    def remedy(self) -> str:
        fewer = ' or effects="shared"' if self.formula and self.sharing == "separate" else ""
        return f"{super().remedy()} So may fewer parameters, through fixed={fewer}."

    def arviz_groups(self, rows: PairedData) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        events = np.column_stack([rows.event1, rows.event2]).astype(np.int8)
        times = np.column_stack([rows.time1, rows.time2])
        return {"life": times}, {"life": events, "count": rows.count}


def _running_away(sides: Mapping[str, float]) -> str:
    """Why there is no estimate, from the side to which each parameter ran."""
    vanished = [name for name, side in sides.items() if side < 0 and name.startswith("lambda")]
    if "lambda12" in vanished or (
        sides.get("s1", 0) < 0 and sides.get("s2", 0) < 0 and sides.get("lambda12", 0) <= 0
    ):
        return (
            "the data show no common shocks, so their rate or their damage runs to 0, and what "
            "else describes them is undetermined"
        )
    runs = [
        f"{name} runs to {'infinity' if side > 0 else '0'}" for name, side in sides.items() if side
    ]
    return f"the fit keeps improving as {' and '.join(runs)}" + (
        ", which leaves what else describes those shocks undetermined"
        if len(vanished) == len(runs)
        else ""
    )
