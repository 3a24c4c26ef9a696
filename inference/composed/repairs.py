"""The specification of recurrences whose intensity is the hazard of a composition."""

from collections.abc import Sequence

import numpy as np

from ...likelihoods.families.family import Family, Part
from ...likelihoods.families.guesses import Guess
from ...likelihoods.families.life import Life
from ...likelihoods.life_data import LifeData
from ...likelihoods.repairs.data import RecurrentData
from ...priors.negative_log_gamma import NegativeLogGamma
from ...priors.prior import Prior
from ...priors.records import Beta
from ..estimation import edges
from ..repairs import RecurrentSpecification, steady_rate
from .charts import composed_chart
from .specification import ComposedSpecification

# By default a limited intensity is expected to stop at this many times the count that was seen.
_HEADROOM = 3.0
# But within about this many more, since the 1 - fraction of a count past 700 underflows.
_MOST_HEADROOM = 50.0


class Share(RecurrentSpecification):
    """One of several parts. Its expected count by the last age has an exponential default prior.

    Under a prior on its scale, that count would be held the more tightly the smaller the shape,
    and NUTS diverges in such a funnel.
    """

    def default_keys(self) -> list[str]:
        return [f"reliability({self.rows.time.max():.10g})"]

    def default_prior(self, name: str) -> Prior:
        if name.startswith("reliability("):
            return NegativeLogGamma(1, 1 / _whole_count(self.rows))
        return super().default_prior(name)


class ComposedRecurrences(ComposedSpecification[RecurrentData], RecurrentSpecification):
    """No repair says which part it came from, so every part has all of them to explain."""

    @property
    def curved(self) -> bool:
        # A limited intensity cannot stop before the last repair, which is a cliff in the posterior.
        return bool(self.unseen_causes or self._fractions) or super().curved

    @property
    def _fractions(self) -> list[str]:
        return [name for name, edge in self.family.edges.items() if edge == 1]

    def part_model(self, part: Part) -> RecurrentSpecification:
        kind = Share if self.unseen_causes else RecurrentSpecification
        return kind(self.title, self.data, part.family, fixed={})

    def as_lives(self, sample: RecurrentData) -> LifeData:
        upper = np.where(sample.event, sample.time, np.inf)
        return LifeData.unchecked(
            lower=sample.time, upper=upper, entry=sample.since, count=sample.count
        )

    def life_of(self, members: Family, **which: object) -> Life:
        return RecurrentSpecification.life_of(self, members, **which)

    def default_prior(self, name: str) -> Prior:
        if name in self._fractions:
            # The count at which the intensity stops is -log(1 - fraction), and so exponential.
            return Beta(1, 1 / np.clip(_HEADROOM * _whole_count(self.rows), 1, _MOST_HEADROOM))
        return super().default_prior(name)

    def guesses(self, samples: Sequence[RecurrentData]) -> list[Guess]:
        """Shapes that suit the ages of the repairs, at levels that suit their number."""
        family, parts = self.family, self.family.plain_parts()
        lives = [
            x.replace(count=x.count * x.event) if x.event.any() else x
            for x in map(self.as_lives, samples)
        ]
        log_rates = np.array([count - age for age, count in map(steady_rate, samples)])
        counts = np.array([_whole_count(x) for x in samples])
        free = [(self.resolve(name), None) for name in family.parameters]
        found: list[Guess] = []
        for values, log_times in family.guesses(lives):
            chart = composed_chart(self, free, log_times[..., 0], {})
            u = np.nan_to_num(edges.coordinates_of(chart, values))
            for slot in (part.anchor_slot for part in parts):
                u[:, slot] = log_rates + log_times[:, slot, 0] - np.log(len(parts))
            for name in self._fractions:
                u[:, family.parameters.index(name)] = counts * (1.5 + len(found))
            found.append(Guess(chart.points(u), log_times))
        return found

    def why_running(self, name: str) -> str | None:
        # After `edges.FAR` repairs of a system, the search cannot settle on a fraction of 1.
        return "the repairs show no sign of coming to a stop" if name in self._fractions else None


def _whole_count(rows: RecurrentData) -> float:
    """The repairs of one system by the last age, at a constant rate."""
    log_time, log_count = steady_rate(rows)
    return float(np.exp(log_count - log_time) * rows.time.max())
