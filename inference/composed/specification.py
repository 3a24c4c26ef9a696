"""What fitting a composition adds to a specification, whatever the kind of data."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ...likelihoods.regression.predictors import Linear
from ...likelihoods.rows.base import Rows
from ..chart import Chart
from ..estimation.maximum_likelihood import Estimates
from ..specification import Specification
from .charts import Starts, Summit, charts_to_sample, starts_for
from .parts import Parts
from .search import Search


class ComposedSpecification[Data: Rows](Parts[Data]):
    """Its likelihood may have several peaks, so every search has several starts.

    A subclass names this class first and that of its kind of data second.
    """

    @cached_property
    def own_starts(self) -> Starts:
        return starts_for(self, [self.rows])

    def plain_chart(self, samples: Sequence[Data]) -> tuple[Chart, np.ndarray]:
        chart, _, u = self.own_starts if self.are_own(samples) else starts_for(self, samples)
        return chart, u[0]

    def own_charts(self) -> Iterator[tuple[Chart, np.ndarray]]:
        peaks = None
        if self.unseen_causes and not self.idle_modes(self.rows):
            held = {key: x for key, x in self.fixed.items() if key in self.family.parameters}
            bare = self.replace(formula=None, priors=None, fixed=held) if self.regression else self
            peaks = [peak for peak in bare.peaks if np.abs(peak.point).max() < 50]
        return charts_to_sample(self, self.own_starts.guesses, peaks)

    # The MLE.

    def why_no_estimate(self, samples: Sequence[Data]) -> list[str | None]:
        self.check_thresholds()
        reasons = super().why_no_estimate(samples)
        for i, sample in enumerate(samples):
            if reasons[i] is None and (idle := self.idle_modes(sample)):
                reasons[i] = (
                    f"no unit failed by {' or '.join(idle)}, so a longer life of that mode always "
                    "fits better"
                )
        return reasons

    def remedy(self) -> str:
        return f"{Specification.remedy(self)} So may a simpler family, or a value in fixed=."

    @cached_property
    def search(self) -> Search:
        """The climbs of the likelihood of the model's own data."""
        return Search(self, [self.rows], self.own_starts)

    @property
    def has_search(self) -> bool:
        """Whether the likelihood alone can be climbed."""
        linear = all(isinstance(x, Linear) for x in self.regression.predictors)
        return linear and self.n_free > 0 and self.why_no_estimate([self.rows]) == [None]

    @cached_property
    def edge_losses(self) -> dict[str, float]:
        """The log-likelihood that is lost by putting each free threshold at 0, or fraction at 1."""
        return self.search.edge_losses() if self.has_search else {}

    @cached_property
    def peaks(self) -> list[Summit]:
        """The peaks of the likelihood that matter, highest first."""
        return self.search.summits() if self.has_search else []

    def maximum_likelihood(self, samples: Sequence[Data]) -> Estimates:
        if self.are_own(samples):
            return self.search.estimates()
        return Search(self, samples, starts_for(self, samples)).estimates()

    def __getstate__(self) -> dict[str, object]:
        state = super().__getstate__()
        return {k: x for k, x in state.items() if k not in ("own_starts", "search")}
