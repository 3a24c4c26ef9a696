"""The specification of recurrences: a Poisson process whose intensity is a family's hazard."""

from collections.abc import Sequence

import numpy as np

from ..likelihoods.errors import DataError
from ..likelihoods.families.family import Family
from ..likelihoods.life_data import LifeData
from ..likelihoods.regression.predictors import Regression
from ..likelihoods.repairs.data import RecurrentData
from ..likelihoods.repairs.observations import RECURRENCES
from ..priors.prior import Prior
from ..priors.records import Beta, LogNormal, Normal
from .chart import Chart
from .specification import Specification

# The default width of a log scale, to which the log of the count that it must explain is added.
_SCALE_WIDTH = 3.0
_SHAPES = {"real": Normal(0, 3), "positive": LogNormal(0, 1), "unit": Beta(1, 1)}
# Lives with a constant hazard and a geometric mean of 1.
_STEADY = np.log(-np.log(np.linspace(0.025, 0.975, 20)))
_STEADY = np.exp(_STEADY - _STEADY.mean())


class RecurrentSpecification(Specification[Family, RecurrentData]):
    """Its *life* is the time to the next repair, whose hazard is the intensity."""

    data_type = RecurrentData
    observations = RECURRENCES

    def check_data(self) -> None:
        if not (self.data.time > self.data.since).any():
            raise DataError(
                "No system was watched for any time. Give the age at each record's end."
            )

    def predictors(self) -> Regression:
        found = super().predictors()
        self.data.require_steady(found.columns)
        return found

    def fitted_rows(self) -> RecurrentData:
        return self.data.without_gaps(self.regression.columns)

    def facts(self) -> list[tuple[str, str]]:
        return [("assumed", "a repair leaves the system as it was just before (as bad as old)")]

    def default_prior(self, name: str) -> Prior:
        family, slot = self.family, self.family.parameters.index(name)
        if name not in family.timed_parameters and not family.unit_of(name):
            return _SHAPES[family.domain_of(name)]
        # The scale is the age of about one repair, which may lie far from the data.
        width = _SCALE_WIDTH + abs(steady_rate(self.rows)[1])
        if not family.follows_unit() and len(family.parameters) > 1:
            width += 2 * abs(self.guess[slot])
        centre = self.guess[slot].item()
        if name not in family.real_parameters:
            return LogNormal(centre, width)
        return Normal(centre, width * family.size_of(name, self.pivot_times()[0]))

    def plain_chart(self, samples: Sequence[RecurrentData]) -> tuple[Chart, np.ndarray]:
        log_times, log_counts = np.array([steady_rate(sample) for sample in samples]).T
        lives = [LifeData(np.exp(x) * _STEADY) for x in log_times]
        start = self.family.first_guess(lives)[1]
        start[:, self.family.parameters.index(self.family.anchor)] = log_counts
        chart = self.chart(self.plain, log_times if len(samples) > 1 else log_times[0])
        return chart, np.pad(start, [(0, 0), (0, len(self.regression.names))])[:, chart.free]

    def finite_moments(self, name: str, argument: float = 0.0) -> int:
        # As for lives, a shape near 0 makes these grow faster than its prior falls.
        shapes = set(self.family.parameters) - {self.family.anchor, *self.fixed}
        return 0 if shapes and name.startswith(("quantile", "mean_life")) else 2

    def why_no_estimate(self, samples: Sequence[RecurrentData]) -> list[str | None]:
        reason = "there was no repair, so a lower intensity always fits better"
        return [None if sample.n_failures else reason for sample in samples]

    def simulated(self, point: np.ndarray, rng: np.random.Generator) -> RecurrentData:
        """New repairs within the same records, each of which ends when it did."""
        records = self.rows.take(np.flatnonzero(~self.rows.event))
        members = self.member(point, self.design_of(records))
        start, end = -members.logsf(records.since), -members.logsf(records.time)
        owner = np.repeat(np.arange(records.n_rows), rng.poisson(records.count * (end - start)))
        index, n = np.append(np.arange(records.n_rows), owner), records.n_rows
        expected = np.append(np.ones(n), rng.uniform(start[owner], end[owner]))
        members = self.member(point, self.design_of(rows := records.take(index)))
        ages = np.exp(members.log_time_at(expected + np.log(-np.expm1(-expected))))
        event = np.arange(len(index)) >= n
        new: dict[str, np.ndarray | float] = {"time": ages, "since": ages, "share": 0.0, "count": 1}
        return rows.replace(
            event=event,
            **{name: np.where(event, x, getattr(rows, name)) for name, x in new.items()},
        )

    def arviz_groups(
        self, rows: RecurrentData
    ) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        gaps = {name: getattr(rows, name) for name in ("since", "share", "count")}
        return {"life": rows.time}, {"life": rows.event.astype(np.int8), **gaps}


def steady_rate(rows: RecurrentData) -> tuple[float, float]:
    """A log age amid the repairs, and the log of the count by then at a constant rate."""
    repairs, watched = rows.count * rows.event, rows.count * rows.share * (rows.time - rows.since)
    weight = repairs if repairs.any() else watched
    log_time = weight @ np.log(np.where(weight > 0, rows.time, 1.0)) / weight.sum()
    return log_time, log_time + np.log(max(repairs.sum(), 0.5) / watched.sum())
